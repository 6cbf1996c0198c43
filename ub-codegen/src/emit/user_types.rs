//! What ties the types that `rustType` names to their attributes.

use crate::field::base_type;
use crate::names::Names;
use std::collections::BTreeSet;
use ub_meta::{Attribute, DataType, Domain};

/// The items for each type, once however many attributes have it.
pub(super) fn items(domain: &Domain, names: &Names) -> BTreeSet<String> {
    let attributes = domain.entities.iter().flat_map(|entity| &entity.attributes);
    attributes.flat_map(|attribute| of_attribute(attribute, names)).collect()
}

fn of_attribute(attribute: &Attribute, names: &Names) -> Vec<String> {
    let Some(path) = &attribute.rust_type else { return Vec::new() };
    if attribute.data_type == DataType::Json {
        return vec![format!(
            "impl ub::Sealed for {path} {{}}
impl ub::JsonType for {path} {{}}

impl ub::AttrType for {path} {{
    const DATA_TYPE: Option<ub::DataType> = Some(ub::DataType::Json);

    fn into_value(self) -> ub::Value {{
        ub::to_json(&self)
    }}

    fn from_value(value: ub::Value) -> Result<Self, ub::Value> {{
        ub::from_json(value)
    }}
}}
"
        )];
    }
    let (base, given) =
        (base_type(attribute, names).text, format!("<{path} as ub::Newtype>::Base"));
    let given = if attribute.is_array { format!("Vec<{given}>") } else { given };
    // It compiles only if the type is made of the attribute's own.
    let mut items =
        vec![format!("const _: fn({given}) -> {base} = |base_of_rust_type| base_of_rust_type;\n")];
    items.extend(attribute.is_array.then(|| format!("impl ub::ArrayItem for {path} {{}}\n")));
    items
}
