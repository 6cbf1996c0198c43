//! Gives each database's errors the same kinds and the same words.

use crate::error::Cause;
use crate::{Error, ErrorKind};
use diesel::result::{DatabaseErrorInformation, DatabaseErrorKind, Error as DieselError};

/// What a database said about a failure.
pub(crate) type Report = dyn DatabaseErrorInformation + Send + Sync;

/// How to read one database's reports.
pub(crate) struct Reports {
    /// The name of the check that a row failed.
    pub check: fn(&Report) -> Option<&str>,
    /// The columns of a violated constraint, with `, ` between them.
    pub columns: fn(&Report) -> Option<&str>,
    /// The error for a report that diesel does not classify, if the dialect knows it.
    pub other: fn(&Report) -> Option<Error>,
}

impl Reports {
    pub(crate) fn translate(&self, error: DieselError) -> Error {
        let DieselError::DatabaseError(kind, report) = &error else {
            return Error::database(error.to_string()).with_source(error);
        };
        let (report, message) = (report.as_ref(), report.message().trim());
        let translated = match kind {
            DatabaseErrorKind::UniqueViolation => {
                self.violation(ErrorKind::Unique, "another row has the same value", report)
            }
            DatabaseErrorKind::ForeignKeyViolation | DatabaseErrorKind::RestrictViolation => {
                self.violation(ErrorKind::Reference, "a reference would point at no row", report)
            }
            DatabaseErrorKind::NotNullViolation if (self.columns)(report).is_none() => {
                Error::value("a value is required").with_cause(Cause::ConstraintOfType)
            }
            DatabaseErrorKind::NotNullViolation => {
                self.violation(ErrorKind::Value, "a value is required", report)
            }
            DatabaseErrorKind::CheckViolation | DatabaseErrorKind::ExclusionViolation => {
                let name = (self.check)(report).unwrap_or(message).to_lowercase();
                let error = Error::value(format!("the row fails the check `{name}`"));
                match (report.constraint_name(), report.table_name()) {
                    (Some(_), None) => error.with_cause(Cause::ConstraintOfType),
                    _ => error,
                }
            }
            DatabaseErrorKind::ClosedConnection | DatabaseErrorKind::UnableToSendCommand => {
                (self.other)(report).unwrap_or_else(|| connection_lost(message))
            }
            _ => (self.other)(report).unwrap_or_else(|| Error::database(message)),
        };
        translated.with_source(error)
    }

    fn violation(&self, kind: ErrorKind, message: &str, report: &Report) -> Error {
        let names = (self.columns)(report).into_iter().flat_map(|names| names.split(", "));
        Error::new(kind, message).with_cause(Cause::Constraint {
            table: report.table_name().map(str::to_owned),
            name: report.constraint_name().map(str::to_owned),
            columns: names.map(column_name).collect(),
        })
    }
}

/// A column's name without its table and its quotes.
fn column_name(name: &str) -> String {
    name.rsplit('.').next().unwrap_or(name).trim_matches('"').to_owned()
}

pub(crate) fn busy(cause: &str) -> Error {
    Error::new(ErrorKind::Busy, format!("{cause}; run the transaction again"))
}

pub(crate) fn timed_out() -> Error {
    Error::limit("the statement ran longer than its time limit")
}

pub(crate) fn out_of_time() -> Error {
    Error::limit("the transaction ran longer than its time limit")
}

pub(crate) fn too_large() -> Error {
    Error::limit("the query reads too much of one row; name its long values less often")
}

/// The database's own text is not used, as it may quote a value that the session may not see.
pub(crate) fn out_of_range() -> Error {
    Error::value("a number or date is out of range")
}

pub(crate) fn not_migrated(message: &str) -> Error {
    Error::database(format!("{message}; has the database been migrated?"))
}

pub(crate) fn connection_lost(message: &str) -> Error {
    Error::database(format!("the connection to the database was lost: {message}"))
        .with_cause(Cause::ConnectionLost)
}

pub(crate) fn read_only() -> Error {
    Error::invalid("`Db::read` cannot write or lock; use `Db::transaction`")
        .with_cause(Cause::ReadOnly)
}

/// Rewords the refusal of a write that its transaction may make, as the database itself is the cause.
pub(crate) fn blame_read_only(error: Error) -> Error {
    match error.cause() {
        Some(Cause::ReadOnly) => Error::database("the database is read-only, so it takes no write"),
        _ => error,
    }
}
