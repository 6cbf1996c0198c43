//! Reads PostgreSQL's errors, by their SQLSTATE codes.

use crate::Error;
use crate::driver::failure::{
    Report, Reports, busy, connection_lost, not_migrated, out_of_range, read_only, timed_out,
    too_large,
};
use crate::error::Cause;

pub(super) fn translate(error: diesel::result::Error) -> Error {
    Reports { check, columns, other }.translate(error)
}

fn check(report: &Report) -> Option<&str> {
    report.constraint_name()
}

/// The details of a violated key read `Key (a, b)=(…)`.
fn columns(report: &Report) -> Option<&str> {
    report.column_name().or_else(|| Some(report.details()?.split_once(")=(")?.0.split_once('(')?.1))
}

fn other(report: &Report) -> Option<Error> {
    let message = report.message().trim();
    Some(match report.sqlstate()?.as_str() {
        "40001" => busy("it conflicts with a concurrent transaction"),
        "40P01" => busy("it is in a deadlock with another transaction"),
        "55P03" => busy("another transaction held a lock for too long"),
        "57014" => timed_out(),
        "25006" => read_only(),
        "42501" if message.contains("row-level security") => {
            Error::denied("the row belongs to another tenant")
        }
        "22003" | "22008" => out_of_range(),
        // The database's own text may quote a value that the session may not see.
        "22P02" | "22007" | "22015" => {
            Error::value("a text is not a value of the type that it must have")
        }
        "22001" => Error::value("a text is longer than its column in the database"),
        "54000" if message.contains("length too large") => too_large(),
        "54000" if report.constraint_name().is_some() || message.contains("8191") => {
            Error::limit("the value is too long for its index, which holds about 2,700 bytes")
                .with_cause(Cause::TooLongForIndex)
        }
        "22P05" => {
            let character = unencodable(message);
            let what = character.map_or("a character of the text".into(), |own| format!("`{own}`"));
            Error::value(format!("the database's encoding cannot hold {what}"))
                .with_cause(Cause::Unencodable(character))
        }
        "54000" | "54001" | "54011" => Error::limit(message),
        // Its text is in the server's language, so any "not supported" is tried once more.
        "0A000" => Error::database(message).with_cause(Cause::StalePlan),
        "57P01" | "57P02" | "57P03" => connection_lost(message),
        "42P01" | "42703" => not_migrated(message),
        _ => return None,
    })
}

/// The message gives the character's bytes as `0xd0 0xaf`, in any language.
fn unencodable(message: &str) -> Option<char> {
    let bytes = message.split("0x").skip(1).map(|rest| u8::from_str_radix(rest.get(..2)?, 16).ok());
    String::from_utf8(bytes.collect::<Option<_>>()?).ok()?.chars().next()
}
