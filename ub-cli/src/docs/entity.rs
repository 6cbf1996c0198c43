//! The page of one entity.

use super::html::{code, entity_link, escape, model_file, row, table, tag};
use ub_meta::{
    Attribute, DataType, Dialect, Domain, DsType, Entity, Extension, IndexKeys, Storage, Texts,
};

/// The content of the page, without its frame.
pub(super) fn describe(domain: &Domain, entity: &Entity) -> String {
    let attributes = entity.attributes.iter().map(|one| attribute_row(domain, entity, one));
    [
        heading(domain, entity),
        "<h2>Attributes</h2>\n".to_owned(),
        table(&["Name", "Type", "Caption", "Traits"], attributes),
        section("Mixins", &["Name", "Settings"], mixin_rows(entity)),
        section("Indexes and constraints", &["Name", "Definition"], index_rows(entity)),
        section("Referred to by", &["Entity", "Attributes"], referrer_rows(domain, entity)),
    ]
    .concat()
}

fn heading(domain: &Domain, entity: &Entity) -> String {
    let texts = entity.texts_in(&domain.default_lang);
    let storage = match entity.ds_type {
        DsType::Virtual => "It has no table.".to_owned(),
        _ => format!("Table {}.", code(entity.select_table(Dialect::STRICTEST))),
    };
    format!(
        "<h1>{}</h1>\n<p class=\"lead\">{}</p>{}\n<p>Model <a href=\"{}\">{}</a>. {storage}</p>\n",
        code(&entity.name),
        escape(&texts.caption),
        descriptions(&texts),
        model_file(domain, &entity.model),
        escape(&entity.model),
    )
}

/// A table under a title, or nothing if it has no rows.
fn section(title: &str, headings: &[&str], rows: Vec<String>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("<h2>{title}</h2>\n{}", table(headings, rows))
}

/// The description and the documentation, unless they only repeat each other or the caption.
fn descriptions(texts: &Texts) -> String {
    let mut all = vec![texts.description.as_str(), texts.documentation.as_str()];
    all.dedup();
    all.into_iter()
        .filter(|text| !text.is_empty() && *text != texts.caption)
        .map(|text| format!("<p class=\"muted\">{}</p>", escape(text)))
        .collect()
}

/// The row has an `id`, which the search links to.
fn attribute_row(domain: &Domain, entity: &Entity, attribute: &Attribute) -> String {
    let name = escape(&attribute.name);
    let texts = entity.attribute_texts_in(attribute, &domain.default_lang);
    format!(
        "<tr id=\"a-{name}\"><td><code>{name}</code></td>\
         <td>{}</td><td>{}{}</td><td>{}</td></tr>\n",
        type_of(attribute),
        escape(&texts.caption),
        descriptions(&texts),
        traits(entity, attribute)
    )
}

fn type_of(attribute: &Attribute) -> String {
    let data_type = if attribute.is_reference() { DataType::Entity } else { attribute.data_type };
    let detail = match data_type {
        DataType::Entity | DataType::Many => {
            attribute.associated_entity.as_ref().map(|target| format!(" → {}", entity_link(target)))
        }
        _ if !attribute.values.is_empty() => Some(format!(
            " {}",
            attribute.values.iter().map(|own| code(own)).collect::<Vec<_>>().join(", ")
        )),
        DataType::Decimal => attribute
            .precision
            .map(|digits| format!("({digits}, {})", attribute.scale.unwrap_or(0))),
        DataType::Enum => attribute.enum_group.as_ref().map(|group| format!(" {}", code(group))),
        _ => data_type.max_chars(attribute.size).map(|size| format!("({size})")),
    };
    format!("{data_type}{}", detail.unwrap_or_default())
}

fn traits(entity: &Entity, attribute: &Attribute) -> String {
    let flags = [
        (!entity.has_id() && entity.is_in_key(attribute), "key"),
        (attribute.generated.is_some(), "generated"),
        (!attribute.allow_null, "required"),
        (attribute.is_unique, "unique"),
        (attribute.is_multi_lang, "multi-language"),
        (attribute.cascade_delete, "cascades"),
    ];
    let mut all: Vec<String> =
        flags.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| (*name).to_owned()).collect();
    all.extend(attribute.default_value.as_ref().map(|default| format!("default {default}")));
    all.extend(attribute.restrictions.select.as_ref().map(|role| format!("read by {role}")));
    all.extend(attribute.added_by.as_ref().map(|mixin| format!("from {mixin}")));
    match attribute.storage(Dialect::STRICTEST) {
        Storage::Holders => all.push(format!("via {}", attribute.via.join(", "))),
        Storage::Computed(sql) => all.push(format!("computed: {sql}")),
        Storage::Column(column) if column != attribute.name => all.push(format!("column {column}")),
        _ => {}
    }
    all.iter().map(|text| tag(text)).collect()
}

fn mixin_rows(entity: &Entity) -> Vec<String> {
    let mixins = entity.mixins.iter();
    mixins.map(|(name, settings)| row(&[code(name), code(&settings.to_string())])).collect()
}

fn index_rows(entity: &Entity) -> Vec<String> {
    let mut rows = Vec::new();
    for (name, keys) in &entity.db_keys {
        rows.push(row(&[code(name), format!("unique: {}", code(&key_list(keys)))]));
    }
    for (name, extension) in &entity.db_extensions {
        let definition = format!("{:?} {}", extension.kind, code(&extension_detail(extension)));
        rows.push(row(&[code(name), definition]));
    }
    rows
}

/// A check's condition, or the attributes of any other kind of extension.
fn extension_detail(extension: &Extension) -> String {
    let Some(definition) = &extension.definition else {
        return extension.attribute.clone().unwrap_or_default();
    };
    match definition.check.as_ref().or(definition.key.as_ref()) {
        Some(text) => text.clone(),
        None => key_list(&definition.keys),
    }
}

fn key_list(keys: &IndexKeys) -> String {
    keys.0.iter().map(|key| key.attribute.as_str()).collect::<Vec<_>>().join(", ")
}

/// A row for each entity whose declared attributes point to `target`.
fn referrer_rows(domain: &Domain, target: &Entity) -> Vec<String> {
    let mut rows = Vec::new();
    for entity in &domain.entities {
        let references: Vec<String> = entity
            .attributes
            .iter()
            .filter(|one| one.added_by.is_none())
            .filter(|one| one.associated_entity.as_ref() == Some(&target.name))
            .map(|one| code(&one.name))
            .collect();
        if !references.is_empty() {
            rows.push(row(&[entity_link(&entity.name), references.join(", ")]));
        }
    }
    rows
}
