//! From tables to entities.

use super::Importer;
use crate::output;
use serde_json::json;
use ub_meta::{
    Attribute, AttributeMapping, DataType, Definition, DsType, Entity, EntityMapping, Extension,
    ExtensionKind, IndexKey,
};
use ub_runtime::__private::{Column, ForeignKey, SqlType, Table};

const SIMPLE_AUDIT: [&str; 5] =
    ["mi_owner", "mi_createDate", "mi_createUser", "mi_modifyDate", "mi_modifyUser"];
const SAFE_DELETE: [&str; 2] = ["mi_deleteDate", "mi_deleteUser"];

fn same(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other)
}

fn is_integer(column: &&Column) -> bool {
    matches!(column.sql_type(), SqlType::Integer(_))
}

/// The one whole-number column that is the table's key.
fn key_of(table: &Table) -> Option<&Column> {
    let ours = table.indexes.iter().find(|index| index.name.starts_with("ubrs_pk_"));
    let keys: Vec<&String> = ours.map_or(table.primary_key.iter().collect(), |index| {
        index.keys.iter().map(|(column, _)| column).collect()
    });
    if let [key] = keys[..] { table.column(key).filter(is_integer) } else { None }
}

fn extension(kind: ExtensionKind, fill: impl FnOnce(&mut Definition)) -> Extension {
    let (mut extension, mut definition) = (Extension::default(), Definition::default());
    fill(&mut definition);
    (extension.kind, extension.definition) = (kind, Some(definition));
    extension
}

impl Importer<'_> {
    /// The entity that a foreign key leads to, if it points at that one's ID.
    fn target(&self, key: &ForeignKey) -> Option<&str> {
        let (table, name) = self.tables.get(&key.table.to_ascii_lowercase())?;
        key_of(table)
            .filter(|id| key.references.is_empty() || same(&id.name, &key.references))
            .map(|_| name.as_str())
    }

    /// The owner and the target, if the table is the link table of a Many attribute.
    fn link_ends(&self, table: &Table) -> Option<(&str, &str)> {
        let end = |column: &str| {
            self.target(table.foreign_keys.iter().find(|key| same(&key.column, column))?)
        };
        let is_bare =
            table.columns.iter().filter(|column| !same(&column.name, "mi_tenantID")).count() == 2;
        end("sourceID").zip(end("destID")).filter(|_| is_bare)
    }

    pub(super) fn entities(&self) -> Vec<Entity> {
        let (links, own): (Vec<_>, Vec<_>) =
            self.tables.values().partition(|(table, _)| self.link_ends(table).is_some());
        let mut entities: Vec<Entity> =
            own.into_iter().map(|(table, name)| self.entity(table, name)).collect();
        for (name, (owner, target)) in
            links.into_iter().filter_map(|(table, name)| Some((name, self.link_ends(table)?)))
        {
            let mut many = Attribute::reference(name, target);
            (many.data_type, many.association_many_data) = (DataType::Many, Some(name.clone()));
            entities
                .iter_mut()
                .filter(|entity| entity.name == owner)
                .for_each(|entity| entity.attributes.push(many.clone()));
        }
        entities
    }

    fn entity(&self, table: &Table, name: &str) -> Entity {
        let mut entity = Entity::new(name);
        entity.texts.caption.clone_from(&table.name);
        if let Some(stored) = self.mapped(name, &table.name) {
            let mut mapping = EntityMapping::default();
            (mapping.name, mapping.select_name) = ("AnsiSQL".into(), Some(stored));
            entity.mapping.push(mapping);
        }
        let has_all = |names: &[&str]| {
            self.tables.contains_key("uba_user")
                && names.iter().all(|name| table.column(name).is_some())
        };
        let (simple_audit, safe_delete) = (has_all(&SIMPLE_AUDIT), has_all(&SAFE_DELETE));
        let storage = [("simpleAudit", simple_audit), ("safeDelete", safe_delete)]
            .into_iter()
            .filter(|(_, is_on)| *is_on);
        entity.mixins.insert("mStorage".into(), storage.collect());
        // The audit trail has room for a name of 32 characters only.
        if name.len() > 32
            || ["uba_auditTrail", "uba_audit"].contains(&name)
            || !self.tables.contains_key("uba_audittrail")
        {
            entity.mixins.insert("audit".into(), json!({"enabled": false}));
        }
        if self.tables.values().any(|(other, _)| other.column("mi_tenantID").is_some()) {
            let rule = if table.policies.iter().any(|policy| policy == "ubrs_common") {
                json!({"rlsRule": "tenantAndCommon"})
            } else {
                json!({})
            };
            entity.mixins.insert(
                "multitenancy".into(),
                if table.column("mi_tenantID").is_some() {
                    rule
                } else {
                    json!({"enabled": false})
                },
            );
        }

        let (is_system, mut taken) = (ub_meta::__private::is_system(name), vec!["id".to_owned()]);
        let id = key_of(table);
        let mut name_of = |column: &Column| {
            if id.is_some_and(|id| id.name == column.name) {
                "ID".to_owned()
            } else {
                self.name(&column.name, is_system, &mut taken)
            }
        };
        let names: Vec<String> = table.columns.iter().map(&mut name_of).collect();
        for (column, name) in table.columns.iter().zip(&names) {
            let is_added = (simple_audit && SIMPLE_AUDIT.contains(&name.as_str()))
                || (safe_delete && SAFE_DELETE.contains(&name.as_str()))
                || name == "mi_tenantID";
            entity
                .attributes
                .extend((!is_added).then(|| self.stored_attribute(name, column, table)).flatten());
        }
        if id.is_none() {
            self.stand_in_id(table, &mut entity);
        }
        let name_of = |column: &str| {
            table.columns.iter().position(|own| same(&own.name, column)).map(|at| names[at].clone())
        };
        self.constraints(table, &name_of, &mut entity);
        entity
    }

    /// None for the usual ID, which every entity has.
    fn stored_attribute(&self, name: &str, column: &Column, table: &Table) -> Option<Attribute> {
        let mut attribute = self.attribute(name.to_owned(), column, table);
        let key = table
            .foreign_keys
            .iter()
            .find(|key| same(&key.column, &column.name))
            .filter(|_| is_integer(&column));
        let target = key.and_then(|key| Some((key, self.target(key)?)));
        if name != "ID" && target.is_none() {
            return Some(attribute);
        }
        if column.sql_type() != SqlType::Integer(64) {
            attribute.column_type = Some(column.declared.clone());
        }
        if let Some((key, target)) = target.filter(|_| name != "ID") {
            (attribute.data_type, attribute.associated_entity, attribute.cascade_delete) =
                (DataType::Entity, Some(target.to_owned()), key.cascades);
            return Some(attribute);
        }
        (attribute.data_type, attribute.allow_null) = (DataType::Id, true);
        attribute.mapping =
            self.mapped("ID", &column.name).map(AttributeMapping::column).into_iter().collect();
        Some(attribute).filter(|id| !id.mapping.is_empty() || id.column_type.is_some())
    }

    /// An entity needs a whole number for its ID, whatever key its table has.
    fn stand_in_id(&self, table: &Table, entity: &mut Entity) {
        let mut id = Attribute::new("ID", DataType::Id);
        let shared = table.columns.iter().filter(is_integer).find(|column| {
            !column.nullable && table.primary_key.is_empty() && !same(&column.name, "ID")
        });
        if let Some(column) = shared {
            output::warning(&format!(
                "{} has no key, so its ID is the column {}; a write by ID fails where that repeats",
                table.name, column.name
            ));
            id.mapping =
                vec![AttributeMapping::column(self.mapped("", &column.name).unwrap_or_default())];
        } else {
            output::warning(&format!(
                "{} has no key of one whole number, so it is External and has a made-up ID; use it for reading",
                table.name
            ));
            id.mapping =
                vec![AttributeMapping::computed(self.database.row_place(table).unwrap_or("0"))];
            entity.ds_type = DsType::External;
        }
        entity.attributes.insert(0, id);
    }

    fn constraints(
        &self,
        table: &Table,
        name_of: &dyn Fn(&str) -> Option<String>,
        entity: &mut Entity,
    ) {
        if entity.ds_type != DsType::Normal {
            return;
        }
        let label =
            |stored: &str, at: usize| match stored.chars().all(|c| c.is_alphanumeric() || c == '_')
                && !stored.is_empty()
                && !stored.starts_with("sqlite_")
            {
                true => stored.to_owned(),
                false => format!("{}_{at}", entity.name),
            };
        let mut objects = Vec::new();
        for index in table
            .indexes
            .iter()
            .filter(|index| !index.keys.is_empty() && !index.name.starts_with("ubrs_pk_"))
        {
            let key = |(column, descending): &(String, bool)| {
                let mut key = IndexKey::new(
                    name_of(column)
                        .filter(|_| table.column(column).is_some_and(|own| !own.is_generated))?,
                );
                key.descending = *descending;
                Some(key)
            };
            if let Some(keys) = index.keys.iter().map(key).collect() {
                objects.push((
                    &index.name,
                    extension(ExtensionKind::Index, |own| {
                        (own.keys, own.is_unique) = (keys, index.is_unique)
                    }),
                ));
            }
        }
        let is_of_flag = |check: &&ub_runtime::__private::Check| {
            let is_flag =
                |one: &Attribute| one.data_type == DataType::Boolean && one.column_type.is_none();
            table.columns.iter().any(|column| {
                check.is_flag_of(&column.name)
                    && name_of(&column.name)
                        .and_then(|name| entity.attribute(&name))
                        .is_some_and(is_flag)
            })
        };
        for check in table.checks.iter().filter(|check| !is_of_flag(check)) {
            objects.push((
                &check.name,
                extension(ExtensionKind::Check, |own| own.check = Some(check.condition.clone())),
            ));
        }
        for key in table
            .foreign_keys
            .iter()
            .filter(|key| name_of(&key.column).is_some_and(|name| name == "ID"))
        {
            let target = self.target(key).map(str::to_owned);
            objects.extend(target.map(|target| {
                (
                    &key.name,
                    extension(ExtensionKind::Fk, |own| {
                        (own.key, own.references) = (Some("ID".into()), Some(target))
                    }),
                )
            }));
        }
        let named: Vec<_> = objects
            .into_iter()
            .zip(1..)
            .map(|((name, object), at)| (label(name, at), object))
            .collect();
        entity.db_extensions.extend(named);
    }
}
