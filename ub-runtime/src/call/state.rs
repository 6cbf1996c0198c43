use crate::query::Query;
use crate::schema::Values;
use crate::{DataSet, Error, Value};
use chrono::{DateTime, Utc};
use serde_json::{Map, Value as Json};

/// A call as it travels: the request, and what the steps so far made of it.
pub(crate) struct State {
    /// The entity, row ID and flags of any call; for a write, its fields are those to read back.
    pub query: Query,
    pub values: Values,
    /// The `mi_modifyDate` that the caller read.
    pub stamp: Option<DateTime<Utc>>,
    /// The row before an update or delete, by attribute position.
    pub old: Option<Vec<Value>>,
    /// The request's other keys. They go back to the caller.
    pub params: Map<String, Json>,
    /// What a custom method returned.
    pub output: Option<Json>,
    pub result: Option<DataSet>,
    /// The rows that a select has before paging, if it asked.
    pub total: Option<u64>,
    /// The Document attributes whose uploads are in their stores already.
    pub saved_documents: Vec<crate::schema::AttrId>,
    pub origin: Origin,
    pub is_prevented: bool,
    /// Whether the method has run, so that changing `values` is too late.
    pub is_done: bool,
    /// Whether rows are to be fetched one by one.
    pub is_streamed: bool,
    /// Whether the caller has no use for `values` afterwards, so that storage may move them out.
    pub gives_values_away: bool,
    /// A misuse of the context by a handler, which fails the call when the handler returns.
    pub mistake: Option<Error>,
    pub after_storage: AfterStorage,
    /// The row's own write, which storage leaves for the audit to send with its own.
    pub held: Option<Box<crate::sql::Write>>,
}

/// What runs next when `mStorage` has done its part of a call. Knowing it saves round trips.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AfterStorage {
    Nothing,
    Audit,
    Other,
}

/// Who made a call. Mixins leave some of their checks out for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Caller,
    /// The row's parent is being deleted.
    Cascade,
    /// A unity child is writing its parent.
    Unity,
    /// A node above the row has moved.
    Tree,
    /// `newversion` is splitting a period.
    History,
}

impl State {
    #[inline]
    pub(crate) fn new(query: Query) -> Self {
        Self {
            query,
            values: Values::default(),
            stamp: None,
            old: None,
            params: Map::new(),
            output: None,
            result: None,
            total: None,
            saved_documents: Vec::new(),
            origin: Origin::Caller,
            is_prevented: false,
            is_done: false,
            is_streamed: false,
            gives_values_away: false,
            mistake: None,
            after_storage: AfterStorage::Other,
            held: None,
        }
    }

    pub(crate) fn writing(query: Query, values: Values, origin: Origin) -> Self {
        Self { values, origin, ..Self::new(query) }
    }
}
