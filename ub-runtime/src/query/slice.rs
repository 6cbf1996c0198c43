//! The ways to cut a result that UBQL does not have: for each parent, and after a cursor.

use super::Query;
use crate::{Error, Result, Value};
use ub_meta::DataType;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Slice {
    /// The query is joined to these rows, and its `start` and `limit` hold for each parent.
    PerParent(Parents),
    /// It is a subquery for the first keys of one parent's children, which are then looked up.
    FirstOfParent,
    Keyset(Keyset),
}

/// What the children of a nested load are matched with. `Node::OfParent` reads a column of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parents {
    pub types: Vec<DataType>,
    /// Each starts with the position of its parent. A parent can have several rows, or none.
    pub rows: Vec<Vec<Value>>,
    pub matching: Matching,
}

/// How the children of the parents are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Matching {
    /// By a join, after which they are numbered if there is a limit.
    Join,
    /// By the query itself, which runs once for each parent.
    Lateral,
    /// By the keys that [`Slice::FirstOfParent`] gives, where a database cannot do that.
    Keys,
}

/// Where a page starts.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Keyset {
    /// The sort values of the row that the page follows. None for the first page.
    pub after: Option<Vec<Value>>,
    /// Whether the rows are read in the opposite of the query's order.
    pub is_backward: bool,
    /// Whether that row itself belongs to the page.
    pub is_inclusive: bool,
}

/// The sort values of the rows at the ends of a page, in the order in which they were read.
#[derive(Clone, Default)]
pub(crate) struct PageEnds {
    /// None for an empty page.
    pub first: Option<Vec<Value>>,
    /// None unless the page is full.
    pub last: Option<Vec<Value>>,
    pub has_more: bool,
}

impl Query {
    pub(crate) fn parents(&self) -> Option<&Parents> {
        if let Slice::PerParent(parents) = self.slice.as_deref()? { Some(parents) } else { None }
    }

    pub(crate) fn keyset(&self) -> Option<&Keyset> {
        if let Slice::Keyset(keyset) = self.slice.as_deref()? { Some(keyset) } else { None }
    }

    pub(crate) fn has_nested_fields(&self) -> bool {
        self.fields.iter().any(|field| field.nested.is_some())
    }

    /// Asks for the same rows as groups, if it asks for distinct ones. A slice adds columns to the
    /// select, and those must have no say in which rows are equal.
    pub(crate) fn group_distinct_rows(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.distinct) {
            return Ok(());
        }
        if self.is_grouped() || self.has_aggregate() {
            return Err(Error::invalid("distinct groups cannot be nested, or paged by a cursor"));
        }
        let fields = self.all_fields(&self.domain.schema()?[self.entity]).into_owned();
        let values = fields.into_iter().map(|field| field.value);
        self.group = values.filter(|value| value.as_value().is_none()).collect();
        Ok(())
    }
}
