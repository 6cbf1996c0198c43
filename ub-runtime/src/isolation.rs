/// How far a transaction is kept apart from those that run beside it. [`Db::with_isolation`](crate::Db::with_isolation)
/// chooses one. SQLite has one writer at a time, so there every transaction is serializable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Isolation {
    /// Each statement sees what was committed before it began. [`Db::read`](crate::Db::read) still reads one snapshot.
    #[default]
    ReadCommitted,
    /// All statements see one snapshot. To write a row that has changed since then fails as `busy`.
    RepeatableRead,
    /// Such transactions end as if they had run one after another, or one of them fails as `busy`.
    Serializable,
}
