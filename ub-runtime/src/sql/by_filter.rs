//! The one `UPDATE` or `DELETE` for all the rows of a query.

use super::join::write_all;
use super::purpose::Purpose;
use super::rows::cell;
use super::{Author, Context, Rows, Target, Writer};
use crate::driver::{Form, Sql};
use crate::query::{Comparison, Formula, Node, Operator, Query};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::{Result, Timestamp, Value};
use chrono::{DateTime, Utc};
use ub_meta::{DataType, DsType};

/// Writes the update that sets `values`, or without any, the delete. `query` must have passed its
/// `select_before` handlers and the gate. None if the rows have to be written one by one.
pub(crate) fn write_by_filter(
    context: &dyn Context,
    query: &Query,
    values: Option<&Values>,
    target: Target<'_>,
) -> Result<Option<Sql>> {
    let (entity, dialect) = (&context.schema()[query.entity], target.dialect);
    let mut writer = Writer::new(context, query)?;
    let root = writer.table(entity, false)?;
    let mut sql =
        Sql::from_text(dialect, if values.is_some() { "UPDATE " } else { "DELETE FROM " });
    root.write_alias(sql.push(entity.write_table.on(dialect)).push(" AS "));
    let mut filter = Sql::new(dialect);
    let (is_written, joins) = writer.in_query(query, root, |writer| {
        writer.tail(query, root, Purpose::Exists, false, &mut filter)?;
        // The values are ours to read, even if the caller may not.
        writer.scope().author = Author::Guard;
        values.map_or(Ok(true), |values| writer.assignments(entity, values, target, &mut sql))
    })?;
    if joins.is_empty() {
        sql.append(filter);
    } else if entity.has_no_key() {
        write_all(joins, sql.push(" WHERE EXISTS (SELECT 1 FROM (SELECT 1) one"));
        sql.append(filter).push(")");
    } else {
        // That form reads the whole table, where a select of the keys can use any index.
        return Ok(None);
    }
    writer.check_sql_bytes(&sql)?;
    Ok(is_written.then_some(sql))
}

impl Writer<'_> {
    /// Writes ` SET …`, and tells whether SQL can set and check every value.
    fn assignments(
        &mut self,
        entity: &EntityInfo,
        values: &Values,
        target: Target<'_>,
        out: &mut Sql,
    ) -> Result<bool> {
        let (row, mut separator) = (Rows::changing(entity, values, target), " SET ");
        for (&column, cell) in row.columns.iter().zip(&row.cells) {
            row.write_column(entity, column, out.push(std::mem::replace(&mut separator, ",")));
            row.write_cast(entity, column, out.push("=").bind(cell.clone()));
        }
        for (computed, formula) in values.formulas() {
            let attr = computed.attr;
            out.push(std::mem::replace(&mut separator, ","))
                .push(entity.info(attr).column.on(self.dialect))
                .push("=");
            match formula {
                _ if entity.twins(attr).count() > 1 => return Ok(false),
                Formula::Expression(value) if self.is_whole_number(entity, attr, value) => {
                    self.within_range(entity, attr, value, out)?
                }
                &Formula::Later(time) if entity.info(attr).is_plain => {
                    let (is_taken, next, time) = self.later(entity, attr, time)?;
                    out.push("CASE WHEN ").append(is_taken).push(" THEN ").append(next);
                    out.push(" ELSE ").bind(cell(entity, attr, &time, self.dialect)).push(" END");
                }
                _ => return Ok(false),
            }
        }
        Ok(separator == ",")
    }

    /// The parts of [`Formula::Later`]: the condition that the row has that time or a later one, the next
    /// after the row's, and the time itself.
    pub(super) fn later(
        &mut self,
        entity: &EntityInfo,
        attr: AttrId,
        time: DateTime<Utc>,
    ) -> Result<(Sql, Sql, Value)> {
        let data_type = entity.info(attr).data_type;
        let time: Value = if data_type == DataType::Timestamp {
            Timestamp::new(time).into()
        } else {
            time.into()
        };
        let (mut is_taken, mut next) = (self.sql(), self.sql());
        self.condition(
            &Node::attr(attr).compare(Comparison::Ge, Node::Value(time.clone())),
            &mut is_taken,
        )?;
        self.wrapped(Form::NextTime(data_type), &Node::attr(attr), &mut next)?;
        Ok((is_taken, next, time))
    }

    /// The checks of any other type, such as a text's size or an amount's places, are made in Rust only.
    fn is_whole_number(&self, entity: &EntityInfo, attr: AttrId, value: &Node) -> bool {
        matches!(entity.info(attr).data_type, DataType::Int | DataType::BigInt)
            && self.type_of(value).is_some_and(DataType::is_integer)
            && value.reads_only_own_row(entity)
    }

    /// For an increment, to compare the old number with a constant is cheaper than to test the result.
    fn without_overflow(&mut self, value: &Node, number: Sql, out: &mut Sql) -> Result<()> {
        let Some((old, step)) = as_increment(value).filter(|_| !self.dialect.reports_overflow())
        else {
            self.dialect.without_overflow(number, out);
            return Ok(());
        };
        let test = if step > 0 {
            format!(">{}", i64::MAX - step)
        } else {
            format!("<{}", i64::MIN - step)
        };
        self.value(old, out.push("CASE WHEN "))?;
        out.push(&test)
            .push(" THEN ")
            .push(self.dialect.out_of_range())
            .push(" ELSE ")
            .append(number)
            .push(" END");
        Ok(())
    }

    /// Writes the value so that the statement fails for one that the attribute cannot hold. Each check
    /// computes it once more, so only those are written that the column does not make itself.
    fn within_range(
        &mut self,
        entity: &EntityInfo,
        attr: AttrId,
        value: &Node,
        out: &mut Sql,
    ) -> Result<()> {
        let (meta, mut number) = (entity.meta(attr), self.sql());
        self.value(value, &mut number)?;
        let (least, most) = match meta.data_type {
            DataType::Int => (i32::MIN.into(), i32::MAX.into()),
            _ if meta.allow_null || entity.ds_type == DsType::Normal => {
                return self.without_overflow(value, number, out);
            }
            _ => (i64::MIN, i64::MAX),
        };
        out.push("CASE WHEN ").append(number.clone()).push(&format!(" BETWEEN {least} AND {most}"));
        if meta.allow_null {
            out.push(" OR ").append(number.clone()).push(" IS NULL");
        }
        out.push(" THEN ");
        // After a single step, a number that has overflowed is out of that range too.
        match meta.data_type == DataType::Int
            && value.children().all(|side| side.children().next().is_none())
        {
            true => _ = out.append(number),
            false => self.dialect.without_overflow(number, out),
        }
        out.push(" ELSE ").push(self.dialect.out_of_range()).push(" END");
        Ok(())
    }
}

/// The attribute and the constant that is added to it.
fn as_increment(value: &Node) -> Option<(&Node, i64)> {
    let Node::Arithmetic(operator, sides) = value else { return None };
    match (operator, &**sides) {
        (Operator::Add, [old @ Node::Attr(_), Node::Value(Value::Int(step))]) => Some((old, *step)),
        (Operator::Subtract, [old @ Node::Attr(_), Node::Value(Value::Int(step))]) => {
            Some((old, step.checked_neg()?))
        }
        _ => None,
    }
}
