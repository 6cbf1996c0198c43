//! Pages that start after a row, and not after a number of rows.

use super::Repository;
use crate::query::print::Printer;
use crate::query::{Keyset, PageEnds, Query, Slice};
use crate::{Error, Result, Tx, Value};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use std::fmt;

/// The rows that [`Repository::page`] read, and the ways on from them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CursorPage<R> {
    /// The rows, in the query's order.
    pub rows: Vec<R>,
    /// Leads to the rows after these. None on the last page.
    pub next: Option<Cursor>,
    /// Leads to the rows before these. None on the first page.
    pub previous: Option<Cursor>,
}

/// A place between two rows of an order, and a direction. It prints as text that a URL can hold.
///
/// Any text is safe to parse and to use: it can only choose where the page starts. It is not
/// encrypted, so whoever has it can read the key and the sort values of one row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cursor(String);

/// What a cursor's text holds, as JSON: the order's checksum, the two flags of a [`Keyset`], and its values.
type Content = (u32, bool, bool, Vec<Json>);

fn malformed() -> Error {
    Error::invalid("the text is not a cursor")
}

impl Cursor {
    fn new(order: u32, values: &[Value], is_backward: bool, is_inclusive: bool) -> Self {
        let values: Vec<Json> = values.iter().map(encode).collect();
        Self(BASE64.encode(json!([order, is_backward, is_inclusive, values]).to_string()))
    }

    fn content(&self) -> Option<(u32, Keyset)> {
        let (order, is_backward, is_inclusive, values): Content =
            serde_json::from_slice(&BASE64.decode(&self.0).ok()?).ok()?;
        let after = Some(values.into_iter().map(decode).collect::<Option<_>>()?);
        Some((order, Keyset { after, is_backward, is_inclusive }))
    }
}

/// A value of any other type travels as its text, and gets its type back from the query.
fn encode(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Int(number) => json!(number),
        Value::Float(number) => json!({"f": format!("{number:e}")}),
        Value::Bytes(bytes) => json!({"b": BASE64.encode(bytes)}),
        other => other.to_string().into(),
    }
}

fn decode(json: Json) -> Option<Value> {
    match json {
        Json::Null | Json::String(_) => Some(Value::from_json(json)),
        Json::Number(number) => number.as_i64().map(Value::Int),
        _ => match json["f"].as_str() {
            Some(number) => number.parse().ok().map(Value::Float),
            None => BASE64.decode(json["b"].as_str()?).ok().map(Value::Bytes),
        },
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl std::str::FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Some(Self(text.to_owned()))
            .filter(|cursor| cursor.content().is_some())
            .ok_or_else(malformed)
    }
}

impl Serialize for Cursor {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Cursor {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl<E, R> Repository<E, R> {
    /// Reads `size` rows: the first ones, or those that a cursor of an earlier page leads to.
    ///
    /// Ties are settled by the key. A late page is as fast as the first if an index has the order, and
    /// rows that come or go meanwhile make it skip or repeat no other.
    ///
    /// # Errors
    /// `invalid` for a size of 0, for a query with `start`, and for a cursor of another entity or
    /// order. Also those of [`Repository::select`].
    pub fn page(mut self, tx: &Tx, size: u64, cursor: Option<&Cursor>) -> Result<CursorPage<R>> {
        let turning = Turning::prepare(tx, &mut self.query, size, cursor)?;
        let mut ends = None;
        let mut rows = self.gather(tx, &mut |state| ends = state.page_ends.take())?;
        let [onwards, back] = turning.cursors(ends)?;
        if turning.keyset.is_backward {
            rows.reverse();
            return Ok(CursorPage { rows, next: back, previous: onwards });
        }
        Ok(CursorPage { rows, next: onwards, previous: back })
    }
}

/// The part of reading a page that is the same for every type of row.
struct Turning {
    order: u32,
    keyset: Keyset,
}

impl Turning {
    fn prepare(tx: &Tx, query: &mut Query, size: u64, cursor: Option<&Cursor>) -> Result<Self> {
        let entity = tx.entity_of(query)?;
        let refuse = |problem| Err(Error::invalid(problem).in_entity(&entity.name));
        query.group_distinct_rows()?;
        if size == 0 {
            return refuse("a page needs a size of 1 or more");
        }
        if query.start > 0 {
            return refuse("a page starts at its cursor, so its query cannot have `start`");
        }
        if entity.has_no_key() && !query.is_grouped() {
            return refuse("it has no key, so a cursor cannot tell equal rows apart");
        }
        let order = checksum_of_order(tx, query);
        let keyset = match cursor
            .map(|cursor| cursor.content().ok_or_else(malformed))
            .transpose()?
        {
            None => Keyset::default(),
            Some((own, keyset)) if own == order => keyset,
            Some(_) => return refuse("the cursor is from a query with another entity or order"),
        };
        (query.limit, query.with_total) = (Some(size), false);
        query.slice = Some(Box::new(Slice::Keyset(keyset.clone())));
        Ok(Self { order, keyset })
    }

    /// The cursor that goes on in the direction of the reading, and the one that turns back.
    fn cursors(&self, ends: Option<Box<PageEnds>>) -> Result<[Option<Cursor>; 2]> {
        let ends = ends.ok_or_else(|| {
            Error::invalid("a handler has answered with rows of its own, which have no cursor")
        })?;
        let Keyset { after, is_backward, is_inclusive } = &self.keyset;
        let last = ends.last.filter(|_| ends.has_more);
        let onwards = last.map(|last| Cursor::new(self.order, &last, *is_backward, false));
        let back = after.as_ref().map(|after| match &ends.first {
            Some(first) => Cursor::new(self.order, first, !is_backward, false),
            None => Cursor::new(self.order, after, !is_backward, !is_inclusive),
        });
        Ok([onwards, back])
    }
}

/// It is made of names, so a cursor outlives a change of the entity's other attributes.
fn checksum_of_order(tx: &Tx, query: &Query) -> u32 {
    let entity = &tx.schema()[query.entity];
    let (printer, mut text) = (Printer::new(tx.schema(), entity, None), entity.name.clone());
    let order = query.order.iter().map(|key| (&key.value, if key.descending { ">" } else { "<" }));
    for (value, role) in order.chain(query.group.iter().map(|key| (key, "="))) {
        text.extend([role, &printer.field(value).unwrap_or_default()]);
    }
    crc32fast::hash(text.as_bytes())
}
