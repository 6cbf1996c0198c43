//! The steps so far, and the ledger as it will be after them.

use crate::call::Task;
use crate::catalogue::{Alteration, Catalogue, Phase, Table, same_name};
use crate::migrate::database::Database;
use crate::migrate::found::Found;
use crate::migrate::ledger::Ledger;
use crate::migrate::steps::{Migration, Step};
use crate::migrate::wanted::Wanted;
use crate::schema::EntityId;
use std::collections::{BTreeMap, HashSet};

pub(super) struct Script<'a> {
    pub database: Database<'a>,
    pub wanted: &'a Wanted,
    pub found: &'a Catalogue,
    /// The table that each entity defines.
    pub defined: BTreeMap<EntityId, &'a Table>,
    pub ledger: Ledger,
    pub notes: Vec<String>,
    /// The entities that a step inserts rows into.
    pub with_new_rows: HashSet<EntityId>,
    /// The side tables that a mixin has asked about. Entities that share a table share these too.
    pub seen_side_tables: HashSet<String>,
    stored_ledger: &'a Ledger,
    steps: Vec<(Alteration, Option<Task>)>,
    /// Whether the ledger must be written even if there is no other step.
    must_record: bool,
}

impl<'a> Script<'a> {
    pub(super) fn new(
        database: Database<'a>,
        wanted: &'a Wanted,
        found: &'a Found,
        notes: Vec<String>,
    ) -> Self {
        Self {
            database,
            wanted,
            found: &found.catalogue,
            defined: wanted
                .tables
                .iter()
                .filter_map(|table| Some((table.entity?, table)))
                .collect(),
            ledger: found.ledger.clone(),
            notes,
            with_new_rows: HashSet::new(),
            seen_side_tables: HashSet::new(),
            stored_ledger: &found.stored_ledger,
            steps: Vec::new(),
            must_record: false,
        }
    }

    pub(super) fn add(&mut self, alteration: Alteration) {
        self.add_with_task(alteration, None);
    }

    pub(super) fn add_with_task(&mut self, alteration: Alteration, task: Option<Task>) {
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

    /// Records that derived data stays with nothing to keep it current, so that it is computed anew
    /// if it is wanted again.
    pub(super) fn outdate(&mut self, table: &Table, derived: &str) {
        for (key, settings) in &mut self.ledger.of(&table.name).derived {
            if same_name(key, derived) && !settings.is_empty() {
                settings.clear();
                self.must_record = true;
            }
        }
    }

    pub(super) fn finish(mut self) -> Migration {
        if self.must_record || !self.steps.is_empty() {
            let changes = self.ledger.changes_since(self.stored_ledger);
            self.step_of(Phase::Record, "record what was made".into(), changes);
        }
        self.steps.sort_by_key(|(alteration, _)| alteration.phase);
        let connection = &self.database.schema().domain.connections[self.database.connection].name;
        let steps = self.steps.into_iter().map(|(Alteration { description, sql, .. }, task)| {
            Step { connection: connection.clone(), description, sql, task }
        });
        Migration { steps: steps.collect(), notes: self.notes }
    }
}
