//! The steps so far, and the ledger as it will be after them.

use crate::call::Task;
use crate::catalogue::{Alteration, Catalogue, Lock, Phase, Stops, Table, TableChange};
use crate::migrate::database::Database;
use crate::migrate::found::Found;
use crate::migrate::goal::{Goal, Pace};
use crate::migrate::ledger::{Ledger, WHOLE};
use crate::migrate::safety::Decisions;
use crate::migrate::steps::Step;
use crate::migrate::wanted::Wanted;
use crate::schema::EntityId;
use std::collections::{BTreeMap, HashSet};

/// The most tables that a first migration makes in one transaction. PostgreSQL has room for 6,400
/// locks by default, and a table takes up to 30 with its indexes and keys.
const MOST_NEW_TABLES: usize = 150;

pub(super) struct Script<'a> {
    pub database: Database<'a>,
    pub wanted: &'a Wanted,
    pub found: &'a Catalogue,
    pub before: &'a Found,
    pub decisions: &'a Decisions<'a>,
    pub goal: &'a Goal<'a>,
    /// The table that each entity defines.
    pub defined: BTreeMap<EntityId, &'a Table>,
    pub ledger: Ledger,
    pub notes: Vec<String>,
    /// The tables whose values change past the mixins, by their names in lower case.
    pub changed: HashSet<String>,
    /// The side tables that a mixin has asked about. Entities that share a table share these too.
    pub seen_side_tables: HashSet<String>,
    /// Each table and key of the derived data that a step computes.
    pub renewed: Vec<(String, String)>,
    /// Each table and policy that a mixin has set, and whether the table will have it.
    pub policies: Vec<(&'a str, &'static str, bool)>,
    /// The statements that a foreseen state must not get again.
    pub prepared: HashSet<String>,
    pub steps: Vec<(Alteration, Option<Task>)>,
    /// Whether the ledger must be written even if there is no other step.
    pub must_record: bool,
}

impl<'a> Script<'a> {
    pub(super) fn new(
        database: Database<'a>,
        wanted: &'a Wanted,
        found: &'a Found,
        decisions: &'a Decisions<'a>,
        goal: &'a Goal<'a>,
    ) -> Self {
        let changes = decisions.tables.iter().filter_map(|(_, change)| change.as_ref());
        let converted = changes.filter(|own| own.changes_values()).map(|own| &own.found.name);
        let emptied = decisions.removed_rows.iter().map(|rows| &rows.table.name);
        let written = found.ledger.0.iter().filter(|(_, made)| made.has_changed_values);
        let changed = converted.chain(emptied).chain(written.map(|(name, _)| name));
        Self {
            database,
            wanted,
            found: &found.catalogue,
            before: found,
            decisions,
            goal,
            defined: wanted
                .tables
                .iter()
                .filter_map(|table| Some((table.entity?, table)))
                .collect(),
            ledger: found.ledger.clone(),
            notes: decisions.notes.clone(),
            changed: changed.map(|name| name.to_ascii_lowercase()).collect(),
            seen_side_tables: HashSet::new(),
            renewed: Vec::new(),
            policies: Vec::new(),
            prepared: found.prepared.clone(),
            steps: Vec::new(),
            must_record: false,
        }
    }

    pub(super) fn changes(&self) -> impl Iterator<Item = &'a TableChange<'a>> + use<'a> {
        self.decisions.tables.iter().filter_map(|(_, change)| change.as_ref())
    }

    pub(super) fn add(&mut self, alteration: Alteration) {
        self.add_with_task(alteration, None);
    }

    pub(super) fn add_with_task(&mut self, mut alteration: Alteration, task: Option<Task>) {
        alteration.targets.retain(|name| self.found.table(name).is_some());
        self.steps.push((alteration, task));
    }

    pub(super) fn step(&mut self, phase: Phase, description: String, sql: String) {
        self.add(Alteration::new(phase, description, sql));
    }

    /// Adds one step of these statements, unless there are none.
    pub(super) fn step_of(&mut self, phase: Phase, description: String, statements: Vec<String>) {
        if !statements.is_empty() {
            self.step(phase, description, statements.join(";\n"));
        }
    }

    /// Adds a step that locks `table`, if that is older than the migration.
    pub(super) fn step_on(&mut self, table: &str, stops: Stops, step: Alteration) {
        self.add(
            self.found.table(table).into_iter().fold(step, |step, own| step.locking(own, stops)),
        );
    }

    /// Whether an earlier plan of a preview has run that statement. From now on it counts as run.
    pub(super) fn is_prepared(&mut self, sql: &str) -> bool {
        !self.prepared.insert(sql.to_owned())
    }

    /// When a table that no other step needs is made.
    pub(super) fn phase_for_new_table(&self) -> Phase {
        if self.goal.pace == Pace::OneTransaction { Phase::Reshape } else { Phase::Create }
    }

    pub(super) fn is_large(&self) -> bool {
        let new_tables =
            self.decisions.tables.iter().filter(|(_, change)| change.is_none()).count();
        let is_first = self.before.stored_ledger.0.is_empty()
            && self.steps.iter().all(|(own, _)| !own.rewrites);
        self.database.dialect.online().is_some()
            && (self.before.ledger.get(WHOLE).is_unfinished
                || (is_first && new_tables > MOST_NEW_TABLES))
    }

    pub(super) fn finish(mut self) -> (Vec<Step>, Vec<Lock>, Vec<String>) {
        self.steps.sort_by_key(|(alteration, _)| alteration.phase);
        let mut strongest = BTreeMap::new();
        for (step, _) in &self.steps {
            for Lock { table, stops } in &step.locks {
                let former = self.found.table(table).and_then(|own| own.former_name.as_ref());
                let name = former.filter(|_| step.phase >= Phase::Rename).unwrap_or(table);
                let known = strongest.entry(name.clone()).or_insert(*stops);
                *known = (*known).max(*stops);
            }
        }
        let locks = strongest.into_iter().map(|(table, stops)| Lock { table, stops }).collect();
        let connection = &self.database.schema().domain.connections[self.database.connection].name;
        let steps = self.steps.into_iter().map(|(own, task)| Step::new(connection, own, task));
        (steps.collect(), locks, self.notes)
    }
}
