//! Compares a column in its own type: an array, a native enum, `citext`, `char(n)`, or any type of a key.

use super::types::computed_type;
use crate::Value;
use crate::catalogue::SqlType;
use crate::driver::Sql;
use ub_meta::{Attribute, DataType};

/// Types that take one value in several spellings, and have `=`.
const HAVE_SEVERAL_SPELLINGS: [&str; 6] =
    ["inet", "cidr", "macaddr", "macaddr8", "interval", "money"];

/// The type that values are cast to for the comparison, if the column needs one of its own. It has no
/// length, as a cast to that would cut a longer value and so find another.
pub(super) fn compared_type(attribute: &Attribute, is_in_key: bool) -> Option<&str> {
    if attribute.is_array {
        return Some("text[]");
    }
    let declared = attribute.column_type.as_deref().filter(|_| attribute.data_type.is_text())?;
    match SqlType::parse(declared) {
        SqlType::Text(_) => (declared.starts_with("character(") || declared.starts_with("char("))
            .then_some("bpchar"),
        // Another type may have no `=`, unless it is that of a key.
        SqlType::Other if !declared.contains('(') => {
            let is_key = is_in_key || attribute.is_reference();
            (is_key
                || declared.ends_with("citext")
                || HAVE_SEVERAL_SPELLINGS.contains(&declared)
                || !attribute.values.is_empty())
            .then_some(declared)
        }
        _ => None,
    }
}

/// `{"a",NULL}`
pub(super) fn array_literal(items: &[Value]) -> String {
    let spelt = items.iter().map(|item| match item {
        Value::Null => "NULL".to_owned(),
        other => format!("\"{}\"", other.to_string().replace('\\', "\\\\").replace('"', "\\\"")),
    });
    format!("{{{}}}", spelt.collect::<Vec<_>>().join(","))
}

pub(super) fn write_is_among(column: &str, attribute: &Attribute, values: &[Value], out: &mut Sql) {
    if attribute.is_array {
        return write_for_array(column, attribute.data_type, values, out);
    }
    // The cast of an unknown label would fail.
    let labels = &attribute.values;
    let is_known = |value: &&Value| labels.is_empty() || labels.contains(&value.to_string());
    let known: Vec<Value> = values.iter().filter(is_known).cloned().collect();
    let own_type = compared_type(attribute, true).unwrap_or("text");
    match &known[..] {
        [] => out.push(&format!("{column}<>{column}")),
        _ => out
            .push(column)
            .push("=ANY(")
            .string(array_literal(&known))
            .push(&format!("::{own_type}[])")),
    };
}

fn write_for_array(column: &str, data_type: DataType, values: &[Value], out: &mut Sql) {
    let own_type = computed_type(data_type);
    // A direct cast would make 0.10000000149 of a `real` that was written as 0.1.
    let column = match data_type {
        DataType::DoubleArray => format!("{column}::text::{own_type}"),
        _ => format!("{column}::{own_type}"),
    };
    let (wholes, items): (Vec<_>, Vec<_>) =
        values.iter().cloned().partition(|one| matches!(one, Value::Array(_)));
    out.push(&format!("({column}&&")).string(array_literal(&items)).push("::").push(own_type);
    for whole in &wholes {
        out.push(&format!(" OR {column}=")).value(whole, None).push("::").push(own_type);
    }
    out.push(")");
}
