//! The impls that name every field of a struct, in the forms that rustc checks fastest. Derives in
//! their place would add a third to a domain's build time.

use crate::shape::Field;

/// The most fields that the runtime takes in one tuple.
const TUPLE: usize = 12;

fn each(fields: &[&Field<'_>], spell: impl Fn(&Field<'_>) -> String) -> String {
    fields.iter().map(|field| spell(field)).collect()
}

pub(super) fn of_row(name: &str, fields: &[&Field<'_>]) -> String {
    let shown =
        |field: &Field<'_>| format!("{}self.{},", if field.is_copy { "" } else { "&" }, field.name);
    let tuples: String =
        fields.chunks(TUPLE).map(|some| format!("&({}), ", each(some, shown))).collect();
    clone_and_debug(name, fields, "show", &format!("&[{tuples}]"))
}

pub(super) fn of_new_row(name: &str, fields: &[&Field<'_>]) -> String {
    clone_and_debug(name, fields, "show_new", "self")
}

fn clone_and_debug(name: &str, fields: &[&Field<'_>], show: &str, shown: &str) -> String {
    let cloned = each(fields, |Field { name, is_copy, .. }| match is_copy {
        true => String::new(),
        false => format!("{name}: self.{name}.clone(), "),
    });
    let names = each(fields, |field| format!(" {}", field.name)).replace("r#", "");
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
        ub::{show}(f, \"{name}{names}\", {shown})
    }}
}}

"
    )
}

/// The method of `NewRow`.
pub(super) fn write(fields: &[&Field<'_>]) -> String {
    let put = |some: &[&Field<'_>]| {
        let attrs: Vec<usize> = some.iter().map(|field| field.index).collect();
        format!(
            "        ub::put(out, &{attrs:?}, ({}));\n",
            each(some, |field| format!("self.{},", field.name))
        )
    };
    let out = if fields.is_empty() { "_" } else { "out" };
    let puts: String = fields.chunks(TUPLE).map(put).collect();
    format!("    #[inline]\n    fn __write(self, {out}: &mut ub::Out<'_>) {{\n{puts}    }}\n")
}
