//! Conditions. Each is written so that `AND` and `OR` around it cannot split it.

use super::function::go_together;
use super::purpose::Purpose;
use super::{Author, Writer};
use crate::driver::dialect::DecimalForm;
use crate::driver::{Form, Sql};
use crate::limits::{CLIENT_PATTERN_BYTES, PATTERN_BYTES};
use crate::query::node::{ends_in_escape, inner_pattern};
use crate::query::{Comparison, Function, Node, QueryWriter};
use crate::schema::{AttrId, EntityInfo, Path};
use crate::value::{coerce, time};
use crate::{Error, Result, Timestamp, Value};
use std::borrow::Cow;
use ub_meta::DataType;

/// Writes one item of a list.
type WriteItem<'w, 'a, T> = dyn Fn(&mut Writer<'a>, &T, &mut Sql) -> Result<()> + 'w;

impl<'a> Writer<'a> {
    pub(super) fn condition(&mut self, node: &Node, out: &mut Sql) -> Result<()> {
        self.nested(out, |writer, out| match node {
            _ if writer.is_group_key(node) && !matches!(node, Node::Attr(_)) => {
                writer.value(node, out)
            }
            Node::And(all) => writer.connected(all, " AND ", out, &Self::condition),
            Node::Or(any) => writer.connected(any, " OR ", out, &Self::condition),
            Node::Not(inner) => {
                writer.condition(inner, out.push("NOT ("))?;
                out.push(")");
                Ok(())
            }
            Node::Compare(..) | Node::InList(..) | Node::Like(..) | Node::InQuery(..)
                if writer.tests_linked_rows(node) =>
            {
                writer.any_linked_row(node, out)
            }
            Node::Compare(comparison, sides) => match &**sides {
                [left, Node::Value(value)] => {
                    writer.compare_with_value(left, *comparison, value, out)
                }
                [left, right] => writer.compare(left, *comparison, right, out),
            },
            Node::IsNull(inner) => writer.is_null(inner, out),
            Node::InList(left, items) => writer.in_list(left, items, out),
            Node::InQuery(left, query) => writer.membership(left, out, |writer, out| {
                writer.check_comparable(left, writer.type_of_first_field(query))?;
                writer.subquery(query, Purpose::List, out.push(" IN "))
            }),
            Node::Exists(query) => writer.subquery(query, Purpose::Exists, out.push("EXISTS ")),
            Node::Like(left, pattern) => writer.like(left, pattern, out),
            Node::ForAny(inner, reach) => {
                let root = writer.scope().root;
                writer.guard(root, inner, Some(*reach), out)
            }
            Node::Attr(_) | Node::Value(_) | Node::Call(Function::Coalesce, _)
                if writer.type_of(node) == Some(DataType::Boolean) =>
            {
                writer.compare_with_value(node, Comparison::Eq, &Value::Bool(true), out)
            }
            other if writer.type_of(other).is_some_and(|kind| kind != DataType::Boolean) => {
                Err(writer
                    .blame(other, Error::invalid("expected a condition, but this is a value")))
            }
            other => writer.value(other, out),
        })
    }

    /// Writes `(a AND b AND …)`. Long lists are halved, as a database may limit a chain's depth.
    pub(super) fn connected<T>(
        &mut self,
        items: &[T],
        word: &str,
        out: &mut Sql,
        write: &WriteItem<'_, 'a, T>,
    ) -> Result<()> {
        out.push("(");
        if items.len() > 16 {
            let (first, second) = items.split_at(items.len() / 2);
            self.connected(first, word, out, write)?;
            self.connected(second, word, out.push(word), write)?;
        } else if items.is_empty() {
            out.push(if word == " AND " { "1=1" } else { "0=1" });
        } else {
            for (at, item) in items.iter().enumerate() {
                write(self, item, out.push(if at == 0 { "" } else { word }))?;
            }
        }
        out.push(")");
        Ok(())
    }

    /// The entity and attribute that an expression is, if it is a path.
    pub(super) fn attribute_of(&self, node: &Node) -> Option<(&'a EntityInfo, AttrId)> {
        let Node::Attr(path) = node else { return None };
        path.walk(self.scopes[self.scope_at(path.from_master).ok()?].root.entity, self.schema)
            .last()
    }

    pub(super) fn blame(&self, node: &Node, error: Error) -> Error {
        match self.attribute_of(node) {
            Some((entity, attr)) => entity.blame(attr, error),
            None => error,
        }
    }

    /// `value` as the type of `left`.
    pub(super) fn operand(
        &self,
        left: &Node,
        left_type: Option<DataType>,
        value: &Value,
    ) -> Result<Value> {
        let converted = match left_type {
            _ if value.is_null() => {
                return Err(self
                    .blame(left, Error::invalid("null cannot be an operand; ask with `isNull`")));
            }
            Some(kind) if !coerce::is_comparable(kind) => {
                return Err(
                    self.blame(left, Error::invalid(format!("a whole {kind} cannot be compared")))
                );
            }
            Some(kind) => coerce::to_operand(value.clone(), kind),
            None => coerce::check_any(value).map(|()| value.clone()),
        };
        converted.map_err(|problem| self.blame(left, Error::value(problem)))
    }

    fn compare_with_value(
        &mut self,
        left: &Node,
        comparison: Comparison,
        value: &Value,
        out: &mut Sql,
    ) -> Result<()> {
        if let Some((left, value)) = super::json::scalar_sides(left, std::slice::from_ref(value)) {
            return self.compare_with_value(&left, comparison, &value[0], out);
        }
        let left_type = self.type_of(left);
        let value = self.operand(left, left_type, value)?;
        self.count_values(std::slice::from_ref(&value))?;
        if self.as_many(left).is_some() {
            return self.compare_many(left, comparison, &Node::Value(value), out);
        }
        if matches!(comparison, Comparison::Eq | Comparison::Ne) {
            let mut test = self.sql();
            if self.is_among_stored(left, std::slice::from_ref(&value), &mut test)? {
                out.push(if comparison == Comparison::Eq { "(" } else { "NOT (" })
                    .append(test)
                    .push(")");
                return Ok(());
            }
        }
        if let Some(stored) = as_stored(left, left_type, &value)
            && matches!(comparison, Comparison::Eq | Comparison::Ne)
        {
            let either = Node::InList(Box::new(left.clone()), vec![value, stored]);
            return self.condition(
                &if comparison == Comparison::Eq { either } else { either.negated() },
                out,
            );
        }
        if let Some(key) = self.sort_key_to_compare(left, comparison)? {
            let mut operand = self.sql();
            operand.value(&value, left_type);
            self.wrapped(Form::Text(&key), left, out)?;
            out.push(comparison.symbol()).wrap(Form::Text(&key), operand);
            return Ok(());
        }
        match left_type {
            Some(DataType::Decimal) => self.comparable(left, out)?,
            _ => self.value(left, out)?,
        }
        let Some(instant) = value.as_date_time().filter(|_| !matches!(value, Value::Timestamp(_)))
        else {
            out.push(comparison.symbol()).value(&value, left_type);
            return Ok(());
        };
        // A stored time may have a fraction of a second, so an instant is compared as a range.
        let first = self.dialect.bind(&value, None);
        // A Date reads as its day, whatever time another program or an earlier type stored with it.
        let end = match left_type {
            Some(DataType::Date) => time::midnight(instant.date_naive()) + time::SECOND * 86_399,
            _ => instant,
        };
        let last = || self.dialect.end_of_second(end);
        match comparison {
            Comparison::Eq => out.push(" BETWEEN ").bind(first).push(" AND ").bind(last()),
            Comparison::Ne => out.push(" NOT BETWEEN ").bind(first).push(" AND ").bind(last()),
            Comparison::Ge | Comparison::Lt => out.push(comparison.symbol()).bind(first),
            Comparison::Gt | Comparison::Le => out.push(comparison.symbol()).bind(last()),
        };
        Ok(())
    }

    fn compare(
        &mut self,
        left: &Node,
        comparison: Comparison,
        right: &Node,
        out: &mut Sql,
    ) -> Result<()> {
        let types = [left, right].map(|side| self.type_of(side));
        if types.contains(&Some(DataType::Timestamp))
            && types.iter().all(|own| own.is_some_and(DataType::is_date))
        {
            self.as_timestamp(left, out)?;
            return self.as_timestamp(right, out.push(comparison.symbol()));
        }
        self.check_comparable(left, types[1])?;
        if self.as_many(left).is_some() {
            return self.compare_many(left, comparison, right, out);
        }
        if comparison == Comparison::Eq && self.equals_stored(left, right, out)? {
            return Ok(());
        }
        if types.contains(&Some(DataType::Decimal)) && types.contains(&Some(DataType::Double)) {
            self.wrapped(Form::Double, left, out)?;
            return self.wrapped(Form::Double, right, out.push(comparison.symbol()));
        }
        if types.contains(&Some(DataType::Decimal)) {
            let (form, left, right) =
                (Form::Decimal(DecimalForm::Sorted), self.exact(left)?, self.exact(right)?);
            out.wrap(form, left).push(comparison.symbol()).wrap(form, right);
            return Ok(());
        }
        if let Some(key) = self.sort_key_to_compare(left, comparison)? {
            self.wrapped(Form::Text(&key), left, out)?;
            return self.wrapped(Form::Text(&key), right, out.push(comparison.symbol()));
        }
        self.comparable(left, out)?;
        out.push(comparison.symbol());
        match right {
            Node::Scalar(_) => self.value(right, out),
            _ => self.comparable(right, out),
        }
    }

    /// Writes any date in the form that a Timestamp has.
    fn as_timestamp(&mut self, date: &Node, out: &mut Sql) -> Result<()> {
        match date.as_value().and_then(Value::as_date_time) {
            Some(instant) => self.value(&Node::value(Timestamp::new(instant)), out),
            None if self.type_of(date) == Some(DataType::Timestamp) => self.value(date, out),
            None => self
                .within(Form::SecondAsTimestamp, out, |writer, out| writer.comparable(date, out)),
        }
    }

    fn sort_key_to_compare(
        &self,
        left: &Node,
        comparison: Comparison,
    ) -> Result<Option<Cow<'static, str>>> {
        if matches!(comparison, Comparison::Eq | Comparison::Ne) {
            return Ok(None);
        }
        Ok(self.sort_key_for(left)?.map(|key| key.to))
    }

    fn compare_many(
        &mut self,
        many: &Node,
        comparison: Comparison,
        id: &Node,
        out: &mut Sql,
    ) -> Result<()> {
        match comparison {
            Comparison::Eq => {}
            Comparison::Ne => _ = out.push("NOT "),
            _ => return Err(self.blame(many, Error::invalid("a Many attribute has no order"))),
        };
        self.membership(many, out, |writer, out| writer.value(id, out.push("=")))
    }

    /// One database refuses to compare text with a number, where another would find nothing.
    fn check_comparable(&self, left: &Node, right: Option<DataType>) -> Result<()> {
        let Some((own, right)) = self.type_of(left).zip(right) else { return Ok(()) };
        if go_together(if own == DataType::Many { DataType::Entity } else { own }, right) {
            Ok(())
        } else {
            Err(self.blame(left, Error::invalid(format!("{own} cannot be compared with {right}"))))
        }
    }

    /// Writes an expression in a form that `=` works on: a date has one spelling.
    pub(super) fn comparable(&mut self, node: &Node, out: &mut Sql) -> Result<()> {
        match self.type_of(node) {
            Some(DataType::DateTime) => self.wrapped(Form::WholeSecond, node, out),
            Some(DataType::Date) => self.wrapped(Form::WholeDay, node, out),
            Some(DataType::Json) => self.wrapped(Form::PlainJson, node, out),
            // An attribute reads in that form already.
            Some(DataType::Decimal) if !matches!(node, Node::Attr(_)) => {
                self.wrapped(Form::Decimal(DecimalForm::Plain), node, out)
            }
            _ => self.value(node, out),
        }
    }

    fn as_many<'n>(&self, node: &'n Node) -> Option<&'n Path> {
        match node {
            Node::Attr(path) if self.type_of(node) == Some(DataType::Many) => Some(path),
            _ => None,
        }
    }

    /// Writes `left` and then `test`. For a Many attribute, any of its IDs may pass the test.
    fn membership(
        &mut self,
        left: &Node,
        out: &mut Sql,
        test: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<()> {
        let Some(path) = self.as_many(left) else {
            self.comparable(left, out)?;
            return test(self, out);
        };
        let scope = self.scope_of(path)?;
        let (owner, step) = self.follow(scope, self.scopes[scope].root, path, 0)?;
        let links = self.links(scope, owner, path.steps()[step], None)?;
        test(
            self,
            out.push("EXISTS (SELECT 1").append(links.source).push(" AND ").append(links.value),
        )?;
        out.push(")");
        Ok(())
    }

    fn is_null(&mut self, inner: &Node, out: &mut Sql) -> Result<()> {
        // A Many attribute is null if it has no links.
        if self.as_many(inner).is_some() {
            return self.membership(inner, out.push("NOT "), |_, out| {
                out.push(" IS NOT NULL");
                Ok(())
            });
        }
        self.value(inner, out)?;
        out.push(" IS NULL");
        Ok(())
    }

    /// A path into JSON is read differently for each type of value, so it gets one list for each.
    /// `first` is the path as the first item reads it.
    fn json_in_list(
        &mut self,
        left: &Node,
        first: Node,
        items: &[Value],
        out: &mut Sql,
    ) -> Result<()> {
        let mut lists: Vec<(Node, Vec<Value>)> = vec![(first, Vec::new())];
        for item in items {
            let Some((side, item)) = super::json::scalar_sides(left, std::slice::from_ref(item))
            else {
                continue;
            };
            match lists.iter_mut().find(|(known, _)| *known == side) {
                Some((_, list)) => list.extend(item),
                None => lists.push((side, item)),
            }
        }
        let any = lists.into_iter().map(|(side, list)| Node::InList(Box::new(side), list));
        self.condition(&Node::Or(any.collect()), out)
    }

    fn in_list(&mut self, left: &Node, items: &[Value], out: &mut Sql) -> Result<()> {
        if let Some((first, _)) = super::json::scalar_sides(left, items) {
            return self.json_in_list(left, first, items, out);
        }
        let left_type = self.type_of(left).or_else(|| items.first()?.data_type());
        self.count_values(items)?;
        let values: Vec<Value> =
            items.iter().map(|item| self.operand(left, left_type, item)).collect::<Result<_>>()?;
        if !values.is_empty() && self.is_among_stored(left, &values, out)? {
            return Ok(());
        }
        let mut binds = Vec::with_capacity(items.len());
        for value in values {
            if value.as_bytes().is_some() {
                return Err(
                    self.blame(left, Error::invalid("a BLOB cannot be looked for in a list"))
                );
            }
            for value in as_stored(left, left_type, &value).iter().chain([&value]) {
                binds.extend(self.dialect.list_item(value, left_type));
            }
        }
        let is_many = left_type == Some(DataType::Many);
        // If no item can match, `x <> x` gives false, and null for null, as the list would have.
        if binds.is_empty() && !items.is_empty() && !is_many {
            return self.compare(left, Comparison::Ne, left, out);
        }
        self.membership(left, out, |writer, out| {
            writer.dialect.in_list(binds, out);
            Ok(())
        })
    }

    fn like(&mut self, left: &Node, pattern: &str, out: &mut Sql) -> Result<()> {
        if let Some((left, _)) = super::json::scalar_sides(left, &[Value::Text(String::new())]) {
            return self.like(&left, pattern, out);
        }
        if self.type_of(left) == Some(DataType::Uuid) {
            return self.like(&left.clone().into_text(), pattern, out);
        }
        if let Some(kind) = self.type_of(left).filter(|kind| !kind.is_text()) {
            return Err(
                self.blame(left, Error::invalid(format!("a text filter does not apply to {kind}")))
            );
        }
        self.note_costly();
        let most = if self.scope().author == Author::CLIENT {
            CLIENT_PATTERN_BYTES
        } else {
            PATTERN_BYTES
        };
        if pattern.len() > most {
            return Err(self.blame(
                left,
                Error::limit(format!("a search text can have at most {most} bytes")),
            ));
        }
        if ends_in_escape(pattern) || pattern.contains('\0') {
            return Err(self.blame(
                left,
                Error::value("a pattern cannot end in a lone `\\`, or hold a NUL character"),
            ));
        }
        // A mixin may keep an index that finds a part of an attribute.
        let (context, entity) = (self.context, self.scope().root.entity);
        if let Node::Attr(path) = left
            && let Some((attr, part)) = path.as_own().zip(inner_pattern(pattern))
            && context.write_contains(self, entity, attr, part, out)?
        {
            return Ok(());
        }
        let mut text = self.sql();
        self.value(left, &mut text)?;
        self.write_like(text, pattern, out)
    }
}

/// What a Float attribute holds once `operand` is written to it, if that is another number. The
/// attribute is found by either, as another program may have stored more places.
fn as_stored(left: &Node, left_type: Option<DataType>, operand: &Value) -> Option<Value> {
    let (Node::Attr(_), &Value::Float(number)) = (left, operand) else { return None };
    let stored = crate::value::to_six_places(number);
    (stored != number && left_type != Some(DataType::Double)).then_some(Value::Float(stored))
}
