//! Gives each database's errors the same kinds.

use crate::error::Cause;
use crate::{Error, ErrorKind};
use diesel::result::{DatabaseErrorInformation, DatabaseErrorKind, Error as DieselError};

pub(super) fn translate(error: DieselError) -> Error {
    let DieselError::DatabaseError(kind, info) = &error else {
        return Error::database(error.to_string()).with_source(error);
    };
    let state = info.sqlstate();
    let state = state.as_ref().map_or("", |state| state.as_str());
    let message = info.message().trim();
    let busy =
        |cause: &str| Error::new(ErrorKind::Busy, format!("{cause}; run the transaction again"));
    let constraint =
        |kind, message: &str| Error::new(kind, message).with_cause(violated(info.as_ref()));
    let translated = match (kind, state) {
        (DatabaseErrorKind::UniqueViolation, _) => {
            constraint(ErrorKind::Unique, "another row has the same value")
        }
        (DatabaseErrorKind::ForeignKeyViolation | DatabaseErrorKind::RestrictViolation, _) => {
            constraint(ErrorKind::Reference, "a reference would point at no row")
        }
        (DatabaseErrorKind::NotNullViolation, _) => {
            constraint(ErrorKind::Value, "a value is required")
        }
        (DatabaseErrorKind::CheckViolation | DatabaseErrorKind::ExclusionViolation, _) => {
            let name = info.constraint_name().or(message.split_once(": ").map(|(_, name)| name));
            Error::value(format!(
                "the row fails the check `{}`",
                name.unwrap_or(message).to_lowercase()
            ))
        }
        (_, "40001") => busy("it conflicts with a concurrent transaction"),
        (_, "40P01") => busy("it is in a deadlock with another transaction"),
        (_, "55P03") => busy("another transaction held a lock for too long"),
        (_, "")
            if message.starts_with("database is locked")
                || message.starts_with("database table is locked") =>
        {
            busy("another transaction wrote to the database for too long")
        }
        (_, "57014") => timed_out(),
        (_, "") if message == "interrupted" => timed_out(),
        (_, "25006") => read_only(),
        (_, "42501") if message.contains("row-level security") => {
            Error::denied("the row belongs to another tenant")
        }
        // The database's own text may quote a value that the session may not see.
        (_, "22003" | "22008") => Error::value("a number or date is out of range"),
        (_, "") if message == "integer overflow" => {
            Error::value("a number or date is out of range")
        }
        (_, "22001") => Error::value("a text is longer than its column in the database"),
        (_, "54000" | "54001" | "54011") => Error::limit(message),
        (_, "")
            if message.starts_with("Expression tree is too large")
                || message.starts_with("parser stack overflow") =>
        {
            Error::limit("the query is nested too deeply")
        }
        (_, "0A000") if message.contains("cached plan") => {
            Error::database(message).with_cause(Cause::StalePlan)
        }
        (DatabaseErrorKind::ClosedConnection | DatabaseErrorKind::UnableToSendCommand, _)
        | (_, "57P01" | "57P02" | "57P03") => {
            Error::database(format!("the connection to the database was lost: {message}"))
                .with_cause(Cause::ConnectionLost)
        }
        _ if matches!(state, "42P01" | "42703")
            || ["no such table", "no such column", "has no column named"]
                .iter()
                .any(|sign| message.contains(sign)) =>
        {
            Error::database(format!("{message}; has the database been migrated?"))
        }
        _ => Error::database(message),
    };
    translated.with_source(error)
}

fn timed_out() -> Error {
    Error::limit("the statement ran longer than its time limit")
}

pub(crate) fn read_only() -> Error {
    Error::invalid("`Db::read` cannot write or lock; use `Db::transaction`")
        .with_cause(Cause::ReadOnly)
}

/// SQLite says `UNIQUE constraint failed: t.a, t.b`, and PostgreSQL `Key (a, b)=(…)`.
fn violated(info: &dyn DatabaseErrorInformation) -> Cause {
    let keys = info
        .details()
        .and_then(|details| details.split_once(")=(")?.0.split_once('('))
        .map(|(_, keys)| keys);
    let listed = info
        .column_name()
        .or(keys)
        .or_else(|| Some(info.message().split_once("constraint failed: ")?.1));
    let column = |name: &str| name.rsplit('.').next().unwrap_or(name).trim_matches('"').to_owned();
    Cause::Constraint {
        table: info.table_name().map(str::to_owned),
        columns: listed.into_iter().flat_map(|names| names.split(", ")).map(column).collect(),
    }
}
