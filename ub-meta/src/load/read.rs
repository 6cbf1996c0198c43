//! Reads and merges each entity's files into an [`Entity`], as declared.

use super::config::ModelFolder;
use super::node::{Kind, Node};
use super::normalize::normalize;
use super::report::Report;
use super::{discover, json, source};
use crate::extend::Shape;
use crate::{Entity, Texts, Translation};
use serde::Deserialize;
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};

pub(super) fn entities(
    models: &[ModelFolder],
    languages: &[String],
    shape: &Shape,
    report: &mut Report,
) -> Vec<Entity> {
    let mut order: Vec<(String, &str)> = Vec::new();
    let mut metas: HashMap<String, Node> = HashMap::new();
    let mut translations: HashMap<String, BTreeMap<String, Node>> = HashMap::new();
    for model in models {
        for file in discover::files(&model.folder, report) {
            let known =
                |lang: &String| languages.iter().find(|known| known.eq_ignore_ascii_case(lang));
            let lang = match file.lang.as_ref().map(known) {
                Some(None) => continue,
                lang => lang.flatten(),
            };
            let node =
                source::read(&file.path, report).and_then(|file| parse_meta(file, shape, report));
            match (node, lang) {
                (None, None) => report.unreadable.extend([file.entity]),
                (None, Some(_)) => {}
                (Some(node), Some(lang)) => {
                    let known = translations.entry(file.entity).or_default();
                    match known.get_mut(lang) {
                        Some(earlier) => earlier.merge(node),
                        None => drop(known.insert(lang.clone(), node)),
                    }
                }
                (Some(node), None) => match metas.get_mut(&file.entity) {
                    Some(earlier) => earlier.merge(node),
                    None => {
                        order.push((file.entity.clone(), &model.name));
                        metas.insert(file.entity, node);
                    }
                },
            }
        }
    }
    let mut entities = Vec::new();
    for (name, model) in order {
        let Some(node) = metas.remove(&name).filter(|_| !report.unreadable.contains(&name)) else {
            continue;
        };
        let Some(mut entity) = entity(&name, model, node, report) else { continue };
        let own = translations.remove(&name).unwrap_or_default();
        entity.translations =
            own.into_iter().map(|(lang, node)| (lang, translation(&node))).collect();
        entities.push(entity);
    }
    entities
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

/// Makes an entity of its merged files.
pub(super) fn entity(name: &str, model: &str, node: Node, report: &mut Report) -> Option<Entity> {
    for (key, example) in [("caption", "\"…\""), ("attributes", "[]")] {
        if node.get(key).is_none() {
            report
                .error_at(node.span, format!("`{name}` has no `{key}`"))
                .help(format!("add \"{key}\": {example}"));
        }
    }
    let mut json = node.to_json_without("attributes");
    let declared = node.get("attributes").map_or(&[][..], Node::items);
    json["attributes"] = declared.iter().filter_map(|one| attribute(one, report)).collect();
    let read = Entity::deserialize(json).map_err(|error| {
        report.error_at(node.span, format!("cannot read `{name}`: {error}"));
        report.unreadable.insert(name.to_owned());
    });
    report.declarations.insert(name.to_owned(), node);
    Some(Entity { name: name.to_owned(), model: model.to_owned(), ..read.ok()? })
}

fn attribute(node: &Node, report: &mut Report) -> Option<Value> {
    if matches!(node.kind, Kind::Unset) {
        return None;
    }
    let Some(name) = node.name() else {
        report.error_at(node.span, "an attribute needs a `name`".into());
        return None;
    };
    let mut json = node.to_json();
    if json.get("dataType").is_none() {
        // An unknown type was reported where it stands.
        if !node.get("dataType").is_some_and(|given| report.has_error_at(given.span)) {
            report
                .error_at(
                    node.locate(&["name"]),
                    format!("the attribute `{name}` has no `dataType`"),
                )
                .help(r#"add one, such as "dataType": "String""#.to_owned());
        }
        // A stand-in, so that what refers to the attribute is not reported too.
        json = serde_json::json!({"name": name, "dataType": "Text"});
    }
    Some(json)
}

fn translation(node: &Node) -> Translation {
    let texts = |node: &Node| Texts::deserialize(node.to_json()).unwrap_or_default();
    let attributes = node.get("attributes").map_or(&[][..], Node::items).iter();
    Translation {
        texts: texts(node),
        attributes: attributes
            .filter_map(|one| Some((one.name()?.to_owned(), texts(one))))
            .collect(),
    }
}
