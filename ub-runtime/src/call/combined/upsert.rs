//! Updates the row that has a unique value, or inserts one.
//!
//! The row is looked for first, as the handlers of an insert and of an update differ. If a rival inserts
//! it in between, the unique index refuses our insert, and the rival's row is updated.

use crate::call::CallState;
use crate::query::{Node, Query, Trust};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::value::coerce;
use crate::{AnyKey, Error, ErrorKind, Isolation, Result, Tx};

/// How often an insert is tried while rivals insert and delete the row.
const ATTEMPTS: usize = 3;

/// What happens to a row that is there.
pub(crate) enum OnMatch {
    /// It gets the values of the new row.
    Overwrite,
    Change(Values),
    Keep,
}

pub(crate) struct Upsert<'a> {
    pub(super) tx: &'a Tx,
    pub(super) entity: &'a EntityInfo,
    /// The attributes that the row is found by.
    pub(super) unique: Vec<AttrId>,
    on_match: OnMatch,
}

/// How an upsert has ended.
pub(crate) struct Upserted {
    /// The insert or the update. None if a row was there and was kept.
    pub call: Option<CallState>,
    /// What tells its row from others: the key, or without one, the unique values.
    pub(super) row: Option<AnyKey>,
}

impl<'a> Upsert<'a> {
    pub(crate) fn new(
        tx: &'a Tx,
        entity: &'a EntityInfo,
        unique: Vec<AttrId>,
        on_match: OnMatch,
    ) -> Result<Self> {
        entity.check_unique(&unique, tx.raw().partition(entity).map(|(attr, _)| attr))?;
        tx.transaction.check_writable()?;
        Ok(Self { tx, entity, unique, on_match })
    }

    /// `new` is the state of an insert.
    pub(crate) fn one(&self, new: &CallState) -> Result<Upserted> {
        self.tx.transaction.frame(|| {
            let (mut values, mut attempts) = (self.unique_values(new, new)?, 0);
            if let Some(row) = self.find(new, values.as_ref())? {
                return self.update(new, row);
            }
            loop {
                let mut insert = copy_of(new);
                let outcome = self.tx.dispatch("insert", &mut insert, None);
                let error = match outcome {
                    Ok(()) => return self.inserted(new, insert),
                    Err(error) if error.kind() == ErrorKind::Unique => error,
                    Err(error) => return Err(error),
                };
                // A handler may have filled or changed the unique values.
                values = self.unique_values(new, &insert)?;
                if let Some(row) = self.find(new, values.as_ref())? {
                    return self.update(new, row);
                }
                let Some(values) = &values else { return Err(error) };
                let rivals = self.rows_with(Node::has_key(&self.unique, values));
                let is_foreign = self.is_key_in_another_partition(values)?;
                if matches!(self.on_match, OnMatch::Keep)
                    && (is_foreign || self.exists(rivals.clone().live(self.entity))?)
                {
                    return Ok(Upserted { call: None, row: None });
                }
                if is_foreign || self.exists(rivals)? {
                    return Err(error);
                }
                if self.is_hidden_by_snapshot(&error, &insert)? {
                    let problem = format!("a concurrent transaction has inserted a row: {error}");
                    return Err(crate::driver::failure::busy(&problem));
                }
                attempts += 1;
                if attempts == ATTEMPTS || !self.is_about_unique_values(&error) {
                    return Err(error);
                }
            }
        })
    }

    pub(super) fn inserted(&self, new: &CallState, insert: CallState) -> Result<Upserted> {
        let row = if self.entity.has_no_key() {
            self.unique_values(new, &insert)?
        } else {
            insert.query.key.clone()
        };
        Ok(Upserted { call: Some(insert), row })
    }

    /// The unique values as `insert`, a copy of `new`, would store them. None if one is null, since null
    /// matches no row.
    pub(super) fn unique_values(
        &self,
        new: &CallState,
        insert: &CallState,
    ) -> Result<Option<AnyKey>> {
        let (entity, mut values) = (self.entity, Vec::with_capacity(self.unique.len()));
        for &attr in &self.unique {
            let meta = entity.meta(attr);
            // What was generated for the insert is the value of no row that the caller meant.
            let source =
                if meta.generated.is_some() || entity.is_id_attr(attr) { new } else { insert };
            let in_key =
                entity.key_attrs.iter().zip(source.query.key.iter().flat_map(AnyKey::values));
            let in_key = in_key.filter(|(own, _)| **own == attr).map(|(_, value)| value).next();
            let lang = meta.is_multi_lang.then(|| entity.lang_of(self.tx.session()));
            let given = in_key
                .or_else(|| entity.twins(attr).find_map(|twin| source.values.get_in(twin, lang)));
            let mut value =
                entity.convert(attr, given.cloned().unwrap_or_else(|| entity.default_of(attr)))?;
            if value.is_null() {
                return Ok(None);
            }
            coerce::fit(&mut value, meta)
                .map_err(|problem| entity.blame(attr, Error::value(problem)))?;
            values.push(value);
        }
        Ok(Some(AnyKey::new(values)))
    }

    /// The query for the session's own partition. It may read another's rows, but never writes them.
    pub(super) fn rows_with(&self, condition: Node) -> Query {
        let partition =
            self.tx.raw().partition(self.entity).map(|(attr, own)| Node::attr(attr).equals(own));
        self.tx.query(self.entity).filtered(partition.into_iter().fold(condition, Node::and))
    }

    /// A unique index holds within a partition, but the primary key holds across them all.
    fn is_key_in_another_partition(&self, values: &AnyKey) -> Result<bool> {
        let Self { tx, entity, .. } = *self;
        let Some((attr, own)) = tx.raw().partition(entity) else { return Ok(false) };
        let is_given = |&attr: &AttrId| entity.twins(attr).any(|twin| self.unique.contains(&twin));
        if entity.has_no_key() || !entity.key_attrs.iter().all(is_given) {
            return Ok(false);
        }
        let rows = Node::has_key(&self.unique, values).and(Node::attr(attr).equals(own).negated());
        self.exists(tx.query(entity).across_partitions().filtered(rows))
    }

    fn exists(&self, rows: Query) -> Result<bool> {
        let entity = self.tx.entity_of(&rows)?;
        let rows = rows.selecting([Node::attr(entity.id_attr)]).limited(1);
        Ok(entity.facts.is_stored && !self.tx.raw().select(rows)?.is_empty())
    }

    /// Whether `insert` has clashed with a row that the transaction is too old to see. That may be the
    /// row to update, whichever of its unique indexes the database has tested first.
    fn is_hidden_by_snapshot(&self, error: &Error, insert: &CallState) -> Result<bool> {
        let (tx, entity) = (self.tx, self.entity);
        if tx.transaction.isolation == Isolation::ReadCommitted
            || tx.transaction.dialect_of(entity.connection)?.has_one_writer()
        {
            return Ok(false);
        }
        if self.is_about_unique_values(error) {
            return Ok(true);
        }
        // The index can be that of another entity, which keeps a copy of the row.
        let clash = || {
            let (owner, name) = (tx.schema().entity(error.entity()?).ok()?, error.attribute()?);
            let own = entity.find(name)?;
            let in_key = entity.key_attrs.iter().position(|&attr| attr == own);
            let in_key = in_key.and_then(|at| insert.query.key.as_ref()?.values().get(at));
            let value = in_key.or(insert.values.get(own))?.clone();
            Some(
                tx.query(owner)
                    .across_partitions()
                    .filtered(Node::attr(owner.find(name)?).equals(value)),
            )
        };
        clash().map_or(Ok(false), |rows| Ok(!self.exists(rows)?))
    }

    fn is_about_unique_values(&self, error: &Error) -> bool {
        let attr = error.attribute().and_then(|name| self.entity.find(name));
        error.entity() == Some(&self.entity.name)
            && attr.is_some_and(|attr| self.unique.contains(&attr))
    }

    /// Finds the row among those that the session sees, and locks it if it is to be changed.
    fn find(&self, new: &CallState, values: Option<&AnyKey>) -> Result<Option<AnyKey>> {
        let (Self { tx, entity, .. }, Some(values)) = (self, values) else { return Ok(None) };
        let identity = if entity.has_no_key() { &self.unique } else { &entity.key_attrs };
        let mut query =
            self.rows_with(Node::has_key(&self.unique, values)).written_by(new.query.trust);
        query.flags.inherit(&new.query.flags);
        query.for_update =
            !matches!(self.on_match, OnMatch::Keep) && tx.can_lock_by_select(entity)?;
        query.is_for_write = true;
        match &none_if_denied(tx.select(query.selecting(identity.iter().copied().map(Node::attr))))?
            [..]
        {
            [] => Ok(None),
            [row] if entity.has_no_key() => Ok(Some(AnyKey::new(row.iter().cloned()))),
            [row] => Ok(Some(entity.key_of(row))),
            _ => Err(entity.blame(
                self.unique[0],
                Error::new(ErrorKind::Unique, "several rows have the value"),
            )),
        }
    }

    fn update(&self, new: &CallState, row: AnyKey) -> Result<Upserted> {
        let (tx, entity) = (self.tx, self.entity);
        let values = match &self.on_match {
            OnMatch::Keep => return Ok(Upserted { call: None, row: Some(row) }),
            OnMatch::Change(values) => values.clone(),
            OnMatch::Overwrite => self.overwriting(new),
        };
        if new.query.trust == Trust::Client {
            values
                .iter()
                .try_for_each(|entry| entity.check_write(entry.attr, false, tx.session()))?;
        }
        let mut update = tx.for_row(new, row.clone(), values);
        if !entity.has_no_key() {
            update.query.fields.clone_from(&new.query.fields);
            tx.dispatch("update", &mut update, None)?;
        } else {
            update.query.key = None;
            update.query.clauses.push(Node::has_key(&self.unique, &row).into());
            if update.values.len() + update.values.computed.len() > 0 {
                tx.write_by_filter("update", &update)?;
            }
        }
        Ok(Upserted { call: Some(update), row: Some(row) })
    }

    /// The values of the new row, but for those that say which row it is, and whose.
    pub(super) fn overwriting(&self, new: &CallState) -> Values {
        let (entity, mut values) = (self.entity, new.values.clone());
        for &kept in self.unique.iter().chain(&entity.key_attrs).chain(&entity.owner) {
            entity.twins(kept).for_each(|twin| values.forget(twin, None));
        }
        values
    }
}

/// A session that may not select sees no row, so its upsert is an insert.
pub(super) fn none_if_denied<T>(rows: Result<Vec<T>>) -> Result<Vec<T>> {
    match rows {
        Err(error) if error.kind() == ErrorKind::Denied => Ok(Vec::new()),
        rows => rows,
    }
}

/// The same insert, as it was before anything ran.
pub(super) fn copy_of(new: &CallState) -> CallState {
    let mut copy = CallState::write(new.query.clone(), new.values.clone(), new.origin);
    copy.params.clone_from(&new.params);
    copy
}

/// Only the database can then tell which rows are the same, so they are written one by one.
pub(super) fn unpaired() -> Error {
    Error::invalid("the rows cannot be paired")
}
