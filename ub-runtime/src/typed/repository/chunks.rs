use super::Repository;
use crate::query::{Comparison, Node, OrderKey};
use crate::{Error, Id, Result, Tx};

/// Walks a query's rows in the order of their IDs, a chunk at a time. Each chunk may be read in
/// another transaction, and rows may be written in between.
#[derive(Debug)]
#[must_use]
pub struct Chunks<E, R> {
    repository: Repository<E, R>,
    /// The least ID that the next chunk can have; none after the last.
    from: Option<i64>,
    chunks_left: u64,
}

/// One chunk of [`Chunks`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chunk<E, R> {
    /// The ID of its first row.
    pub start_id: Id<E>,
    /// The ID of its last row.
    pub end_id: Id<E>,
    /// Its rows.
    pub rows: Vec<R>,
}

impl<E, R> Repository<E, R> {
    /// Walks the rows in chunks of `length`. It replaces the query's order and paging.
    pub fn chunks_by_id(self, length: u64) -> Chunks<E, R> {
        Chunks {
            repository: self.start(0).limit(length.max(1)),
            from: Some(i64::MIN),
            chunks_left: u64::MAX,
        }
    }
}

impl<E, R> Chunks<E, R> {
    /// Starts at that ID, or the next one above it.
    pub fn starting_from(self, id: Id<E>) -> Self {
        Self { from: Some(id.get()), ..self }
    }

    /// Stops after that many chunks.
    pub fn max_chunks(self, chunks: u64) -> Self {
        Self { chunks_left: chunks, ..self }
    }

    /// The next chunk, or `None` after the last.
    ///
    /// # Errors
    /// Those of [`Repository::select`].
    pub fn next(&mut self, tx: &Tx) -> Result<Option<Chunk<E, R>>> {
        if self.chunks_left == 0 {
            return Ok(None);
        }
        let Some(from) = self.from else { return Ok(None) };
        let own = &self.repository.query;
        let entity = &own.domain.schema()?[own.entity];
        if !entity.has_id() {
            return Err(Error::invalid("`chunks_by_id` needs an `ID`, and it has `key`")
                .in_entity(&entity.name));
        }
        let id = Node::attr(entity.id_attr);
        let page = self.repository.clone().with_query(|query| {
            query.clauses.push(id.clone().compare(Comparison::Ge, Node::Value(from.into())).into());
            query.order = vec![OrderKey { value: id.clone(), descending: false }];
        });
        let (mut ids, mut rows) = (Vec::new(), Vec::new());
        page.each(tx, Some((id, |row| row.try_get::<Id<E>>())), false, |id, row| {
            ids.extend(id);
            rows.push(row);
            Ok(())
        })?;
        let chunk = ids.first().zip(ids.last()).map(|(&start_id, &end_id)| Chunk {
            start_id,
            end_id,
            rows,
        });
        self.from = chunk.as_ref().and_then(|chunk| chunk.end_id.get().checked_add(1));
        self.chunks_left -= 1;
        Ok(chunk)
    }
}
