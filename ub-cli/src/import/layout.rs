//! Prints an entity as a `.meta` file.

use serde_json::{Value as Json, json};
use ub_meta::Entity;

/// One attribute to a line, as people write these files.
pub(super) fn layout(entity: &Entity) -> String {
    let Json::Object(mut members) = json!(entity) else { return String::new() };
    members.shift_remove("name");
    let member = |(key, value): (&String, &Json)| {
        let (open, close, lines) = match value {
            Json::Array(items) => ('[', ']', items.iter().map(spaced).collect::<Vec<_>>()),
            Json::Object(items) => (
                '{',
                '}',
                items
                    .iter()
                    .map(|(key, value)| format!("{}: {}", json!(key), spaced(value)))
                    .collect(),
            ),
            other => return format!("  \"{key}\": {other}"),
        };
        format!(
            "  \"{key}\": {open}{}\n  {close}",
            lines.iter().map(|line| format!("\n    {line}")).collect::<Vec<_>>().join(",")
        )
    };
    format!("{{\n{}\n}}\n", members.iter().map(member).collect::<Vec<_>>().join(",\n"))
}

fn spaced(value: &Json) -> String {
    match value {
        Json::Array(items) => {
            format!("[{}]", items.iter().map(spaced).collect::<Vec<_>>().join(", "))
        }
        Json::Object(members) => format!(
            "{{{}}}",
            members
                .iter()
                .map(|(key, value)| format!("{}: {}", json!(key), spaced(value)))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        other => other.to_string(),
    }
}
