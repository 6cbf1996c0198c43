//! One untyped query, whether it was built with types or sent as UBQL.

mod flags;
mod formula;
mod function;
mod keys;
pub(crate) mod logic;
pub(crate) mod node;
pub(crate) mod parse;
pub(crate) mod print;
mod slice;
pub(crate) mod token;

use crate::opaque::Opaque;
use crate::schema::{DomainRef, EntityId, EntityInfo, Schema, Values};
use crate::{AnyKey, Value};
pub use flags::{Flags, LockType};
pub(crate) use formula::Formula;
pub(crate) use function::Function;
pub use function::{QueryFunction, QueryWriter, WriteFunction};
pub(crate) use node::Operator;
pub use node::{Comparison, Node};
pub(crate) use slice::{Keyset, Matching, PageEnds, Parents, Slice};

use crate::driver::dialect::RowLock;
use std::borrow::Cow;

/// A select with its names resolved. Any other call keeps its entity, row and flags in one too.
/// [`Tx::query`](crate::Tx::query) starts one.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Query {
    /// The key of the one row that it is about.
    pub key: Option<AnyKey>,
    /// How many rows to skip.
    pub start: u64,
    /// The most rows to give.
    pub limit: Option<u64>,
    /// Whether the rows before paging are counted too.
    pub with_total: bool,
    /// Whether the rows are locked until the transaction ends.
    pub for_update: bool,
    /// Its flags.
    pub flags: Flags,
    /// Who wrote it.
    pub trust: Trust,
    pub(crate) domain: DomainRef,
    pub(crate) entity: EntityId,
    /// With none, a select gives whole rows and a write gives nothing back.
    pub(crate) fields: Vec<Field>,
    pub(crate) clauses: Vec<Clause>,
    pub(crate) logic: Vec<String>,
    /// What handlers and mixins demand. No logic can name these, so no `OR` escapes them.
    pub(crate) guards: Vec<Guard>,
    pub(crate) group: Vec<Node>,
    pub(crate) having: Vec<Node>,
    pub(crate) order: Vec<OrderKey>,
    pub(crate) distinct: bool,
    /// Whether it has all the guards that it is to get, so that no handler adds to it as a subquery.
    pub(crate) is_filtered: bool,
    /// Whether it, and its joins, read the rows of every partition.
    pub(crate) spans_partitions: bool,
    /// Whether an untrusted caller needs the right to select each entity that it joins.
    pub(crate) needs_join_rights: bool,
    /// Whether its limit only guards against a result that is too large, and makes no page.
    pub(crate) is_capped: bool,
    /// What `for_update` locks its rows against.
    pub(crate) lock: RowLock,
    /// Whether it finds the rows that its caller is about to write, so that even an untrusted one may lock them.
    pub(crate) is_for_write: bool,
    pub(crate) slice: Option<Box<Slice>>,
}

/// A condition that every row must meet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Guard {
    pub condition: Node,
    /// Whether the caller must learn nothing of the rows that it leaves out.
    pub hides: bool,
}

impl From<Node> for Guard {
    fn from(condition: Node) -> Self {
        Self { condition, hides: true }
    }
}

/// Who wrote a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// The app's own code.
    Server,
    /// An untrusted caller. Attribute restrictions bind the query, and row rules bind its joins.
    Client,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub(crate) value: Node,
    /// The column's name, if it is not the expression's own spelling.
    pub(crate) name: Option<String>,
    /// The nested load that this field, and perhaps the next ones, give the parent's values for.
    pub(crate) nested: Option<Opaque>,
}

impl From<Node> for Field {
    fn from(value: Node) -> Self {
        Self { value, name: None, nested: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clause {
    pub name: Option<String>,
    pub condition: Node,
    /// Whether it goes into a join's `ON`.
    pub is_joined: bool,
    pub is_clearable: bool,
}

impl From<Node> for Clause {
    fn from(condition: Node) -> Self {
        Self { name: None, condition, is_joined: false, is_clearable: true }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OrderKey {
    pub value: Node,
    pub descending: bool,
}

impl Query {
    /// Whether it asks for whole rows, and has nothing more than perhaps an ID.
    pub(crate) fn is_bare(&self) -> bool {
        let Self {
            domain: _,
            entity: _,
            key: _,
            with_total: _,
            flags: _,
            trust,
            is_filtered: _,
            spans_partitions: _,
            needs_join_rights: _,
            is_capped: _,
            lock: _,
            is_for_write: _,
            slice,
            fields,
            clauses,
            logic,
            guards,
            group,
            having,
            order,
            start,
            limit,
            distinct,
            for_update,
        } = self;
        let parts = fields.len()
            + clauses.len()
            + logic.len()
            + guards.len()
            + group.len()
            + having.len()
            + order.len();
        let is_plain = parts == 0 && *start == 0 && limit.is_none() && !distinct && !for_update;
        is_plain && slice.is_none() && *trust == Trust::Server
    }

    #[inline]
    pub(crate) fn new(domain: DomainRef, entity: EntityId) -> Self {
        Self {
            domain,
            entity,
            fields: Vec::new(),
            key: None,
            clauses: Vec::new(),
            logic: Vec::new(),
            guards: Vec::new(),
            group: Vec::new(),
            having: Vec::new(),
            order: Vec::new(),
            start: 0,
            limit: None,
            with_total: false,
            distinct: false,
            is_filtered: false,
            spans_partitions: false,
            needs_join_rights: false,
            is_capped: false,
            lock: RowLock::Change,
            is_for_write: false,
            slice: None,
            for_update: false,
            flags: Flags::default(),
            trust: Trust::Server,
        }
    }

    /// Selects these values in place of whole rows.
    pub fn selecting(mut self, values: impl IntoIterator<Item = Node>) -> Self {
        self.fields = values.into_iter().map(Field::from).collect();
        self
    }

    /// Adds a condition that rows must meet.
    pub fn filtered(mut self, condition: Node) -> Self {
        self.clauses.push(condition.into());
        self
    }

    /// Keeps it to the rows that are not soft-deleted, for use without handlers.
    pub fn live(self, entity: &EntityInfo) -> Self {
        entity.deleted_at.map(Node::is_live).into_iter().fold(self, Self::filtered)
    }

    /// Asks for the row with that ID.
    pub fn by_id(self, id: i64) -> Self {
        self.by_key(id)
    }

    /// Asks for the row with that key.
    pub fn by_key(self, key: impl Into<AnyKey>) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    /// Selects the attributes of the key, from which [`EntityInfo::key_of`] makes one.
    pub fn selecting_key(self, entity: &EntityInfo) -> Self {
        self.selecting(entity.key_attrs.iter().copied().map(Node::attr))
    }

    /// The ID of the one row that it is about, unless the entity has another kind of key.
    #[inline]
    pub fn id(&self) -> Option<i64> {
        self.key.as_ref()?.id()
    }

    /// Changes its flags.
    pub fn flagged(mut self, set: impl FnOnce(&mut Flags)) -> Self {
        set(&mut self.flags);
        self
    }

    /// Adds a sort key.
    pub fn push_order(&mut self, value: Node, descending: bool) {
        self.order.push(OrderKey { value, descending });
    }

    /// Adds a sort key, the least first.
    pub fn ordered_by(mut self, value: Node) -> Self {
        self.push_order(value, false);
        self
    }

    /// Gives at most that many rows.
    pub fn limited(self, rows: impl Into<Option<u64>>) -> Self {
        Self { limit: rows.into(), ..self }
    }

    /// Locks its rows until the transaction ends.
    pub fn locking(self) -> Self {
        Self { for_update: true, ..self }
    }

    /// Keeps its rows from being removed, and from [`Query::locking_to_delete`], until the transaction
    /// ends. Others can still change them. It is what a foreign key does to the row that it refers to.
    pub fn holding(self) -> Self {
        Self { lock: RowLock::Hold, ..self.locking() }
    }

    /// As [`Query::locking`], and also waits for those who are [holding](Query::holding) its rows.
    pub fn locking_to_delete(self) -> Self {
        Self { lock: RowLock::Delete, ..self.locking() }
    }

    /// Says who wrote it.
    pub fn written_by(self, trust: Trust) -> Self {
        Self { trust, ..self }
    }

    /// Makes it pass no handler and no row rule where it is a subquery. It is for the conditions
    /// of access rules, and for [`Raw`](crate::extend::Raw).
    pub fn unfiltered(self) -> Self {
        Self { is_filtered: true, ..self }
    }

    /// Makes [`Raw::select`](crate::extend::Raw::select) read the rows of every
    /// [partition](crate::extend::Partition), also in its joins and past the database's own policies.
    /// The transaction must be one that writes.
    pub fn across_partitions(self) -> Self {
        Self { spans_partitions: true, ..self }
    }

    /// How many conditions its caller gave.
    pub fn clause_count(&self) -> usize {
        self.clauses.len()
    }

    /// Whether it has a sort key.
    pub fn is_ordered(&self) -> bool {
        !self.order.is_empty()
    }

    /// Whether it has a key to group by.
    pub fn is_grouped(&self) -> bool {
        !self.group.is_empty()
    }

    /// Whether it selects an aggregate.
    pub fn has_aggregate(&self) -> bool {
        self.fields.iter().any(|field| field.value.has_aggregate())
    }

    /// Finds a clause that is a call of `function` with a constant, makes it always hold, and gives
    /// the constant. A query with logic has no clause that is sure to be asked for, and gives none.
    pub fn take_argument(&mut self, function: &'static QueryFunction) -> Option<Value> {
        if !self.logic.is_empty() {
            return None;
        }
        for clause in &mut self.clauses {
            if let Node::Call(Function::Mixin(called), arguments) = &clause.condition
                && *called == function
                && let Some(argument) = arguments.first().and_then(Node::as_value)
            {
                let argument = argument.clone();
                clause.condition = Node::TRUE;
                return Some(argument);
            }
        }
        None
    }

    /// The fields of the result. A query that names none selects each attribute of a whole row.
    pub(crate) fn all_fields(&self, entity: &EntityInfo) -> Cow<'_, [Field]> {
        if self.fields.is_empty() {
            entity.row.iter().map(|&attr| Node::attr(attr).into()).collect()
        } else {
            Cow::Borrowed(&self.fields)
        }
    }

    /// The names of the result's columns.
    pub(crate) fn field_names(&self, schema: &Schema) -> Vec<String> {
        let entity = &schema[self.entity];
        let printer = print::Printer::new(schema, entity, None);
        self.all_fields(entity)
            .iter()
            .map(|field| match &field.name {
                Some(name) => name.clone(),
                None => printer.field(&field.value).unwrap_or_default(),
            })
            .collect()
    }

    /// Each clause's name, which is made up for a clause that has none.
    pub(crate) fn clause_names(&self) -> Vec<Cow<'_, str>> {
        let names = self.clauses.iter().enumerate().map(|(at, clause)| match &clause.name {
            Some(name) => Cow::Borrowed(name.as_str()),
            None => Cow::Owned(self.default_clause_name(at)),
        });
        names.collect()
    }

    /// `c` and the clause's number, with `_` added for as long as another clause has that name.
    fn default_clause_name(&self, at: usize) -> String {
        let mut name = format!("c{}", at + 1);
        while self.clauses.iter().any(|other| other.name.as_ref() == Some(&name)) {
            name.push('_');
        }
        name
    }

    /// The ID that it asks for: the top-level one, or that of an `[ID] = value` that must hold.
    pub(crate) fn wanted_id(&self, entity: &EntityInfo) -> Option<i64> {
        self.id().or_else(|| self.id_clause(entity).map(|(_, id)| id))
    }

    /// The key of the one row that it asks for: its own, or what clauses that must hold make of it.
    pub fn wanted_key(&self, entity: &EntityInfo) -> Option<AnyKey> {
        if self.key.is_some() || entity.has_id() {
            return self.key.clone().or_else(|| self.wanted_id(entity).map(AnyKey::from));
        }
        let (_, in_logic) = logic::parse_all(self).ok()?;
        let sure = self
            .clauses
            .iter()
            .enumerate()
            .filter(|(at, clause)| !clause.is_joined && !in_logic.contains(at));
        let mut values = Values::default();
        for (_, clause) in sure {
            if let Node::Compare(Comparison::Eq, sides) = &clause.condition
                && let [Node::Attr(path), Node::Value(value)] = &**sides
                && let Some(attr) = path.as_own()
            {
                values.set(attr, value.clone());
            }
        }
        entity.key_in(&values).filter(|_| !entity.has_no_key())
    }

    /// The position of the first clause that must hold and that fixes the ID, with that ID.
    fn id_clause(&self, entity: &EntityInfo) -> Option<(usize, i64)> {
        let (_, in_logic) = logic::parse_all(self).ok()?;
        for (at, clause) in self.clauses.iter().enumerate() {
            let must_hold = !clause.is_joined && !in_logic.contains(&at);
            if must_hold && let Some(id) = id_in(&clause.condition, entity) {
                return Some((at, id));
            }
        }
        None
    }

    /// The ID that it asks for, by `ID` or by a clause that must hold. That condition is taken out.
    pub fn take_wanted_id(&mut self, entity: &EntityInfo) -> Option<i64> {
        if let Some(id) = self.id() {
            self.key = None;
            return Some(id);
        }
        let (at, id) = self.id_clause(entity)?;
        match &mut self.clauses[at].condition {
            Node::And(all) => all.retain(|one| id_in(one, entity) != Some(id)),
            condition => *condition = Node::TRUE,
        }
        Some(id)
    }
}

fn id_in(condition: &Node, entity: &EntityInfo) -> Option<i64> {
    match condition {
        Node::And(all) => all.iter().find_map(|one| id_in(one, entity)),
        Node::Compare(Comparison::Eq, sides) => match &**sides {
            [Node::Attr(path), Node::Value(id)]
                if path.as_own() == Some(entity.id_attr) && entity.has_id() =>
            {
                match id {
                    Value::Text(digits) => digits.trim().parse().ok(),
                    id => id.as_i64(),
                }
            }
            _ => None,
        },
        _ => None,
    }
}
