//! `ORDER BY`, and the order of texts wherever that matters.
//!
//! A database may give rows that tie in any order, and in another one for each page. So a query
//! that takes only some of its rows gets further keys, until no two rows tie.

use super::groups::check_not_constant;
use super::purpose::Purpose;
use super::{Author, Writer};
use crate::driver::dialect::DecimalForm;
use crate::driver::{Form, Sql};
use crate::query::{Node, OrderKey, Query};
use crate::quoting::literal;
use crate::schema::{AttrId, EntityInfo};
use crate::value::coerce;
use crate::{Error, Result};
use std::borrow::Cow;
use ub_meta::{Attribute, DataType};

/// A form of a value that sorts rightly, and the way back from it. Each has `{}` in the value's place.
pub(super) struct Sorting {
    pub to: Cow<'static, str>,
    back: Cow<'static, str>,
}

/// One key of `ORDER BY`.
pub(super) struct Term {
    pub value: Sql,
    data_type: Option<DataType>,
    /// The form in which the value sorts, with `{}` in its place.
    pub sorting: Cow<'static, str>,
    pub descending: bool,
    pub can_be_null: bool,
}

impl Term {
    fn new(value: Sql, data_type: Option<DataType>, sorting: Option<Sorting>) -> Self {
        let sorting = sorting.map_or("{}".into(), |own| own.to);
        Self { value, data_type, sorting, descending: false, can_be_null: true }
    }

    pub(super) fn sorted(&self) -> Sql {
        let mut sql = Sql::new(self.value.dialect);
        sql.wrap(Form::Text(&self.sorting), self.value.clone());
        sql
    }

    /// The type as which its value is read for a cursor.
    pub(super) fn exact_type(&self) -> Option<DataType> {
        self.value.dialect.exact_type(self.data_type?)
    }
}

pub(super) fn write_order(order: Vec<Term>, out: &mut Sql) {
    for (at, term) in order.into_iter().enumerate() {
        out.push(if at == 0 { " ORDER BY " } else { "," })
            .wrap(Form::Text(&term.sorting), term.value);
        out.push(if term.descending { " DESC" } else { "" });
        // Null sorts first, as `None` does. Saying so needlessly may keep an index from being used.
        if term.can_be_null {
            out.push(out.dialect.nulls_least(term.descending));
        }
    }
}

impl Writer<'_> {
    /// The form in which an expression sorts, if it does not sort rightly as it is.
    pub(super) fn sort_key_for(&self, node: &Node) -> Result<Option<Sorting>> {
        let Some(data_type) = self.type_of(node) else { return Ok(None) };
        if data_type.item().is_some() {
            return Err(self.blame(node, Error::invalid("an array has no order")));
        }
        let attribute = self.attribute_of(node).map(|(entity, attr)| entity.meta(attr));
        self.sorting(data_type, attribute.map_or(&[], |own| &own.values))
    }

    /// `codes` are the `values` of an Enum, which sort in that order.
    fn sorting(&self, data_type: DataType, codes: &[String]) -> Result<Option<Sorting>> {
        Ok(match data_type {
            DataType::Enum if !codes.is_empty() => {
                let pairs = || codes.iter().map(|code| literal(code)).zip(0..);
                let to: String =
                    pairs().map(|(code, at)| format!(" WHEN {code} THEN {at}")).collect();
                let back: String =
                    pairs().map(|(code, at)| format!(" WHEN {at} THEN {code}")).collect();
                Some(Sorting {
                    to: format!("CASE {{}}{to} END").into(),
                    back: format!("CASE {{}}{back} END").into(),
                })
            }
            DataType::Decimal => Some(Sorting {
                to: self.dialect.spell(Form::Decimal(DecimalForm::Sorted)),
                back: self.dialect.spell(Form::Decimal(DecimalForm::Unsorted)),
            }),
            kind if kind.is_text() => self
                .text_rules()?
                .sort_key
                .map(|key| Sorting { to: key.to.into(), back: key.back.into() }),
            _ => None,
        })
    }

    /// The caller's keys, and for a page of groups or distinct rows, those that settle its ties.
    pub(super) fn order_keys<'q>(
        &mut self,
        query: &'q Query,
        purpose: Purpose,
    ) -> Cow<'q, [OrderKey]> {
        let mut keys = Cow::Borrowed(&query.order[..]);
        if is_page(query, purpose) && (query.distinct || query.is_grouped()) {
            let fields = query.all_fields(self.scope().root.entity);
            let fields = fields.iter().map(|field| &field.value).filter(|_| query.distinct);
            for value in fields.chain(query.group.iter().filter(|_| !query.distinct)) {
                if value.as_value().is_none()
                    && self.type_of(value).and_then(DataType::item).is_none()
                    && keys.iter().all(|key| key.value != *value)
                {
                    keys.to_mut().push(OrderKey { value: value.clone(), descending: false });
                }
            }
        }
        keys
    }

    /// Distinct rows can be sorted only by their fields as they are. If a field needs a sort key, they
    /// become a table whose columns are `c1`, `c2` and so on, and a select around it sorts them.
    pub(super) fn sorts_outside(&self, query: &Query, keys: &[OrderKey]) -> Result<bool> {
        for key in keys.iter().filter(|_| query.distinct) {
            if self.sort_key_for(&key.value)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The whole order. Its joins are made, whether or not it is then written.
    pub(super) fn order(
        &mut self,
        query: &Query,
        purpose: Purpose,
        is_outside: bool,
    ) -> Result<Vec<Term>> {
        let (keys, root, mut order) =
            (self.order_keys(query, purpose), self.scope().root, Vec::new());
        for key in keys.iter() {
            let terms =
                self.per_group(query, |writer| writer.terms_of(&key.value, query, is_outside))?;
            let can_be_null = !is_never_null(root.entity, &key.value);
            order.extend(terms.into_iter().flatten().map(|term| Term {
                descending: key.descending,
                can_be_null,
                ..term
            }));
        }
        if is_page(query, purpose) && !query.distinct && !super::check::is_grouped(query) {
            self.settle_ties(query, &mut order)?;
        }
        Ok(order)
    }

    /// Json may need a term for the type of its value, before that for the value.
    fn terms_of(
        &mut self,
        node: &Node,
        query: &Query,
        is_outside: bool,
    ) -> Result<[Option<Term>; 2]> {
        check_not_constant(node)?;
        let (mut sql, data_type) = (self.sql(), self.type_of(node));
        let fields = query.distinct.then(|| query.all_fields(self.scope().root.entity));
        let position =
            fields.and_then(|fields| fields.iter().position(|field| field.value == *node));
        let column = position.map(|at| format!("{}{}", if is_outside { "c" } else { "" }, at + 1));
        let json = match &column {
            _ if data_type != Some(DataType::Json) && !is_into_json(node) => None,
            Some(name) if is_outside => Some((Sql::from_text(self.dialect, name), &[][..])),
            _ => Some(self.json_and_keys(node)?),
        };
        let rank =
            json.as_ref().and_then(|(json, keys)| self.dialect.json_type_rank(json.clone(), keys));
        match (column.filter(|_| rank.is_none()), json) {
            (Some(column), _) => _ = sql.push(&column),
            (_, Some((json, keys))) => self.dialect.json_sort_key(json, keys, &mut sql),
            // A cursor binds a flag as a number, which a condition cannot be compared with.
            _ if query.keyset().is_some()
                && data_type == Some(DataType::Boolean)
                && !matches!(node, Node::Attr(_)) =>
            {
                self.wrapped(Form::StandIn(DataType::Boolean), node, &mut sql)?
            }
            _ => self.value(node, &mut sql)?,
        }
        let rank = rank.map(|rank| Term::new(rank, Some(DataType::Int), None));
        Ok([rank, Some(Term::new(sql, data_type, self.sort_key_for(node)?))])
    }

    /// Adds the key of the query's own row, and of each joined row that it can have several of.
    fn settle_ties(&mut self, query: &Query, order: &mut Vec<Term>) -> Result<()> {
        let (scope, root) = (self.scopes.len() - 1, self.scope().root);
        let is_ordered_by = |attr| query.order.iter().any(|key| key.value == Node::attr(attr));
        let own = distinguishing(root.entity)
            .into_iter()
            .filter(|&attr| query.key.is_none() && !is_ordered_by(attr));
        let mut keys: Vec<_> = own.map(|attr| (root, attr)).collect();
        for join in self.scope().joins.iter().filter(|join| join.repeats_rows) {
            keys.extend(
                distinguishing(join.table.entity).into_iter().map(|attr| (join.table, attr)),
            );
        }
        for (table, attr) in keys {
            let (meta, mut sql) = (table.entity.meta(attr), self.sql());
            // The caller need not be one who may read the ID.
            let caller = std::mem::replace(&mut self.scope().author, Author::Guard);
            self.attribute(scope, table, attr, None, &mut sql)?;
            self.scope().author = caller;
            let sorting = self.sorting(meta.data_type, &meta.values)?;
            let can_be_null = meta.allow_null || table.alias != root.alias;
            order.push(Term { can_be_null, ..Term::new(sql, Some(meta.data_type), sorting) });
        }
        Ok(())
    }

    /// Writes `MIN` or `MAX`.
    pub(super) fn extreme(&mut self, name: &str, argument: &Node, out: &mut Sql) -> Result<()> {
        let Sorting { to, back } =
            self.sort_key_for(argument)?.unwrap_or(Sorting { to: "{}".into(), back: "{}".into() });
        self.within(Form::Text(&back), out, |writer, out| {
            writer.wrapped(Form::Text(&to), argument, out.push(name).push("("))?;
            out.push(")");
            Ok(())
        })
    }
}

/// Whether it matters which rows come first, though the caller may have given no order.
fn is_page(query: &Query, purpose: Purpose) -> bool {
    match purpose {
        Purpose::Count | Purpose::Exists => false,
        Purpose::Scalar => true,
        Purpose::Rows | Purpose::List => {
            query.start > 0 || (query.limit.is_some() && !query.is_capped) || query.slice.is_some()
        }
    }
}

fn is_into_json(node: &Node) -> bool {
    matches!(node, Node::Attr(path) if path.is_into_json())
}

/// Whether `key` is a required column of the query's own table. Json's own null sorts as null.
fn is_never_null(root: &EntityInfo, key: &Node) -> bool {
    let Node::Attr(path) = key else { return false };
    let Some(attr) = path.as_own() else { return false };
    let own = root.meta(attr);
    !own.allow_null && !own.is_computed() && own.data_type != DataType::Json
}

/// The attributes that tell an entity's rows apart. Without a key those are all that can be sorted by,
/// but for restricted ones, whose order would tell of their values.
fn distinguishing(entity: &EntityInfo) -> Vec<AttrId> {
    if !entity.key_attrs.is_empty() {
        return entity.key_attrs.clone();
    }
    let can_sort = |own: &Attribute| {
        coerce::is_comparable(own.data_type) && !own.is_array && own.restrictions.select.is_none()
    };
    entity.row.iter().copied().filter(|&attr| can_sort(entity.meta(attr))).collect()
}
