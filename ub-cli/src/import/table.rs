//! Turns each table into an entity, or into a Many attribute if it is a link table.

use super::constraints::NamedColumns;
use super::keys::foreign_key_on;
use super::{Importer, clash_key};
use crate::output;
use ub_meta::{Attribute, AttributeMapping, DataType, DsType, Entity, EntityMapping, Generated};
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
        let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
        let in_schema = table.schema.as_ref().map(|schema| {
            format!("{}.{}", quoted(schema), quoted(&table.name[schema.len() + 1..]))
        });
        if let Some(stored) = in_schema.or_else(|| self.mapped(name, &table.name)) {
            let mut mapping = EntityMapping::default();
            mapping.name = "AnsiSQL".into();
            mapping.select_name = Some(stored);
            entity.mapping.push(mapping);
        }
        let added_by_mixins = self.add_mixins(table, &mut entity);
        let names = self.attribute_names(table, name);
        for (column, name) in table.columns.iter().zip(&names) {
            if name == "ID" && self.id_column(table).is_some() {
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
        let columns = NamedColumns { table, names: &names };
        if self.id_column(table).is_none() {
            let key = self.key_names(&columns);
            // SQLite lets a key be null, but such a row cannot be named.
            for attribute in entity.attributes.iter_mut().filter(|own| key.contains(&own.name)) {
                attribute.allow_null = false;
            }
            entity.key = Some(key);
        }
        self.add_references_with_via(&columns, &mut entity);
        if table.is_view {
            entity.ds_type = DsType::External;
        } else if table.schema.is_none() {
            self.add_constraints(&columns, &mut entity);
        }
        entity
    }

    fn key_names(&self, columns: &NamedColumns<'_>) -> Vec<String> {
        let (table, key) = (columns.table, self.key(columns.table));
        if key.is_empty() && !table.is_view {
            let why = if table.primary_key.is_empty() {
                "no key"
            } else {
                "a key that the metadata cannot express"
            };
            output::warning(&format!(
                "{} has {why}, so its rows can be selected and inserted, and no more",
                table.name
            ));
        }
        key.iter()
            .filter_map(|column| columns.attribute_of(&column.name))
            .map(str::to_owned)
            .collect()
    }

    /// Adds a reference for each foreign key of several columns, and names those that become none.
    fn add_references_with_via(&self, columns: &NamedColumns<'_>, entity: &mut Entity) {
        let table = columns.table;
        let mut taken: Vec<String> =
            columns.names.iter().map(|name| clash_key(name)).chain(["id".into()]).collect();
        for key in &table.foreign_keys {
            match self.target(table, key) {
                Some(target) if target.holders.len() > 1 => {
                    let mut reference = Attribute::reference(
                        self.name(target.entity, false, &mut taken),
                        target.entity,
                    );
                    let holders = target
                        .holders
                        .iter()
                        .filter_map(|column| columns.attribute_of(&column.name));
                    reference.via = holders.map(str::to_owned).collect();
                    (reference.cascade_delete, reference.generate_index) = (key.cascades, false);
                    entity.attributes.push(reference);
                }
                Some(_) => {}
                None => output::warning(&format!(
                    "{}.{} stays a plain value, as a reference must hold the key of its target, {}",
                    table.name,
                    key.columns.join(", "),
                    key.table
                )),
            }
        }
    }

    /// A name for each column. A key that is one whole number is called `ID`.
    fn attribute_names(&self, table: &Table, entity: &str) -> Vec<String> {
        let is_system = ub_meta::__private::is_system(entity);
        let id = self.id_column(table);
        let mut taken = Vec::from_iter(id.map(|_| "id".to_owned()));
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

    /// A column with a foreign key of its own is a reference, and any other is a value.
    fn value_or_reference(&self, name: &str, column: &Column, table: &Table) -> Attribute {
        let mut attribute = self.attribute(name.to_owned(), column, table);
        let Some(key) = foreign_key_on(table, &column.name) else { return attribute };
        let Some(target) = self.target(table, key) else { return attribute };
        // A key that leads back to itself would have no type.
        let is_own_key = key.table.eq_ignore_ascii_case(&table.name)
            && matches!(self.key(table)[..], [only] if only.name == column.name);
        if is_own_key {
            return attribute;
        }
        if target.has_id {
            keep_narrow_type(&mut attribute, column);
        } else if attribute.data_type.is_text() || attribute.data_type.is_number() {
            // It gets the type of the target's key, whose column may be another.
            attribute.column_type = Some(column.declared.clone())
                .filter(|own| !own.is_empty())
                .or(attribute.column_type);
        }
        // SQLite would count on for a key of one integer, but this one comes from the other table.
        if column.is_counter && self.database.has_loose_types() {
            attribute.generated = None;
        }
        // Only a text can have an empty `defaultValue`.
        if attribute.default_value.take_if(|default| default.is_empty()).is_some() {
            attribute.generated = Some(Generated::Default);
        }
        attribute.data_type = DataType::Entity;
        (attribute.values, attribute.enum_group, attribute.precision, attribute.scale) =
            Default::default();
        attribute.associated_entity = Some(target.entity.to_owned());
        attribute.cascade_delete = key.cascades;
        let starts = |first: &String| *first == column.name && !column.is_computed();
        attribute.generate_index = table
            .indexes
            .iter()
            .any(|index| index.keys.first().is_some_and(|(first, _)| starts(first)));
        attribute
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
