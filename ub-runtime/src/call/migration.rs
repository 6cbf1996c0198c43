//! What a mixin and a migration say to each other.

use crate::driver::dialect::Policy;
use crate::schema::{AttrId, EntityId, EntityInfo, Spelling};
use crate::{Result, Tx};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// What the rows that are there get in a new column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fill {
    /// The value of this SQL.
    Sql(String),
    /// The value of this SQL, until a step of [`Extension::derive`](super::Extension::derive)
    /// computes the real one.
    Placeholder(String),
    /// The value of the attribute, if the table has its column already, and else that of the SQL.
    Copy(AttrId, String),
}

/// A table that a mixin keeps beside an entity's own.
#[derive(Clone, Debug)]
pub struct SideTable {
    pub(crate) name: String,
    pub(crate) kind: SideKind,
}

#[derive(Clone, Debug)]
pub(crate) enum SideKind {
    /// Each column's name, and the attribute whose type it has.
    Columns(Vec<(String, AttrId)>),
    TextIndex,
    KeyNumbers,
}

impl SideTable {
    /// A table whose columns are each required and indexed, and have the type of one of the entity's
    /// attributes. [`Spelling::name`] spells its name.
    pub fn indexed(
        name: impl Into<String>,
        columns: impl IntoIterator<Item = (impl Into<String>, AttrId)>,
    ) -> Self {
        let columns = columns.into_iter().map(|(name, like)| (name.into(), like)).collect();
        Self { name: name.into(), kind: SideKind::Columns(columns) }
    }

    /// A table that gives rows of an entity with `key` a number each, with a name in lower case. It has
    /// the unique columns `row_key`, for the key's text, and `number`.
    pub fn key_numbers(name: impl Into<String>) -> Self {
        Self { name: name.into(), kind: SideKind::KeyNumbers }
    }

    /// A table of texts that can be searched by their words, with a name in lower case. It has the
    /// columns `rowid`, `body` and `words`; [`Spelling::index_text`] and [`Spelling::matches`] use it.
    pub fn text_index(name: impl Into<String>) -> Self {
        Self { name: name.into(), kind: SideKind::TextIndex }
    }
}

type Work = dyn Fn(&Tx) -> Result<()> + Send + Sync;

/// The part of a migration's step that SQL alone cannot do.
#[derive(Clone)]
pub struct Task(Arc<AssertUnwindSafe<Box<Work>>>);

impl Task {
    /// The work runs in the migration's transaction, which sees the rows of every partition. Its
    /// error undoes the whole migration. In an online one it has a transaction of its own, and must
    /// be able to run again.
    pub fn new(work: impl Fn(&Tx) -> Result<()> + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(work))))
    }

    pub(crate) fn run(&self, tx: &Tx) -> Result<()> {
        (self.0.0)(tx)
    }
}

impl std::fmt::Debug for Task {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Task").finish_non_exhaustive()
    }
}

/// A column that a table will have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlannedColumn {
    /// Its quoted name.
    pub name: String,
    /// The attribute that it holds.
    pub attr: AttrId,
    /// The language that it holds.
    pub lang: String,
    /// Whether a table that was there gains it.
    pub is_added: bool,
    /// Whether it allows null.
    pub is_nullable: bool,
    /// Whether rows that are there get their own ID in it.
    pub copies_id: bool,
    /// Whether a later step computes its values.
    pub is_derived: bool,
    /// The SQL for a row that has no value for it, unless that can stay null.
    pub stand_in: Option<String>,
}

/// A `renamedFrom` that no migration of this connection has followed yet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rename {
    /// The entity, which may be on another connection.
    pub entity: EntityId,
    /// The attribute, unless the entity itself is renamed.
    pub attr: Option<AttrId>,
    /// The former name.
    pub from: String,
}

/// New values for the rows of a table, taken from the rows of a source.
#[derive(Clone, Debug)]
pub struct RowUpdate {
    pub(crate) assignments: String,
    pub(crate) source: String,
    pub(crate) id: String,
}

impl RowUpdate {
    /// `source` is a quoted table, or a query in parentheses. Its column `id` holds the ID of the row
    /// to change. `assignments` follow `SET`, and call the source `c`.
    pub fn new(
        assignments: impl Into<String>,
        source: impl Into<String>,
        id: impl Into<String>,
    ) -> Self {
        Self { assignments: assignments.into(), source: source.into(), id: id.into() }
    }
}

/// The plan of one connection's migration, as a mixin sees it.
///
/// Planning also happens for a dry run, and at every start. So a mixin only asks and adds steps
/// here, and must add none if its data is up to date. Its steps run when every table and column has
/// its new name and type.
pub trait MigrationPlan<'a> {
    /// The transaction that the plan is made in. It is not for writing.
    fn tx(&self) -> &'a Tx;

    /// How the connection's database spells things.
    fn spelling(&self) -> Spelling;

    /// The entities that define the tables which this migration keeps.
    fn entities(&self) -> Vec<&'a EntityInfo>;

    /// The columns of an entity's table, or none if this migration does not keep that.
    fn columns(&self, entity: &EntityInfo) -> Vec<PlannedColumn>;

    /// Whether a derived attribute must be computed for the rows that are there: its column is new,
    /// was computed with other `settings`, or the entity's [values change](Self::changes_values).
    /// The migration records these for the next time.
    /// A column that was there before the mixin has no settings on record, and counts as current.
    fn is_column_outdated(&mut self, entity: &EntityInfo, attr: AttrId, settings: String) -> bool;

    /// The same for one of the entity's [side tables](super::Extension::side_tables). `is_stale` says
    /// that it is outdated for a further reason, as when the values of another entity change.
    fn is_side_table_outdated(
        &mut self,
        entity: &EntityInfo,
        table: &str,
        settings: String,
        is_stale: bool,
    ) -> bool;

    /// Records `settings` under `key` for the entity's table, and tells whether others stood there.
    fn have_settings_changed(&mut self, entity: &EntityInfo, key: &str, settings: String) -> bool;

    /// Whether the entity's table exists, and only now gets its foreign key to its parent's.
    fn gains_parent(&self, entity: &EntityInfo) -> bool;

    /// Whether values of the entity's rows are converted, cut or deleted by this migration, or were
    /// written by a data step. What is derived from them must then be computed anew.
    fn changes_values(&self, entity: &EntityInfo) -> bool;

    /// Notes that a step inserts or changes rows of the entity.
    fn note_changed_rows(&mut self, entity: &EntityInfo);

    /// The names of the columns that this migration drops from the entity's table.
    fn dropped_columns(&self, entity: &EntityInfo) -> Vec<String>;

    /// The settings that the last migration [recorded](Self::have_settings_changed) under `key`.
    fn former_settings(&self, entity: &EntityInfo, key: &str) -> Option<String>;

    /// The renames that stored names must follow, those of entities first. The migration itself sees
    /// to the attributes that [`Facts::about`](ub_meta::Facts::about) names, before any mixin's step.
    fn renames(&self) -> Vec<Rename>;

    /// Whether the entity has a table on this connection that is older than this migration.
    fn has_older_table(&self, entity: &EntityInfo) -> bool;

    /// Adds a step that changes many rows of the entity before new indexes and constraints are made.
    /// An online migration changes a few at a time.
    fn update_rows(&mut self, entity: &EntityInfo, description: String, update: RowUpdate);

    /// Adds a step that runs before new indexes and constraints are made: the SQL, and then the
    /// task. The description follows the words "the migration could not" if the step fails.
    fn before_constraints(&mut self, description: String, sql: String, task: Option<Task>);

    /// Adds a step that runs after they are made.
    fn after_constraints(&mut self, description: String, task: Task);

    /// Tells the user of a difference that stays.
    fn note(&mut self, text: String);

    /// The SQL condition that a migration is running, for a policy to let it see every row. None
    /// if the database has no policies.
    fn is_migrating(&self) -> Option<String>;

    /// Adds and drops policies of the entity's table, which are matched by name. Row security is on
    /// while the table has the first. `label` names them in the steps' descriptions.
    fn set_policies(&mut self, entity: &EntityInfo, label: &str, policies: &[Policy]);
}
