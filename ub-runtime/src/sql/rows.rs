//! The columns and values of rows to write, and their `INSERT`.

use crate::driver::{Bind, Dialect, Sql};
use crate::schema::{AttrId, EntityId, EntityInfo, Values};
use crate::value::time;
use crate::{Session, Timestamp, Value};
use ub_meta::DataType;

/// A column: an attribute, and the position of a language among its entity's.
pub(crate) type Column = (AttrId, usize);

/// Where and by whom the rows of one entity are written.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub dialect: &'static dyn Dialect,
    pub session: &'a Session,
    /// The attribute that divides the entity's rows, and the session's number for it.
    pub partition: Option<(AttrId, i64)>,
    /// The two ends of the link that is written. Two links can have the same computed ID.
    pub ends: Option<[(AttrId, i64); 2]>,
}

/// Rows of one entity that all give the same columns.
pub(crate) struct Rows {
    pub entity: EntityId,
    pub columns: Vec<Column>,
    /// Row after row.
    pub cells: Vec<Bind>,
    pub dialect: &'static dyn Dialect,
}

impl Rows {
    fn new(entity: &EntityInfo, dialect: &'static dyn Dialect, capacity: usize) -> Self {
        Self {
            entity: entity.id,
            columns: Vec::with_capacity(capacity),
            cells: Vec::with_capacity(capacity),
            dialect,
        }
    }

    /// A row to insert.
    pub(crate) fn inserting(entity: &EntityInfo, values: &Values, target: Target<'_>) -> Self {
        let mut row = Self::new(entity, target.dialect, values.len() + 2);
        if entity.has_plain_columns {
            row.columns.extend(values.iter().map(|entry| (entry.attr, 0)));
            row.cells.extend(
                values.iter().map(|entry| cell(entity, entry.attr, &entry.value, target.dialect)),
            );
        } else {
            let languages = 0..entity.extra_langs.len() + 1;
            row.offer_all(entity, values, languages.clone());
            // A language that was left out gets a given one, as its column may not allow null.
            for entry in
                values.iter().filter(|entry| entry.lang.is_some() && !entry.value.is_null())
            {
                languages
                    .clone()
                    .for_each(|lang| row.offer(entity, (entry.attr, lang), &entry.value));
            }
        }
        row.complete(entity, values, target);
        row
    }

    /// As [`Rows::inserting`], and may leave the texts and bytes of `values` empty.
    pub(crate) fn taking(entity: &EntityInfo, values: &mut Values, target: Target<'_>) -> Self {
        if !entity.has_plain_columns {
            return Self::inserting(entity, values, target);
        }
        let mut row = Self::new(entity, target.dialect, values.len() + 2);
        row.columns.extend(values.iter().map(|entry| (entry.attr, 0)));
        row.cells.extend(values.iter_mut().map(|entry| {
            Bind::take(&mut entry.value)
                .unwrap_or_else(|| cell(entity, entry.attr, &entry.value, target.dialect))
        }));
        row.complete(entity, values, target);
        row
    }

    /// Adds to a new row its partition, and the defaults that are the current date.
    #[inline]
    fn complete(&mut self, entity: &EntityInfo, values: &Values, target: Target<'_>) {
        if let Some((attr, number)) = target.partition {
            self.offer(entity, (attr, 0), &Value::Int(number));
        }
        // The databases' own defaults for it have a zone or a fraction, and give a Date a time of day.
        for &attr in entity.default_now.iter().filter(|&&attr| !values.has(attr)) {
            let now = match entity.info(attr).data_type {
                DataType::Date => time::now().date_naive().into(),
                DataType::Timestamp => Timestamp::now_for(entity.meta(attr)).into(),
                _ => time::now().into(),
            };
            self.offer(entity, (attr, 0), &now);
        }
    }

    /// The columns that an update sets. A value without a language is for the session's.
    pub(super) fn changing(entity: &EntityInfo, values: &Values, target: Target<'_>) -> Self {
        let mut row = Self::new(entity, target.dialect, values.len());
        let own = entity.lang_of(target.session);
        let lang = entity.langs().position(|known| known == own).unwrap_or(0);
        row.offer_all(entity, values, lang..lang + 1);
        row
    }

    /// Sets a column of the only row, unless it is set already.
    fn offer(&mut self, entity: &EntityInfo, (attr, lang): Column, value: &Value) {
        let info = entity.info(attr);
        let column = (info.column_owner, lang);
        if info.data_type != DataType::Many && !self.columns.contains(&column) {
            self.columns.push(column);
            self.cells.push(cell(entity, attr, value, self.dialect));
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

    /// Puts the columns of this single row in the order of `other`'s, and adds a null for each that
    /// it lacks and that would be null anyway. Rows that set different optional attributes can then
    /// share one statement.
    pub(crate) fn pad_like(&mut self, other: &Rows, entity: &EntityInfo) {
        let mut given: Vec<_> = self.columns.drain(..).zip(self.cells.drain(..)).collect();
        for &column in &other.columns {
            let (attr, _) = column;
            let cell = match given.iter().position(|(own, _)| *own == column) {
                Some(at) => given.remove(at).1,
                None if defaults_to_null(entity, attr) => {
                    self.dialect.bind(&Value::Null, Some(entity.info(attr).data_type))
                }
                None => continue,
            };
            self.columns.push(column);
            self.cells.push(cell);
        }
        for (column, cell) in given {
            self.columns.push(column);
            self.cells.push(cell);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.columns.len().max(1)
    }

    pub(super) fn write_column(&self, entity: &EntityInfo, (attr, lang): Column, sql: &mut Sql) {
        entity.write_column(
            attr,
            (lang > 0).then(|| entity.extra_langs[lang - 1].as_str()),
            self.dialect,
            &mut sql.text,
        );
    }

    /// Writes what must follow a value for the column to take it.
    pub(super) fn write_cast(&self, entity: &EntityInfo, (attr, _): Column, sql: &mut Sql) {
        self.dialect.write_column_cast(entity.meta(attr), sql);
    }

    /// Writes `INSERT INTO table (a,b)`.
    pub(super) fn write_head(&self, entity: &EntityInfo, sql: &mut Sql) {
        sql.push("INSERT INTO ").push(entity.write_table.on(self.dialect));
        for (at, &column) in self.columns.iter().enumerate() {
            self.write_column(entity, column, sql.push(if at == 0 { " (" } else { "," }));
        }
        sql.push(")");
        if entity.key_attrs.iter().any(|&attr| entity.meta(attr).generated.is_some()) {
            sql.push(self.dialect.with_drawn_id());
        }
    }

    /// The statement that inserts the first `count` rows.
    pub(crate) fn insert_values(&self, entity: &EntityInfo, count: usize) -> Sql {
        let mut sql = Sql::with_capacity(self.dialect, 256);
        if self.columns.is_empty() {
            sql.push("INSERT INTO ")
                .push(entity.write_table.on(self.dialect))
                .push(" DEFAULT VALUES");
            return sql;
        }
        self.write_head(entity, &mut sql);
        for (number, row) in self.cells.chunks(self.columns.len().max(1)).take(count).enumerate() {
            sql.push(if number == 0 { " VALUES (" } else { "),(" });
            self.write_cells(entity, row.iter().cloned(), &mut sql);
        }
        sql.push(")");
        sql
    }

    /// Writes the values of one row, with commas between.
    pub(super) fn write_cells(
        &self,
        entity: &EntityInfo,
        row: impl Iterator<Item = Bind>,
        sql: &mut Sql,
    ) {
        for (at, (&column, cell)) in self.columns.iter().zip(row).enumerate() {
            self.write_cast(entity, column, sql.push(if at == 0 { "" } else { "," }).bind(cell));
        }
    }

    /// Moves the rows into one statement that has an array for each column. `function` turns an
    /// array into rows.
    pub(crate) fn take_as_arrays(&mut self, entity: &EntityInfo, function: &str) -> Sql {
        let (width, mut sql) = (self.columns.len(), Sql::with_capacity(self.dialect, 512));
        let mut arrays: Vec<_> = (0..width).map(|_| Vec::with_capacity(self.len())).collect();
        for (at, cell) in self.cells.drain(..).enumerate() {
            arrays[at % width].push(cell);
        }
        self.write_head(entity, &mut sql);
        for (at, (&column, array)) in self.columns.iter().zip(arrays).enumerate() {
            sql.push(if at == 0 { " SELECT " } else { "," });
            if let Some(Bind::Clock) = array.first() {
                sql.bind(Bind::Clock);
                continue;
            }
            sql.push(function).push("(").bind(Bind::Array(array));
            self.write_cast(entity, column, sql.push(")"));
        }
        sql
    }

    /// Undoes [`Rows::take_as_arrays`].
    pub(crate) fn put_back(&mut self, insert: Sql, count: usize) {
        let into_items = |bind| match bind {
            Bind::Array(items) => items.into_iter(),
            same_for_all => vec![same_for_all; count].into_iter(),
        };
        let mut arrays: Vec<_> = insert.into_binds().map(into_items).collect();
        for _ in 0..count {
            self.cells.extend(arrays.iter_mut().filter_map(Iterator::next));
        }
    }

    /// A copy of the rows at those positions.
    pub(crate) fn part(&self, rows: std::ops::Range<usize>) -> Self {
        let width = self.columns.len();
        let cells = self.cells[rows.start * width..rows.end * width].to_vec();
        Self { entity: self.entity, columns: self.columns.clone(), cells, dialect: self.dialect }
    }

    /// Sets a column of the only row to the present, with the fraction of its second.
    pub(crate) fn set_to_clock(&mut self, attr: AttrId) {
        match self.columns.iter().position(|&(own, _)| own == attr) {
            Some(at) => self.cells[at] = self.dialect.clock(),
            None => {
                self.columns.push((attr, 0));
                self.cells.push(self.dialect.clock());
            }
        }
    }

    /// Each text of each row, with its attribute.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (AttrId, &str)> {
        self.columns.iter().cycle().zip(&self.cells).filter_map(|(&(attr, _), cell)| match cell {
            Bind::Text(text) => Some((attr, text.as_deref()?)),
            _ => None,
        })
    }

    /// Each whole number of each row, with its attribute.
    pub(crate) fn whole_numbers(&self) -> impl Iterator<Item = (AttrId, i64)> {
        self.columns.iter().cycle().zip(&self.cells).filter_map(|(&(attr, _), cell)| match cell {
            Bind::Int(number) => Some((attr, (*number)?)),
            _ => None,
        })
    }

    /// What the first row gives for an attribute.
    pub(crate) fn first(&self, attr: AttrId) -> Option<&Bind> {
        self.cells.get(self.columns.iter().position(|&(own, _)| own == attr)?)
    }

    /// The IDs that the rows give for each reference.
    pub(crate) fn references(&self, entity: &EntityInfo) -> Vec<(AttrId, Vec<i64>)> {
        let mut references = Vec::new();
        for (at, &(attr, _)) in self.columns.iter().enumerate() {
            if entity.info(attr).target.is_some() && entity.meta(attr).keyed.is_none() {
                let cells = self.cells.iter().skip(at).step_by(self.columns.len());
                let ids =
                    cells.filter_map(|cell| if let Bind::Int(id) = cell { *id } else { None });
                references.push((attr, ids.collect()));
            }
        }
        references
    }
}

/// A value as the attribute's column takes it.
#[inline]
pub(super) fn cell(
    entity: &EntityInfo,
    attr: AttrId,
    value: &Value,
    dialect: &dyn Dialect,
) -> Bind {
    match (entity.info(attr).data_type, value.as_date_time()) {
        (DataType::Timestamp, Some(instant)) => {
            dialect.bind_stored(&Timestamp::new(instant).into(), entity.meta(attr))
        }
        (DataType::Uuid | DataType::Decimal | DataType::Time, _) => {
            dialect.bind_stored(value, entity.meta(attr))
        }
        (data_type, _) => dialect.bind(value, Some(data_type)),
    }
}

/// Whether an insert that leaves the attribute out is sure to store null. The metadata tells that only
/// for a table that a migration made.
fn defaults_to_null(entity: &EntityInfo, attr: AttrId) -> bool {
    let meta = entity.meta(attr);
    entity.ds_type == ub_meta::DsType::Normal
        && meta.allow_null
        && meta.default_value.is_none()
        && meta.generated.is_none()
}
