//! Writes single rows as they are given, with no checks.

use super::{Transaction, explain};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::sql::{Rows, Write, write};
use crate::{Error, Result};

impl Transaction {
    pub(crate) fn new_row(&self, entity: &EntityInfo, values: &Values) -> Result<Rows> {
        Ok(Rows::inserting(entity, values, self.dialect_of(entity.connection)?, &self.session))
    }

    pub(crate) fn insert_values(&self, entity: &EntityInfo, values: &Values) -> Result<()> {
        self.insert(self.new_row(entity, values)?)
    }

    /// Inserts one row now, as the last thing that its call does.
    pub(crate) fn insert_alone(&self, mut row: Rows) -> Result<()> {
        let entity = &self.schema()[row.entity];
        let template = self.databases.templates.insert(entity, &row, 1);
        let outcome = self.on(entity.connection, |slot| {
            let outcome = slot.insert_last(self.depth.get(), template, &mut row.cells);
            outcome.inspect_err(|error| self.break_off(error))?
        });
        outcome.map_err(|error| explain::failed_write(self, &row, error))
    }

    /// The update of one row, unless the values set no column.
    pub(crate) fn change(
        &self,
        entity: &EntityInfo,
        id: i64,
        values: &Values,
    ) -> Result<Option<Write>> {
        Write::update(entity, id, values, self.dialect_of(entity.connection)?, &self.session)
    }

    pub(crate) fn update(&self, entity: &EntityInfo, id: i64, values: &Values) -> Result<()> {
        self.change(entity, id, values)?.map_or(Ok(()), |write| self.send(write))
    }

    pub(crate) fn send(&self, write: Write) -> Result<()> {
        let entity = &self.schema()[write.row.entity];
        let changed = self.execute(entity.connection, &write.sql);
        expect_one(
            entity,
            write.id,
            changed.map_err(|error| explain::failed_write(self, &write.row, error))?,
        )
    }

    /// Sends `write` and the insert of `other`; on PostgreSQL, in one round trip.
    pub(crate) fn send_with(&self, write: Write, other: Rows) -> Result<()> {
        let [own, entity] = [write.row.entity, other.entity].map(|id| &self.schema()[id]);
        match write.sql.is_postgres() && own.connection == entity.connection {
            true => self.send(write.and_insert(entity, other)),
            false => self.send(write).and_then(|()| self.insert(other)),
        }
    }

    /// Locks a row of the table that is written, for entities that are read through a view.
    pub(crate) fn lock(&self, entity: &EntityInfo, id: i64) -> Result<()> {
        let sql = write::lock(entity, id, self.dialect_of(entity.connection)?, &self.session)?;
        self.execute(entity.connection, &sql).map(drop)
    }

    pub(crate) fn delete(&self, entity: &EntityInfo, id: i64) -> Result<()> {
        let dialect = self.dialect_of(entity.connection)?;
        let removed =
            self.execute(entity.connection, &write::delete(entity, id, dialect, &self.session)?);
        expect_one(
            entity,
            id,
            removed.map_err(|error| explain::failed_delete(self, entity, id, dialect, error))?,
        )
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

/// An ID need not be unique where it is mapped or computed; a write must still hit one row only.
fn expect_one(entity: &EntityInfo, id: i64, changed: usize) -> Result<()> {
    match changed {
        1 => Ok(()),
        0 => Err(Error::not_found(&entity.name, id)),
        _ => {
            Err(Error::invalid(format!("{changed} rows have the ID {id}")).in_entity(&entity.name))
        }
    }
}
