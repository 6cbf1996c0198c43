//! Reads SQLite's errors. They have no codes, so their texts are matched.

use super::arguments::OVERFLOW;
use crate::Error;
use crate::driver::failure::{
    Report, Reports, busy, not_migrated, out_of_range, timed_out, too_large,
};
use crate::driver::read_only;

pub(super) fn translate(error: diesel::result::Error) -> Error {
    Reports { check, columns, other }.translate(error)
}

/// Reads `CHECK constraint failed: name`.
fn check(report: &Report) -> Option<&str> {
    Some(report.message().trim().split_once(": ")?.1)
}

/// Reads `UNIQUE constraint failed: t.a, t.b`.
fn columns(report: &Report) -> Option<&str> {
    Some(report.message().split_once("constraint failed: ")?.1)
}

fn other(report: &Report) -> Option<Error> {
    let message = report.message().trim();
    let starts_with = |starts: &[&str]| starts.iter().any(|start| message.starts_with(start));
    let contains = |parts: &[&str]| parts.iter().any(|part| message.contains(part));
    Some(match message {
        "interrupted" => timed_out(),
        "string or blob too big" => too_large(),
        "out of memory" => Error::limit("the database has no memory left for the statement"),
        OVERFLOW => out_of_range(),
        "attempt to write a readonly database" => read_only(),
        _ if starts_with(&["database is locked", "database table is locked"]) => {
            busy("another transaction wrote to the database for too long")
        }
        _ if starts_with(&["Expression tree is too large", "parser stack overflow"]) => {
            Error::limit("the query is nested too deeply")
        }
        _ if contains(&["no such table", "no such column", "has no column named"]) => {
            not_migrated(message)
        }
        _ => return None,
    })
}
