//! Fills a table from the JSON forms that UnityBase's `initialize` takes.

use super::DataSet;
use crate::{Error, Result, Value};
use serde_json::Value as Json;

/// One column of [`DataSet::from_json`]: where its values come from, and its name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyMap {
    from: Option<Origin>,
    to: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Origin {
    Key(String),
    Position(usize),
}

/// The key of that name, or in an array, the value at the column's own position.
impl From<&str> for KeyMap {
    fn from(name: &str) -> Self {
        Self { from: None, to: name.to_owned() }
    }
}

/// An object's key, under another name.
impl From<(&str, &str)> for KeyMap {
    fn from((from, to): (&str, &str)) -> Self {
        Self { from: Some(Origin::Key(from.to_owned())), to: to.to_owned() }
    }
}

/// An array's position from 0, under that name.
impl From<(usize, &str)> for KeyMap {
    fn from((from, to): (usize, &str)) -> Self {
        Self { from: Some(Origin::Position(from)), to: to.to_owned() }
    }
}

impl DataSet {
    /// Reads an array of objects, an array of arrays, `{fields, data}`, or the flat form
    /// `{fieldCount, rowCount, values}`. A `key_map` fixes the columns and their order; an array of
    /// arrays needs one.
    ///
    /// # Errors
    /// If `source` is none of these, or does not fit the map.
    pub fn from_json(source: &Json, key_map: &[KeyMap]) -> Result<Self> {
        match source {
            Json::Array(rows) => from_rows(rows, key_map),
            Json::Object(_) if source["values"].is_array() => from_flat(source, key_map),
            _ => match (source["fields"].as_array(), source["data"].as_array()) {
                (Some(fields), Some(rows)) => from_rows(rows, &names(fields, key_map)?),
                _ => Err(Error::invalid(
                    "a table is an array of rows, `{fields, data}` or `{fieldCount, rowCount, values}`",
                )),
            },
        }
    }
}

/// The columns of a source that names its own, which a map can only rename.
fn names(own: &[Json], key_map: &[KeyMap]) -> Result<Vec<KeyMap>> {
    if key_map.is_empty() {
        let names: Option<_> = own.iter().map(|name| name.as_str().map(KeyMap::from)).collect();
        return names.ok_or_else(|| Error::invalid("a column's name must be text"));
    }
    if key_map.len() != own.len() || key_map.iter().any(|key| key.from.is_some()) {
        return Err(Error::invalid(format!(
            "the key map must be {} plain names, one for each column",
            own.len()
        )));
    }
    Ok(key_map.to_vec())
}

/// The `fieldCount` of a flat table, if it and the `rowCount` account for exactly `length` values.
fn flat_width(source: &Json, length: usize) -> Option<usize> {
    let width = usize::try_from(source["fieldCount"].as_u64()?).ok()?;
    let rows = usize::try_from(source["rowCount"].as_u64()?).ok()?;
    // The names of the columns take one more row.
    (rows.checked_add(1)?.checked_mul(width)? == length).then_some(width)
}

fn from_flat(source: &Json, key_map: &[KeyMap]) -> Result<DataSet> {
    let values = source["values"].as_array().map_or(&[][..], Vec::as_slice);
    let width = flat_width(source, values.len()).ok_or_else(|| {
        Error::invalid("`values` must hold `fieldCount` names and then `rowCount` rows")
    })?;
    let fields = names(&values[..width], key_map)?.into_iter().map(|key| key.to).collect();
    Ok(DataSet::from_cells(fields, values[width..].iter().cloned().map(Value::from_json).collect()))
}

fn from_rows(rows: &[Json], key_map: &[KeyMap]) -> Result<DataSet> {
    let key_map = match rows.first() {
        _ if !key_map.is_empty() => key_map.to_vec(),
        None => vec!["ID".into()],
        Some(Json::Object(first)) => first.keys().map(|key| key.as_str().into()).collect(),
        Some(_) => return Err(Error::invalid("rows that are not objects need a key map")),
    };
    let mut cells = Vec::with_capacity(rows.len() * key_map.len());
    for (number, row) in rows.iter().enumerate() {
        for (at, key) in key_map.iter().enumerate() {
            let cell = match (row, &key.from) {
                (Json::Object(_), None) => Some(&row[&key.to]),
                (Json::Object(_), Some(Origin::Key(from))) => Some(&row[from]),
                (Json::Array(items), None) => items.get(at),
                (Json::Array(items), Some(Origin::Position(from))) => items.get(*from),
                _ => None,
            };
            let Some(cell) = cell else {
                let message = format!("row {} has nothing for the column `{}`", number + 1, key.to);
                return Err(Error::invalid(message));
            };
            cells.push(Value::from_json(cell.clone()));
        }
    }
    Ok(DataSet::from_cells(key_map.into_iter().map(|key| key.to).collect(), cells))
}
