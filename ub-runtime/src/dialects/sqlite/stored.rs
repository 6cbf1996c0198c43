//! Uuids and times of day in another program's spelling, and arrays, which are JSON.

use crate::Value;
use crate::driver::{Bind, Form, Sql};
use chrono::{NaiveTime, Timelike};
use serde_json::Value as Json;
use ub_meta::__private::DATED_TIME;
use ub_meta::Attribute;
use uuid::Uuid;

/// Whether an attribute's values may be spelt in another way than we spell them.
pub(super) fn has_other_writers(attribute: &Attribute) -> bool {
    attribute.stored_as.is_some() || attribute.column_type.is_some() || attribute.is_computed()
}

/// Whether the column would take the text for a number, and so change it.
fn becomes_number(text: &str, attribute: &Attribute) -> bool {
    let declared = attribute.column_type.as_deref().unwrap_or("text").to_ascii_lowercase();
    let keeps_text = ["char", "clob", "text", "blob"].iter().any(|word| declared.contains(word));
    !keeps_text && text.parse::<f64>().is_ok()
}

/// A time of day as [`DATED_TIME`] spells it. A fraction has six places.
pub(super) fn dated_time(time: NaiveTime) -> Bind {
    let clock = format!("{:02}:{:02}:{:02}", time.hour(), time.minute(), time.second());
    let text = DATED_TIME.replace("HH:MM:SS", &clock);
    Bind::Text(Some(match time.nanosecond() / 1000 {
        0 => text,
        fraction => format!("{text}.{fraction:06}"),
    }))
}

/// A Uuid as the attribute's column holds it.
pub(super) fn uuid(uuid: Uuid, attribute: &Attribute) -> Bind {
    let (spelling, hex) = (attribute.stored_as.as_deref(), uuid.simple().to_string());
    let text = match spelling {
        Some("bytes") => return Bind::Bytes(Some(uuid.into())),
        Some("hex" | "upperHex") if !becomes_number(&hex, attribute) => hex,
        _ => uuid.to_string(),
    };
    let is_upper = matches!(spelling, Some("upperText" | "upperHex"));
    Bind::Text(Some(if is_upper { text.to_uppercase() } else { text }))
}

/// Looks for each Uuid in every spelling, which the column's index can serve.
pub(super) fn uuid_is_among(column: &str, attribute: &Attribute, values: &[Value], out: &mut Sql) {
    let mut texts = Vec::new();
    let digits: Vec<String> = values.iter().map(|uuid| uuid.to_string().replace('-', "")).collect();
    for text in values.iter().map(Value::to_string).chain(digits.iter().cloned()) {
        if !becomes_number(&text, attribute) {
            texts.extend([text.to_uppercase(), text]);
        }
    }
    out.push(column)
        .push(" IN (SELECT value FROM json_each(")
        .string(Json::from(texts).to_string());
    out.push(") UNION ALL SELECT unhex(value) FROM json_each(")
        .string(Json::from(digits).to_string())
        .push("))");
}

/// As [`uuid_is_among`], for an expression that gives one Uuid in our spelling.
pub(super) fn uuid_is(column: &str, uuid: &Sql, out: &mut Sql) {
    out.push(column).push(" IN (").append(uuid.clone());
    for spelling in
        ["upper({})", "replace({},'-','')", "upper(replace({},'-',''))", "unhex({},'-')"]
    {
        out.push(",").wrap(Form::Text(spelling), uuid.clone());
    }
    out.push(")");
}

/// Each value is a whole array, or an item.
pub(super) fn array_has_any(column: &str, values: &[Value], out: &mut Sql) {
    let (wholes, items): (Vec<_>, Vec<_>) =
        values.iter().cloned().partition(|one| matches!(one, Value::Array(_)));
    out.push(&format!(
        "CASE WHEN {column} IS NOT NULL THEN EXISTS (SELECT 1 FROM json_each({column})"
    ));
    out.push(" WHERE value IN (SELECT value FROM json_each(")
        .value(&Value::Array(items), None)
        .push(")))");
    for whole in &wholes {
        out.push(&format!(" OR json({column})=")).value(whole, None);
    }
    out.push(" END");
}
