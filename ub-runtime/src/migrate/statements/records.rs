//! The steps that write the ledger.

use super::script::Script;
use crate::catalogue::{Phase, Table, same_name};
use crate::migrate::found::{entry, former_names};
use crate::migrate::goal::Pace;
use crate::migrate::ledger::{Ledger, WHOLE};

impl Script<'_> {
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

    /// With `is_adding`, the plan stops short of its model.
    pub(super) fn record(&mut self, is_adding: bool) {
        for table in &self.wanted.tables {
            let before = self.ledger.get(&table.name).clone();
            if is_adding {
                self.record_additions(table)
            } else {
                self.record_model(table)
            }
            // What format 1 did not record is worth no migration of its own.
            self.must_record |=
                before.contents.is_some() && before != *self.ledger.get(&table.name);
        }
        self.record_renames();
        if !self.must_record && self.steps.is_empty() {
            return;
        }
        let mut stored = self.before.stored_ledger.clone();
        if self.goal.pace != Pace::OneTransaction {
            let interim = self.interim_ledger();
            self.step_of(
                Phase::Interim,
                "record what is being made".into(),
                interim.changes_since(&stored),
            );
            stored = interim;
        }
        self.step_of(
            Phase::Record,
            "record what was made".into(),
            self.ledger.changes_since(&stored),
        );
    }

    fn record_model(&mut self, table: &Table) {
        let made = self.ledger.of(&table.name);
        let named = || table.columns.iter().map(|own| (own.name.to_ascii_lowercase(), own));
        made.of_mixins = named().filter(|(_, own)| own.is_of_mixin).map(|(name, _)| name).collect();
        let ours = named().filter(|(name, _)| made.columns.contains(name));
        made.contents =
            Some(ours.filter_map(|(name, own)| Some((name, own.content.clone()?))).collect());
        made.unfilled.clear();
        made.dropped.clear();
        made.has_changed_values = false;
    }

    /// A data step may add rows, and the plan after it must still see which columns are given up.
    fn record_additions(&mut self, table: &Table) {
        let (found, made) = (self.found.table(&table.name), self.ledger.of(&table.name));
        for column in &table.columns {
            let name = column.name.to_ascii_lowercase();
            match found.and_then(|found| found.column(&name)) {
                None if column.fill.is_some() => drop(made.unfilled.insert(name)),
                Some(old) if !old.nullable && column.nullable => drop(made.of_mixins.insert(name)),
                _ => {}
            }
        }
        if found.is_none() {
            made.contents = Some(Default::default());
        }
    }

    fn record_renames(&mut self) {
        let schema = self.database.schema();
        let whole = self.ledger.of(WHOLE);
        let before = whole.clone();
        let followed = whole.renames.get_or_insert_default();
        for (from, to) in former_names(schema).iter().map(|own| entry(own, schema)) {
            if followed.insert((from, to.clone())) {
                // What has this name now can be renamed in turn.
                followed.retain(|(former, new)| *former != to || *new == to);
            }
        }
        whole.is_unfinished = false;
        whole.followed_in_rights.clear();
        self.must_record |= before.renames.is_some() && before != *whole;
    }

    /// The ledger from which a later run can finish this one. It lists all that will be made, and
    /// takes nothing for computed yet.
    fn interim_ledger(&self) -> Ledger {
        let mut ledger = self.ledger.clone();
        for (name, made) in &mut ledger.0 {
            let before = self.before.ledger.get(name);
            made.indexes.extend(before.indexes.iter().cloned());
            made.unfilled.extend(before.unfilled.iter().cloned());
            made.dropped.extend(before.dropped.iter().cloned());
            made.derived.extend(before.derived.clone().into_iter().filter(|(key, _)| {
                self.ledger.get(name).derived.get(key).is_some_and(|now| !now.is_empty())
            }));
            made.has_changed_values |= self.changed.contains(name);
        }
        for (table, key) in &self.renewed {
            ledger.of(table).derived.insert(key.clone(), String::new());
        }
        for change in self.changes() {
            let filled =
                change.added_columns().filter(|(own, value)| value.is_some() || own.fill.is_some());
            let made = ledger.of(&change.found.name);
            made.unfilled.extend(filled.map(|(own, _)| own.name.to_ascii_lowercase()));
            made.dropped.extend(change.dropped_columns().map(|own| own.name.clone()));
        }
        let whole = ledger.of(WHOLE);
        for rename in &self.before.to_follow {
            whole.renames.get_or_insert_default().remove(&entry(rename, self.database.schema()));
            if rename.attr.is_none() {
                whole.followed_in_rights.insert(self.database.schema()[rename.entity].name.clone());
            }
        }
        whole.is_unfinished = self.goal.pace == Pace::Pieces;
        ledger
    }
}
