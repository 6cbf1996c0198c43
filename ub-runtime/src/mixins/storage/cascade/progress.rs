//! How far the deletes of a transaction have come.

use crate::extend::{AttrId, EntityId, Origin};
use crate::{AnyKey, Timestamp};
use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) type Row = (EntityId, AnyKey);

/// A row that a cascade is to delete.
#[derive(Clone)]
pub(super) struct Doomed {
    pub row: Row,
    pub is_for_good: bool,
}

/// The rows of an entity that have `key` in `attr`, and are deleted with the row that it names.
#[derive(Clone)]
pub(super) struct Children {
    pub entity: EntityId,
    pub attr: AttrId,
    pub key: AnyKey,
    pub is_for_good: bool,
}

/// One cascade for each delete that a caller or a handler has asked for, the innermost last.
#[derive(Default)]
pub(super) struct Progress(Mutex<Vec<Run>>);

#[derive(Default)]
pub(super) struct Run {
    /// The rows whose children are being deleted, the outermost first.
    under_way: Vec<(Row, Vec<Children>)>,
    /// Each row that it has come to, and whether that is to go for good.
    started: HashMap<Row, bool>,
    /// The rows that are deleted, and still in their tables.
    pub postponed: Vec<Row>,
    /// The rows that it has deleted softly.
    pub marked: HashSet<Row>,
    /// When it did.
    pub time: Option<Timestamp>,
}

impl Progress {
    fn runs(&self) -> MutexGuard<'_, Vec<Run>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Looks at the innermost cascade, or changes it.
    pub(super) fn with<T: Default>(&self, work: impl FnOnce(&mut Run) -> T) -> T {
        self.runs().last_mut().map(work).unwrap_or_default()
    }

    /// Notes that a row's children are about to be deleted, and tells whether that begins a cascade.
    pub(super) fn enter(&self, row: Row, children: Vec<Children>, origin: Origin) -> bool {
        let is_first =
            self.runs().is_empty() || !matches!(origin, Origin::Cascade | Origin::Mirror);
        if is_first {
            self.runs().push(Run::default());
        }
        self.with(|run| run.under_way.push((row, children)));
        is_first
    }

    pub(super) fn leave(&self, is_first: bool) {
        if is_first {
            self.runs().pop();
        } else {
            self.with(|run| run.under_way.pop());
        }
    }

    /// How many deletes are inside each other.
    pub(super) fn depth(&self) -> usize {
        self.runs().iter().map(|run| run.under_way.len()).sum()
    }

    fn is_under_way(&self, row: &Row) -> bool {
        self.runs().iter().flat_map(|run| &run.under_way).any(|(own, _)| own == row)
    }

    pub(super) fn has_come_to(&self, row: &Row) -> bool {
        self.is_under_way(row) || self.with(|run| run.started.contains_key(row))
    }

    /// Tells whether the row is still to be deleted, and if so, notes that it is being.
    pub(super) fn start(&self, &Doomed { ref row, is_for_good }: &Doomed) -> bool {
        !self.is_under_way(row)
            && self.with(|run| {
                let is_due = match run.started.get(row) {
                    Some(false) => is_for_good && run.marked.contains(row),
                    earlier => earlier.is_none(),
                };
                if is_due {
                    run.started.insert(row.clone(), is_for_good);
                }
                is_due
            })
    }

    /// Whether the rows that have `key` in `attr` are being deleted, and if so, whether for good.
    pub(super) fn dooms(&self, entity: EntityId, attr: AttrId, key: &AnyKey) -> Option<bool> {
        self.with(|run| {
            let mut all = run.under_way.iter().flat_map(|(_, children)| children);
            all.find(|own| (own.entity, own.attr, &own.key) == (entity, attr, key))
                .map(|own| own.is_for_good)
        })
    }
}
