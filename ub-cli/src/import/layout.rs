//! Prints an entity as a `.meta` file.

use serde_json::{Map, Value as Json, json};
use ub_meta::{DataType, Entity};

/// The text has one attribute to a line, as people write these files.
pub(super) fn layout(entity: &Entity) -> String {
    let Json::Object(mut members) = json!(entity) else { return String::new() };
    members.shift_remove("name");
    // A Boolean allows null only where its file says so.
    let attributes =
        members.get_mut("attributes").and_then(Json::as_array_mut).into_iter().flatten();
    for (json, attribute) in attributes.zip(&entity.attributes) {
        if attribute.data_type == DataType::Boolean && attribute.allow_null && !attribute.is_array {
            json["allowNull"] = true.into();
        }
    }
    let members: Vec<String> = members.iter().map(|(key, value)| top_member(key, value)).collect();
    format!("{{\n{}\n}}\n", members.join(",\n"))
}

/// A key of the entity. An array or an object has each of its items on a line.
fn top_member(key: &str, value: &Json) -> String {
    let (open, close, items) = match value {
        other if key == "key" => return format!("  \"{key}\": {}", one_line(other)),
        Json::Array(items) => ('[', ']', items.iter().map(one_line).collect()),
        Json::Object(members) => ('{', '}', one_line_members(members)),
        other => return format!("  \"{key}\": {other}"),
    };
    let lines: Vec<String> = items.iter().map(|item| format!("\n    {item}")).collect();
    format!("  \"{key}\": {open}{}\n  {close}", lines.join(","))
}

/// JSON on one line, with a space after each comma and colon.
fn one_line(value: &Json) -> String {
    match value {
        Json::Array(items) => {
            format!("[{}]", items.iter().map(one_line).collect::<Vec<_>>().join(", "))
        }
        Json::Object(members) => format!("{{{}}}", one_line_members(members).join(", ")),
        other => other.to_string(),
    }
}

fn one_line_members(members: &Map<String, Json>) -> Vec<String> {
    members.iter().map(|(key, value)| format!("{}: {}", json!(key), one_line(value))).collect()
}
