//! Turns each table into an entity, or into a Many attribute if it is a link table.

use super::Importer;
use super::constraints::NamedColumns;
use super::keys::{foreign_key_on, id_column, is_integer};
use crate::output;
use ub_meta::{Attribute, AttributeMapping, DataType, DsType, Entity, EntityMapping};
use ub_runtime::__private::{Column, SqlType, Table};

impl Importer<'_> {
    pub(super) fn entities(&self) -> Vec<Entity> {
        let mut entities = Vec::new();
        let mut links = Vec::new();
        for (table, name) in self.tables.values() {
            match self.link_ends(table) {
                Some((owner, target)) => links.push((owner, many_attribute(name, target))),
                None => entities.push(self.entity(table, name)),
            }
        }
        for (owner, many) in links {
            if let Some(entity) = entities.iter_mut().find(|entity| entity.name == owner) {
                entity.attributes.push(many);
            }
        }
        entities
    }

    fn entity(&self, table: &Table, name: &str) -> Entity {
        let mut entity = Entity::new(name);
        entity.texts.caption.clone_from(&table.name);
        if let Some(stored) = self.mapped(name, &table.name) {
            let mut mapping = EntityMapping::default();
            mapping.name = "AnsiSQL".into();
            mapping.select_name = Some(stored);
            entity.mapping.push(mapping);
        }
        let added_by_mixins = self.add_mixins(table, &mut entity);
        let names = self.attribute_names(table, name);
        for (column, name) in table.columns.iter().zip(&names) {
            if name == "ID" {
                entity.attributes.extend(self.id_attribute(column, table));
            } else if let Some(twin) =
                table.column(&column.name).filter(|own| own.name != column.name)
            {
                output::warning(&format!(
                    "{}.{} is left out, as only its letter case tells it from {}",
                    table.name, column.name, twin.name
                ));
            } else if !added_by_mixins.contains(&name.as_str()) {
                entity.attributes.push(self.value_or_reference(name, column, table));
            }
        }
        if id_column(table).is_none() {
            self.add_substitute_id(table, &mut entity);
        }
        if entity.ds_type == DsType::Normal {
            self.add_constraints(&NamedColumns { table, names: &names }, &mut entity);
        }
        entity
    }

    /// A name for each column. Only the table's key is called `ID`.
    fn attribute_names(&self, table: &Table, entity: &str) -> Vec<String> {
        let is_system = ub_meta::__private::is_system(entity);
        let id = id_column(table);
        let mut taken = vec!["id".to_owned()];
        let mut names = Vec::new();
        for column in &table.columns {
            if id.is_some_and(|id| id.name == column.name) {
                names.push("ID".to_owned());
            } else {
                names.push(self.name(&column.name, is_system, &mut taken));
            }
        }
        names
    }

    /// None if the column is the usual ID, which every entity has without declaring it.
    fn id_attribute(&self, column: &Column, table: &Table) -> Option<Attribute> {
        let mut id = self.attribute("ID".to_owned(), column, table);
        keep_narrow_type(&mut id, column);
        id.data_type = DataType::Id;
        id.allow_null = true;
        id.mapping =
            self.mapped("ID", &column.name).map(AttributeMapping::column).into_iter().collect();
        // A key that refers to another table takes its value from there.
        if foreign_key_on(table, &column.name).is_some() && self.database.has_loose_types() {
            id.generated = None;
        }
        let is_usual = id.mapping.is_empty() && id.column_type.is_none() && id.generated.is_none();
        if is_usual { None } else { Some(id) }
    }

    /// An integer column with a foreign key to an ID is a reference, and any other is a value.
    fn value_or_reference(&self, name: &str, column: &Column, table: &Table) -> Attribute {
        let mut attribute = self.attribute(name.to_owned(), column, table);
        if is_integer(column)
            && let Some(key) = foreign_key_on(table, &column.name)
            && let Some(target) = self.target(key)
        {
            keep_narrow_type(&mut attribute, column);
            attribute.data_type = DataType::Entity;
            attribute.associated_entity = Some(target.to_owned());
            attribute.cascade_delete = key.cascades;
            attribute.generate_index = table.indexes.iter().any(|index| {
                index
                    .keys
                    .first()
                    .is_some_and(|(first, _)| *first == column.name && !column.is_computed())
            });
        }
        attribute
    }

    /// An entity needs a whole number for its ID, whatever key its table has.
    fn add_substitute_id(&self, table: &Table, entity: &mut Entity) {
        let mut id = Attribute::new("ID", DataType::Id);
        let required_integer = table.columns.iter().find(|column| {
            is_integer(column)
                && !column.nullable
                && column.default.is_none()
                && !column.is_generated
                && !column.name.eq_ignore_ascii_case("ID")
        });
        if table.primary_key.is_empty()
            && let Some(column) = required_integer
        {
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
}

/// The Many attribute is named after its link table.
fn many_attribute(link: &str, target: &str) -> Attribute {
    let mut many = Attribute::reference(link, target);
    many.data_type = DataType::Many;
    many.association_many_data = Some(link.to_owned());
    many
}

/// An ID or a reference has a 64-bit column, so a migration would widen any other unless told its type.
fn keep_narrow_type(attribute: &mut Attribute, column: &Column) {
    if column.sql_type() != SqlType::Integer(64) {
        attribute.column_type = Some(column.declared.clone());
    }
}
