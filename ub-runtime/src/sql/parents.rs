//! The select of a nested load, which gives the children of many parents at once.
//!
//! The parents' values are bound as one JSON text, which becomes a table that the children are joined
//! to. So there can be any number of them, and the database alone decides which values are equal.

use super::memory::cell;
use super::order::{Term, write_order};
use crate::Value;
use crate::driver::{Form, Sql};
use crate::query::{Matching, Parents, Query};
use serde_json::Value as Json;

pub(super) fn column(position: usize) -> String {
    format!("parents.p{position}")
}

/// Writes the table.
pub(super) fn declare(parents: &Parents, out: &mut Sql) {
    let dialect = out.dialect;
    // If each parent has one value, a plain array of those is faster to read than one of rows.
    let is_in_place = |(row, at): (&Vec<Value>, i64)| row[0] == Value::Int(at);
    let item = match parents.types[..] {
        [_, own] if parents.rows.iter().zip(0..).all(is_in_place) => dialect.json_item(own),
        _ => None,
    };
    for (at, &data_type) in parents.types.iter().enumerate() {
        let read = item.map_or_else(|| dialect.json_cell(at, data_type), |item| item[at].into());
        out.push(if at == 0 { "(SELECT " } else { "," });
        out.wrap(Form::Joinable(data_type), Sql::from_text(dialect, read));
        out.push(&format!(" AS p{at}"));
    }
    let rows = parents.rows.iter().map(|row| {
        let cell_at = |at: usize| cell(&row[at], parents.types[at], dialect);
        if item.is_some() { cell_at(1) } else { (0..row.len()).map(cell_at).collect() }
    });
    dialect.json_rows(rows.collect::<Json>().to_string(), out.push(" FROM "));
    // With an offset, a database reads the JSON once and does not merge it into the join.
    dialect.limit(None, out);
    out.push(" OFFSET 0) parents");
}

/// Whether only some of each parent's children are wanted, so that they must be numbered.
pub(super) fn is_numbered(query: &Query) -> bool {
    query.parents().is_some_and(|parents| parents.matching == Matching::Join)
        && (query.limit.is_some() || query.start > 0)
}

/// Opens the select around one whose columns are `c1`, `c2` and so on, and then `place`.
pub(super) fn start_numbered(fields: usize, out: &mut Sql) {
    for number in 1..=fields {
        out.push(&format!("{}c{number}", if number == 1 { "SELECT " } else { "," }));
    }
    out.push(" FROM (");
}

/// Adds the column `place`.
pub(super) fn write_place(order: Vec<Term>, out: &mut Sql) {
    write_order(order, out.push(",ROW_NUMBER() OVER (PARTITION BY ").push(&column(0)));
    out.push(") AS place");
}

pub(super) fn end_numbered(query: &Query, out: &mut Sql) {
    let last = query.limit.map_or(u64::MAX, |limit| limit.saturating_add(query.start));
    let [start, last] = [query.start, last].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
    out.push(") d WHERE place>").int(start).push(" AND place<=").int(last).push(" ORDER BY place");
}
