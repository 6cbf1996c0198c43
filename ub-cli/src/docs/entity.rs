//! The page of one entity.

use super::{Site, entity_link, escape, model_file, table};
use ub_meta::{Attribute, DataType, Dialect, DsType, Entity, Storage, Texts};

fn paragraphs(texts: &Texts) -> String {
    let mut all = vec![&texts.description, &texts.documentation];
    all.dedup();
    all.iter()
        .filter(|text| !text.is_empty() && ***text != texts.caption)
        .map(|text| format!("<p class=\"muted\">{}</p>", escape(text)))
        .collect()
}

fn type_of(attribute: &Attribute) -> String {
    match (attribute.data_type, &attribute.associated_entity, &attribute.enum_group, attribute.size)
    {
        (kind @ (DataType::Entity | DataType::Many), Some(target), ..) => {
            format!("{kind} → {}", entity_link(target))
        }
        (DataType::Enum, _, Some(group), _) => format!("Enum <code>{}</code>", escape(group)),
        (DataType::String, .., Some(size)) => format!("String({size})"),
        (kind, ..) => kind.to_string(),
    }
}

fn traits(attribute: &Attribute) -> String {
    let flags = [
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
    all.extend(match attribute.storage(Dialect::Postgres) {
        Storage::Computed(sql) => Some(format!("computed: {sql}")),
        Storage::Column(column) if column != attribute.name => Some(format!("column {column}")),
        _ => None,
    });
    all.iter().map(|text| format!("<span class=\"tag\">{}</span> ", escape(text))).collect()
}

pub(super) fn describe(site: &Site<'_>, entity: &Entity) -> String {
    let (domain, lang) = (site.domain, &site.domain.default_lang);
    let storage = match entity.ds_type {
        DsType::Virtual => "It has no table.".to_owned(),
        _ => format!("Table <code>{}</code>.", escape(entity.select_table(Dialect::Postgres))),
    };
    let texts = entity.texts_in(lang);
    let mut page = format!(
        "<h1><code>{}</code></h1>\n<p class=\"lead\">{}</p>{}\n<p>Model <a href=\"{}\">{}</a>. {storage}</p>\n<h2>Attributes</h2>\n",
        escape(&entity.name),
        escape(&texts.caption),
        paragraphs(&texts),
        model_file(domain, &entity.model),
        escape(&entity.model),
    );
    let attribute = |one: &Attribute| {
        let (name, texts) = (escape(&one.name), entity.attribute_texts_in(one, lang));
        format!(
            "<tr id=\"a-{name}\"><td><code>{name}</code></td><td>{}</td><td>{}{}</td><td>{}</td></tr>\n",
            type_of(one),
            escape(&texts.caption),
            paragraphs(&texts),
            traits(one)
        )
    };
    page += &table(&["Name", "Type", "Caption", "Traits"], entity.attributes.iter().map(attribute));

    let mut section = |title: &str, headings: &[&str], rows: Vec<[String; 2]>| {
        if !rows.is_empty() {
            page += &format!(
                "<h2>{title}</h2>\n{}",
                table(
                    headings,
                    rows.iter()
                        .map(|[one, other]| format!("<tr><td>{one}</td><td>{other}</td></tr>\n"))
                )
            );
        }
    };
    let code = |text: &str| format!("<code>{}</code>", escape(text));
    section(
        "Mixins",
        &["Name", "Settings"],
        entity
            .mixins
            .iter()
            .map(|(name, settings)| [code(name), code(&settings.to_string())])
            .collect(),
    );
    let keys = |keys: &ub_meta::IndexKeys| {
        keys.0.iter().map(|key| key.attribute.as_str()).collect::<Vec<_>>().join(", ")
    };
    let unique = entity
        .db_keys
        .iter()
        .map(|(name, own)| [code(name), format!("unique: {}", code(&keys(own)))]);
    let others = entity.db_extensions.iter().map(|(name, own)| {
        let detail = own.definition.as_ref().map(|definition| {
            definition
                .check
                .clone()
                .or(definition.key.clone())
                .unwrap_or_else(|| keys(&definition.keys))
        });
        [
            code(name),
            format!(
                "{:?} {}",
                own.kind,
                code(&detail.or(own.attribute.clone()).unwrap_or_default())
            ),
        ]
    });
    section("Indexes and constraints", &["Name", "Definition"], unique.chain(others).collect());
    let referrers = domain.entities.iter().filter_map(|other| {
        let own = other.attributes.iter().filter(|one| {
            one.added_by.is_none() && one.associated_entity.as_ref() == Some(&entity.name)
        });
        let names: Vec<String> = own.map(|one| code(&one.name)).collect();
        (!names.is_empty()).then(|| [entity_link(&other.name), names.join(", ")])
    });
    section("Referred to by", &["Entity", "Attributes"], referrers.collect());
    page
}
