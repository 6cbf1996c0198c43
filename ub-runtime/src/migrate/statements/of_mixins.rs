//! Lets the mixins add their steps.

use super::infrastructure::COMPUTED;
use super::script::Script;
use crate::call::{MigrationPlan, PlannedColumn, Rename, RowUpdate, Task};
use crate::catalogue::{Alteration, Column, Fill, Phase, Stops, Table, Way, same_name, unquoted};
use crate::driver::dialect::Policy;
use crate::migrate::goal::{Pace, Stage};
use crate::migrate::ledger::ALL_ROWS;
use crate::migrate::wanted::{column_langs, column_of, stand_in, table_of};
use crate::quoting::quote;
use crate::schema::{AttrId, EntityInfo, Spelling};
use crate::transaction::MIGRATING;
use crate::{Result, Tx};

impl<'a> Script<'a> {
    pub(super) fn ask_mixins(&mut self) -> Result<()> {
        let (database, tx, goal) = (self.database, self.database.tx, self.goal);
        for mixin in &tx.db().0.wiring.extensions {
            (mixin.migrate_tables)(self)?;
        }
        // Rows that are derived from others are added after the data step, which may mend those.
        for entity in database.entities().filter(|_| goal.stage != Stage::Adding) {
            tx.extensions(entity).try_for_each(|mixin| mixin.add_rows(entity, self))?;
        }
        for entity in database.entities() {
            tx.extensions(entity).try_for_each(|mixin| mixin.derive(entity, self))?;
        }
        Ok(())
    }

    /// The wanted table that an entity writes, whether it defines that or shares it.
    fn table_written_by(&self, entity: &EntityInfo) -> Option<&'a Table> {
        let shared = || self.wanted.table(&table_of(entity, self.database.dialect)?);
        self.defined.get(&entity.id).copied().or_else(shared)
    }

    /// Whether derived data is stale, or was computed with other settings. If so, it records these.
    /// Data that somebody else made has no settings on record, and is taken to be current.
    ///
    /// With `is_postponed` it only records that a later plan must compute the data.
    fn renew(
        &mut self,
        table: &str,
        key: &str,
        is_stale: bool,
        settings: String,
        is_postponed: bool,
    ) -> bool {
        let derived = &mut self.ledger.of(table).derived;
        let is_outdated = is_stale || derived.get(key).is_some_and(|old| *old != settings);
        if is_outdated {
            derived.insert(key.to_owned(), if is_postponed { String::new() } else { settings });
            self.renewed.push((table.to_owned(), key.to_owned()));
            self.must_record = true;
        }
        is_outdated && !is_postponed
    }

    fn planned(&self, table: &Table, column: &Column, attr: AttrId, lang: &str) -> PlannedColumn {
        let of_mixin = column.fill.as_ref().and_then(Fill::sql).map(str::to_owned);
        let blank = stand_in(column, table, self.database.dialect).filter(|_| !column.nullable);
        let is_unfilled = self
            .before
            .ledger
            .get(&table.name)
            .unfilled
            .contains(&column.name.to_ascii_lowercase());
        let found = self.found.table(&table.name);
        PlannedColumn {
            name: quote(&column.name),
            is_added: is_unfilled || found.is_some_and(|own| own.column(&column.name).is_none()),
            attr,
            lang: lang.to_owned(),
            is_nullable: column.nullable,
            copies_id: column.copies_key_of(table),
            is_derived: matches!(column.fill, Some(Fill::Placeholder(_))),
            stand_in: of_mixin.or(blank),
        }
    }
}

impl<'a> MigrationPlan<'a> for Script<'a> {
    fn tx(&self) -> &'a Tx {
        self.database.tx
    }

    fn spelling(&self) -> Spelling {
        self.database.spelling()
    }

    fn entities(&self) -> Vec<&'a EntityInfo> {
        self.defined.keys().map(|&entity| &self.database.schema()[entity]).collect()
    }

    fn columns(&self, entity: &EntityInfo) -> Vec<PlannedColumn> {
        let Some(table) = self.table_written_by(entity) else { return Vec::new() };
        let (default_lang, mut all) = (&self.database.schema().domain.default_lang, Vec::new());
        for (attr, attribute) in entity.attr_ids().zip(&entity.attributes) {
            for lang in column_langs(entity, attribute) {
                let column = column_of(attribute, lang, self.database.dialect)
                    .and_then(|name| table.column(&name));
                all.extend(
                    column.map(|column| {
                        self.planned(table, column, attr, lang.unwrap_or(default_lang))
                    }),
                );
            }
        }
        all
    }

    fn is_column_outdated(&mut self, entity: &EntityInfo, attr: AttrId, settings: String) -> bool {
        let Some(&table) = self.defined.get(&entity.id) else { return false };
        let (attribute, found) = (entity.meta(attr), self.found.table(&table.name));
        let column = column_of(attribute, None, self.database.dialect).unwrap_or_default();
        let is_new = found.is_none_or(|found| found.column(&column).is_none());
        let (has_changed, is_adding) =
            (self.changes_values(entity), self.goal.stage == Stage::Adding);
        self.renew(&table.name, &attribute.name, is_new || has_changed, settings, is_adding)
            && (found.is_some() || has_changed)
    }

    fn is_side_table_outdated(
        &mut self,
        entity: &EntityInfo,
        table: &str,
        settings: String,
        is_stale: bool,
    ) -> bool {
        let is_wanted = self.wanted.has_text_index(table) || self.wanted.table(table).is_some();
        if !is_wanted || !self.seen_side_tables.insert(table.to_ascii_lowercase()) {
            return false;
        }
        let (is_new, has_changed) =
            (self.found.table(table).is_none(), is_stale || self.changes_values(entity));
        self.ledger.of(table).table |= is_new;
        // A table that this migration makes has no rows to derive anything from.
        let is_older =
            self.table_written_by(entity).is_none_or(|own| self.found.table(&own.name).is_some());
        self.renew(
            table,
            ALL_ROWS,
            is_new || has_changed,
            settings,
            self.goal.stage != Stage::Today,
        ) && (is_older || has_changed)
    }

    fn have_settings_changed(&mut self, entity: &EntityInfo, key: &str, settings: String) -> bool {
        let Some(&table) = self.defined.get(&entity.id) else { return false };
        let old = self.ledger.of(&table.name).derived.insert(key.to_owned(), settings.clone());
        old.is_some_and(|old| old != settings)
    }

    fn gains_parent(&self, entity: &EntityInfo) -> bool {
        let Some((parent, table)) = entity.parent.zip(self.defined.get(&entity.id)) else {
            return false;
        };
        let parents_table = table_of(&self.database.schema()[parent], self.database.dialect);
        let mut keys = table.foreign_keys.iter().filter(|key| key.columns == table.primary_key);
        let key = keys.find(|key| Some(&key.table) == parents_table.as_ref());
        key.zip(self.found.table(&table.name))
            .is_some_and(|(key, found)| !found.has_foreign_key(key))
    }

    fn changes_values(&self, entity: &EntityInfo) -> bool {
        self.table_written_by(entity)
            .is_some_and(|own| self.changed.contains(&own.name.to_ascii_lowercase()))
    }

    fn note_changed_rows(&mut self, entity: &EntityInfo) {
        self.changed.extend(self.table_written_by(entity).map(|own| own.name.to_ascii_lowercase()));
    }

    fn dropped_columns(&self, entity: &EntityInfo) -> Vec<String> {
        let Some(table) = self.defined.get(&entity.id) else { return Vec::new() };
        let own = self.changes().filter(|change| same_name(&change.found.name, &table.name));
        let now = own.flat_map(|change| change.dropped_columns()).map(|column| &column.name);
        now.chain(&self.before.ledger.get(&table.name).dropped).cloned().collect()
    }

    fn former_settings(&self, entity: &EntityInfo, key: &str) -> Option<String> {
        self.before.ledger.get(&self.defined.get(&entity.id)?.name).derived.get(key).cloned()
    }

    fn renames(&self) -> Vec<Rename> {
        self.before.to_follow.clone()
    }

    fn has_older_table(&self, entity: &EntityInfo) -> bool {
        self.defined.get(&entity.id).is_some_and(|own| self.found.table(&own.name).is_some())
    }

    fn update_rows(&mut self, entity: &EntityInfo, description: String, update: RowUpdate) {
        let (RowUpdate { assignments, source, id }, spelling) = (update, self.spelling());
        let (table, key) = (spelling.table(entity), spelling.column(entity, entity.id_attr));
        let from = |source: &str| {
            let sql = format!(
                "UPDATE {table} SET {assignments} FROM {source} c WHERE c.{id} = {table}.{key}"
            );
            Alteration::new(Phase::Fill, description.clone(), sql)
        };
        let in_batches = |source: &str| {
            from(source).sent(Way::InBatches { table: source.into(), alias: "c".into() })
        };
        match self.database.dialect.online().filter(|_| self.goal.pace == Pace::Online) {
            None => self.step_on(&unquoted(table), Stops::Writes, from(&source)),
            Some(online) if source.starts_with('(') => {
                self.step(
                    Phase::Fill,
                    format!("prepare to {description}"),
                    online.keep_rows(COMPUTED, &source),
                );
                self.add(in_batches(COMPUTED));
                self.step(
                    Phase::Fill,
                    format!("drop the table {COMPUTED}"),
                    format!("DROP TABLE {COMPUTED}"),
                );
            }
            Some(_) => self.add(in_batches(&source)),
        }
    }

    fn before_constraints(&mut self, description: String, sql: String, task: Option<Task>) {
        self.add_with_task(Alteration::new(Phase::Fill, description, sql), task);
    }

    fn after_constraints(&mut self, description: String, task: Task) {
        self.add_with_task(Alteration::new(Phase::Derive, description, String::new()), Some(task));
    }

    fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    fn is_migrating(&self) -> Option<String> {
        Some(format!("{} = 'on'", self.database.dialect.setting(MIGRATING)?))
    }

    fn set_policies(&mut self, entity: &EntityInfo, label: &str, policies: &[Policy]) {
        let Some(&Table { name, .. }) = self.defined.get(&entity.id) else { return };
        if self.goal.stage == Stage::Adding {
            return;
        }
        let changes = self.database.dialect.policies(name, self.found.table(name), policies);
        self.policies
            .extend(policies.iter().map(|own| (name.as_str(), own.name, own.condition.is_some())));
        for (phase, verb, statements) in
            [(Phase::Loosen, "drop", changes.dropping), (Phase::Refer, "add", changes.adding)]
        {
            if !statements.is_empty() {
                let step = Alteration::new(
                    phase,
                    format!("{verb} the {label} policies of {name}"),
                    statements.join(";\n"),
                );
                self.step_on(name, Stops::Everything, step);
            }
        }
    }
}
