//! Rows that code supplies, as a table. The database then filters, joins, sorts and pages them,
//! so a virtual entity needs no second implementation of queries.

use super::Table;
use crate::driver::{Bind, Dialect, Sql};
use crate::schema::AttrId;
use crate::value::time;
use crate::{Timestamp, Value};
use serde_json::Value as Json;
use ub_meta::__private::TimeSpelling;
use ub_meta::DataType;

/// Each row has a value for every attribute of its entity, in order.
pub(crate) struct MemoryRows(pub Vec<Vec<Value>>);

impl MemoryRows {
    pub(super) fn declare(&self, table: Table<'_>, out: &mut Sql) {
        let entity = table.entity;
        let mut separator = "(SELECT ";
        for (at, info) in entity.attrs.iter().enumerate() {
            let attr = at as AttrId;
            if info.column.on(out.dialect).is_empty() || info.column_owner != attr {
                continue;
            }
            let cell = out.dialect.json_cell(at, info.data_type);
            let columns = if entity.meta(attr).is_multi_lang { usize::MAX } else { 1 };
            // The one value of an attribute stands for each of its languages.
            for lang in entity.langs().take(columns) {
                out.push(separator).push(&cell).push(" AS ");
                separator = ",";
                entity.write_column(attr, Some(lang), out.dialect, &mut out.text);
            }
        }
        let cells = |row: &Vec<Value>| -> Json {
            row.iter()
                .zip(&entity.attrs)
                .map(|(value, info)| cell(value, info.data_type, out.dialect))
                .collect()
        };
        let rows: Json = self.0.iter().map(cells).collect();
        out.dialect.json_rows(rows.to_string(), out.push(" FROM "));
        table.write_alias(out.push(") "));
    }
}

pub(super) fn cell(value: &Value, data_type: DataType, dialect: &dyn Dialect) -> Json {
    match value {
        Value::Array(_) => match dialect.bind(value, None) {
            Bind::Text(text) => text.into(),
            _ => value.to_request_json(),
        },
        Value::Decimal(number) if data_type == DataType::Decimal => {
            number.normalize().to_string().into()
        }
        Value::Bytes(bytes) => crate::value::hex(bytes).into(),
        Value::Json(json) => json.to_string().into(),
        other => match other.as_date_time() {
            Some(instant) if data_type == DataType::Timestamp => {
                Timestamp::new(instant).stored(TimeSpelling::OURS).to_json()
            }
            Some(instant) => time::stored(instant).into(),
            None => other.to_json(),
        },
    }
}
