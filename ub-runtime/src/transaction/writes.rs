//! Writes single rows as they are given, with no checks.

use super::{RowWrite, Transaction, explain};
use crate::driver::{Sql, Statement, Template};
use crate::schema::{AttrId, EntityInfo, Values, key_in_words};
use crate::sql::{RowUpdates, Rows, Target, Write, write};
use crate::{AnyKey, Error, Result};

impl Transaction {
    #[inline]
    pub(crate) fn target(&self, entity: &EntityInfo) -> Result<Target<'_>> {
        Ok(Target {
            dialect: self.dialect_of(entity.connection)?,
            session: &self.session,
            partition: self.own_partition(entity),
            ends: None,
        })
    }

    /// Inserts one row now, as the last thing that its call does.
    pub(super) fn insert_alone(&self, row: Rows) -> Result<()> {
        if self.may_ignore(&row)? {
            return self.insert_counted(&row);
        }
        let entity = &self.schema()[row.entity];
        let template = self.databases.templates.insert(entity, &row, 1, "");
        self.is_disturbed.set(true);
        let outcome = self.on(entity.connection, |slot| {
            let outcome =
                slot.insert_last(self.depth.get(), Statement::Filled(&template, &row.cells));
            outcome.inspect_err(|error| self.break_off(error))?
        });
        outcome.map_err(|error| explain::failed_write(self, &row, error))
    }

    pub(crate) fn update(&self, entity: &EntityInfo, key: &AnyKey, values: &Values) -> Result<()> {
        Write::update(entity, key, values, self.target(entity)?)?
            .map_or(Ok(()), |write| self.send(write))
    }

    pub(super) fn send(&self, write: Write) -> Result<()> {
        let entity = &self.schema()[write.row.entity];
        let changed = self.execute(entity.connection, &write.sql);
        self.expect_one(
            entity,
            &write.key,
            changed.map_err(|error| explain::failed_write(self, &write.row, error))?,
        )
    }

    /// Updates the row that the current call is about, now or with its batch.
    pub(crate) fn update_own_row(
        &self,
        entity: &EntityInfo,
        key: &AnyKey,
        values: &Values,
        target: Target<'_>,
    ) -> Result<()> {
        let is_in_batch = self.is_in_batch_of(entity.id);
        if is_in_batch && let Some(update) = RowUpdates::of_one(entity, key, values, target) {
            return self.update_with_batch(update);
        }
        match Write::update(entity, key, values, target)? {
            Some(write) if is_in_batch => self.undisturbed(|| self.send(write)),
            Some(write) => self.write_row(RowWrite::Update(write)),
            None => Ok(()),
        }
    }

    pub(super) fn send_updates(&self, mut updates: RowUpdates) -> Result<()> {
        let (entity, count) = (&self.schema()[updates.rows.entity], updates.rows.len());
        let changed = match updates.as_one(entity) {
            Some(sql) => self.execute(entity.connection, &sql)?,
            None => self.writing(entity.connection, |connection| {
                let (example, partition) = updates.for_one(entity);
                let (template, mut cells) =
                    (Template::new(&example, None), updates.rows.cells.drain(..));
                let mut row = Vec::new();
                (0..count).try_fold(0, |changed, _| {
                    row.clear();
                    row.extend(
                        cells.by_ref().take(updates.rows.columns.len()).chain(partition.clone()),
                    );
                    Ok(changed
                        + connection.execute_statement(Statement::Filled(&template, &row))?)
                })
            })?,
        };
        if changed == count || self.is_uncounted(entity)? {
            return Ok(());
        }
        Err(Error::invalid(format!("{changed} rows were updated in place of {count}"))
            .in_entity(&entity.name))
    }

    /// Locks a row of the table that is written, for entities that are read through a view.
    pub(crate) fn lock(&self, entity: &EntityInfo, key: &AnyKey) -> Result<()> {
        let sql = write::lock(entity, key, self.target(entity)?)?;
        self.execute(entity.connection, &sql).map(drop)
    }

    pub(crate) fn delete(
        &self,
        entity: &EntityInfo,
        key: &AnyKey,
        target: Target<'_>,
    ) -> Result<()> {
        let removed = self.execute(entity.connection, &write::delete(entity, key, target)?);
        self.expect_one(
            entity,
            key,
            removed.map_err(|error| {
                explain::failed_delete(self, entity, key, target.dialect, error)
            })?,
        )
    }

    pub(crate) fn delete_together(&self, rows: &[(&EntityInfo, AnyKey)]) -> Result<()> {
        let Some((first, _)) = rows.first() else { return Ok(()) };
        let dialect = self.dialect_of(first.connection)?;
        let script = dialect.as_one_statement(&write::deletes_by_table(rows, dialect));
        self.writing(first.connection, |connection| connection.script(&script))
    }

    /// Removes the rows in which the attributes have the values of `key`.
    pub(crate) fn delete_having(
        &self,
        entity: &EntityInfo,
        attrs: &[AttrId],
        key: &AnyKey,
    ) -> Result<()> {
        let dialect = self.dialect_of(entity.connection)?;
        let mut sql = Sql::from_text(
            dialect,
            format!("DELETE FROM {} WHERE ", entity.write_table.on(dialect)),
        );
        write::write_have(entity, attrs, key, &mut sql)?;
        self.execute(entity.connection, &sql).map(drop)
    }

    /// Removes the rows in which each of the attributes has one of its IDs.
    pub(crate) fn delete_where(
        &self,
        entity: &EntityInfo,
        conditions: &[(AttrId, &[i64])],
    ) -> Result<()> {
        let sql = write::delete_where(entity, conditions, self.dialect_of(entity.connection)?);
        self.execute(entity.connection, &sql).map(drop)
    }
}

impl Transaction {
    /// An ID need not be unique where it is mapped or computed; a write must still hit one row only.
    fn expect_one(&self, entity: &EntityInfo, key: &AnyKey, changed: usize) -> Result<()> {
        match changed {
            1 => Ok(()),
            0 if self.is_uncounted(entity)? => Ok(()),
            0 => Err(entity.not_found(key)),
            _ => Err(Error::invalid(format!("{changed} rows have {}", key_in_words(key)))
                .in_entity(&entity.name)),
        }
    }

    /// Whether a select of the entity can use [`Node::RowAddress`](crate::query::Node::RowAddress).
    pub(crate) fn has_row_address(&self, entity: &EntityInfo) -> Result<bool> {
        let known = self.databases.templates.has_row_address(entity);
        if let Some(&known) = known.get() {
            return Ok(known);
        }
        let dialect = self.dialect_of(entity.connection)?;
        let is_read_as_written = entity.read_table.on(dialect) == entity.write_table.on(dialect);
        let table = dialect.catalogue_name(entity.exec_table(dialect.name()));
        let found = match dialect.find_row_address(&table).filter(|_| is_read_as_written) {
            Some(query) => {
                !self.rows(entity.connection, &Sql::from_text(dialect, query))?.is_empty()
            }
            None => false,
        };
        Ok(*known.get_or_init(|| found))
    }

    /// Whether the entity writes a view, whose changed rows the database does not count.
    pub(crate) fn is_uncounted(&self, entity: &EntityInfo) -> Result<bool> {
        let dialect = self.dialect_of(entity.connection)?;
        let table = dialect.catalogue_name(entity.exec_table(dialect.name()));
        let Some(query) = dialect.find_uncounted_view(&table) else { return Ok(false) };
        Ok(!self.rows(entity.connection, &Sql::from_text(dialect, query))?.is_empty())
    }
}
