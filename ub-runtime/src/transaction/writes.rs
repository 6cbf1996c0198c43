//! Writes single rows as they are given, with no checks.

use super::{Transaction, explain};
use crate::driver::{Sql, Statement};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::sql::{Rows, Target, Write, write};
use crate::{Error, Result};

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
        let entity = &self.schema()[row.entity];
        let template = self.databases.templates.insert(entity, &row, 1);
        let outcome = self.on(entity.connection, |slot| {
            let outcome =
                slot.insert_last(self.depth.get(), Statement::Filled(&template, &row.cells));
            outcome.inspect_err(|error| self.break_off(error))?
        });
        outcome.map_err(|error| explain::failed_write(self, &row, error))
    }

    pub(crate) fn update(&self, entity: &EntityInfo, id: i64, values: &Values) -> Result<()> {
        Write::update(entity, id, values, self.target(entity)?)?
            .map_or(Ok(()), |write| self.send(write))
    }

    pub(super) fn send(&self, write: Write) -> Result<()> {
        let entity = &self.schema()[write.row.entity];
        let changed = self.execute(entity.connection, &write.sql);
        self.expect_one(
            entity,
            write.id,
            changed.map_err(|error| explain::failed_write(self, &write.row, error))?,
        )
    }

    /// Locks a row of the table that is written, for entities that are read through a view.
    pub(crate) fn lock(&self, entity: &EntityInfo, id: i64) -> Result<()> {
        let sql = write::lock(entity, id, self.target(entity)?)?;
        self.execute(entity.connection, &sql).map(drop)
    }

    pub(crate) fn delete(&self, entity: &EntityInfo, id: i64, target: Target<'_>) -> Result<()> {
        let removed = self.execute(entity.connection, &write::delete(entity, id, target)?);
        self.expect_one(
            entity,
            id,
            removed
                .map_err(|error| explain::failed_delete(self, entity, id, target.dialect, error))?,
        )
    }

    pub(crate) fn delete_together(&self, rows: &[(&EntityInfo, i64)]) -> Result<()> {
        let Some((first, _)) = rows.first() else { return Ok(()) };
        let dialect = self.dialect_of(first.connection)?;
        let script = dialect.as_one_statement(&write::deletes_by_table(rows, dialect));
        self.writing(first.connection, |connection| connection.script(&script))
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
    fn expect_one(&self, entity: &EntityInfo, id: i64, changed: usize) -> Result<()> {
        match changed {
            1 => Ok(()),
            0 if self.is_uncounted(entity)? => Ok(()),
            0 => Err(Error::not_found(&entity.name, id)),
            _ => {
                Err(Error::invalid(format!("{changed} rows have the ID {id}"))
                    .in_entity(&entity.name))
            }
        }
    }

    /// Whether the entity writes a view, whose changed rows the database does not count.
    fn is_uncounted(&self, entity: &EntityInfo) -> Result<bool> {
        let dialect = self.dialect_of(entity.connection)?;
        let table = dialect.catalogue_name(entity.exec_table(dialect.name()));
        let Some(query) = dialect.find_uncounted_view(&table) else { return Ok(false) };
        Ok(!self.rows(entity.connection, &Sql::from_text(dialect, query))?.is_empty())
    }
}
