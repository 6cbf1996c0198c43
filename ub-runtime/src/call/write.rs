//! What a mixin that stores rows does with the values of a call.

use super::{Call, CallState, Tx};
use crate::catalogue::SqlType;
use crate::query::{Formula, Node};
use crate::schema::{AttrId, EntityId, EntityInfo, Entry, key_in_words};
use crate::sql::{LogValue, Rows, Target};
use crate::transaction::RowWrite;
use crate::value::{coerce, time};
use crate::{Error, ErrorKind, Result, Value};
use chrono::{DateTime, Utc};
use ub_meta::{DataType, Domain};

/// What [`Call::log_together`] was given.
#[derive(Default)]
pub(super) struct Logs(pub Vec<(EntityId, Vec<(AttrId, LogValue)>)>);

/// For mixins that store rows: see [`extend`](crate::extend).
impl<E> Call<'_, E> {
    /// Gives each attribute that the call leaves out its default, if it has one.
    pub fn fill_defaults(&mut self) {
        let info = self.info();
        for attr in info.attr_ids() {
            let default = info.default_of(attr);
            if !default.is_null() && !self.state.values.has(attr) {
                self.state.values.set(attr, default);
            }
        }
    }

    /// Gives a new row those of its `generated` values that the insert cannot leave to the database,
    /// and takes its key from its values, which must have been checked.
    ///
    /// # Errors
    /// `value` if a part of the key is missing, and the database's.
    pub fn complete_new_row(&mut self) -> Result<()> {
        let info = self.info();
        for &attr in &info.generated_ahead {
            if !self.state.values.has(attr)
                && let Some(value) = self.tx.transaction.generate(info, attr)?
            {
                self.state.values.set(attr, value);
            }
        }
        if !info.has_id() {
            let values = &self.state.values;
            if let Some(&attr) =
                info.key_attrs.iter().find(|&&attr| !info.twins(attr).any(|twin| values.has(twin)))
            {
                return Err(info.blame(attr, Error::value("a value is required")));
            }
            self.state.query.key = info.key_in(values);
        }
        Ok(())
    }

    /// Checks that each of the call's values fits its attribute, and gives it the column's precision.
    ///
    /// # Errors
    /// `value`, naming the attribute.
    pub fn check_values(&mut self) -> Result<()> {
        let (info, domain) = (self.info(), self.tx.schema().domain());
        let mut shares_columns = false;
        for entry in self.state.values.iter_mut() {
            check_value(entry, info, domain)?;
            if let Some(declared) =
                info.meta(entry.attr).column_type.as_ref().filter(|_| domain.strict)
                && let Some(problem) = self
                    .tx
                    .transaction
                    .dialect_of(info.connection)?
                    .altered_by(declared, &entry.value)
            {
                return Err(info.blame(entry.attr, Error::value(problem)));
            }
            shares_columns |= info.info(entry.attr).column_owner != entry.attr;
        }
        if shares_columns { self.check_shared_columns() } else { Ok(()) }
    }

    /// Attributes that share a column must be given the same value.
    fn check_shared_columns(&self) -> Result<()> {
        let (info, values) = (self.info(), &self.state.values);
        let column = |entry: &Entry| info.info(entry.attr).column_owner;
        for entry in values.iter() {
            let rival = values.iter().find(|other| {
                column(other) == column(entry)
                    && other.lang == entry.lang
                    && other.value != entry.value
            });
            if let Some(rival) = rival {
                let name = &info.meta(rival.attr).name;
                let problem =
                    format!("it shares a column with `{name}`, which is given another value");
                return Err(info.blame(entry.attr, Error::value(problem)));
            }
        }
        Ok(())
    }

    /// Checks the stamp that the caller read against the stored one, unless the call skips the
    /// optimistic lock.
    ///
    /// # Errors
    /// `conflict`.
    pub fn check_stamp(&self, stored: Option<DateTime<Utc>>) -> Result<()> {
        let info = self.info();
        let is_exact =
            info.stamp.is_some_and(|stamp| info.info(stamp).data_type == DataType::Timestamp);
        let as_stored = |stamp| {
            if is_exact { crate::Timestamp::new(stamp).get() } else { time::whole_seconds(stamp) }
        };
        let problem = match self.state.stamp.map(as_stored) {
            _ if self.flags().skip_optimistic_lock => return Ok(()),
            None => {
                let stamp = info.facts.stamp.as_deref().unwrap_or("stamp");
                format!(
                    "an update needs the `{stamp}` that was read, or must skip the optimistic lock"
                )
            }
            given if given != stored => "the row was changed after it was read".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::Conflict, problem).in_entity(&info.name))
    }

    /// Inserts the call's values as a row of the entity's table. Many attributes are left out.
    ///
    /// The statement may be sent a moment later, but before anything else reads or writes, and
    /// before any handler of the app's runs. If nothing follows in the call, the texts and bytes
    /// among the values may have been moved out.
    ///
    /// # Errors
    /// The database's. If the statement was sent later, its error fails the call then.
    pub fn insert_row(&mut self) -> Result<()> {
        let (info, transaction) = (self.info(), &self.tx.transaction);
        let target = transaction.target(info)?;
        let row = if self.state.gives_values_away {
            Rows::taking(info, &mut self.state.values, target)
        } else {
            Rows::inserting(info, &self.state.values, target)
        };
        let dialect = row.dialect;
        transaction.write_row(RowWrite::Insert(row))?;
        let may_be_respelt = |&attr: &AttrId| {
            info.meta(attr).data_type.is_text()
                && info.meta(attr).values.is_empty()
                && info.compares_as_stored(attr, dialect)
        };
        if !info.has_id() && info.key_attrs.iter().any(may_be_respelt) {
            self.take_stored_key()?;
        }
        Ok(())
    }

    /// Takes the new row's key as its columns spell it. Later calls name the row so, in the trail too.
    fn take_stored_key(&mut self) -> Result<()> {
        let info = self.info();
        let query = self.tx.query(info).by_key(self.row_key());
        let rows = self
            .tx
            .raw()
            .select(query.selecting(info.key_attrs.iter().copied().map(Node::attr)))?;
        if let Some(row) = rows.first() {
            self.state.query.key = Some(info.key_of(row));
        }
        Ok(())
    }

    /// Updates the call's row with its values, in the same way.
    ///
    /// # Errors
    /// As for [`Call::insert_row`], and `not_found`.
    pub fn update_row(&mut self) -> Result<()> {
        self.tx.transaction.update_own_row(
            self.info(),
            &self.row_key(),
            &self.state.values,
            self.target()?,
        )
    }

    /// The row of an update or a delete, by attribute position, if a call on many rows has loaded and
    /// locked it already. A select that passed every handler has found it.
    pub fn take_loaded_row(&mut self) -> Option<Vec<Value>> {
        self.state.loaded.take()
    }

    /// Has a row appended to `log` for each row that is written, with a new ID and these values. It is for
    /// [`Extension::writes_together`](super::Extension::writes_together). Where SQL cannot do that, the rows
    /// are written one by one after all.
    pub fn log_together(&mut self, log: EntityId, row: Vec<(AttrId, LogValue)>) {
        self.state.local::<Logs>().0.push((log, row));
    }

    /// Gives a DateTime or a Timestamp of each row that time, or if the row has it or a later one, the next
    /// after its own. It is for [`Extension::writes_together`](super::Extension::writes_together).
    pub fn set_later(&mut self, attr: AttrId, time: DateTime<Utc>) {
        self.state.values.compute(attr, None, Formula::Later(time));
    }

    /// Removes the call's row from the entity's table, at once.
    ///
    /// # Errors
    /// `not_found`, `reference`, and the database's.
    pub fn delete_row(&self) -> Result<()> {
        self.tx.transaction.delete(self.info(), &self.row_key(), self.target()?)
    }

    fn target(&self) -> Result<Target<'_>> {
        let info = self.info();
        let end = |name| {
            let attr = info.find(name)?;
            Some((attr, self.state.old.as_ref()?[usize::from(attr)].as_i64()?))
        };
        let is_link = !info.link_of.is_empty() && info.meta(info.id_attr).is_computed();
        let ends = is_link.then(|| Some([end("sourceID")?, end("destID")?])).flatten();
        Ok(Target { ends, ..self.tx.transaction.target(info)? })
    }
}

#[inline]
fn check_value(entry: &mut Entry, info: &EntityInfo, domain: &Domain) -> Result<()> {
    let (attr, meta) = (entry.attr, info.meta(entry.attr));
    entry.lang.as_deref().map_or(Ok(()), |lang| info.check_lang(attr, lang))?;
    coerce::fit(&mut entry.value, meta)
        .map_err(|problem| info.blame(attr, Error::value(problem)))?;
    if domain.strict
        && let Some(declared) = &meta.column_type
        && is_rounded_by(declared, &entry.value)
    {
        let problem =
            format!("the number has more decimal places than its column's type, `{declared}`");
        return Err(info.blame(attr, Error::value(problem)));
    }
    let given = match (meta.data_type, &entry.value) {
        (DataType::TextArray, Value::Array(items)) if meta.enum_group.is_some() => &items[..],
        (DataType::Enum, code) => std::slice::from_ref(code),
        _ => return Ok(()),
    };
    if let Some(codes) = meta.enum_group.as_ref().and_then(|group| domain.enum_groups.get(group))
        && given
            .iter()
            .filter_map(Value::as_str)
            .any(|code| !codes.iter().any(|known| known == code))
    {
        return Err(
            info.blame(attr, Error::value(format!("the code must be one of {}", codes.join(", "))))
        );
    }
    Ok(())
}

/// Whether a column of that type would round the value.
fn is_rounded_by(column_type: &str, value: &Value) -> bool {
    let number = match value {
        Value::Float(_) | Value::Decimal(_) => value.to_string(),
        _ => return false,
    };
    let places = number.split_once('.').map_or(0, |(_, rest)| rest.trim_end_matches('0').len());
    matches!(SqlType::parse(column_type), SqlType::Numeric(_, kept) if places > kept as usize)
}

impl Tx {
    /// Fails unless the row of an update or a delete meets the conditions that came with it.
    pub(super) fn check_filter(&self, write: &CallState) -> Result<()> {
        let (own, entity) = (&write.query, &self.schema()[write.query.entity]);
        let key = own.key.clone().unwrap_or(0.into());
        let mut query = self.query(entity).by_key(&key).selecting([Node::attr(entity.id_attr)]);
        (query.clauses, query.logic, query.trust) =
            (own.clauses.clone(), own.logic.clone(), own.trust);
        query.flags.inherit(&own.flags);
        query.flags.allow_select_safe_deleted = write.is_undelete;
        // The row must not change between this look and the write.
        if entity.facts.is_stored && write.old.is_none() {
            self.transaction.lock(entity, &key)?;
        }
        if self.select(query)?.is_empty() {
            let problem = format!(
                "there is no row with {} that meets the request's conditions",
                key_in_words(&key)
            );
            return Err(Error::new(ErrorKind::NotFound, problem).in_entity(&entity.name));
        }
        Ok(())
    }
}
