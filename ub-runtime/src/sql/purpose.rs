//! What the rows of a query are wanted for.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Rows,
    Count,
    Exists,
    List,
    Scalar,
}
