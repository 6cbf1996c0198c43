//! Reads and merges each entity's files into an [`Entity`], as declared.
//!
//! Several models may have a file for one entity. The later files are merged over the first, and
//! the entity keeps the first one's model and position. Translations merge likewise, by language.
//!
//! If any `.meta` file of an entity cannot be read, the entity is left out and is noted as
//! unreadable. Checking the rest of it, or references to it, would only give misleading errors.

use super::discover::{self, MetaFile};
use super::models::ModelFolder;
use super::node::{Kind, Node};
use super::normalize::normalize;
use super::report::Report;
use super::{json, source};
use crate::extend::Shape;
use crate::{Entity, Texts, Translation};
use serde::Deserialize;
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};

/// The merged `.meta` files of one entity.
struct Declaration<'a> {
    name: String,
    /// The model of its first file.
    model: &'a str,
    node: Node,
}

/// The files that have been read so far.
#[derive(Default)]
struct Merged<'a> {
    /// In the order of their first files.
    declarations: Vec<Declaration<'a>>,
    /// The position in `declarations` of each entity.
    positions: HashMap<String, usize>,
    /// By entity, then by language.
    translations: HashMap<String, BTreeMap<String, Node>>,
}

impl<'a> Merged<'a> {
    fn add_meta(&mut self, name: String, model: &'a str, node: Node) {
        if let Some(&position) = self.positions.get(&name) {
            self.declarations[position].node.merge(node);
        } else {
            self.positions.insert(name.clone(), self.declarations.len());
            self.declarations.push(Declaration { name, model, node });
        }
    }

    fn add_translation(&mut self, name: String, lang: &str, node: Node) {
        let by_language = self.translations.entry(name).or_default();
        if let Some(earlier) = by_language.get_mut(lang) {
            earlier.merge(node);
        } else {
            by_language.insert(lang.to_owned(), node);
        }
    }
}

/// The entities of all models. Translations into other languages than `languages` are not read.
pub(super) fn entities(
    models: &[ModelFolder],
    languages: &[String],
    shape: &Shape,
    report: &mut Report,
) -> Vec<Entity> {
    let mut merged = Merged::default();
    for model in models {
        for file in discover::files(&model.folder, report) {
            if let Some(written) = &file.lang {
                if let Some(lang) = languages.iter().find(|lang| lang.eq_ignore_ascii_case(written))
                    && let Some(node) = read_file(&file, shape, report)
                {
                    merged.add_translation(file.entity, lang, node);
                }
            } else if let Some(node) = read_file(&file, shape, report) {
                merged.add_meta(file.entity, &model.name, node);
            } else {
                report.unreadable.insert(file.entity);
            }
        }
    }

    let mut entities = Vec::new();
    for Declaration { name, model, node } in merged.declarations {
        if report.is_unreadable(&name) {
            continue;
        }
        let Some(mut entity) = entity(&name, model, node, report) else { continue };
        for (lang, node) in merged.translations.remove(&name).unwrap_or_default() {
            entity.translations.insert(lang, translation(&node));
        }
        entities.push(entity);
    }
    entities
}

fn read_file(file: &MetaFile, shape: &Shape, report: &mut Report) -> Option<Node> {
    let number = source::read(&file.path, report)?;
    parse_meta(number, shape, report)
}

/// Parses one `.meta` file or translation.
pub(super) fn parse_meta(file: usize, shape: &Shape, report: &mut Report) -> Option<Node> {
    let mut node = json::parse_file(file, report)?;
    if !matches!(node.kind, Kind::Object(_)) {
        let message = format!("{} must hold one JSON object", report.path(file).display());
        report.error_at(node.span, message);
        return None;
    }
    normalize(shape, "the file", &mut node, report);
    Some(node)
}

/// Makes an entity of its merged files, and leaves those with the report, which locates mistakes
/// in them.
pub(super) fn entity(name: &str, model: &str, node: Node, report: &mut Report) -> Option<Entity> {
    for (key, example) in [("caption", "\"…\""), ("attributes", "[]")] {
        if node.get(key).is_none() {
            report
                .error_at(node.span, format!("`{name}` has no `{key}`"))
                .help(format!("add \"{key}\": {example}"));
        }
    }
    let mut json = node.to_json_without("attributes");
    let declared = node.items_of("attributes");
    json["attributes"] = declared.iter().filter_map(|one| attribute(one, report)).collect();
    let span = node.span;
    report.declarations.insert(name.to_owned(), node);
    match Entity::deserialize(json) {
        Ok(entity) => Some(Entity { name: name.to_owned(), model: model.to_owned(), ..entity }),
        Err(error) => {
            report.error_at(span, format!("cannot read `{name}`: {error}"));
            report.unreadable.insert(name.to_owned());
            None
        }
    }
}

/// The JSON of one attribute, in a form that always deserializes.
fn attribute(node: &Node, report: &mut Report) -> Option<Value> {
    if !node.is_set() {
        return None;
    }
    let Some(name) = node.name() else {
        report.error_at(node.span, "an attribute needs a `name`".into());
        return None;
    };
    let json = node.to_json();
    if json.get("dataType").is_some() {
        return Some(json);
    }
    // A misspelt type is missing too by now, but it has been reported.
    if !node.get("dataType").is_some_and(|given| report.has_error_at(given.span)) {
        report
            .error_at(node.locate(&["name"]), format!("the attribute `{name}` has no `dataType`"))
            .help(r#"add one, such as "dataType": "String""#);
    }
    // The attribute stays, with a type that needs no other keys, so that references to it are not
    // reported as well.
    Some(serde_json::json!({"name": name, "dataType": "Text"}))
}

fn translation(node: &Node) -> Translation {
    let attributes = node.items_of("attributes").iter();
    Translation {
        texts: texts(node),
        attributes: attributes
            .filter_map(|one| Some((one.name()?.to_owned(), texts(one))))
            .collect(),
    }
}

fn texts(node: &Node) -> Texts {
    Texts::deserialize(node.to_json()).unwrap_or_default()
}
