//! Writes the `SELECT` statement, and subqueries.
//!
//! The joins of a query are known only once all its paths are written, but they stand in the middle
//! of the statement. So the fields go straight to the output, while `WHERE`, `GROUP BY` and
//! `ORDER BY` go to a second buffer, which is appended after `FROM` and the joins.
//!
//! Two common cases skip some of this work. A select of one whole row by its ID uses a template that
//! is written once for each entity, and any other select of whole rows reuses that template's fields.
//!
//! The guards of a query, which handlers and access rules add, are joined with `AND` outside the
//! caller's logic, so no `OR` of the caller's can weaken them. Each subquery passes through the same
//! handlers as a select of its own.

use super::join::Join;
use super::moment::Moment;
use super::order::{Term, write_order};
use super::purpose::Purpose;
use super::{Author, Context, MemoryRows, Table, Writer, keyset, parents};
use crate::driver::{Bind, Dialect, Sql, Statement, Template};
use crate::limits::{QUERY_BYTES, SUBQUERY_DEPTH};
use crate::query::logic::{self, Logic};
use crate::query::{Field, Matching, Node, Query, Trust};
use crate::schema::{AttrId, EntityInfo};
use crate::value::coerce;
use crate::{AnyKey, Error, Result, Value};

use std::borrow::Cow;
use ub_meta::DataType;

/// A statement with the types of its columns.
pub(crate) struct Select<'a> {
    text: Text<'a>,
    pub types: Types<'a>,
}

enum Text<'a> {
    Written(Sql),
    ById(&'a Template, [Bind; 1]),
    ByKey(&'a Template, Vec<Bind>),
}

impl Select<'_> {
    pub(crate) fn statement(&self) -> Statement<'_> {
        match &self.text {
            Text::Written(sql) => sql.into(),
            Text::ById(template, id) => Statement::Filled(template, id),
            Text::ByKey(template, key) => Statement::Filled(template, key),
        }
    }
}

type Types<'a> = Cow<'a, [Option<DataType>]>;

/// `query` must have passed its `select_before` handlers. `rows` stand in for its table.
#[inline]
pub(crate) fn select<'a>(
    context: &'a impl Context,
    query: &Query,
    rows: Option<&MemoryRows>,
) -> Result<Select<'a>> {
    let entity = &context.schema()[query.entity];
    if let Some(key) = &query.key
        && rows.is_none()
        && query.is_bare()
        && let dialect = context.dialect_of(entity.connection)?
        && let Some(whole) = context.templates().whole_rows(entity, dialect)
        && let Some(template) = &whole.by_key
    {
        entity.check_key(key)?;
        let text = match key.id() {
            Some(id) => Some(Text::ById(template, [Bind::Int(Some(id))])),
            None => key_binds(entity, key, dialect).map(|binds| Text::ByKey(template, binds)),
        };
        if let Some(text) = text {
            return Ok(Select { text, types: Cow::Borrowed(&whole.types) });
        }
    }
    statement(context, query, rows, Purpose::Rows, "", "")
}

/// None if a value does not fit. The statement that is written then says why.
fn key_binds(entity: &EntityInfo, key: &AnyKey, dialect: &dyn Dialect) -> Option<Vec<Bind>> {
    let bind = |(&attr, value): (&AttrId, &Value)| {
        let value = entity.convert(attr, value.clone()).ok().filter(|own| !own.is_null())?;
        coerce::check_any(&value).ok().map(|()| dialect.bind(&value, None))
    };
    entity.key_attrs.iter().zip(key.values()).map(bind).collect()
}

/// Counts the rows that `query` has before paging.
pub(crate) fn count<'a>(
    context: &'a impl Context,
    query: &Query,
    rows: Option<&MemoryRows>,
) -> Result<Select<'a>> {
    statement(context, query, rows, Purpose::Count, "SELECT COUNT(*) FROM (", ") counted")
}

fn statement<'a>(
    context: &'a dyn Context,
    query: &Query,
    rows: Option<&MemoryRows>,
    purpose: Purpose,
    before: &str,
    after: &str,
) -> Result<Select<'a>> {
    let mut writer = Writer::new(context, query)?;
    let mut sql = Sql::with_capacity(writer.dialect, 512);
    let types = writer.query(query, rows, purpose, sql.push(before))?;
    sql.push(after);
    writer.check_sql_bytes(&sql)?;
    Ok(Select { text: Text::Written(sql), types })
}

impl<'a> Writer<'a> {
    /// Writes `(SELECT …)`, filtered by the handlers and mixins as any select is.
    pub(super) fn subquery(
        &mut self,
        query: &Query,
        purpose: Purpose,
        out: &mut Sql,
    ) -> Result<()> {
        query.domain.check(query.entity, self.schema)?;
        let entity = &self.schema[query.entity];
        if self.scopes.len() > SUBQUERY_DEPTH {
            let message = format!(
                "subqueries can be at most {SUBQUERY_DEPTH} deep; does a row rule lead back to itself?"
            );
            return Err(Error::limit(message).in_entity(&entity.name));
        }
        if purpose != Purpose::Exists && query.fields.len() != 1 {
            return Err(Error::invalid("this subquery must select exactly one field")
                .in_entity(&entity.name));
        }
        let filtered = (!query.is_filtered)
            .then(|| self.context.filtered(self.at_same_date(query.clone())))
            .transpose()?;
        self.query(filtered.as_ref().unwrap_or(query), None, purpose, out.push("("))?;
        out.push(")");
        Ok(())
    }

    fn query(
        &mut self,
        query: &Query,
        rows: Option<&MemoryRows>,
        purpose: Purpose,
        out: &mut Sql,
    ) -> Result<Types<'a>> {
        let entity = &self.schema[query.entity];
        let root = self.table(entity, rows.is_some())?;
        let mut tail = Sql::with_capacity(self.dialect, 128);
        let is_numbered = purpose == Purpose::Rows && parents::is_numbered(query);
        let lateral = query.parents().filter(|parents| parents.matching == Matching::Lateral);
        let joined = query.parents().filter(|_| lateral.is_none());
        if let Some(parents) = lateral {
            parents::declare(parents, out.push("SELECT d.* FROM "));
            out.push(", LATERAL (");
        }
        let ((types, is_correlated), joins) = self
            .in_query(query, root, |writer| {
                let keys = writer.order_keys(query, purpose);
                let is_outside = purpose != Purpose::Count && writer.sorts_outside(query, &keys)?;
                out.push(if is_outside { "SELECT * FROM (" } else { "" });
                if is_numbered {
                    parents::start_numbered(query.all_fields(entity).len(), out);
                }
                let mut types = writer.per_group(query, |writer| {
                    writer.fields(query, root, purpose, is_outside || is_numbered, out)
                })?;
                let order = writer.tail(query, root, purpose, is_outside, &mut tail)?;
                if query.keyset().is_some() && purpose == Purpose::Rows {
                    for term in &order {
                        out.push(",").append(term.value.clone());
                        types.to_mut().push(term.exact_type());
                    }
                }
                match purpose {
                    // A count leaves the order out, but keeps the joins that the order makes.
                    Purpose::Count => {}
                    _ if is_numbered => parents::write_place(order, out),
                    _ => write_order(order, tail.push(if is_outside { ") d" } else { "" })),
                }
                Ok((types, writer.scope().is_correlated))
            })
            .map_err(|error| error.in_entity(&entity.name))?;
        if is_correlated {
            // It runs once for each row of the query around it.
            self.note_costly();
        }
        out.push(" FROM ");
        if let Some(parents) = joined {
            parents::declare(parents, out);
            out.push(" JOIN ");
        }
        match rows {
            Some(rows) => rows.declare(root, out),
            None => root.declare(out),
        }
        out.push(if joined.is_some() { " ON 1=1" } else { "" });
        super::join::write_all(joins, out);
        out.append(tail);
        if is_numbered {
            parents::end_numbered(query, out);
            return Ok(types);
        }
        if purpose != Purpose::Count {
            paging(query, purpose, out);
        }
        let is_locking = query.for_update && purpose == Purpose::Rows && rows.is_none();
        if is_locking && let Some(lock) = self.dialect.row_lock(query.lock) {
            root.write_alias(out.push(lock).push(" OF "));
        }
        out.push(if lateral.is_some() { ") d" } else { "" });
        Ok(types)
    }

    /// Runs `write` in the scope of `query`, and gives the joins that it made.
    pub(super) fn in_query<T>(
        &mut self,
        query: &Query,
        root: Table<'a>,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Join<'a>>)> {
        self.marks.hidden += usize::from(query.guards.iter().any(|guard| guard.hides));
        self.scoped(root, Author::Caller(query.trust), |writer| {
            writer.scope().flags.inherit(&query.flags);
            writer.scope().moment = Moment::of(query);
            writer.check(query)?;
            write(writer)
        })
    }

    fn fields(
        &mut self,
        query: &Query,
        root: Table<'a>,
        purpose: Purpose,
        has_names: bool,
        out: &mut Sql,
    ) -> Result<Types<'a>> {
        if query.fields.is_empty()
            && purpose == Purpose::Rows
            && !query.distinct
            && root.alias == 1
            && query.trust == Trust::Server
            && let Some(whole) = self.context.templates().whole_rows(root.entity, self.dialect)
        {
            out.push(&whole.fields);
            return Ok(Cow::Borrowed(&whole.types));
        }
        out.push(if query.distinct { "SELECT DISTINCT " } else { "SELECT " });
        let mut types = Vec::with_capacity(query.fields.len().max(root.entity.row.len()));
        if query.fields.is_empty()
            && matches!(purpose, Purpose::Exists | Purpose::Count)
            && !query.distinct
        {
            out.push("1");
            return Ok(types.into());
        }
        for Field { value, .. } in query.all_fields(root.entity).iter() {
            out.push(if types.is_empty() { "" } else { "," });
            types.push(self.type_of(value));
            if query.distinct || matches!(purpose, Purpose::List | Purpose::Scalar) {
                self.comparable(value, out)?;
            } else {
                self.value(value, out)?;
            }
            if has_names {
                out.push(&format!(" AS c{}", types.len()));
            }
        }
        Ok(types.into())
    }

    /// Writes what stands between the joins and the order, and gives that order.
    pub(super) fn tail(
        &mut self,
        query: &Query,
        root: Table<'a>,
        purpose: Purpose,
        is_outside: bool,
        out: &mut Sql,
    ) -> Result<Vec<Term>> {
        let mut conditions = WhereClause::default();
        let mut risky = self.filters(query, root, &mut conditions, out)?;
        let mut rest = self.sql();
        self.groups(query, &mut rest)?;
        let risks = self.marks.risky;
        let mut order = self.order(query, purpose, is_outside)?;
        if let Some(keyset) = query.keyset().filter(|_| purpose == Purpose::Rows) {
            order.iter_mut().for_each(|term| term.descending ^= keyset.is_backward);
            match keyset::condition(keyset, &order)? {
                None => {}
                Some(follows) if super::check::is_grouped(query) => {
                    rest.push(if query.having.is_empty() { " HAVING " } else { " AND " })
                        .append(follows);
                }
                Some(follows) if self.marks.risky > risks => match &mut risky {
                    Some(others) => _ = others.push(" AND ").append(follows),
                    None => risky = Some(follows),
                },
                Some(follows) => {
                    conditions.start_next(out);
                    out.append(follows);
                }
            }
        }
        if let Some(condition) = self.measured(&risky)?.or(risky) {
            conditions.start_next(out);
            let joins = self.scope().joins.len();
            self.fenced(query, joins, condition, out)?;
        }
        conditions.finish(out);
        out.append(rest);
        Ok(order)
    }

    /// Writes the conditions of `WHERE`, and adds the clauses of joins to their `ON`. Those that need
    /// a fence are not written, but given as one.
    fn filters(
        &mut self,
        query: &Query,
        root: Table<'a>,
        conditions: &mut WhereClause,
        out: &mut Sql,
    ) -> Result<Option<Sql>> {
        let (predicates, in_logic) = logic::parse_all(query)?;
        if let Some(key) = &query.key {
            conditions.start_next(out);
            self.key_is(root, key, out)?;
        }
        let mut written = Vec::new();
        for (at, clause) in query.clauses.iter().enumerate() {
            if clause.is_joined {
                self.join_condition(query, &clause.condition)?;
            } else if !in_logic.contains(&at) {
                // Each part of an `AND` that needs no fence can still use an index.
                let parts = match &clause.condition {
                    Node::And(parts) if self.marks.hidden > 0 => &parts[..],
                    whole => std::slice::from_ref(whole),
                };
                for part in parts {
                    written.push(self.apart(|writer, out| writer.condition(part, out))?);
                }
            }
        }
        let mut bytes = 0;
        for predicate in &predicates {
            let (sql, is_risky) =
                self.apart(|writer, out| writer.predicate(predicate, query, out))?;
            bytes += sql.size();
            check_bytes(bytes)?;
            written.push((sql, is_risky));
        }
        let mut risky = Vec::new();
        for (sql, is_risky) in written {
            if is_risky && (self.marks.hidden > 0 || self.size.is_some()) {
                risky.push(sql);
            } else {
                conditions.start_next(out);
                out.append(sql);
            }
        }
        let caller = std::mem::replace(&mut self.scope().author, Author::Guard);
        // `CASE` keeps a database from taking the index of a guard in place of that of the keys.
        let is_looked_up =
            query.parents().is_some_and(|parents| parents.matching == Matching::Keys);
        for guard in &query.guards {
            conditions.start_next(out);
            self.condition(
                &guard.condition,
                out.push(if is_looked_up { "CASE WHEN " } else { "" }),
            )?;
            out.push(if is_looked_up { " THEN 1=1 END" } else { "" });
        }
        self.scope().author = caller;
        if risky.is_empty() {
            return Ok(None);
        }
        let mut all = self.sql();
        self.connected(&risky, " AND ", &mut all, &|_, sql, out| {
            out.append(sql.clone());
            Ok(())
        })?;
        Ok(Some(all))
    }

    fn key_is(&mut self, root: Table<'a>, key: &AnyKey, out: &mut Sql) -> Result<()> {
        root.entity.check_key(key)?;
        let Some(id) = key.id().filter(|_| root.entity.is_id_attr(root.entity.id_attr)) else {
            return self.condition(&Node::has_key(&root.entity.key_attrs, key), out);
        };
        self.attribute(self.scopes.len() - 1, root, root.entity.id_attr, None, out)?;
        out.push("=").int(id);
        Ok(())
    }

    fn predicate(&mut self, logic: &Logic, query: &Query, out: &mut Sql) -> Result<()> {
        check_bytes(out.size())?;
        match logic {
            Logic::Clause(at) => self.condition(&query.clauses[*at].condition, out),
            Logic::And(all) => self.connected(all, " AND ", out, &|writer, one, out| {
                writer.predicate(one, query, out)
            }),
            Logic::Or(any) => self
                .connected(any, " OR ", out, &|writer, one, out| writer.predicate(one, query, out)),
        }
    }
}

/// Logic can name one long list many times, so a short request can make a huge statement.
fn check_bytes(bytes: usize) -> Result<()> {
    if bytes > QUERY_BYTES {
        return Err(Error::limit(format!("a query can have at most {QUERY_BYTES} bytes")));
    }
    Ok(())
}

/// Writes the words and parentheses between the conditions of a `WHERE`.
#[derive(Default)]
struct WhereClause {
    conditions: usize,
}

impl WhereClause {
    /// A database may limit the length of a chain of `AND`, so a long one is cut into groups.
    const GROUP: usize = 32;

    fn start_next(&mut self, out: &mut Sql) {
        out.push(match self.conditions {
            0 => " WHERE ",
            Self::GROUP => " AND (",
            count if count % Self::GROUP == 0 => ") AND (",
            _ => " AND ",
        });
        self.conditions += 1;
    }

    fn finish(self, out: &mut Sql) {
        if self.conditions > Self::GROUP {
            out.push(")");
        }
    }
}

fn paging(query: &Query, purpose: Purpose, out: &mut Sql) {
    // Without a limit, one database takes the first row of a scalar subquery and another fails.
    let limit = if purpose == Purpose::Scalar { Some(1) } else { query.limit };
    // One row more tells whether another page follows.
    let limit = limit.map(|rows| rows.saturating_add(query.keyset().is_some().into()));
    match limit {
        Some(1) => _ = out.push(" LIMIT 1"),
        // With the number in its text, a database plans the statement once.
        Some(rows) if query.slice.is_some() => _ = out.push(&format!(" LIMIT {}", saturated(rows))),
        None if query.start == 0 => {}
        limit => out.dialect.limit(limit.map(saturated), out),
    }
    if query.start > 0 {
        out.push(" OFFSET ").int(saturated(query.start));
    }
}

fn saturated(count: u64) -> i64 {
    i64::try_from(count).unwrap_or(i64::MAX)
}
