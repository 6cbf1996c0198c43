//! Shows a migration without running it.
//!
//! Only the first plan can be made from the database. Each later one is made from the state that the
//! one before it would leave, and so knows nothing of the rows.

use super::data_step;
use super::database::{Database, Sight};
use super::goal::{Goal, Pace};
use super::options::MigrateOptions;
use super::plan::plan;
use super::route::{self, Route, Work};
use super::state::State;
use super::statements::Plan;
use super::steps::{Migration, Step};
use crate::{Db, Error, Result, dialects};
use ub_meta::__private::Checkpoint;
use ub_meta::DsType;

#[derive(Default)]
pub(super) struct Preview {
    pub migration: Migration,
    /// See [`Plan::is_large`].
    pub is_large: bool,
    /// Whether a Rust function will run.
    pub has_function: bool,
    /// Whether a plan past the first rewrites a table, or might once it has seen the rows.
    pub may_rewrite_later: bool,
}

/// The pace that the options ask for, if the database can go at it.
pub(super) fn pace(database: Database<'_>, options: &MigrateOptions<'_>) -> Pace {
    if options.is_online && database.dialect.online().is_some() {
        Pace::Online
    } else {
        Pace::OneTransaction
    }
}

pub(super) fn preview(
    mut database: Database<'_>,
    checkpoints: &[Checkpoint],
    options: &MigrateOptions<'_>,
) -> Result<Preview> {
    let mut state = State::read(database)?;
    let route = Route::find(database, &state, checkpoints, options)?;
    let mut preview = Preview::default();
    preview.migration.notes.extend(route.note.clone());
    if options.only_checks {
        preview.migration.notes.extend(made_by_hand(&state));
    }
    let pace = pace(database, options);
    for leg in route.legs(database, options, pace) {
        let Plan { steps, notes, is_large, after, .. } =
            leg.under_its_model(database, |database| match &leg.work {
                Work::Plan(goal) => {
                    let goal = Goal { foresees: leg.checkpoint.is_some(), ..goal.clone() };
                    plan(database, state, &goal)
                        .and_then(|plan| check_pace(&plan.steps, pace).map(|()| plan))
                }
                Work::Data(_, sql, function) => {
                    preview.has_function |= function.is_some();
                    data_step::note_changed_tables(
                        database,
                        &mut state,
                        &sql.map(str::to_owned).into_iter().collect(),
                    );
                    let steps = vec![data_step::shown(database, *sql, function.is_some())?];
                    Ok(Plan { steps, after: state, ..Plan::default() })
                }
            })?;
        let is_data_step = matches!(leg.work, Work::Data(..));
        let is_later = database.sight == Sight::Nothing;
        preview.may_rewrite_later |=
            is_data_step || (is_later && steps.iter().any(|own| own.rewrites));
        leg.add_to(&mut preview.migration, steps, notes);
        preview.is_large |= is_large && !route.has_checkpoints();
        (state, database) = (after, database.seeing(Sight::Nothing));
    }
    Ok(preview)
}

/// Fails if an online migration would keep a table locked for long.
pub(super) fn check_pace(steps: &[Step], pace: Pace) -> Result<()> {
    let rewriting = steps.iter().filter(|step| step.rewrites && pace == Pace::Online);
    let lines: String = rewriting
        .map(|step| {
            format!(
                "\n  {}: it must be rewritten under a lock to {}",
                step.locks.join(", "),
                step.description
            )
        })
        .collect();
    if lines.is_empty() {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the migration cannot run online, and nothing was changed:{lines}\n\
         Migrate without being online, or add a new attribute and fill it in a data step"
    )))
}

/// What the tables that a migration made have beside what it gave them.
fn made_by_hand(state: &State) -> Vec<String> {
    let mut notes = Vec::new();
    for table in state.catalogue.tables.values() {
        let made = state.ledger.get(&table.name);
        if made.table && !made.columns.is_empty() {
            let columns = table.columns.iter().map(|own| ("column", &own.name, &made.columns));
            let indexes = table.indexes.iter().map(|own| ("index", &own.name, &made.indexes));
            let others = columns
                .chain(indexes)
                .filter(|(_, name, ours)| !ours.contains(&name.to_ascii_lowercase()));
            notes.extend(others.map(|(kind, name, _)| {
                format!(
                    "{} has the {kind} {name}, which no migration made; it is left alone",
                    table.name
                )
            }));
        }
    }
    notes
}

/// The SQL from the model of `previous`, or from nothing, to that of `checkpoint`. `db` has the mixins
/// and the connections, and is not read.
pub fn checkpoint_sql(
    db: &Db,
    previous: Option<&Checkpoint>,
    checkpoint: &Checkpoint,
    dialect: ub_meta::Dialect,
) -> Result<String> {
    let dialect = dialects::ALL.iter().find(|own| own.name() == dialect);
    let dialect = *dialect.ok_or_else(|| Error::invalid("this build lacks that dialect"))?;
    let (tx, mut all) = (&db.migrating(0, false), Migration::default());
    let allow_destructive = checkpoint.settings.allow_destructive;
    for connection in migrated_connections(db) {
        let database = Database { tx, connection, dialect, sight: Sight::Nothing };
        let towards = |model: Option<&Checkpoint>, state| {
            let place = model.map(|own| route::place(database, own)).transpose()?.flatten();
            let Some((db, connection)) = place else { return Ok(Plan::default()) };
            let goal = Goal { allow_destructive, foresees: true, ..Goal::default() };
            plan(
                Database { tx: &db.migrating(connection, false), connection, ..database },
                state,
                &goal,
            )
        };
        let Plan { steps, notes, .. } =
            towards(Some(checkpoint), towards(previous, State::default())?.after)?;
        all.steps.extend(steps);
        all.notes.extend(notes);
    }
    let notes: String =
        all.notes.iter().map(|note| format!("-- note: {}\n", note.escape_debug())).collect();
    Ok(format!("{all}{notes}"))
}

/// The default connection, and those that have tables of ours.
pub(super) fn migrated_connections(db: &Db) -> Vec<usize> {
    let ours = db.0.schema.entities.iter().filter(|entity| entity.ds_type == DsType::Normal);
    let all = 0..db.domain().connections.len();
    all.filter(|&at| at == 0 || ours.clone().any(|entity| entity.connection == at)).collect()
}
