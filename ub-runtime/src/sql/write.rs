//! `INSERT`, `UPDATE` and `DELETE`, and what a violated constraint is about.

use crate::call::Values;
use crate::driver::{Bind, Sql};
use crate::error::Cause;
use crate::schema::{AttrId, EntityId, EntityInfo, catalogue_name};
use crate::value::time;
use crate::{Error, ErrorKind, Result, Tx, Value};
use ub_meta::{DataType, Dialect};

/// A column: an attribute, and the position of a language among its entity's.
type Column = (AttrId, usize);

/// Rows of one entity that all give the same columns.
pub(crate) struct Rows {
    pub entity: EntityId,
    pub columns: Vec<Column>,
    /// Row after row.
    pub cells: Vec<Bind>,
    dialect: Dialect,
}

impl Rows {
    fn new(tx: &Tx, entity: &EntityInfo, capacity: usize) -> Result<Self> {
        let dialect = tx.dialect_of(entity.connection)?;
        Ok(Self {
            entity: entity.id,
            columns: Vec::with_capacity(capacity),
            cells: Vec::with_capacity(capacity),
            dialect,
        })
    }

    /// Sets a column of the only row, unless it is set already.
    fn offer(&mut self, entity: &EntityInfo, (attr, lang): Column, value: &Value) {
        let info = entity.info(attr);
        let column = (info.column_owner, lang);
        if info.data_type != DataType::Many && !self.columns.contains(&column) {
            self.columns.push(column);
            self.cells.push(Bind::new(value, Some(info.data_type), self.dialect));
        }
    }

    /// Sets the columns of the values that name their language, then those of the others, for
    /// which `languages` gives the positions of the languages to write.
    fn offer_all(
        &mut self,
        entity: &EntityInfo,
        values: &Values,
        languages: std::ops::Range<usize>,
    ) {
        for entry in values.iter().filter(|entry| entry.lang.is_some()) {
            let lang = entity.langs().position(|known| Some(known) == entry.lang.as_deref());
            self.offer(entity, (entry.attr, lang.unwrap_or(0)), &entry.value);
        }
        for entry in values.iter().filter(|entry| entry.lang.is_none()) {
            let is_single =
                entity.info(entry.attr).is_plain || !entity.meta(entry.attr).is_multi_lang;
            for lang in if is_single { 0..1 } else { languages.clone() } {
                self.offer(entity, (entry.attr, lang), &entry.value);
            }
        }
    }

    /// Gives the only row the columns of `other` too, in their order, as far as a null is what they
    /// would get anyway. The rows of a batch then agree, whichever optional attributes they set.
    pub(crate) fn pad_like(&mut self, other: &Rows, entity: &EntityInfo) {
        let is_optional = |attr: AttrId| {
            let meta = entity.meta(attr);
            entity.ds_type == ub_meta::DsType::Normal
                && meta.allow_null
                && meta.default_value.is_none()
        };
        let mut given: Vec<_> = self.columns.drain(..).zip(self.cells.drain(..)).collect();
        for &column in &other.columns {
            let null =
                || Bind::new(&Value::Null, Some(entity.info(column.0).data_type), self.dialect);
            let own = given.iter().position(|(own, _)| *own == column).map(|at| given.remove(at).1);
            if let Some(cell) = own.or_else(|| is_optional(column.0).then(null)) {
                self.columns.push(column);
                self.cells.push(cell);
            }
        }
        for (column, cell) in given {
            self.columns.push(column);
            self.cells.push(cell);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.columns.len().max(1)
    }

    fn write_column(&self, entity: &EntityInfo, (attr, lang): Column, sql: &mut Sql) {
        entity.write_column(
            attr,
            (lang > 0).then(|| entity.extra_langs[lang - 1].as_str()),
            self.dialect,
            &mut sql.text,
        );
    }

    /// What follows a value so that PostgreSQL takes it for the column.
    #[inline]
    fn write_cast(&self, entity: &EntityInfo, (attr, _): Column, sql: &mut Sql) {
        if !sql.is_postgres() {
            return;
        }
        let info = entity.info(attr);
        if !info.is_plain || info.data_type == DataType::Json {
            match &entity.meta(attr).column_type {
                Some(column_type) => sql.push("::text::").push(column_type),
                None => sql.push(if info.data_type == DataType::Json { "::jsonb" } else { "" }),
            };
        }
    }

    /// Writes `INSERT INTO table (a,b`.
    fn write_head(&self, entity: &EntityInfo, sql: &mut Sql) {
        sql.push("INSERT INTO ").push(entity.write_table.on(self.dialect));
        for (at, &column) in self.columns.iter().enumerate() {
            self.write_column(entity, column, sql.push(if at == 0 { " (" } else { "," }));
        }
    }

    /// The statement that inserts `cells`, which are whole rows.
    fn insert(&self, entity: &EntityInfo, mut cells: impl ExactSizeIterator<Item = Bind>) -> Sql {
        let width = self.columns.len();
        let mut sql = Sql::with_capacity(self.dialect, 64 + width * 20 + cells.len());
        sql.reserve_binds(if sql.is_postgres() { width } else { cells.len() });
        self.write_head(entity, &mut sql);
        if sql.is_postgres() && cells.len() > width {
            // One array for each column makes one statement fit any number of rows.
            let mut arrays = vec![Vec::with_capacity(cells.len() / width); width];
            cells.enumerate().for_each(|(at, cell)| arrays[at % width].push(cell));
            for (at, (&column, array)) in self.columns.iter().zip(arrays).enumerate() {
                sql.push(if at == 0 { ") SELECT unnest(" } else { ",unnest(" })
                    .bind(Bind::Array(array));
                self.write_cast(entity, column, sql.push(")"));
            }
            return sql;
        }
        let mut start = ") VALUES (";
        while cells.len() > 0 {
            for (at, (&column, cell)) in self.columns.iter().zip(&mut cells).enumerate() {
                if at == 0 {
                    sql.push(std::mem::replace(&mut start, "),("))
                } else {
                    sql.push(",")
                }
                .bind(cell);
                self.write_cast(entity, column, &mut sql);
            }
        }
        sql.push(")");
        sql
    }

    /// The statement that inserts some of the rows. Their texts move there; errors need the IDs only.
    pub(crate) fn take_insert(&mut self, entity: &EntityInfo, rows: std::ops::Range<usize>) -> Sql {
        let (mut cells, width) = (std::mem::take(&mut self.cells), self.columns.len());
        let taken = cells[rows.start * width..rows.end * width].iter_mut().map(|cell| match cell {
            Bind::Int(number) => Bind::Int(*number),
            other => std::mem::replace(other, Bind::Int(None)),
        });
        let sql = self.insert(entity, taken);
        self.cells = cells;
        sql
    }

    /// The IDs that the rows give for each reference.
    fn references(&self, entity: &EntityInfo) -> Vec<(AttrId, Vec<i64>)> {
        let ids = |at: usize| {
            let cells = self.cells.iter().skip(at).step_by(self.columns.len());
            cells.filter_map(|cell| if let Bind::Int(id) = cell { *id } else { None }).collect()
        };
        let columns = self
            .columns
            .iter()
            .enumerate()
            .filter(|(_, (attr, _))| entity.info(*attr).target.is_some());
        columns.map(|(at, (attr, _))| (*attr, ids(at))).collect()
    }

    /// Says which attribute a failed write of these rows is about.
    pub(crate) fn explain(&self, tx: &Tx, error: Error) -> Error {
        let entity = &tx.schema()[self.entity];
        let error = name_columns(entity, self.dialect, error);
        if error.kind() != ErrorKind::Reference || error.attribute().is_some() {
            return error;
        }
        // SQLite does not say which reference it was.
        let dangles = |(attr, ids): &(AttrId, Vec<i64>)| {
            let Some(target) = entity.info(*attr).target.map(|target| &tx.schema()[target]) else {
                return false;
            };
            let mut sql = Sql::from_text(self.dialect, "SELECT 1 FROM json_each(");
            sql.string(serde_json::Value::from(&ids[..]).to_string())
                .push(") WHERE NOT EXISTS (SELECT 1 FROM ");
            sql.push(target.read_table.on(self.dialect))
                .push(" t WHERE t.")
                .push(target.info(target.id_attr).column.on(self.dialect));
            finds(tx, entity, sql.push("=json_each.value) LIMIT 1"))
        };
        match self.references(entity).into_iter().find(dangles) {
            Some((attr, _)) => entity.blame(attr, error),
            None => error,
        }
    }
}

/// Whether a query that looks for the cause of an error finds a row. PostgreSQL names the cause
/// itself, and answers nothing after an error.
fn finds(tx: &Tx, entity: &EntityInfo, sql: &Sql) -> bool {
    !sql.is_postgres() && tx.rows(entity.connection, sql).is_ok_and(|rows| !rows.is_empty())
}

fn name_columns(entity: &EntityInfo, dialect: Dialect, mut error: Error) -> Error {
    let Some(Cause::Constraint { columns, .. }) = error.cause().cloned() else {
        return error.in_entity(&entity.name);
    };
    error.take_cause();
    let attribute_of = |column: &String| {
        entity.attributes.iter().find(|one| {
            let own = one.column(dialect).map(|own| catalogue_name(own, dialect).to_lowercase());
            let column = column.to_lowercase();
            let suffix = own.and_then(|own| column.strip_prefix(&own));
            suffix.is_some_and(|suffix| {
                suffix.is_empty()
                    || (one.is_multi_lang
                        && entity.langs().any(|lang| suffix == format!("_{lang}")))
            })
        })
    };
    let all: Vec<_> = columns.iter().filter_map(attribute_of).collect();
    let declared: Vec<&str> =
        all.iter().filter(|one| one.added_by.is_none()).map(|one| one.name.as_str()).collect();
    if let [_, others @ ..] = &declared[..]
        && !others.is_empty()
    {
        error =
            error.reworded(|message| format!("{message} together with `{}`", others.join("`, `")));
    }
    match declared.first().copied().or(all.first().map(|one| one.name.as_str())) {
        Some(name) => error.in_entity(&entity.name).in_attribute(name),
        None => error.in_entity(&entity.name),
    }
}

/// Inserts one row, with no handlers and no checks.
pub(crate) fn insert(tx: &Tx, entity: &EntityInfo, values: &Values) -> Result<()> {
    tx.insert(new_row(tx, entity, values)?)
}

pub(crate) fn new_row(tx: &Tx, entity: &EntityInfo, values: &Values) -> Result<Rows> {
    let mut row = Rows::new(tx, entity, values.len() + 2)?;
    if entity.has_plain_columns {
        for entry in values.iter() {
            row.columns.push((entry.attr, 0));
            row.cells.push(Bind::new(
                &entry.value,
                Some(entity.info(entry.attr).data_type),
                row.dialect,
            ));
        }
    } else {
        let languages = 0..entity.extra_langs.len() + 1;
        row.offer_all(entity, values, languages.clone());
        // A language that was left out gets a given one, as its column may not allow null.
        for entry in values.iter().filter(|entry| entry.lang.is_some() && !entry.value.is_null()) {
            languages.clone().for_each(|lang| row.offer(entity, (entry.attr, lang), &entry.value));
        }
    }
    if let Some(attr) = entity.tenant_attr {
        row.offer(entity, (attr, 0), &Value::Int(tx.session().tenant()));
    }
    // The databases' own defaults for it have a zone or a fraction, and give a Date a time of day.
    for &attr in entity.default_now.iter().filter(|&&attr| !values.has(attr)) {
        let is_day = entity.info(attr).data_type == DataType::Date;
        let now = if is_day { time::now().date_naive().into() } else { time::now().into() };
        row.offer(entity, (attr, 0), &now);
    }
    Ok(row)
}

/// The insert or update of one row, ready to be sent.
pub(crate) struct Write {
    sql: Sql,
    row: Rows,
    id: i64,
}

impl Write {
    pub(crate) fn insert(entity: &EntityInfo, id: i64, mut row: Rows) -> Self {
        Self { sql: row.take_insert(entity, 0..1), row, id }
    }

    pub(crate) fn send(self, tx: &Tx) -> Result<()> {
        let entity = &tx.schema()[self.row.entity];
        let changed = tx.execute(entity.connection, &self.sql);
        expect_one(entity, self.id, changed.map_err(|error| self.row.explain(tx, error))?)
    }

    /// Sends it and the insert of `other`; on PostgreSQL, in one round trip.
    pub(crate) fn send_with(self, tx: &Tx, mut other: Rows) -> Result<()> {
        let [own, entity] = [self.row.entity, other.entity].map(|id| &tx.schema()[id]);
        if !self.sql.is_postgres() || own.connection != entity.connection {
            return self.send(tx).and_then(|()| tx.insert(other));
        }
        let mut sql = Sql::with_capacity(other.dialect, 1024);
        sql.push("WITH written AS (").append(self.sql).push(" RETURNING 1) ");
        other.write_head(entity, &mut sql);
        for (at, cell) in std::mem::take(&mut other.cells).into_iter().enumerate() {
            sql.push(if at == 0 { ") SELECT " } else { "," }).bind(cell);
            other.write_cast(entity, other.columns[at], &mut sql);
        }
        sql.push(" FROM written");
        Self { sql, ..self }.send(tx)
    }
}

/// Writes ` WHERE` for the row with that ID, within the session's tenant.
fn write_where(tx: &Tx, entity: &EntityInfo, id: i64, sql: &mut Sql) -> Result<()> {
    let dialect = sql.dialect;
    sql.push(" WHERE ");
    match entity.meta(entity.id_attr).storage(dialect) {
        ub_meta::Storage::Computed(text) => {
            for piece in ub_meta::__private::pieces(&format!("({text})")) {
                match piece {
                    ub_meta::__private::Piece::Sql(text) => sql.push(text),
                    ub_meta::__private::Piece::Attribute(name) => {
                        sql.push(entity.info(entity.attr(name)?).column.on(dialect))
                    }
                };
            }
        }
        _ => _ = sql.push(entity.info(entity.id_attr).column.on(dialect)),
    }
    sql.push("=").int(id);
    if let Some(attr) = entity.tenant_attr {
        sql.push(" AND ")
            .push(entity.info(attr).column.on(dialect))
            .push("=")
            .int(tx.session().tenant());
    }
    Ok(())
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

/// Updates one row, with no handlers and no checks.
pub(crate) fn update(tx: &Tx, entity: &EntityInfo, id: i64, values: &Values) -> Result<()> {
    change(tx, entity, id, values)?.map_or(Ok(()), |write| write.send(tx))
}

/// The update of one row, unless the values set no column.
pub(crate) fn change(
    tx: &Tx,
    entity: &EntityInfo,
    id: i64,
    values: &Values,
) -> Result<Option<Write>> {
    let mut row = Rows::new(tx, entity, values.len())?;
    let own = entity.lang_of(tx.session());
    let lang = entity.langs().position(|known| known == own).unwrap_or(0);
    row.offer_all(entity, values, lang..lang + 1);
    if row.columns.is_empty() {
        return Ok(None);
    }
    let mut sql = Sql::with_capacity(row.dialect, 256);
    sql.push("UPDATE ").push(entity.write_table.on(row.dialect));
    for (at, (&column, cell)) in row.columns.iter().zip(&row.cells).enumerate() {
        row.write_column(entity, column, sql.push(if at == 0 { " SET " } else { "," }));
        row.write_cast(entity, column, sql.push("=").bind(cell.clone()));
    }
    write_where(tx, entity, id, &mut sql)?;
    Ok(Some(Write { sql, row, id }))
}

/// Locks a row of the table that is written, for entities that are read through a view.
pub(crate) fn lock(tx: &Tx, entity: &EntityInfo, id: i64) -> Result<()> {
    let mut sql = Sql::from_text(tx.dialect_of(entity.connection)?, "SELECT 1 FROM ");
    write_where(tx, entity, id, sql.push(entity.write_table.on(sql.dialect)))?;
    tx.execute(entity.connection, sql.either("", " FOR NO KEY UPDATE")).map(drop)
}

/// Removes one row, with no handlers and no checks.
pub(crate) fn delete(tx: &Tx, entity: &EntityInfo, id: i64) -> Result<()> {
    let dialect = tx.dialect_of(entity.connection)?;
    let mut sql = Sql::from_text(dialect, "DELETE FROM ");
    write_where(tx, entity, id, sql.push(entity.write_table.on(dialect)))?;
    let explain = |mut error: Error| {
        if error.kind() != ErrorKind::Reference {
            return error.in_entity(&entity.name);
        }
        let table = if let Some(Cause::Constraint { table, .. }) = error.take_cause() {
            table
        } else {
            None
        };
        let refers = |&&(other, attr): &&(EntityId, AttrId)| {
            let other = &tx.schema()[other];
            let mut sql = Sql::from_text(
                dialect,
                format!("SELECT 1 FROM {} t WHERE t.", other.write_table.on(dialect)),
            );
            sql.push(other.info(attr).column.on(dialect)).push("=").int(id).push(" LIMIT 1");
            table == Some(catalogue_name(other.exec_table(dialect), dialect))
                || finds(tx, entity, &sql)
        };
        let who = entity
            .referrers
            .iter()
            .find(refers)
            .map(|(other, _)| format!("`{}`", tx.schema()[*other].name));
        let who = who.unwrap_or_else(|| "another table".into());
        error.reworded(|_| format!("rows of {who} refer to the row {id}")).in_entity(&entity.name)
    };
    expect_one(entity, id, tx.execute(entity.connection, &sql).map_err(explain)?)
}

/// Removes the rows in which each of the attributes has one of its IDs, with no handlers.
pub(crate) fn delete_where(
    tx: &Tx,
    entity: &EntityInfo,
    conditions: &[(AttrId, &[i64])],
) -> Result<()> {
    let dialect = tx.dialect_of(entity.connection)?;
    let mut sql =
        Sql::from_text(dialect, format!("DELETE FROM {}", entity.write_table.on(dialect)));
    for (at, (attr, ids)) in conditions.iter().enumerate() {
        sql.push(if at == 0 { " WHERE " } else { " AND " })
            .push(entity.info(*attr).column.on(dialect))
            .in_ids(ids.iter().copied());
    }
    tx.execute(entity.connection, &sql).map(drop)
}
