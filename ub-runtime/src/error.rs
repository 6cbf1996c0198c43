use serde_json::{Value as Json, json};
use std::fmt;

/// The result of everything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Ask [`Error::kind`] instead of reading the text.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    entity: Option<String>,
    attribute: Option<String>,
    /// UnityBase's code, where it is more exact than the kind's.
    code: Option<u16>,
    cause: Option<Cause>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// What the crate itself needs to know about an error, to mend it or to describe it better.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The result column that could not be read.
    Column(usize),
    /// The table and columns of a violated constraint, as far as the database names them.
    Constraint {
        table: Option<String>,
        name: Option<String>,
        columns: Vec<String>,
    },
    /// A constraint of that entity whose columns are still to be looked up by its name.
    ConstraintName(usize, String),
    /// A constraint of a column's type, for which the database names no column.
    ConstraintOfType,
    /// A value that is too long for an index.
    #[cfg_attr(not(feature = "postgres"), expect(dead_code))]
    TooLongForIndex,
    /// A character that the database's encoding lacks, if the database says which.
    #[cfg_attr(not(feature = "postgres"), expect(dead_code))]
    Unencodable(Option<char>),
    /// A server that did not answer in time.
    NoAnswer,
    /// A cached statement predates a change of the schema.
    StalePlan,
    ConnectionLost,
    ReadOnly,
}

/// The kinds of [`Error`]. They are the same on every database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request makes no sense: an unknown name, a missing part, a wrong order of calls.
    Invalid,
    /// A value does not fit its attribute.
    Value,
    /// Another row has the same value in a unique attribute.
    Unique,
    /// A reference points at no row, or a row that is referred to was to be deleted.
    Reference,
    /// The row does not exist, or the session may not see it.
    NotFound,
    /// The row changed after it was read.
    Conflict,
    /// A soft lock is missing, or another user holds it.
    Locked,
    /// An access rule forbids it.
    Denied,
    /// It needs a mixin, rule or method that the app does not supply.
    Unwired,
    /// It is larger, deeper or slower than a limit allows.
    Limit,
    /// A handler refused it, with [`Error::user`].
    User,
    /// Other transactions were in the way. Running this one again may succeed.
    Busy,
    /// The database or a file failed.
    Database,
}

impl Error {
    /// An error of any kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            entity: None,
            attribute: None,
            code: None,
            cause: None,
            source: None,
        }))
    }

    /// A refusal whose text is meant for the user.
    pub fn user(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::User, message)
    }

    /// An error of the kind `invalid`.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// An error of the kind `value`.
    pub fn value(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Value, message)
    }

    /// An error of the kind `denied`.
    pub fn denied(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Denied, message)
    }

    /// An error of the kind `limit`.
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// An error of the kind `database`.
    pub fn database(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Database, message)
    }

    /// The error that an entity has no row with that ID.
    pub fn not_found(entity: &str, id: i64) -> Self {
        Self::new(ErrorKind::NotFound, format!("there is no row with ID {id}")).in_entity(entity)
    }

    /// The error that `name` is no known `what`. It suggests the nearest known name.
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let hint = ub_meta::__private::did_you_mean(name, known).map(|hint| format!("; {hint}"));
        Self::invalid(format!("unknown {what} `{}`{}", excerpt(name), hint.unwrap_or_default()))
    }

    /// The error that a file could not be read or written.
    pub fn file(path: &std::path::Path, error: std::io::Error) -> Self {
        Self::database(format!("{}: {error}", path.display())).with_source(error)
    }

    /// Names the entity that it is about, unless one is named already.
    #[must_use]
    pub fn in_entity(mut self, entity: &str) -> Self {
        self.0.entity.get_or_insert_with(|| entity.to_owned());
        self
    }

    /// Names the attribute that it is about, unless one is named already.
    #[must_use]
    pub fn in_attribute(mut self, attribute: &str) -> Self {
        self.0.attribute.get_or_insert_with(|| attribute.to_owned());
        self
    }

    /// Keeps the error that led to it, for [`std::error::Error::source`].
    #[must_use]
    pub fn with_source(
        mut self,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        self.0.source = Some(source.into());
        self
    }

    /// Sets UnityBase's `errCode`, where its clients expect a more exact one than the kind's.
    #[must_use]
    pub fn with_code(mut self, code: u16) -> Self {
        self.0.code = Some(code);
        self
    }

    pub(crate) fn with_cause(mut self, cause: Cause) -> Self {
        self.0.cause = Some(cause);
        self
    }

    pub(crate) fn take_cause(&mut self) -> Option<Cause> {
        self.0.cause.take()
    }

    pub(crate) fn cause(&self) -> Option<&Cause> {
        self.0.cause.as_ref()
    }

    /// An error of the same kind and text, for when this one is kept to be returned later.
    pub(crate) fn echo(&self) -> Self {
        Self::new(self.kind(), self.to_string())
    }

    pub(crate) fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        self.0.message = reword(&self.0.message);
        self
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the entity and attribute.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The entity that it is about.
    pub fn entity(&self) -> Option<&str> {
        self.0.entity.as_deref()
    }

    /// The attribute that it is about.
    pub fn attribute(&self) -> Option<&str> {
        self.0.attribute.as_deref()
    }

    /// UnityBase's error object, with `kind`, `message`, `entity` and `attribute` added.
    pub fn to_json(&self) -> Json {
        // UnityBase's clients show what stands in `<<< >>>`, translated if they know it.
        let (code, key) = match self.kind() {
            ErrorKind::Unique => (74, Some("VALUE_MUST_BE_UNIQUE")),
            ErrorKind::Reference => (51, Some("ERR_REFERENCE_ERROR")),
            ErrorKind::Conflict => (25, Some("Record modified by another user")),
            ErrorKind::Locked if self.0.code.is_none() => {
                (42, Some("Record locked by another user"))
            }
            ErrorKind::Denied => (8, Some("Access deny")),
            ErrorKind::NotFound => (13, None),
            ErrorKind::Unwired => (1, None),
            _ => (0, None),
        };
        let text = match (self.kind(), key) {
            (ErrorKind::User, _) if self.message().starts_with("<<<") => self.message().to_owned(),
            (ErrorKind::User, _) => format!("<<<{}>>>", self.message()),
            (ErrorKind::Database, _) => self.to_string(),
            (_, Some(key)) => format!("<<<{key}>>>"),
            (_, None) => format!("<<<{self}>>>"),
        };
        let mut object = json!({
            "success": false,
            "errCode": self.0.code.unwrap_or(code),
            "errMsg": text,
            "kind": self.kind(),
            "message": self.message(),
        });
        for (key, name) in [("entity", self.entity()), ("attribute", self.attribute())] {
            if let Some(name) = name {
                object[key] = name.into();
            }
        }
        object
    }

    /// Reads the error object of a server, ours or UnityBase's.
    pub fn from_json(object: &Json) -> Self {
        let text = object["errMsg"].as_str().unwrap_or("the server gave no reason");
        let code = object["errCode"].as_u64().and_then(|code| u16::try_from(code).ok());
        let kind = serde_json::from_value(object["kind"].clone()).unwrap_or(match code {
            Some(25) => ErrorKind::Conflict,
            Some(74) => ErrorKind::Unique,
            Some(51) => ErrorKind::Reference,
            Some(13 | 28 | 34 | 55) => ErrorKind::NotFound,
            Some(19 | 42 | 44) => ErrorKind::Locked,
            Some(8 | 9 | 10 | 56 | 57 | 72 | 73) => ErrorKind::Denied,
            Some(1) => ErrorKind::Unwired,
            Some(6 | 7 | 11 | 15 | 16 | 17 | 26 | 27 | 29 | 39 | 41 | 43 | 50) => {
                ErrorKind::Invalid
            }
            _ if text.contains("<<<VALUE_MUST_BE_UNIQUE>>>") => ErrorKind::Unique,
            _ if text.contains("<<<ERR_REFERENCE_ERROR>>>") => ErrorKind::Reference,
            _ if text.contains("<<<Access deny>>>") => ErrorKind::Denied,
            _ if text.contains("<<<") => ErrorKind::User,
            _ => ErrorKind::Database,
        });
        let mut error = Self::new(kind, object["message"].as_str().unwrap_or(text));
        error.0.code = code;
        error.0.entity = object["entity"].as_str().map(str::to_owned);
        error.0.attribute = object["attribute"].as_str().map(str::to_owned);
        error
    }
}

/// The start of a text that a caller sent, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(120) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.entity(), self.attribute()) {
            (Some(entity), Some(attribute)) => write!(f, "{entity}.{attribute}: ")?,
            (Some(place), None) | (None, Some(place)) => write!(f, "{place}: ")?,
            (None, None) => {}
        }
        f.write_str(self.message())
    }
}

// `main` and `unwrap` print errors with `Debug`, so it reads as a sentence too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:?})", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::database(error.to_string()).with_source(error)
    }
}
