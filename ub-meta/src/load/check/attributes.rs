//! The checks of an entity's attributes.

use crate::data_type::{Beyond, Size};
use crate::extend::Check;

use crate::{Attribute, DataType, Dialect, DsType};
use std::collections::HashMap;

/// The longest `String` that UnityBase makes a column for.
const MAX_STRING_SIZE: u32 = 4000;

impl<'a> Check<'a> {
    pub(super) fn attributes(&mut self) {
        let mut taken = HashMap::new();
        for attribute in &self.entity.attributes {
            self.distinct_name(attribute, &mut taken);
            self.name(&["attributes", &attribute.name], &attribute.name);
            self.size(attribute);
            self.default_value(attribute);
            self.type_keys(attribute);
            self.keys_of_type(attribute);
            self.generated(attribute);
            if attribute.beyond() == Beyond::AssociatedEntity {
                self.reference(attribute);
            }
            self.mapping(attribute);
        }
    }

    /// `taken` maps the lower-case name of each earlier column to its attribute's name.
    fn distinct_name(&mut self, attribute: &'a Attribute, taken: &mut HashMap<String, &'a str>) {
        let name = attribute.name.as_str();
        if attribute.is_multi_lang {
            for lang in self.domain.extra_languages(self.entity) {
                self.distinct_column(name, &format!("{name}_{lang}"), taken);
            }
        }
        self.distinct_column(name, name, taken);
    }

    fn distinct_column(
        &mut self,
        name: &'a str,
        column: &str,
        taken: &mut HashMap<String, &'a str>,
    ) {
        let Some(other) = taken.insert(column.to_lowercase(), name) else { return };
        let message = if other == name {
            format!("the attribute `{name}` is declared twice")
        } else {
            format!("`{name}` and `{other}` would share the column `{column}`")
        };
        self.error(&["attributes", name], message).help("rename or remove one of them");
    }

    fn size(&mut self, attribute: &Attribute) {
        let Attribute { name, data_type, .. } = attribute;
        if data_type.traits().size != Size::Declared
            || attribute.keyed.is_some()
            || attribute.is_computed()
        {
            return;
        }
        let keys = ["attributes", name, "size"];
        let Some(size) = attribute.size else {
            return self.missing(&keys, &format!("the {data_type} attribute `{name}`"), "255");
        };
        if self.entity.ds_type == DsType::Normal && !(1..=MAX_STRING_SIZE).contains(&size) {
            self.error(&keys, format!("the size of `{name}` must be from 1 to {MAX_STRING_SIZE}"))
                .help("the type Text has no limit");
        }
    }

    /// The keys that the attribute's type requires or forbids.
    fn type_keys(&mut self, attribute: &Attribute) {
        let Attribute { name, data_type, .. } = attribute;
        if attribute.is_multi_lang && !data_type.traits().is_translatable {
            let message = format!("the {data_type} attribute `{name}` cannot have languages");
            self.error(&["attributes", name, "isMultiLang"], message)
                .help("only String and Text can");
        }
        if *data_type == DataType::Enum && attribute.enum_group.is_none() {
            let owner = format!("the Enum attribute `{name}`");
            self.missing(&["attributes", name, "enumGroup"], &owner, "\"ORDER_STATUS\"");
        }
        if self.entity.is_id(attribute) && !data_type.is_integer() && self.entity.facts.is_stored {
            let message = format!("the ID of a stored entity cannot be {data_type}");
            self.error(&["attributes", name, "dataType"], message)
                .help(r#"use ID or BigInt, or add "key": ["ID"] to the entity"#);
        }
    }

    fn generated(&mut self, attribute: &Attribute) {
        let name = attribute.name.as_str();
        let shares_column = |other: &Attribute| {
            other.name != name
                && !self.entity.is_reverse_reference(other)
                && Dialect::ALL.iter().any(|&dialect| other.shares_column_with(attribute, dialect))
        };
        let reason = match attribute.generated {
            None => return,
            _ if !self.entity.facts.is_stored => "its entity has no `mStorage`",
            _ if attribute.added_by.is_some() => "a mixin fills it",
            _ if !attribute.has_column() => "it has no column",
            _ if attribute.is_multi_lang => "it has a column for each language",
            _ if attribute.data_type == DataType::Document => "it describes a file",
            _ if self.entity.attributes.iter().any(shares_column) => {
                "another attribute has its column"
            }
            _ => return,
        };
        let message = format!("the database cannot generate `{name}`, as {reason}");
        self.error(&["attributes", name, "generated"], message);
    }

    fn reference(&mut self, attribute: &Attribute) {
        let name = attribute.name.as_str();
        let keys = ["attributes", name, "associatedEntity"];
        let Some(target) = &attribute.associated_entity else {
            let owner = format!("the {} attribute `{name}`", attribute.data_type);
            return self.missing(&keys, &owner, "\"<entity>\"");
        };
        if let Some(target) = self.entity_named(&keys, target)
            && self.leads_by_one_attribute(attribute, target)
        {
            let keys = ["attributes", name, "associationAttr"];
            self.attribute_of(target, &keys, attribute.joins_on());
        }
        if attribute.data_type == DataType::Many {
            self.link(attribute);
        }
    }

    fn link(&mut self, many: &Attribute) {
        let name = many.name.as_str();
        let keys = ["attributes", name, "associationManyData"];
        let Some(link_name) = &many.association_many_data else {
            let example = format!("\"{}_{name}\"", self.entity.name);
            return self.missing(&keys, &format!("the Many attribute `{name}`"), &example);
        };
        // The loader makes the link of a declared attribute, unless another mistake prevents it. A
        // mixin adds its attributes later, and so must bring their links itself.
        let link = if many.added_by.is_some() {
            self.entity_named(&keys, link_name)
        } else {
            self.find(link_name)
        };
        let Some(link) = link else { return };
        let source = self.attribute_of(link, &keys, "sourceID");
        let destination = self.attribute_of(link, &keys, "destID");
        // Of two attributes with one link entity, only the later in the alphabet is reported.
        let is_shared = self.entity.attributes.iter().any(|other| {
            other.name.as_str() < name && other.association_many_data == many.association_many_data
        });
        if source.is_some() && destination.is_some() && is_shared {
            self.warning(&keys, format!("`{name}` shares its links with another attribute"));
        }
    }
}
