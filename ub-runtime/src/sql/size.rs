//! Bounds the SQL that an untrusted caller's select expands to, and the size of one of its rows.
//!
//! The bytes of a result are counted as it arrives. But a database builds each row whole before it
//! hands it over, and a row can repeat a long text many times. So the statement itself measures such
//! a row first, and fails if it is too large.

use super::{Table, Writer};
use crate::driver::{Form, Sql};
use crate::limits::{CLIENT_SQL_BYTES, CLIENT_VALUE_BYTES, JOINED_VALUES, MANY_STEPS};
use crate::schema::{AttrId, EntityInfo, Path};
use crate::{Error, Result, Value};
use ub_meta::DataType;

/// A row with no more long values than this is not measured. It is at most that many times as large
/// as one stored value.
const UNMEASURED: usize = 4;

/// What an untrusted caller's statement has used so far.
#[derive(Default)]
pub(super) struct Size {
    expressions: usize,
    value_bytes: usize,
    joined_values: usize,
}

fn too_large() -> Error {
    Error::limit(format!("the request expands to more than {CLIENT_SQL_BYTES} bytes of SQL"))
}

impl<'a> Writer<'a> {
    /// A statement is written in parts, of which `out` is only one. So its expressions are counted
    /// too, each of which takes four bytes at least.
    pub(super) fn check_sql_bytes(&mut self, out: &Sql) -> Result<()> {
        let Some(size) = &mut self.size else { return Ok(()) };
        size.expressions += 1;
        if out.text.len().max(size.expressions * 4) > CLIENT_SQL_BYTES {
            return Err(too_large());
        }
        Ok(())
    }

    /// Counts values that are about to be bound.
    pub(super) fn count_values(&mut self, values: &[Value]) -> Result<()> {
        let Some(size) = &mut self.size else { return Ok(()) };
        size.value_bytes += values.iter().map(Value::json_bytes).sum::<usize>();
        if size.value_bytes > CLIENT_VALUE_BYTES {
            let message = format!("a query can have at most {CLIENT_VALUE_BYTES} bytes of values");
            return Err(Error::limit(message));
        }
        Ok(())
    }

    /// Counts a path that goes on past a Many attribute.
    pub(super) fn count_joined_value(&mut self, root: &EntityInfo, path: &Path) -> Result<()> {
        let Some(size) = &mut self.size else { return Ok(()) };
        let steps = path.walk(root, self.schema);
        let many = steps.filter(|(entity, attr)| entity.info(*attr).link.is_some()).count();
        size.joined_values += usize::from(many > 0 && path.steps().len() > 1);
        if many > MANY_STEPS {
            return Err(Error::limit(format!(
                "a path can have at most {MANY_STEPS} Many attributes"
            )));
        }
        if size.joined_values > JOINED_VALUES {
            let message =
                format!("a query can have at most {JOINED_VALUES} paths past a Many attribute");
            return Err(Error::limit(message));
        }
        Ok(())
    }

    /// Writes the start of a `CASE` that fails if the values of a Many path are too large together.
    /// `source` is the ` FROM … WHERE …` of those values.
    pub(super) fn check_joined_bytes(&self, value: Sql, source: Sql, out: &mut Sql) {
        let most = self.context.session().max_result_bytes() / JOINED_VALUES as u64;
        out.push("CASE WHEN (SELECT SUM(").wrap(Form::Bytes(DataType::Json), value).push("+1)");
        out.append(source).push(&format!(")>{most} THEN CAST("));
        out.push(self.dialect.too_large()).push(" AS text)");
    }

    /// Notes that an untrusted caller reads an attribute, if that has no limit on its size.
    pub(super) fn note_long_value(
        &mut self,
        scope: usize,
        table: Table<'a>,
        attr: AttrId,
        lang: Option<&str>,
    ) {
        let (entity, meta) = (table.entity, table.entity.meta(attr));
        let is_long = meta.is_array
            || matches!(meta.data_type, DataType::Text | DataType::Json | DataType::Blob);
        if !is_long || meta.column(self.dialect.name()).is_none() {
            return;
        }
        let mut column = self.sql();
        table.write_alias(&mut column);
        entity.write_column(attr, lang, self.dialect, &mut column.push(".").text);
        // A column of another type is measured as its text, as Json is.
        let data_type = if meta.column_type.is_some() { DataType::Json } else { meta.data_type };
        let values = &mut self.scopes[scope].long_values;
        match values.iter_mut().find(|(known, ..)| *known == column.text) {
            Some((.., count)) => *count += 1,
            None => values.push((column.text, data_type, 1)),
        }
    }

    /// The condition that holds as `then` does, and fails for a row whose long values are too large
    /// together. None if the query reads too few of them for that.
    pub(super) fn measured(&mut self, then: &Option<Sql>) -> Result<Option<Sql>> {
        let values = std::mem::take(&mut self.scope().long_values);
        if values.iter().map(|(.., count)| count).sum::<usize>() <= UNMEASURED {
            return Ok(None);
        }
        let mut sql = Sql::from_text(self.dialect, "CASE WHEN ");
        self.connected(&values, "+", &mut sql, &|writer, (column, data_type, count), out| {
            let column = Sql::from_text(writer.dialect, column);
            out.push("coalesce(").wrap(Form::Bytes(*data_type), column);
            out.push(&format!(",0)*{count}"));
            Ok(())
        })?;
        let most = self.context.session().max_result_bytes() / 2;
        sql.push(&format!(">{most} THEN {}>0 ELSE ", self.dialect.too_large()));
        sql.append(then.clone().unwrap_or_else(|| Sql::from_text(self.dialect, "1=1")))
            .push(" END");
        Ok(Some(sql))
    }
}
