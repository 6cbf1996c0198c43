//! The data types on PostgreSQL. The column types are UnityBase's.

use super::types::computed_type;
use super::{Postgres, stored};
use crate::Value;
use crate::driver::dialect::{Batching, Values};
use crate::driver::{Bind, Sql};
use crate::quoting::literal;
use crate::value::{coerce, time};
use chrono::{DateTime, NaiveTime, Utc};
use ub_meta::{Attribute, DataType, DefaultValue};

/// 2000-01-01 in Unix seconds, from which PostgreSQL counts time.
pub(super) const EPOCH: i64 = 946_684_800;

fn microseconds(instant: DateTime<Utc>) -> i64 {
    (instant.timestamp() - EPOCH) * 1_000_000
}

impl Values for Postgres {
    fn column_type(&self, attribute: &Attribute) -> String {
        if let Some(own) = &attribute.column_type {
            return own.clone();
        }
        match attribute.data_type {
            DataType::String => return format!("varchar({})", attribute.size.unwrap_or(4000)),
            DataType::Enum => return format!("varchar({})", attribute.max_chars().unwrap_or(32)),
            DataType::Decimal => match attribute.precision {
                Some(digits) => {
                    return format!("numeric({digits},{})", attribute.scale.unwrap_or(0));
                }
                None => "numeric",
            },
            DataType::Document => "varchar(4000)",
            DataType::Int => "integer",
            DataType::Float => "numeric(19,6)",
            DataType::Currency => "numeric(19,2)",
            DataType::Boolean => "smallint",
            other => computed_type(other),
        }
        .to_owned()
    }

    fn column_default(&self, attribute: &Attribute, default: DefaultValue<'_>) -> String {
        let has_zone = attribute.data_type == DataType::Timestamp
            && self.column_type(attribute).contains("with time zone");
        match default {
            DefaultValue::Text(text) => literal(text),
            DefaultValue::Number(number) => number.to_owned(),
            DefaultValue::Boolean(flag) if attribute.column_type.is_some() => flag.to_string(),
            DefaultValue::Boolean(flag) => u8::from(flag).to_string(),
            DefaultValue::CurrentDate if has_zone => "now()".into(),
            _ if has_zone => "'9999-12-31 00:00:00+00'".into(),
            DefaultValue::CurrentDate => "timezone('utc', now())".into(),
            _ => "'9999-12-31 00:00:00'".into(),
        }
    }

    fn bind(&self, value: &Value, data_type: Option<DataType>) -> Bind {
        match value {
            Value::Null if data_type == Some(DataType::Double) => Bind::Real(None),
            Value::Float(number) if data_type == Some(DataType::Double) => {
                Bind::Real(Some(*number))
            }
            Value::Null if data_type.is_some_and(coerce::has_fraction) => Bind::Numeric(None),
            Value::Null if data_type.is_some_and(DataType::is_date) => Bind::Time(None),
            // A Float's column is a numeric, and a bound float would be cut to 15 digits for it.
            Value::Float(_) => match coerce::to_type(value.clone(), DataType::Currency) {
                Ok(Value::Decimal(exact)) => Bind::Numeric(Some(exact)),
                _ => Bind::plain(value, data_type),
            },
            Value::Decimal(number) => Bind::Numeric(Some(*number)),
            Value::ExactDecimal(number) => Bind::Numeric(Some(number.get())),
            Value::Null if data_type == Some(DataType::Uuid) => Bind::Uuid(None),
            Value::Uuid(uuid) => Bind::Uuid(Some(uuid.into_bytes())),
            Value::Null if data_type == Some(DataType::Time) => Bind::TimeOfDay(None),
            Value::Time(time) => Bind::TimeOfDay((*time - NaiveTime::MIN).num_microseconds()),
            Value::Array(items) => Bind::Text(Some(stored::array_literal(items))),
            Value::Date(day) => Bind::Time(Some(microseconds(time::midnight(*day)))),
            Value::DateTime(instant) => Bind::Time(Some(microseconds(*instant))),
            Value::Timestamp(instant) => {
                Bind::Time(Some(instant.get().timestamp_micros() - EPOCH * 1_000_000))
            }
            _ => Bind::plain(value, data_type),
        }
    }

    fn compares_as_stored(&self, attribute: &Attribute, is_in_key: bool) -> bool {
        stored::compared_type(attribute, is_in_key).is_some()
    }

    fn write_is_among(&self, column: &str, attribute: &Attribute, values: &[Value], out: &mut Sql) {
        stored::write_is_among(column, attribute, values, out);
    }

    fn write_is_equal(&self, column: &str, attribute: &Attribute, value: Sql, out: &mut Sql) {
        let own_type = stored::compared_type(attribute, true).unwrap_or("text");
        out.push(column).push("=CAST(").append(value).push(&format!(" AS {own_type})"));
    }

    fn exact_type(&self, data_type: DataType) -> Option<DataType> {
        Some(match data_type {
            DataType::Float | DataType::Currency => DataType::Decimal,
            DataType::Document | DataType::Many => DataType::Text,
            _ if data_type.is_date() => DataType::Timestamp,
            other => other,
        })
    }

    fn altered_by(&self, column_type: &str, value: &Value) -> Option<String> {
        super::types::is_altered_by(column_type, value).then(|| {
            format!("its column's type, `{column_type}`, would not keep the value as it is")
        })
    }

    fn find_default(&self, table: &str, column: &str) -> String {
        super::columns::find_cast_default(table, column)
    }

    fn find_constrained_types(&self, table: &str) -> Option<String> {
        Some(super::columns::find_domains(table))
    }

    fn empty_array(&self) -> &'static str {
        "{}"
    }

    fn random_uuid(&self) -> &'static str {
        "gen_random_uuid()"
    }

    fn clock(&self) -> Bind {
        Bind::Clock
    }

    fn end_of_second(&self, instant: DateTime<Utc>) -> Bind {
        Bind::Time(Some(microseconds(instant) + 999_999))
    }

    /// An array has one type. The items that would be of another equal no stored value.
    fn list_item(&self, value: &Value, data_type: Option<DataType>) -> Option<Bind> {
        match self.bind(value, data_type) {
            Bind::Real(_) if data_type != Some(DataType::Double) => None,
            Bind::Numeric(_) if data_type.is_some_and(DataType::is_integer) => None,
            bind => Some(bind),
        }
    }

    fn cast_of(&self, data_type: DataType) -> &'static str {
        if data_type == DataType::Json { "::jsonb" } else { "" }
    }

    /// Every type can be cast from text.
    fn write_column_cast(&self, attribute: &Attribute, out: &mut Sql) {
        match &attribute.column_type {
            Some(own) => out.push("::text::").push(own),
            None if attribute.is_array => out.push("::").push(computed_type(attribute.data_type)),
            None => out.push(self.cast_of(attribute.data_type)),
        };
    }

    /// With arrays the statement is the same for any number of rows. The cells bound its memory.
    fn batching(&self) -> Batching {
        Batching::Arrays { cells: 60_000, function: "unnest" }
    }

    fn chained_insert(&self) -> Option<[&'static str; 3]> {
        Some(["WITH written AS (", " RETURNING 1) ", " FROM written"])
    }
}
