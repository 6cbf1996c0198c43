use super::AttrId;
use crate::Session;

/// Divides an entity's rows among sessions by the number in one attribute.
///
/// Every insert gives the attribute the session's number, and every update and delete of a row
/// asks for that number, also those that pass no handler. The gate filters every select and join by it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Partition {
    /// The attribute that holds a row's number.
    pub attr: AttrId,
    /// Gives a session's number.
    pub of: fn(&Session) -> i64,
    /// The number of the rows that every session may read.
    pub shared: Option<i64>,
}

impl Partition {
    /// A partition with no shared rows.
    pub fn new(attr: AttrId, of: fn(&Session) -> i64) -> Self {
        Self { attr, of, shared: None }
    }
}
