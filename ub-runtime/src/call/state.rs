use super::locals::Locals;
use crate::dataset::RowsText;
use crate::query::{PageEnds, Query};
use crate::schema::Values;
use crate::{DataSet, Error, Value};
use chrono::{DateTime, Utc};
use serde_json::{Map, Value as Json};
use std::any::Any;

/// A call as it travels: the request, and what the steps so far made of it.
#[non_exhaustive]
pub struct CallState {
    /// The entity, row ID and flags of any call. For a write, its fields are those to read back.
    pub query: Query,
    /// What a write gives.
    pub values: Values,
    /// The stamp that the caller read, for the optimistic lock.
    pub stamp: Option<DateTime<Utc>>,
    /// The request's other keys. They go back to the caller.
    pub params: Map<String, Json>,
    /// Why the call was made.
    pub origin: Origin,
    /// Whether a delete removes the row even if its entity deletes softly, and even if it is deleted
    /// already. A cascade asks for that where the row would refer to one that is gone.
    pub is_for_good: bool,
    /// Whether an update brings a softly deleted row back.
    pub is_undelete: bool,
    /// The targets that `unlink` has named. Their links go even if the targets are softly deleted.
    pub unlinked: Vec<i64>,
    /// The row before an update or delete, by attribute position. Storage loads it.
    pub old: Option<Vec<Value>>,
    /// What a custom method returned.
    pub output: Option<Json>,
    /// The rows that the call answers with.
    pub result: Option<DataSet>,
    /// The rows that a select has before paging, if it asked.
    pub(crate) total: Option<u64>,
    /// What the cursors of a page are made of.
    pub(crate) page_ends: Option<Box<PageEnds>>,
    pub(crate) progress: Progress,
    /// Whether rows are to be fetched one by one.
    pub(crate) is_streamed: bool,
    /// The rows of a select that wants them as text. Its `result` then has only the fields and the total.
    pub(crate) rows_text: Option<RowsText>,
    /// Whether nobody will read `values` after the write, so that their texts can be moved into it.
    pub(crate) gives_values_away: bool,
    /// See [`Call::take_loaded_row`](crate::Call::take_loaded_row).
    pub(crate) loaded: Option<Vec<Value>>,
    pub(crate) locals: Locals,
}

/// How far a call has come.
#[derive(Default)]
pub(crate) struct Progress {
    /// Whether the rest of the method is to be skipped.
    pub is_prevented: bool,
    /// Whether the method has run, so that changing the request is too late.
    pub is_done: bool,
    /// Whether a select is to write its rows as text, once its before handlers have run.
    pub wants_text: bool,
    /// Whether a select is asked only for the number of its rows.
    pub wants_only_total: bool,
    /// Whether the gate has added its guards to the query.
    pub is_gated: bool,
    /// Whether the query reads the links of a row that has passed the gate.
    pub is_through_owner: bool,
    /// Whether the row's ID was drawn for this call, and not chosen by its caller.
    pub is_id_drawn: bool,
    /// A misuse of the context by a handler, which fails the call when the handler returns.
    pub mistake: Option<Error>,
}

/// Why a call was made. A mixin leaves out the checks that the caller's own call has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// A caller or a handler asked for it.
    Caller,
    /// A row that this one depends on is being deleted, or brought back. The select that finds such rows has it too.
    Cascade,
    /// It repeats the write of the row with the same ID in a child entity.
    Mirror,
    /// It renews attributes that a mixin derives, after another row has changed.
    Upkeep,
    /// It is one of the writes that make two rows of one.
    Split,
}

impl CallState {
    /// A call of which only the query is known.
    #[inline]
    pub fn new(query: Query) -> Self {
        Self {
            query,
            values: Values::default(),
            stamp: None,
            params: Map::new(),
            origin: Origin::Caller,
            is_for_good: false,
            is_undelete: false,
            unlinked: Vec::new(),
            loaded: None,
            old: None,
            output: None,
            result: None,
            total: None,
            page_ends: None,
            progress: Progress::default(),
            is_streamed: false,
            rows_text: None,
            gives_values_away: false,
            locals: Locals::default(),
        }
    }

    /// A write that a mixin makes. The query names the entity and the row.
    pub fn write(query: Query, values: Values, origin: Origin) -> Self {
        Self { values, origin, ..Self::new(query) }
    }

    /// A mixin's own state for this call, which starts as its default. Give it a private type.
    pub fn local<T: Any + Send + Default>(&mut self) -> &mut T {
        self.locals.get()
    }
}

// The values may be secrets, and are left out.
impl std::fmt::Debug for CallState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CallState").field("origin", &self.origin).finish_non_exhaustive()
    }
}
