//! The way past every handler and rule, for mixins that keep data of their own.

use crate::driver::{Reading, Sql};
use crate::query::{Node, Query};
use crate::schema::{AttrId, EntityInfo, Spelling, Values};
use crate::sql::Rows;
use crate::{AnyKey, Error, Result, Tx, Value};
use ub_meta::DsType;

/// How many rows [`Raw::for_each_chunk`] reads at a time.
const CHUNK: u64 = 1000;

/// Reads and writes tables with no handler, mixin or row rule in between, and checks no value.
/// [`Tx::raw`] gives one.
///
/// It is for keeping data consistent. What it reads must not reach a caller who may not see it.
/// Each method fails as the database does, and its writes are undone with the current call.
#[derive(Clone, Copy, Debug)]
pub struct Raw<'a>(&'a Tx);

impl Tx {
    /// The way to the tables past every handler and rule, for a mixin.
    pub fn raw(&self) -> Raw<'_> {
        Raw(self)
    }
}

impl Raw<'_> {
    /// The rows of a query. Its joins and subqueries are still filtered as those of trusted code are.
    pub fn select(self, query: Query) -> Result<Vec<Vec<Value>>> {
        let (transaction, entity) = (&self.0.transaction, self.0.entity_of(&query)?);
        let select = crate::sql::select(self.0, &query, None)?;
        let has_exact_json = self.0.schema().domain().strict;
        let reading = Reading { types: &select.types, streamed: false, has_exact_json };
        let mut rows = Vec::new();
        let mut read = || {
            transaction
                .read_for(&query, select.statement(), reading, &mut |row| row.append_to(&mut rows))
        };
        if query.spans_partitions && transaction.partition(entity).is_some() {
            transaction.past_policies(entity.connection, read)?;
        } else {
            read()?;
        }
        Ok(rows)
    }

    /// The keys of the rows of a query.
    pub fn select_keys(self, query: Query) -> Result<Vec<AnyKey>> {
        let entity = self.0.entity_of(&query)?;
        Ok(self.select(query.selecting_key(entity))?.iter().map(|row| entity.key_of(row)).collect())
    }

    /// Hands over all the rows of a query, some at a time and in the order of their keys, so that
    /// `take` may write. The query's first fields must be those of the key.
    ///
    /// In an online migration each chunk is a transaction of its own, with its rows locked. If `take`
    /// then fails as `busy`, it gets those rows again.
    pub fn for_each_chunk(
        self,
        query: Query,
        mut take: impl FnMut(Vec<Vec<Value>>) -> Result<()>,
    ) -> Result<()> {
        let entity = self.0.entity_of(&query)?;
        if entity.has_no_key() {
            return Err(entity.needs_key());
        }
        let key = &entity.key_attrs;
        let query =
            key.iter().copied().map(Node::attr).fold(query, Query::ordered_by).limited(CHUNK);
        let transaction = &self.0.transaction;
        let is_locked = transaction.commits_pieces() && entity.ds_type == DsType::Normal;
        let query = if is_locked { query.locking() } else { query };
        let mut rest = Some(Node::TRUE);
        while let Some(condition) = rest {
            rest = transaction.piece(|| {
                let rows = self.select(query.clone().filtered(condition.clone()))?;
                let Some(last) = rows.last() else { return Ok(None) };
                let (rest, count) = (Node::follows_key(key, &entity.key_of(last)), rows.len());
                take(rows)?;
                transaction.count_rows(count);
                Ok(Some(rest))
            })?;
        }
        Ok(())
    }

    /// The condition that the session may read a row as far as the entity's
    /// [`Partition`](crate::extend::Partition) goes.
    #[inline]
    pub fn in_partition(self, entity: &EntityInfo) -> Node {
        let Some((attr, own)) = self.partition(entity) else { return Node::TRUE };
        match self.0.transaction.partition(entity).and_then(|partition| partition.shared) {
            Some(shared) => Node::attr(attr).in_ids([shared, own]),
            None => Node::attr(attr).equals(own),
        }
    }

    /// Whether rows of `entity` in other partitions than the session's can refer to the rows of
    /// `target` that the session writes.
    pub fn is_shared_with(self, target: &EntityInfo, entity: &EntityInfo) -> bool {
        let shared = self.0.transaction.partition(target).map(|partition| partition.shared);
        let own = self.partition(target).map(|(_, own)| own);
        self.partition(entity).is_some() && shared.is_none_or(|shared| shared == own)
    }

    /// Runs `work`, whose calls on the entity's connection then read and write the partition with
    /// that number in place of the session's. The session that handlers see stays the same.
    pub fn as_partition<T>(
        self,
        entity: &EntityInfo,
        number: i64,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if self.partition(entity).is_none_or(|(_, own)| own == number) {
            return work();
        }
        self.0.transaction.in_partition(entity.connection, number, work)
    }

    /// The attribute that divides the entity's rows, and the session's number for it.
    pub fn partition(self, entity: &EntityInfo) -> Option<(AttrId, i64)> {
        self.0.transaction.own_partition(entity)
    }

    /// A new ID, which no row of any entity has.
    pub fn next_id(self) -> Result<i64> {
        self.0.transaction.next_id()
    }

    /// Inserts a row. The values must include its ID.
    pub fn insert(self, entity: &EntityInfo, mut values: Values) -> Result<()> {
        let transaction = &self.0.transaction;
        transaction.insert_after_held(Rows::taking(
            entity,
            &mut values,
            transaction.target(entity)?,
        ))
    }

    /// As [`Raw::insert`], and sets `time` to the present, with microseconds and by one clock for all
    /// processes. It reads in whole seconds, but the rows sort by it in the order of their writing.
    pub fn append(self, entity: &EntityInfo, mut values: Values, time: AttrId) -> Result<()> {
        let transaction = &self.0.transaction;
        let mut row = Rows::taking(entity, &mut values, transaction.target(entity)?);
        row.set_to_clock(time);
        transaction.insert_after_held(row)
    }

    /// Inserts many rows in few statements.
    pub fn insert_all(
        self,
        entity: &EntityInfo,
        rows: impl IntoIterator<Item = Values>,
    ) -> Result<()> {
        let insert = || rows.into_iter().try_for_each(|values| self.insert(entity, values));
        self.0.transaction.batched(entity.id, None, insert)
    }

    /// Updates a row. It is `not_found` if the session's partition has no such row.
    pub fn update(
        self,
        entity: &EntityInfo,
        key: impl Into<AnyKey>,
        values: &Values,
    ) -> Result<()> {
        self.0.transaction.update(entity, &key.into(), values)
    }

    /// Removes a row. It is `not_found` if the session's partition has no such row.
    pub fn delete(self, entity: &EntityInfo, key: impl Into<AnyKey>) -> Result<()> {
        self.0.transaction.delete(entity, &key.into(), self.0.transaction.target(entity)?)
    }

    /// Removes the rows, of any partition, in which each of the attributes has one of its IDs.
    pub fn delete_where(self, entity: &EntityInfo, conditions: &[(AttrId, &[i64])]) -> Result<()> {
        if conditions.is_empty() {
            return Err(Error::invalid("a delete needs a condition").in_entity(&entity.name));
        }
        self.0.transaction.delete_where(entity, conditions)
    }

    /// Removes the rows, of any partition, whose reference has that value.
    pub fn delete_referring(
        self,
        entity: &EntityInfo,
        reference: AttrId,
        key: &AnyKey,
    ) -> Result<()> {
        self.0.transaction.delete_having(entity, &entity.holders(reference), key)
    }

    /// Locks a row of the table that the entity writes, which need not be the one that it reads.
    pub fn lock(self, entity: &EntityInfo, key: impl Into<AnyKey>) -> Result<()> {
        self.0.transaction.lock(entity, &key.into())
    }

    /// Waits until no other transaction has called this for the entity, and keeps others waiting
    /// until this one ends. It is for a check that no single row can be locked for.
    pub fn take_turn(self, entity: &EntityInfo) -> Result<()> {
        let dialect = self.0.transaction.dialect_of(entity.connection)?;
        match dialect.turn_on_table(entity.write_table.on(dialect)) {
            Some(sql) => self.execute(entity, &Sql::from_text(dialect, sql)).map(drop),
            None => Ok(()),
        }
    }

    /// Removes rows in one statement, so they may refer to each other in any way. Their entities must
    /// share a connection, and the rows are those of any partition that the database lets through.
    pub fn delete_together(self, rows: &[(&EntityInfo, AnyKey)]) -> Result<()> {
        self.0.transaction.delete_together(rows)
    }

    /// Fails in a transaction that only reads.
    pub fn check_writable(self) -> Result<()> {
        self.0.transaction.check_writable()
    }

    /// How the entity's database spells things. A remote server has none.
    pub fn spelling(self, entity: &EntityInfo) -> Result<Spelling> {
        self.0.transaction.dialect_of(entity.connection).map(Spelling)
    }

    /// Writes the condition that a row has that key, for a statement on the entity's table alone.
    pub fn write_has_key(self, entity: &EntityInfo, key: &AnyKey, out: &mut Sql) -> Result<()> {
        entity.check_key(key)?;
        crate::sql::write::write_have(entity, &entity.key_attrs, key, out)
    }

    /// Runs a statement on the entity's connection, and gives the number of rows that it changed.
    pub fn execute(self, entity: &EntityInfo, sql: &Sql) -> Result<usize> {
        self.0.transaction.execute(entity.connection, sql)
    }

    /// The rows of a query on the entity's connection, by the database's own types.
    pub fn rows(self, entity: &EntityInfo, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        self.0.transaction.rows(entity.connection, sql)
    }
}
