//! The data types on SQLite. The names of the column types are UnityBase's.

use super::{Sqlite, stored};
use crate::catalogue::unquoted;
use crate::driver::dialect::{Batching, Values};
use crate::driver::{Bind, Sql};
use crate::quoting::literal;
use crate::value::{time, to_f64};
use crate::{ExactDecimal, Value};
use chrono::{DateTime, Utc};
use rust_decimal::prelude::ToPrimitive;
use ub_meta::__private::TimeSpelling;
use ub_meta::{Attribute, DataType, DefaultValue};

impl Values for Sqlite {
    fn column_type(&self, attribute: &Attribute) -> String {
        if let Some(item) = attribute.data_type.item() {
            return format!("{}_ARRAY", item.name().to_uppercase());
        }
        match attribute.data_type {
            DataType::String => return format!("VARCHAR({})", attribute.size.unwrap_or(4000)),
            DataType::Enum => return format!("VARCHAR({})", attribute.max_chars().unwrap_or(32)),
            // `TEXT` in the name keeps SQLite from turning a value into a float.
            DataType::Decimal => {
                let (digits, places) =
                    attribute.precision.map_or((56, 28), |own| (own, attribute.scale.unwrap_or(0)));
                return format!("DECIMAL_TEXT({digits}, {places})");
            }
            DataType::Uuid => "UUID_TEXT",
            DataType::Time => "TIME_TEXT",

            DataType::Document => "VARCHAR(4000)",
            DataType::Text => "TEXT",
            DataType::Int => "INTEGER",
            DataType::Float => "FLOAT(19, 6)",
            DataType::Currency => "NUMERIC(19, 2)",
            DataType::Boolean => "SMALLINT(1)",
            DataType::Date | DataType::DateTime => "DATETIME",
            DataType::Timestamp => "TIMESTAMP(6)",
            DataType::Double => "DOUBLE",
            DataType::Json => "JSON(4000)",
            DataType::Blob => "BLOB",
            _ => "BIGINT",
        }
        .to_owned()
    }

    fn column_default(&self, attribute: &Attribute, default: DefaultValue<'_>) -> String {
        match default {
            DefaultValue::Text(text) => literal(text),
            DefaultValue::Number(number) if attribute.data_type == DataType::Decimal => literal(
                &ExactDecimal::parse(number).map_or(number.to_owned(), |exact| exact.to_string()),
            ),
            DefaultValue::Number(number) => number.to_owned(),
            DefaultValue::Boolean(flag) => u8::from(flag).to_string(),
            DefaultValue::CurrentDate if attribute.data_type == DataType::Timestamp => {
                "strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')".into()
            }
            _ if attribute.data_type == DataType::Timestamp => {
                "'9999-12-31T00:00:00.000000Z'".into()
            }
            DefaultValue::CurrentDate => "strftime('%Y-%m-%dT%H:%M:%SZ', 'now')".into(),
            _ => "'9999-12-31'".into(),
        }
    }

    fn bind(&self, value: &Value, data_type: Option<DataType>) -> Bind {
        match value {
            // A whole amount stays exact beyond the 15 digits of a float.
            Value::Decimal(number) => match number.to_i64().filter(|_| number.is_integer()) {
                Some(whole) => Bind::Int(Some(whole)),
                None => Bind::Real(to_f64(*number)),
            },
            Value::Date(day) => Bind::Text(Some(time::stored(time::midnight(*day)))),
            Value::DateTime(instant) => {
                Bind::Text(Some(time::stored(time::whole_seconds(*instant))))
            }
            Value::Timestamp(instant) => Bind::plain(&instant.stored(TimeSpelling::OURS), None),
            _ => Bind::plain(value, data_type),
        }
    }

    fn bind_stored(&self, value: &Value, attribute: &Attribute) -> Bind {
        match value {
            Value::Timestamp(instant) => {
                Bind::plain(&instant.stored(TimeSpelling::of(attribute)), None)
            }
            Value::Time(time) if attribute.stored_as.is_some() => stored::dated_time(*time),
            Value::Uuid(uuid) => stored::uuid(*uuid, attribute),
            Value::ExactDecimal(number) if attribute.stored_as.is_some() => {
                self.bind(&number.get().into(), None)
            }
            _ => self.bind(value, Some(attribute.data_type)),
        }
    }

    fn compares_as_stored(&self, attribute: &Attribute, _: bool) -> bool {
        attribute.is_array
            || (attribute.data_type == DataType::Uuid && stored::has_other_writers(attribute))
    }

    fn write_is_among(&self, column: &str, attribute: &Attribute, values: &[Value], out: &mut Sql) {
        match attribute.is_array {
            true => stored::array_has_any(column, values, out),
            false => stored::uuid_is_among(column, attribute, values, out),
        }
    }

    fn write_is_equal(&self, column: &str, _: &Attribute, value: Sql, out: &mut Sql) {
        stored::uuid_is(column, &value, out);
    }

    fn exact_type(&self, _: DataType) -> Option<DataType> {
        None
    }

    fn find_default(&self, table: &str, column: &str) -> String {
        let [table, column] = [table, column].map(|name| literal(&unquoted(name)));
        format!(
            "SELECT dflt_value FROM pragma_table_info({table}) WHERE name = {column} COLLATE NOCASE"
        )
    }

    /// A constant stays as it is, since it may be the other program's mark for "no time".
    fn default_may_be_misspelt(&self, default: &str, attribute: &Attribute) -> bool {
        let is_constant = default.starts_with(['\'', '"']) || default.parse::<f64>().is_ok();
        let is_spelt_right = default.eq_ignore_ascii_case("CURRENT_TIMESTAMP")
            && attribute.stored_as.as_deref() == Some("YYYY-MM-DD HH:MM:SS");
        !is_constant && !is_spelt_right
    }

    fn find_ignoring_table(&self, table: &str) -> Option<String> {
        Some(format!(
            "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = {} COLLATE NOCASE \
             AND sql LIKE '%CONFLICT%IGNORE%'",
            literal(&unquoted(table))
        ))
    }

    fn empty_array(&self) -> &'static str {
        "[]"
    }

    fn random_uuid(&self) -> &'static str {
        "lower(hex(randomblob(4)) || '-' || hex(randomblob(2)) || '-4' || substr(hex(randomblob(2)), 2) \
         || '-8' || substr(hex(randomblob(2)), 2) || '-' || hex(randomblob(6)))"
    }

    /// The writers of a file are all on its machine.
    fn clock(&self) -> Bind {
        let now = Utc::now();
        let second = time::iso(now);
        Bind::Text(Some(format!(
            "{}.{:06}",
            second.trim_end_matches('Z'),
            now.timestamp_subsec_micros()
        )))
    }

    fn end_of_second(&self, instant: DateTime<Utc>) -> Bind {
        Bind::Text(Some(time::iso(instant)))
    }

    /// An instant is spelt as `Form::WholeSecond` spells the other side.
    fn list_item(&self, value: &Value, data_type: Option<DataType>) -> Option<Bind> {
        Some(match value.as_date_time() {
            Some(instant) if data_type != Some(DataType::Timestamp) => {
                Bind::Text(Some(time::iso(instant)))
            }
            _ => self.bind(value, data_type),
        })
    }

    /// SQLite is fastest with one cached statement of about this many values.
    fn batching(&self) -> Batching {
        Batching::Rows { cells: 600 }
    }
}
