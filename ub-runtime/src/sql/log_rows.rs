//! The `INSERT … SELECT` that logs all the rows of a write by filter, before they change.

use super::function::text_form;
use super::purpose::Purpose;
use super::rows::cell;
use super::{Author, Context, Target, Writer};
use crate::driver::{Form, Sql};
use crate::query::{Formula, Node, Query};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::{Result, Value};
use ub_meta::DataType;

/// A value of the row that a mixin logs for each row of a write by filter. See
/// [`Call::log_together`](crate::Call::log_together).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LogValue {
    /// The same for all rows.
    Fixed(Value),
    /// The present, as [`Raw::append`](crate::extend::Raw::append) writes it.
    Now,
    /// What the written row has in that attribute before the write.
    Old(AttrId),
    /// What the write gives that attribute.
    New(AttrId),
    /// The text of a JSON object with these members. An old value is spelt as [`Value::to_json`] does it,
    /// and any other as [`Value::to_request_json`] does.
    Object(Vec<(String, LogValue)>),
}

/// What is logged for each row.
pub(crate) struct Log<'a> {
    pub entity: &'a EntityInfo,
    pub row: &'a [(AttrId, LogValue)],
    pub target: Target<'a>,
    /// The rows are numbered from it.
    pub first_id: i64,
}

/// `query` finds the rows, and `values` are those of the write. None if SQL cannot make a value.
pub(crate) fn log_rows(
    context: &dyn Context,
    query: &Query,
    values: &Values,
    log: Log<'_>,
) -> Result<Option<Sql>> {
    let (entity, dialect) = (&context.schema()[query.entity], log.target.dialect);
    let mut writer = Writer::new(context, query)?;
    let root = writer.table(entity, false)?;
    let mut sql =
        Sql::from_text(dialect, format!("INSERT INTO {} (", log.entity.write_table.on(dialect)));
    sql.push(log.entity.info(log.entity.id_attr).column.on(dialect));
    let (mut select, mut filter) =
        (Sql::from_text(dialect, ") SELECT row_number() OVER ()+"), Sql::new(dialect));
    select.int(log.first_id - 1);
    let partition = log.target.partition.map(|(attr, own)| (attr, LogValue::Fixed(own.into())));
    let (is_written, joins) = writer.in_query(query, root, |writer| {
        writer.tail(query, root, Purpose::Exists, false, &mut filter)?;
        writer.scope().author = Author::Guard;
        for (attr, value) in log.row.iter().chain(&partition) {
            sql.push(",").push(log.entity.info(*attr).column.on(dialect));
            match value {
                _ if !log.entity.info(*attr).is_plain => return Ok(false),
                LogValue::Fixed(value) => {
                    _ = select.push(",").bind(cell(log.entity, *attr, value, dialect))
                }
                LogValue::Now => _ = select.push(",").bind(dialect.clock()),
                other => match writer.logged(entity, values, other)? {
                    Some(value) => _ = select.push(",").append(value),
                    None => return Ok(false),
                },
            }
        }
        Ok(true)
    })?;
    root.declare(sql.append(select).push(" FROM "));
    sql.append(filter);
    Ok((is_written && joins.is_empty()).then_some(sql))
}

impl Writer<'_> {
    /// A whole number, a text, or the text of JSON. A time is its text.
    fn logged(
        &mut self,
        entity: &EntityInfo,
        values: &Values,
        value: &LogValue,
    ) -> Result<Option<Sql>> {
        let mut sql = self.sql();
        match value {
            &LogValue::Old(attr) => match entity.info(attr) {
                own if !own.is_plain => return Ok(None),
                own if own.data_type.is_integer()
                    || own.data_type.is_text()
                    || own.data_type == DataType::Boolean =>
                {
                    self.value(&Node::attr(attr), &mut sql)?
                }
                own if own.data_type.is_date() => {
                    self.wrapped(text_form(own.data_type), &Node::attr(attr), &mut sql)?
                }
                _ => return Ok(None),
            },
            &LogValue::New(attr) => match values.formulas().find(|(own, _)| own.attr == attr) {
                None => {
                    return self.logged(
                        entity,
                        values,
                        &LogValue::Fixed(values.get(attr).cloned().unwrap_or_default()),
                    );
                }
                Some((_, Formula::Expression(number))) => self.value(number, &mut sql)?,
                Some((_, &Formula::Later(time))) => {
                    let (is_taken, next, time) = self.later(entity, attr, time)?;
                    sql.push("CASE WHEN ")
                        .append(is_taken)
                        .push(" THEN ")
                        .wrap(text_form(entity.info(attr).data_type), next);
                    sql.push(" ELSE ").string(time.to_string()).push(" END");
                }
                Some(_) => return Ok(None),
            },
            LogValue::Fixed(value) => match value.to_request_json() {
                serde_json::Value::String(text) => _ = sql.string(text),
                _ if value.as_i64().is_some() => _ = sql.value(value, None),
                json => _ = sql.wrap(Form::ParsedJson, self.sql().string(json.to_string()).clone()),
            },
            LogValue::Object(members) => {
                let mut written = Vec::new();
                for (name, value) in members {
                    let Some(value) = self.logged(entity, values, value)? else { return Ok(None) };
                    written.push((name.as_str(), value));
                }
                return Ok(self.dialect.json_object(written));
            }
            LogValue::Now => return Ok(None),
        }
        Ok(Some(sql))
    }
}
