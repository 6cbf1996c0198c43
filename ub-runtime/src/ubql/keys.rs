//! Refuses the keys of a request that would otherwise be dropped, and leave a call too wide.

use super::Object;
use crate::query::Flags;
use crate::{Error, Result};
use serde_json::Value as Json;

/// The keys of a request that describe its query or row, rather than being parameters.
pub(crate) const QUERY_KEYS: &[&str] = &[
    "entity",
    "method",
    "fieldList",
    "whereList",
    "logicalPredicates",
    "joinAs",
    "orderList",
    "groupList",
    "havingList",
    "options",
    "ID",
    "execParams",
    "__forUpdate",
];

pub(super) const OPTIONS: &[&str] = &["start", "limit", "totalRequired", "distinct"];

/// Refuses an option among parameters that no code of the app's will read.
pub(crate) fn check_no_option(parameters: &Object) -> Result<()> {
    let is_given = |option: &str| {
        parameters.iter().any(|(key, value)| match value {
            Json::Null => false,
            Json::Number(_) | Json::Bool(_) => is_close(option, key),
            _ => key.eq_ignore_ascii_case(option),
        })
    };
    match OPTIONS.iter().find(|option| is_given(option)) {
        Some(option) => Err(Error::invalid(format!("`{option}` belongs in `options`"))),
        None => Ok(()),
    }
}

/// Whether a parameter has the name of the entity's stamp, or a slip away from it.
pub(crate) fn has_stamp(parameters: &Object, stamp: &str) -> bool {
    parameters.keys().any(|key| is_close(stamp, key))
}

/// Refuses any key but those `known`, in a part of a request that has no parameters.
pub(super) fn check_all_known(part: &Object, what: &str, known: &[&str]) -> Result<()> {
    match part.iter().find(|(key, value)| !known.contains(&key.as_str()) && !value.is_null()) {
        Some((key, _)) => Err(Error::unknown(what, key, known.iter().copied())),
        None => Ok(()),
    }
}

/// Refuses a parameter that is likely to be a misspelt key of UBQL's. An app names its parameters
/// freely, so both the name and the form of the value must be close.
pub(crate) fn check_parameters(parameters: &Object) -> Result<()> {
    for (key, value) in parameters {
        let mut known = QUERY_KEYS.iter().copied().chain(Flags::keys());
        if let Some(meant) = known.find(|own| is_meant(own, key, value)) {
            let key = crate::error::excerpt(key);
            return Err(Error::invalid(format!("unknown key `{key}`; did you mean `{meant}`?")));
        }
    }
    Ok(())
}

fn is_meant(known: &str, key: &str, value: &Json) -> bool {
    let is_list = value.is_array() || value.is_object();
    match known {
        "entity" | "method" => false,
        "ID" => key.eq_ignore_ascii_case(known),
        "whereList" if has_items_with(value, "condition") => {
            is_close(known, key) || starts(key, "where")
        }
        "orderList" if has_items_with(value, "expression") => {
            is_close(known, key) || starts(key, "order")
        }
        // A flag is told from a parameter by its underscores.
        _ if known.starts_with("__") => key.starts_with('_') && is_close(known, key),
        "lockType" | "alsNeed" => key.eq_ignore_ascii_case(known),
        "options" | "execParams" => value.is_object() && is_close(known, key),
        _ => is_list && is_close(known, key),
    }
}

fn starts(key: &str, start: &str) -> bool {
    key.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start))
}

fn has_items_with(list: &Json, key: &str) -> bool {
    match list {
        Json::Object(items) => items.values().any(|item| item.get(key).is_some()),
        Json::Array(items) => items.iter().any(|item| item.get(key).is_some()),
        _ => false,
    }
}

/// Whether they differ by one typing slip at most, apart from letter case and underscores.
fn is_close(known: &str, key: &str) -> bool {
    let plain = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
    key.len() < 2 * known.len() && ub_meta::__private::slips(&plain(known), &plain(key)) <= 1
}
