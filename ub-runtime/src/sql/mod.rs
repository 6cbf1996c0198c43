//! Writes a [`Query`] as SQL that means the same on every database.
//!
//! A `Writer` walks the query once, from its fields to its order. It checks types on the way, so
//! that a query which one database would refuse is refused on all, and it asks the dialect for each
//! spelling that differs.
//!
//! The writer keeps a stack of scopes, one for each query or subquery that it is inside of. A scope
//! collects the joins that its paths need, and they are written last, between the fields and the
//! conditions. Values are always bound, and names come from the schema, so no text of a caller's
//! becomes SQL. The exception is `Node::Free`, which only trusted callers can make.
//!
//! The writer decides nothing about access. For each table that it names, it asks the gate through
//! its [`Context`]. `fence` keeps a caller's expressions away from the rows that the gate hides.

mod access;
mod by_filter;
mod check;
mod coalesce;
mod condition;
mod decimal;
mod fence;
mod for_mixins;
mod function;
mod groups;
mod join;
mod json;
mod keyset;
mod links;
mod log_rows;
mod many_filter;
mod memory;
mod moment;
mod order;
mod parents;
mod purpose;
mod row_updates;
mod rows;
mod select;
mod size;
mod stored;
mod templates;
mod types;
pub(crate) mod write;

pub(crate) use by_filter::write_by_filter;
pub use log_rows::LogValue;
pub(crate) use log_rows::{Log, log_rows};
pub(crate) use memory::MemoryRows;
pub(crate) use row_updates::RowUpdates;
pub(crate) use rows::{Rows, Target};
pub(crate) use select::{count, select};
pub(crate) use templates::Templates;
pub(crate) use types::type_of;
pub(crate) use write::Write;

use crate::driver::dialect::TextRules;
use crate::driver::{Dialect, Form, Sql};
use crate::limits::{NESTING, QUERY_BYTES};
use crate::query::node::Reach;
use crate::query::token::Token;
use crate::query::{Node, Query, QueryFunction, QueryWriter, Trust};
use crate::quoting::{literal, quote};
use crate::schema::{AttrId, DomainRef, EntityInfo, Schema};
use crate::value::coerce;
use crate::{Error, Result, Session};
use join::Join;
use ub_meta::DataType;

/// What a statement depends on beside its query.
pub(crate) trait Context {
    fn schema(&self) -> &Schema;
    fn session(&self) -> &Session;
    fn templates(&self) -> &Templates;
    fn dialect_of(&self, connection: usize) -> Result<&'static dyn Dialect>;
    /// How the connection's database must be told to treat texts.
    fn text_rules(&self, connection: usize) -> Result<&TextRules>;
    /// A subquery with what handlers and access rules add to any select.
    fn filtered(&self, subquery: Query) -> Result<Query>;
    /// The conditions that a joined row of `entity` must meet.
    fn join_guards(&self, entity: &EntityInfo, joining: Joining) -> Result<Vec<Node>>;
    /// Fails unless the session, as an untrusted caller, may select from the entity.
    fn check_may_select(&self, entity: &EntityInfo) -> Result<()>;
    /// What an untrusted caller reads in place of an attribute, if not the attribute itself.
    fn stand_in(
        &self,
        entity: &EntityInfo,
        attr: AttrId,
        needs_rights: bool,
    ) -> Result<Option<Node>>;
    /// The condition for the rows on which a caller may use a mixin's function.
    fn function_rule(
        &self,
        entity: &EntityInfo,
        function: &'static QueryFunction,
        trust: Trust,
    ) -> Result<Node>;
    /// Lets the entity's mixins write a search for a part of an attribute. Tells whether one did.
    fn write_contains(
        &self,
        writer: &mut dyn QueryWriter,
        entity: &EntityInfo,
        attr: AttrId,
        part: &str,
        out: &mut Sql,
    ) -> Result<bool>;
}

/// How a statement comes to join a table.
#[derive(Clone, Copy)]
pub(crate) struct Joining {
    pub trust: Trust,
    /// Whether the table holds the links of a row that has passed the gate.
    pub is_through_owner: bool,
    pub spans_partitions: bool,
}

/// The state of one statement while it is written.
struct Writer<'a> {
    context: &'a dyn Context,
    domain: DomainRef,
    schema: &'a Schema,
    dialect: &'static dyn Dialect,
    connection: usize,
    /// The query being written, after those that enclose it.
    scopes: Vec<Scope<'a>>,
    aliases: u16,
    depth: usize,
    /// Whether an untrusted caller needs the right to select each entity that is joined.
    needs_join_rights: bool,
    spans_partitions: bool,
    marks: fence::Marks,
    /// It is set for the statements of untrusted callers.
    size: Option<size::Size>,
}

/// A table with its alias.
#[derive(Clone, Copy)]
struct Table<'a> {
    entity: &'a EntityInfo,
    alias: u16,
    /// Whether a row of the result may have no row of this table, as after a `LEFT JOIN`.
    is_optional: bool,
}

struct Scope<'a> {
    root: Table<'a>,
    joins: Vec<Join<'a>>,
    author: Author,
    /// The highest position among the joins that a join condition uses, which is where it belongs.
    last_join: Option<usize>,
    /// The keys of the query's groups, while an expression on a whole group is being written.
    group_keys: Vec<Node>,
    moment: moment::Moment,
    /// The row rules that the query skips.
    flags: crate::Flags,
    /// It is set inside `Node::ForAny`, where a Many attribute is joined like a reference.
    reach: Option<Reach>,
    /// Whether it reads the row of the scope around it.
    is_correlated: bool,
    /// The columns of unlimited size that an untrusted caller reads, each with how often.
    long_values: Vec<(String, DataType, usize)>,
}

/// Who wrote the part of a query that is being written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Author {
    Caller(Trust),
    /// A handler or an access rule. It gets joins of its own, to which a caller cannot add conditions.
    Guard,
}

impl Author {
    const CLIENT: Author = Author::Caller(Trust::Client);

    fn trust(self) -> Trust {
        if self == Author::CLIENT { Trust::Client } else { Trust::Server }
    }
}

impl Table<'_> {
    fn write_alias(&self, out: &mut Sql) {
        const FIRST: [&str; 10] =
            ["A00", "A01", "A02", "A03", "A04", "A05", "A06", "A07", "A08", "A09"];
        match FIRST.get(usize::from(self.alias)) {
            Some(alias) => out.push(alias),
            None => out.push("A").push(&self.alias.to_string()),
        };
    }

    /// Writes `table alias`.
    fn declare(&self, out: &mut Sql) {
        out.push(self.entity.read_table.on(out.dialect)).push(" ");
        self.write_alias(out);
    }
}

impl<'a> Writer<'a> {
    fn new(context: &'a dyn Context, query: &Query) -> Result<Self> {
        let schema = context.schema();
        let connection = schema[query.entity].connection;
        Ok(Self {
            context,
            domain: query.domain.clone(),
            schema,
            dialect: context.dialect_of(connection)?,
            connection,
            scopes: Vec::new(),
            aliases: 0,
            depth: 0,
            needs_join_rights: query.needs_join_rights || schema.domain.strict,
            spans_partitions: query.spans_partitions,
            marks: fence::Marks::default(),
            size: (query.trust == Trust::Client).then(size::Size::default),
        })
    }

    fn text_rules(&self) -> Result<&'a TextRules> {
        self.context.text_rules(self.connection)
    }

    fn sql(&self) -> Sql {
        Sql::new(self.dialect)
    }

    fn table(&mut self, entity: &'a EntityInfo, is_optional: bool) -> Result<Table<'a>> {
        if entity.connection != self.connection {
            return Err(Error::invalid("it is in another connection than the rest of the query")
                .in_entity(&entity.name));
        }
        self.aliases += 1;
        if self.aliases > 5000 {
            return Err(Error::limit("a query can use at most 5000 tables"));
        }
        Ok(Table { entity, alias: self.aliases, is_optional })
    }

    /// Runs `write` with `root` as the innermost query's table, and gives the joins that it made.
    fn scoped<T>(
        &mut self,
        root: Table<'a>,
        author: Author,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Join<'a>>)> {
        // What a caller asks to see has no say in what a rule sees.
        let outer = self.scopes.last().filter(|_| author != Author::Guard);
        let moment = outer.map(|outer| outer.moment).unwrap_or_default();
        self.scopes.push(Scope {
            root,
            joins: Vec::new(),
            author,
            last_join: None,
            group_keys: Vec::new(),
            moment,
            flags: Default::default(),
            reach: None,
            is_correlated: false,
            long_values: Vec::new(),
        });
        let written = write(self);
        let joins = self.scopes.pop().map(|scope| scope.joins).unwrap_or_default();
        Ok((written?, joins))
    }

    fn scope(&mut self) -> &mut Scope<'a> {
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    /// The position of the innermost scope, or of the one around it.
    fn scope_at(&self, is_master: bool) -> Result<usize> {
        let at = self.scopes.len().checked_sub(1 + usize::from(is_master));
        at.ok_or_else(|| Error::invalid("a correlation is only known in a subquery"))
    }

    /// Runs one level of a recursion, within the limits of a query.
    fn nested(
        &mut self,
        out: &mut Sql,
        write: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<()> {
        if self.depth > NESTING * 2 || out.text.len() > QUERY_BYTES {
            return Err(Error::limit("the query is nested too deeply, or too large"));
        }
        self.check_sql_bytes(out)?;
        self.depth += 1;
        let written = write(self, out);
        self.depth -= 1;
        written
    }

    /// Writes an expression so that no operator around it can split it.
    fn value(&mut self, node: &Node, out: &mut Sql) -> Result<()> {
        self.nested(out, |writer, out| match node {
            _ if writer.is_group_key(node) => {
                writer.group_key(node, out, |writer, out| writer.value(node, out))
            }
            Node::Attr(path) if !path.json_keys().is_empty() => writer.json_value(path, out),
            Node::Attr(path) => writer.path(path, out),
            Node::Value(value) => {
                coerce::check_any(value).map_err(Error::value)?;
                writer.count_values(std::slice::from_ref(value))?;
                constant(value, out);
                Ok(())
            }
            Node::Arithmetic(operator, sides) => writer.arithmetic(*operator, sides, out),
            Node::Call(function, arguments) => writer.call(function, arguments, out),
            Node::Cast(inner, to) => writer.cast(inner, *to, out),
            Node::Typed(inner, _) => writer.value(inner, out),
            Node::Scalar(query) => writer.subquery(query, purpose::Purpose::Scalar, out),
            Node::Free(tokens) => writer.free(tokens, out),
            Node::RowAddress => {
                writer.scope().root.write_alias(out);
                out.push(".").push(writer.dialect.row_address().unwrap_or_default());
                Ok(())
            }
            Node::OfParent(column, _) => {
                out.push(&parents::column(*column));
                Ok(())
            }
            Node::Choice(parts) => {
                writer.condition(&parts[0], out.push("CASE WHEN "))?;
                writer.value(&parts[1], out.push(" THEN "))?;
                writer.value(&parts[2], out.push(" ELSE "))?;
                out.push(" END");
                Ok(())
            }
            Node::Named { path, .. } => {
                Err(Error::invalid(format!("`{path}` belongs to no query")))
            }
            Node::Mistake(kind, message) => Err(Error::new(*kind, message)),
            condition => {
                writer.condition(condition, out.push("("))?;
                out.push(")");
                Ok(())
            }
        })
    }

    /// Writes an expression in the way that the database spells `form`.
    fn wrapped(&mut self, form: Form<'_>, node: &Node, out: &mut Sql) -> Result<()> {
        self.within(form, out, |writer, out| writer.value(node, out))
    }

    /// As [`Writer::wrapped`], for the expression that `write` writes.
    fn within(
        &mut self,
        form: Form<'_>,
        out: &mut Sql,
        write: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<()> {
        let spelling = self.dialect.spell(form);
        let (before, after) = Form::halves(&spelling);
        write(self, out.push(before))?;
        out.push(after);
        Ok(())
    }

    /// Writes SQL that the grammar of expressions does not know, token by token.
    fn free(&mut self, tokens: &[Token], out: &mut Sql) -> Result<()> {
        out.push("(");
        for (at, token) in tokens.iter().enumerate() {
            // A space keeps two tokens from forming a third, such as the comment sign `--`.
            if at > 0 && !token.is(".") && !tokens[at - 1].is(".") {
                out.push(" ");
            }
            match token {
                Token::Node(node) => self.value(node, out)?,
                Token::Word(text) | Token::Number(text) | Token::Symbol(text) => _ = out.push(text),
                Token::Text(text) | Token::Identifier(text) if text.contains('\0') => {
                    return Err(Error::value("text cannot hold a NUL character"));
                }
                Token::Text(text) => _ = out.push(&literal(text)),
                Token::Identifier(name) => _ = out.push(&quote(name)),
                Token::Alias(is_master) => {
                    self.scopes[self.scope_at(*is_master)?].root.write_alias(out)
                }
                Token::Parameter => return Err(Error::invalid("a `?` has no value")),
            }
        }
        out.push(")");
        Ok(())
    }
}

fn constant(value: &crate::Value, out: &mut Sql) {
    match value {
        crate::Value::Null => out.push("NULL"),
        _ => out.value(value, None),
    };
}
