//! Runs nested loads. Each is one more select, for all the parents that were read.

use crate::driver::{Reader, Sink};
use crate::query::{Comparison, Matching, Node, Parents, Query, Slice};
use crate::schema::{AttrId, EntityInfo};
use crate::{Error, Result, Tx, Value};
use chrono::{DateTime, Utc};
use std::any::Any;
use std::collections::HashMap;
use ub_meta::DataType;

/// Reads the children with their own Rust type. It is given the number of parents, and a function
/// that prepares its query. It gives one value for each parent.
pub(super) type Run =
    dyn Fn(&Tx, usize, &mut Prepare<'_>) -> Result<Vec<Box<dyn Any>>> + Send + Sync;

/// Its second argument tells whether the query is a plain `select` with no parameters.
pub(super) type Prepare<'a> = dyn FnMut(&mut Query, bool) -> Result<()> + 'a;

/// A nested load, as the field of its parents' query carries it.
pub(super) struct Load {
    /// What a child's side must be to the parent's. The parent's sides are that many fields.
    pub tests: Vec<(Node, Comparison)>,
    pub run: Box<Run>,
}

/// The position of the parent that a child was found for.
pub(super) const PARENT: Node = Node::OfParent(0, DataType::BigInt);

/// Hands `sink` the rows that `select` reads for `query`, each with its nested rows. `select` gives
/// the date that it has read history at, if it had one.
pub(crate) fn with_children(
    tx: &Tx,
    mut query: Query,
    sink: &mut Sink<'_>,
    select: impl FnOnce(&mut Sink<'_>) -> Result<Option<DateTime<Utc>>>,
) -> Result<()> {
    let (entity, mut rows) = (tx.entity_of(&query)?, Vec::new());
    let date = select(&mut |row| row.append_to(&mut rows))?.filter(|_| tx.schema().domain.strict);
    let mut found = Vec::new();
    while let Some(at) = query.fields.iter().position(|field| field.nested.is_some()) {
        let nested = query.fields[at].nested.take();
        let Some(load) = nested.as_ref().and_then(|nested| nested.get::<Load>()) else { continue };
        let columns = at..at + load.tests.len();
        let types = query
            .fields
            .drain(columns.clone())
            .map(|field| crate::sql::type_of(tx.schema(), entity, &field.value));
        let mut parents = Parents {
            types: vec![DataType::BigInt],
            rows: Vec::with_capacity(rows.len()),
            matching: Matching::Join,
        };
        parents.types.extend(types.map(|own| own.unwrap_or(DataType::Text)));
        for (row, position) in rows.iter_mut().zip(0..) {
            parents.rows.push(
                [Value::Int(position)].into_iter().chain(row.drain(columns.clone())).collect(),
            );
        }
        let mut prepare = |children: &mut Query, is_plain| {
            children.flags.on_date = children.flags.on_date.or(date);
            load.prepare(tx, children, parents.clone(), is_plain)
        };
        found.push((load.run)(tx, rows.len(), &mut prepare)?.into_iter());
    }
    rows.iter_mut().try_for_each(|row| {
        let (mut cells, mut nested) = (&mut row[..], found.iter_mut().filter_map(Iterator::next));
        let mut reader = Reader::new(&mut cells);
        reader.nested = Some(&mut nested);
        sink(&mut reader).map_err(|error| tx.blame_column(&query, error))
    })
}

impl Load {
    fn prepare(
        &self,
        tx: &Tx,
        query: &mut Query,
        mut parents: Parents,
        is_plain: bool,
    ) -> Result<()> {
        let entity = tx.entity_of(query)?;
        let is_cut = query.limit.is_some() || query.start > 0;
        if query.for_update && is_cut {
            return Err(
                Error::invalid("nested rows with a limit cannot be locked").in_entity(&entity.name)
            );
        }
        query.group_distinct_rows()?;
        if query.is_grouped() || query.has_aggregate() {
            query.group.push(PARENT);
        }
        parents.rows.retain(|row| !row.iter().any(Value::is_null));
        let mut has_one_row_each = true;
        for ((own, comparison), column) in self.tests.iter().zip(1..) {
            if parents.types[column] == DataType::Many {
                spread_links(&mut parents, column);
                has_one_row_each = false;
            }
            let master = Node::OfParent(column, parents.types[column]);
            query.clauses.push(own.clone().compare(*comparison, master).into());
            if let Some(link) = own_attr(own).and_then(|attr| entity.info(attr).link)
                && *comparison == Comparison::Eq
            {
                let owner = add_owners(tx, &tx.schema()[link], &mut parents, column)?;
                query
                    .clauses
                    .push(Node::attr(entity.id_attr).compare(Comparison::Eq, owner).into());
                has_one_row_each = false;
            }
        }
        if query.limit.is_some()
            && has_one_row_each
            && !query.is_grouped()
            && self.has_index(entity)
        {
            if tx.transaction.dialect_of(entity.connection)?.has_lateral_joins() {
                parents.matching = Matching::Lateral;
            } else if is_plain
                && can_look_up(tx, query)
                && tx.transaction.has_row_address(entity)?
            {
                (*query, parents.matching) = (looked_up(query.clone()), Matching::Keys);
            }
        }
        (query.slice, query.with_total) = (Some(Box::new(Slice::PerParent(parents))), false);
        Ok(())
    }

    /// Whether each parent's first children can be found on their own, through an index. Otherwise all
    /// the children are numbered, which reads each of them once.
    fn has_index(&self, entity: &EntityInfo) -> bool {
        let is_indexed = |(own, comparison): &(Node, Comparison)| {
            *comparison == Comparison::Eq
                && own_attr(own).is_some_and(|attr| entity.has_index_on(attr))
        };
        entity.facts.is_stored && self.tests.iter().any(is_indexed)
    }
}

/// Whether the query's rows are the same when they are asked for by their addresses.
fn can_look_up(tx: &Tx, query: &Query) -> bool {
    let entity = &tx.schema()[query.entity];
    let fields = query.fields.iter().map(|field| &field.value);
    let mut used = fields
        .chain(query.order.iter().map(|key| &key.value))
        .chain(query.clauses.iter().map(|clause| &clause.condition));
    // A mixin may treat a select of one key in its own way, and must find that clause.
    query.wanted_key(entity).is_none()
        && query.clauses.iter().all(|clause| !clause.is_joined)
        && !used.any(|node| repeats_rows(tx, entity, node))
}

fn own_attr(node: &Node) -> Option<AttrId> {
    if let Node::Attr(path) = node { path.as_own() } else { None }
}

/// Whether a path in it has a join that can find several rows.
fn repeats_rows(tx: &Tx, entity: &EntityInfo, node: &Node) -> bool {
    let Node::Attr(path) = node else {
        return node.children().any(|child| repeats_rows(tx, entity, child));
    };
    let mut joins = path.walk(entity, tx.schema()).take(path.steps().len() - 1);
    joins.any(|(owner, attr)| owner.meta(attr).is_reference() && !owner.meta(attr).joins_on_key())
}

/// The same rows, asked for by the addresses that a subquery finds for each parent.
fn looked_up(mut query: Query) -> Query {
    let mut first = query.clone().selecting([Node::RowAddress]);
    first.slice = Some(Box::new(Slice::FirstOfParent));
    (query.limit, query.start) = (None, 0);
    query.clauses.clear();
    query.logic.clear();
    query.filtered(Node::RowAddress.in_query(first))
}

/// Gives a parent one row for each ID of its Many attribute in that column.
fn spread_links(parents: &mut Parents, column: usize) {
    parents.types[column] = DataType::BigInt;
    for mut row in std::mem::take(&mut parents.rows) {
        let Value::Ids(ids) = std::mem::take(&mut row[column]) else { continue };
        for id in ids {
            row[column] = id.into();
            parents.rows.push(row.clone());
        }
    }
}

/// Gives a parent one row for each row that links to the ID in that column, and gives the new column
/// with those owners. A database would otherwise test every child against every parent. The test of the
/// Many attribute stays, and decides which links count.
fn add_owners(tx: &Tx, link: &EntityInfo, parents: &mut Parents, column: usize) -> Result<Node> {
    let [source, dest] = [link.attr("sourceID")?, link.attr("destID")?].map(Node::attr);
    let wanted = dest.clone().in_ids(parents.rows.iter().filter_map(|row| row[column].as_i64()));
    let links =
        Query { distinct: true, ..tx.query(link) }.filtered(wanted).selecting([dest, source]);
    let mut owners = HashMap::<_, Vec<Value>>::new();
    for link in tx.raw().select(links)? {
        owners.entry(link[0].as_i64()).or_default().push(link[1].clone());
    }
    for row in std::mem::take(&mut parents.rows) {
        for owner in owners.get(&row[column].as_i64()).into_iter().flatten() {
            parents.rows.push(row.iter().chain([owner]).cloned().collect());
        }
    }
    parents.types.push(DataType::BigInt);
    Ok(Node::OfParent(parents.types.len() - 1, DataType::BigInt))
}
