use super::Check;
use crate::mapping::{Piece, pieces};
use crate::suggest::did_you_mean;
use crate::{Attribute, DataType, DefaultValue, Dialect, DsType, Storage};
use std::collections::{HashMap, HashSet};

/// The longest `String` that UnityBase makes a column for.
const MAX_STRING_SIZE: u32 = 4000;

impl<'a> Check<'a> {
    pub(super) fn attributes(&mut self) {
        let mut taken = HashMap::new();
        for attribute in &self.entity.attributes {
            let name = attribute.name.as_str();
            let languages =
                self.domain.extra_languages(self.entity).filter(|_| attribute.is_multi_lang);
            for own in languages.map(|lang| format!("{name}_{lang}")).chain([name.to_owned()]) {
                if let Some(other) = taken.insert(own.to_lowercase(), name) {
                    let message = match other == name {
                        true => format!("the attribute `{name}` is declared twice"),
                        false => format!("`{name}` and `{other}` would share the column `{own}`"),
                    };
                    self.error(&["attributes", name], message)
                        .help("rename or remove one of them".to_owned());
                }
            }
            self.name(&["attributes", name], name);
            self.size(attribute);
            self.default_value(attribute);
            self.type_keys(attribute);
            self.reference(attribute);
            self.mapping(attribute);
        }
    }

    fn size(&mut self, attribute: &Attribute) {
        let keys = ["attributes", &attribute.name, "size"];
        let has_column = self.entity.ds_type == DsType::Normal && !attribute.is_computed();
        match attribute.size {
            _ if attribute.data_type != DataType::String => {}
            None if attribute.is_computed() => {}
            None => {
                self.missing(&keys, &format!("the String attribute `{}`", attribute.name), "255")
            }
            Some(size) if has_column && !(1..=MAX_STRING_SIZE).contains(&size) => self
                .error(
                    &keys,
                    format!("the size of `{}` must be from 1 to {MAX_STRING_SIZE}", attribute.name),
                )
                .help("the type Text has no limit".to_owned()),
            Some(_) => {}
        }
    }

    fn default_value(&mut self, attribute: &Attribute) {
        let Some(written) = &attribute.default_value else { return };
        let keys = ["attributes", &attribute.name, "defaultValue"];
        let fits = |number: &str, whole: usize, places: usize| {
            let (left, right) = number.split_once('.').unwrap_or((number, ""));
            left.trim_start_matches(['-', '0']).len() <= whole
                && right.trim_end_matches('0').len() <= places
        };
        let expected = match (attribute.data_type, attribute.parsed_default()) {
            (DataType::Boolean, _) => {
                if !["0", "1", "true", "false"].contains(&written.trim().to_lowercase().as_str()) {
                    self.warning(&keys, format!("the default `{written}` counts as false"))
                        .help(r#"write "1" or "0""#.to_owned());
                }
                return;
            }
            (DataType::Int, Some(DefaultValue::Number(n))) if n.parse::<i32>().is_ok() => return,
            (DataType::Int, _) => "write a 32-bit whole number".to_owned(),
            (kind, Some(DefaultValue::Number(n)))
                if kind.is_integer() && n.parse::<i64>().is_ok() =>
            {
                return;
            }
            (kind, _) if kind.is_integer() => "write a whole number".into(),
            (DataType::Currency, Some(DefaultValue::Number(n))) if fits(n, 13, 2) => return,
            (DataType::Float, Some(DefaultValue::Number(n))) if fits(n, 13, 6) => return,
            (DataType::Currency, _) => {
                "write a number with a point and up to two decimal places".into()
            }
            (DataType::Float, _) => {
                "write a number with a point and up to six decimal places".into()
            }
            (DataType::Date | DataType::DateTime, Some(_)) | (DataType::Text, _) => return,
            (DataType::Date | DataType::DateTime, None) => "use `currentDate` or `maxDate`".into(),
            (DataType::Json, _) if serde_json::from_str::<serde_json::Value>(written).is_ok() => {
                return;
            }
            (DataType::Json, _) => "write JSON inside the string".into(),
            (DataType::String | DataType::Enum, _) => {
                let size =
                    if attribute.data_type == DataType::Enum { Some(32) } else { attribute.size };
                let group =
                    attribute.enum_group.as_ref().filter(|_| attribute.data_type == DataType::Enum);
                match (size, group.and_then(|group| self.domain.enum_groups.get(group))) {
                    (Some(size), _) if written.chars().count() > size as usize => {
                        format!("it holds {size} characters")
                    }
                    (_, Some(codes)) if !codes.contains(written) => {
                        format!("use one of {}", codes.join(", "))
                    }
                    _ => return,
                }
            }
            (kind, _) => format!("the type {kind} has no default"),
        };
        self.error(&keys, format!("`{written}` cannot be the default of `{}`", attribute.name))
            .help(expected);
    }

    fn type_keys(&mut self, attribute: &Attribute) {
        let (name, kind) = (attribute.name.as_str(), attribute.data_type);
        if attribute.is_multi_lang && !matches!(kind, DataType::String | DataType::Text) {
            self.error(
                &["attributes", name, "isMultiLang"],
                format!("the {kind} attribute `{name}` cannot have languages"),
            )
            .help("only String and Text can".to_owned());
        }
        if kind == DataType::Enum && attribute.enum_group.is_none() {
            self.missing(
                &["attributes", name, "enumGroup"],
                &format!("the Enum attribute `{name}`"),
                "\"ORDER_STATUS\"",
            );
        }
        if name == "ID" && !kind.is_integer() && self.entity.has_mixin("mStorage") {
            self.error(
                &["attributes", name, "dataType"],
                format!("the ID of a stored entity cannot be {kind}"),
            )
            .help("use ID or BigInt, or leave the attribute out".to_owned());
        }
        let stores =
            || self.domain.blob_stores.iter().map(|store| store.name.as_str()).chain(["mdb"]);
        let store = attribute.store_name.as_deref().filter(|_| kind == DataType::Document);
        if let Some(store) = store.filter(|store| stores().all(|known| known != *store)) {
            let help = did_you_mean(store, stores()).unwrap_or_else(|| {
                "declare it under `blobStores` in ubConfig.json, or leave `storeName` out".into()
            });
            self.error(&["attributes", name, "storeName"], format!("unknown blob store `{store}`"))
                .help(help);
        }
    }

    fn reference(&mut self, attribute: &'a Attribute) {
        let (name, kind) = (attribute.name.as_str(), attribute.data_type);
        if !matches!(kind, DataType::Entity | DataType::Many) {
            return;
        }
        let owner = format!("the {kind} attribute `{name}`");
        let keys = ["attributes", name, "associatedEntity"];
        let target = match &attribute.associated_entity {
            Some(target) => self.entity_named(&keys, target),
            None => return self.missing(&keys, &owner, "\"<entity>\""),
        };
        if let Some(target) = target {
            self.attribute_of(
                target,
                &["attributes", name, "associationAttr"],
                attribute.joins_on(),
            );
        }
        let keys = ["attributes", name, "associationManyData"];
        match attribute.association_many_data.as_deref().map(|link| self.by_name.get(link)) {
            _ if kind != DataType::Many => {}
            None => self.missing(&keys, &owner, &format!("\"{}_{name}\"", self.entity.name)),
            Some(Some(link)) => {
                let source = self.attribute_of(link, &keys, "sourceID");
                let dest = self.attribute_of(link, &keys, "destID");
                let is_twice = self.entity.attributes.iter().any(|other| {
                    other.name.as_str() < name
                        && other.association_many_data == attribute.association_many_data
                });
                if source.and(dest).is_some() && is_twice {
                    self.warning(
                        &keys,
                        format!("`{name}` shares its links with another attribute"),
                    );
                }
            }
            Some(None) => {}
        }
    }

    fn mapping(&mut self, attribute: &'a Attribute) {
        let name = attribute.name.as_str();
        for mapping in &attribute.mapping {
            if mapping.name.is_empty() {
                self.warning(
                    &["attributes", name, "mapping"],
                    "a mapping without a known `name` is ignored".into(),
                )
                .help(r#"add "name": "AnsiSQL" to use it on every database"#.to_owned());
            }
        }
        for &dialect in Dialect::ALL {
            let entry =
                dialect.choose(&attribute.mapping, |one| &one.name).map_or("", |one| &one.name);
            let keys = ["attributes", name, "mapping", entry, "expression"];
            match attribute.storage(dialect) {
                Storage::Column("") | Storage::Computed("") => {
                    self.missing(&keys, "a mapping", "\"<column>\"")
                }
                Storage::Column(column) => {
                    let is_quoted =
                        column.len() > 2 && column.starts_with('"') && column.ends_with('"');
                    let is_plain = column.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c));
                    if !entry.is_empty() && !is_quoted && !is_plain {
                        self.error(&keys, format!("`{column}` is not a column name"))
                            .help(r#"for SQL, add "expressionType": "Expression""#.to_owned());
                    } else if self.entity.ds_type == DsType::Normal {
                        let longest =
                            self.domain.extra_languages(self.entity).max_by_key(|lang| lang.len());
                        let suffix = longest
                            .filter(|_| attribute.is_multi_lang)
                            .map(|lang| format!("_{lang}"));
                        self.identifier_length(
                            &keys,
                            &format!("{column}{}", suffix.unwrap_or_default()),
                        );
                    }
                }
                Storage::Computed(sql) => {
                    referred(sql).for_each(|path| _ = self.path(&keys, path));
                    if self.is_circular(attribute, dialect) {
                        self.error(&keys, format!("`{name}` is computed from itself"));
                    }
                }
                Storage::Link => {}
            }
        }
    }

    fn is_circular(&self, attribute: &'a Attribute, dialect: Dialect) -> bool {
        let (mut pending, mut seen) = (vec![attribute], HashSet::new());
        while let Some(next) = pending.pop() {
            if let Storage::Computed(sql) = next.storage(dialect) {
                let fresh = referred(sql).filter(|name| seen.insert(*name));
                pending.extend(fresh.filter_map(|name| self.entity.attribute(name)));
            }
        }
        seen.contains(attribute.name.as_str())
    }
}

/// The paths that a mapping's SQL names. One that picks a language is checked when it runs.
fn referred(sql: &str) -> impl Iterator<Item = &str> {
    pieces(sql).into_iter().filter_map(|piece| match piece {
        Piece::Attribute(path) if !path.contains(['^', '@']) => Some(path),
        _ => None,
    })
}
