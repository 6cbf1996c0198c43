//! The filters for the rows below a node and above it.

use super::versions::{Versions, and_is_live, parent_attr};
use crate::extend::{EntityInfo, Node, QueryFunction, QueryWriter, Sql};
use crate::typed::{Source, has};
use crate::{Error, Filter, Id, Repository, Result, Value};
use ub_meta::DataType;

crate::extend::capability! {
    /// `tree`.
    Tree: "`{Self}` is not a tree", "add the mixin `tree` to its .meta file"
}

pub(super) static FUNCTIONS: [&QueryFunction; 2] = [&IN_SUBTREE, &IS_ANCESTOR];

static IN_SUBTREE: QueryFunction =
    QueryFunction::new("IN_SUBTREE", DataType::Boolean, |writer, entity, node, out| {
        write_walk(Direction::Down, writer, entity, node, out)
    });

static IS_ANCESTOR: QueryFunction =
    QueryFunction::new("IS_ANCESTOR", DataType::Boolean, |writer, entity, node, out| {
        write_walk(Direction::Up, writer, entity, node, out)
    });

enum Direction {
    Down,
    Up,
}

/// Writes the test that a walk from `node` reaches the row. The walk follows the references, which
/// are indexed, and starts only from a node that the session can see.
fn write_walk(
    direction: Direction,
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    node: &Node,
    out: &mut Sql,
) -> Result<()> {
    let (Some(&Value::Int(node)), Some(config)) =
        (node.as_value(), entity.mixin::<ub_meta::mixins::Tree>())
    else {
        return Err(Error::invalid("a tree filter needs the mixin `tree`, and the ID of a node"));
    };
    let (id, parent) = (entity.id_attr, entity.attr(&config.parent_attr)?);
    if let Some(versions) = Versions::of(entity) {
        return write_walk_of_records(direction, writer, entity, versions, node, out);
    }
    // Each step finds the rows whose `link` is a node that was reached, and goes on to their `next`.
    let (link, next) = match direction {
        Direction::Down => (parent, id),
        Direction::Up => (id, parent),
    };
    let mut start = writer.own_query().by_id(node).selecting([Node::attr(next)]);
    start.flags.allow_select_safe_deleted = true;

    let spelling = writer.spelling();
    let (table, [link, next]) =
        (spelling.read_table(entity), [link, next].map(|attr| spelling.column(entity, attr)));
    writer.write_value(&Node::attr(id), out.push("("))?;
    writer.write_scalar(&start, out.push(" IN (WITH RECURSIVE walk(node) AS (SELECT "))?;
    out.push(&format!(" UNION SELECT t.{next} FROM {table} t JOIN walk ON t.{link}=walk.node)"));
    out.push(" SELECT node FROM walk WHERE node IS NOT NULL))");
    Ok(())
}

/// The same for a tree with history. It goes from record to record, by the versions of the query's date.
fn write_walk_of_records(
    direction: Direction,
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    Versions { record, period: [from, to] }: Versions,
    node: i64,
    out: &mut Sql,
) -> Result<()> {
    let mut start = writer.own_query().by_id(node).selecting([Node::attr(record)]);
    start.flags.allow_select_safe_deleted = true;
    writer.write_value(&Node::attr(record), out.push("("))?;
    writer.write_scalar(&start, out.push(" IN (WITH RECURSIVE walk(node,is_start) AS (SELECT "))?;
    let (spelling, date) = (writer.spelling(), Value::from(writer.date()));
    let [id, parent, record, from, to] = [entity.id_attr, parent_attr(entity)?, record, from, to]
        .map(|attr| spelling.column(entity, attr));
    let (table, live) = (spelling.read_table(entity), and_is_live("child", entity, spelling));
    let (reached, next, kept) = match direction {
        Direction::Down => ("parent", "child", "node IS NOT NULL"),
        Direction::Up => ("child", "parent", "is_start=0"),
    };
    out.push(&format!(
        ",1 UNION SELECT {next}.{record},0 FROM walk, {table} parent, {table} child \
         WHERE {reached}.{record}=walk.node AND child.{parent}=parent.{id}{live} AND child.{from}<="
    ));
    out.value(&date, None).push(&format!(" AND child.{to}>=")).value(&date, None);
    out.push(&format!(") SELECT node FROM walk WHERE {kept}))"));
    Ok(())
}

impl<E> Filter<E> {
    /// A node of a tree and everything below it.
    pub fn subtree_of(node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        Self::from_node(Node::call(&IN_SUBTREE, Node::value(node)))
    }

    /// The nodes above a node of a tree, without that node.
    pub fn ancestors_of(node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        Self::from_node(Node::call(&IS_ANCESTOR, Node::value(node)))
    }
}

impl<E: Source, R> Repository<E, R> {
    /// Keeps a node of a tree and everything below it.
    pub fn subtree_of(self, node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        self.where_(|_| Filter::subtree_of(node))
    }

    /// Keeps the nodes above a node of a tree. Order by `mi_tree_path` to get the root first.
    pub fn ancestors_of(self, node: Id<E>) -> Self
    where
        E: has::Tree,
    {
        self.where_(|_| Filter::ancestors_of(node))
    }
}
