//! What follows from an attribute's type.

use crate::{Attribute, DataType, Domain};

/// Makes an enum group of the `values` of each attribute. Without a name it is called `<entity>_<attribute>`.
pub(in crate::load) fn add_groups_of_values(domain: &mut Domain) {
    for entity in &mut domain.entities {
        for attribute in &mut entity.attributes {
            if attribute.data_type == DataType::Enum && !attribute.values.is_empty() {
                let usual_name = || format!("{}_{}", entity.name, attribute.name);
                let group = attribute.enum_group.get_or_insert_with(usual_name);
                domain.enum_groups.entry(group.clone()).or_insert_with(|| attribute.values.clone());
            }
        }
    }
}

/// Overrules what the attribute's type does not allow. `allows_null_flag` says that its file spells out
/// `allowNull`, in a strict domain.
pub(super) fn apply(attribute: &mut Attribute, allows_null_flag: bool) {
    if let Some(array) = attribute.data_type.array().filter(|_| attribute.is_array) {
        make_array(attribute, array);
    }
    let traits = attribute.data_type.traits();
    attribute.is_nullable_flag =
        attribute.data_type == DataType::Boolean && attribute.allow_null && allows_null_flag;
    if traits.is_never_null && !attribute.is_nullable_flag {
        attribute.allow_null = false;
    }
    if !traits.is_sortable {
        attribute.allow_sort = false;
    }
}

fn make_array(attribute: &mut Attribute, array: DataType) {
    if attribute.data_type == DataType::Currency {
        (attribute.precision, attribute.scale) = (Some(19), Some(2));
    }
    attribute.size = attribute.size.filter(|_| attribute.data_type == DataType::String);
    attribute.data_type = array;
}
