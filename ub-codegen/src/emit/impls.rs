//! The impls that name every field of a struct, in the forms that rustc checks fastest. Derives in
//! their place would add a third to a domain's build time.

use crate::field::Field;

/// The most fields that the runtime takes in one tuple.
const TUPLE: usize = 12;

/// `Clone` and `Debug` for a row struct.
pub(super) fn of_row(name: &str, fields: &[&Field<'_>]) -> String {
    let mut tuples = String::new();
    for chunk in fields.chunks(TUPLE) {
        tuples += "&(";
        for field in chunk {
            let borrow = if field.value_type.is_copy { "" } else { "&" };
            tuples += &format!("{borrow}self.{},", field.name);
        }
        tuples += "), ";
    }
    clone_and_debug(name, fields, "show", &format!("&[{tuples}]"))
}

/// `Clone` and `Debug` for a `New…` struct.
pub(super) fn of_new_row(name: &str, fields: &[&Field<'_>]) -> String {
    clone_and_debug(name, fields, "show_new", "self")
}

/// `Debug` calls the runtime's function `show` with the names in one text, and with `values`.
fn clone_and_debug(name: &str, fields: &[&Field<'_>], show: &str, values: &str) -> String {
    let mut cloned = String::new();
    let mut names = String::new();
    for field in fields {
        if !field.value_type.is_copy {
            cloned += &format!("{0}: self.{0}.clone(), ", field.name);
        }
        names += &format!(" {}", field.name);
    }
    let names = names.replace("r#", "");
    format!(
        "impl ub::Clone for {name} {{
    #[inline]
    fn clone(&self) -> Self {{
        Self {{ {cloned}..*self }}
    }}
}}

impl ub::Debug for {name} {{
    #[inline]
    fn fmt(&self, f: &mut ub::Formatter<'_>) -> ub::FmtResult {{
        ub::{show}(f, \"{name}{names}\", {values})
    }}
}}

"
    )
}

/// The method of `Insertable` that hands the fields to the runtime.
pub(super) fn write(fields: &[&Field<'_>]) -> String {
    let out = if fields.is_empty() { "_" } else { "out" };
    let puts: String = fields.chunks(TUPLE).map(put).collect();
    format!("    #[inline]\n    fn __write(self, {out}: &mut ub::Out<'_>) {{\n{puts}    }}\n")
}

/// The statement that hands over one tuple of fields, with their attributes' positions.
fn put(fields: &[&Field<'_>]) -> String {
    let positions: Vec<usize> = fields.iter().map(|field| field.index).collect();
    let values: String = fields.iter().map(|field| format!("self.{},", field.name)).collect();
    format!("        ub::put(out, &{positions:?}, ({values}));\n")
}
