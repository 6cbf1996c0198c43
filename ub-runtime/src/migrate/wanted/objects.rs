//! The indexes, foreign keys and checks of a wanted table.

use super::{Builder, column_langs, column_of, table_of};
use crate::migrate::model::{Check, ForeignKey, Index, Table};
use crate::schema::{EntityInfo, quote};
use ub_meta::{Attribute, DataType, Dialect, ExtensionKind, IndexKeys};

impl Builder<'_> {
    pub(super) fn index(
        &mut self,
        table: &mut Table,
        name: &str,
        is_unique: bool,
        keys: Vec<(String, bool)>,
    ) {
        table.indexes.push(Index { name: self.name(name), keys, is_unique, sql: String::new() });
    }

    /// `keys`, then those of the mixins' `attributes` that the entity has and `keys` lacks.
    fn extended(
        &self,
        entity: &EntityInfo,
        mut keys: Vec<(String, bool)>,
        attributes: &[&str],
    ) -> Vec<(String, bool)> {
        for name in attributes
            .iter()
            .filter(|name| entity.attribute(name).is_some_and(|own| own.added_by.is_some()))
        {
            let column = self.key_column(entity, name);
            if keys.iter().all(|(key, _)| *key != column) {
                keys.push((column, false));
            }
        }
        keys
    }

    pub(super) fn declared_indexes(&mut self, entity: &EntityInfo, table: &mut Table) {
        let columns = |builder: &Self, keys: &IndexKeys| {
            keys.0
                .iter()
                .map(|key| (builder.key_column(entity, &key.attribute), key.descending))
                .collect()
        };
        for (name, keys) in &entity.db_keys {
            let keys = self.extended(
                entity,
                columns(self, keys),
                &["mi_dateFrom", "mi_deleteDate", "mi_tenantID"],
            );
            self.index(table, name, true, keys);
        }
        for (name, extension) in &entity.db_extensions {
            let Some(definition) = &extension.definition else { continue };
            match (
                extension.kind,
                &definition.check,
                definition.key.as_ref().zip(definition.references.as_ref()),
            ) {
                (
                    ExtensionKind::Index | ExtensionKind::Catalogue | ExtensionKind::Columnstore,
                    ..,
                ) => {
                    let keys = self.extended(
                        entity,
                        columns(self, &definition.keys),
                        if definition.is_unique { &["mi_tenantID"] } else { &[] },
                    );
                    self.index(table, name, definition.is_unique, keys);
                }
                (ExtensionKind::Check, Some(condition), _) => {
                    table.checks.push(Check { name: self.name(name), condition: condition.clone() })
                }
                (ExtensionKind::Fk, _, Some((key, target))) => {
                    self.foreign_key(entity, table, Some(name), key, target)
                }
                _ => {}
            }
        }
    }

    fn foreign_key(
        &mut self,
        entity: &EntityInfo,
        table: &mut Table,
        name: Option<&str>,
        attribute: &str,
        target: &str,
    ) {
        let Some(target) =
            self.schema.find(target).filter(|target| target.connection == entity.connection)
        else {
            return;
        };
        let (Some(target_table), [references]) =
            (table_of(target, self.dialect), &self.identity(target)[..])
        else {
            return;
        };
        let column = self.key_column(entity, attribute);
        let own_name =
            format!("FK_{}_{column}_REF_{}", entity.alias(), target.alias()).to_uppercase();
        let key = ForeignKey {
            name: self.name(name.unwrap_or(&own_name)),
            column,
            table: target_table,
            references: references.clone(),
            cascades: false,
        };
        if !table.foreign_keys.iter().any(|known| known.is_same(&key)) {
            table.foreign_keys.push(key);
        }
    }

    pub(super) fn attribute_objects(
        &mut self,
        entity: &EntityInfo,
        attribute: &Attribute,
        table: &mut Table,
    ) {
        let (alias, column) =
            (entity.alias().to_uppercase(), self.key_column(entity, &attribute.name));
        let stem = format!("{alias}_{}", column.to_uppercase());
        let is_key = table.primary_key == [column.clone()];
        for lang in
            column_langs(entity, attribute).into_iter().filter(|_| attribute.is_unique && !is_key)
        {
            let own = column_of(attribute, lang, self.dialect).unwrap_or_default();
            let keys = self.extended(
                entity,
                vec![(own.clone(), false)],
                &["mi_dateTo", "mi_deleteDate", "mi_tenantID"],
            );
            self.index(table, &format!("UIDX_{alias}_{}", own.to_uppercase()), true, keys);
        }
        if attribute.data_type == DataType::Boolean && attribute.column_type.is_none() {
            let name = if self.dialect == Dialect::Postgres {
                self.name(&format!("CHK_{stem}_BOOL"))
            } else {
                String::new()
            };
            table.checks.push(Check { name, condition: format!("{} IN (0,1)", quote(&column)) });
        }
        let Some(target) = attribute
            .associated_entity
            .as_ref()
            .filter(|_| attribute.data_type == DataType::Entity)
        else {
            return;
        };
        if attribute.generate_fk && attribute.joins_on() == "ID" {
            self.foreign_key(entity, table, None, &attribute.name, target);
        }
        let mut firsts = table
            .indexes
            .iter()
            .filter_map(|index| index.keys.first())
            .map(|(first, _)| first)
            .chain(table.primary_key.first());
        if !firsts.any(|first| *first == column) {
            self.index(table, &format!("IDX_{stem}"), false, vec![(column, false)]);
        }
    }

    pub(super) fn mixin_objects(&mut self, entity: &EntityInfo, table: &mut Table) {
        let alias = entity.alias().to_uppercase();
        if entity.has_mixin("tree") {
            let keys = self.extended(entity, Vec::new(), &["mi_treePath"]);
            self.index(table, &format!("IDX_{alias}_TREEPATH"), false, keys);
        }
        if entity.has_mixin("dataHistory") {
            let keys = self.extended(entity, Vec::new(), &["mi_dateTo", "mi_deleteDate"]);
            self.index(table, &format!("IDX_{alias}_DTODD"), false, keys);
            let keys =
                self.extended(entity, Vec::new(), &["mi_dateFrom", "mi_data_id", "mi_deleteDate"]);
            self.index(table, &format!("UIDX_{alias}_HIST"), true, keys);
            if self.dialect == Dialect::Postgres {
                let [from, to] =
                    ["mi_dateFrom", "mi_dateTo"].map(|name| quote(&self.key_column(entity, name)));
                table.checks.push(Check {
                    name: self.name(&format!("CHK_{alias}_HIST")),
                    condition: format!("{from} <= {to}"),
                });
            }
        }
        if let Some(parent) = entity.unity_parent {
            self.foreign_key(entity, table, None, "ID", &self.schema[parent].name);
        }
    }
}
