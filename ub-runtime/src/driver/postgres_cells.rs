//! Reads PostgreSQL's binary values.

use super::bind::POSTGRES_EPOCH;
use super::rows::Decode;
use crate::Value;
use crate::value::coerce::{Problem, from_cell};
use chrono::{DateTime, Utc};
use diesel::deserialize::FromSql;
use diesel::pg::{Pg, PgValue};
use diesel::sql_types::Numeric;
use rust_decimal::Decimal;
use ub_meta::DataType;

/// The types of the first columns, or 0 until a cell has told. Asking libpq for each cell is slow.
#[derive(Default)]
pub(super) struct Decoder([u32; 32]);

impl Decoder {
    /// The numbers that it is matched with are PostgreSQL's fixed type OIDs.
    #[inline(always)]
    fn oid(&mut self, column: usize, cell: PgValue<'_>) -> u32 {
        let mut unknown = 0;
        let oid = self.0.get_mut(column).unwrap_or(&mut unknown);
        if *oid == 0 {
            *oid = cell.get_oid().get();
        }
        *oid
    }
}

fn instant(seconds: i64) -> Option<DateTime<Utc>> {
    DateTime::from_timestamp(seconds + POSTGRES_EPOCH, 0)
}

fn json(bytes: &[u8], wanted: Option<DataType>) -> Result<Value, Problem> {
    let text = std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8")?;
    from_cell(text.into(), wanted.or(Some(DataType::Json)))
}

impl Decode for Decoder {
    type Backend = Pg;

    #[inline(always)]
    fn int(&mut self, column: usize, cell: PgValue<'_>) -> Option<i64> {
        let bytes = cell.as_bytes();
        Some(match self.oid(column, cell) {
            20 => i64::from_be_bytes(bytes.try_into().ok()?),
            21 => i16::from_be_bytes(bytes.try_into().ok()?).into(),
            23 => i32::from_be_bytes(bytes.try_into().ok()?).into(),
            _ => return None,
        })
    }

    #[inline(always)]
    fn text(&mut self, column: usize, cell: PgValue<'_>) -> Option<String> {
        match self.oid(column, cell) {
            18 | 19 | 25 | 705 | 1042 | 1043 => {
                std::str::from_utf8(cell.as_bytes()).ok().map(str::to_owned)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn instant(&mut self, column: usize, cell: PgValue<'_>) -> Option<DateTime<Utc>> {
        match self.oid(column, cell) {
            1114 | 1184 => {
                instant(i64::from_be_bytes(cell.as_bytes().try_into().ok()?).div_euclid(1_000_000))
            }
            _ => None,
        }
    }

    fn decode(
        &mut self,
        column: usize,
        cell: PgValue<'_>,
        wanted: Option<DataType>,
    ) -> Result<Value, Problem> {
        fn fixed<const N: usize>(bytes: &[u8]) -> Result<[u8; N], Problem> {
            bytes.try_into().map_err(|_| "it has the wrong length".into())
        }
        if let Some(number) = self.int(column, cell) {
            return from_cell(Value::Int(number), wanted);
        }
        if let Some(text) = self.text(column, cell) {
            return from_cell(Value::Text(text), wanted);
        }
        if let Some(instant) = self.instant(column, cell) {
            return from_cell(Value::DateTime(instant), wanted);
        }
        let (bytes, out_of_range) = (cell.as_bytes(), "the date is out of range");
        let value = match self.oid(column, cell) {
            18 | 19 | 25 | 705 | 1042 | 1043 => return Err("it is not UTF-8".into()),
            1114 | 1184 => return Err(out_of_range.into()),
            26 => Value::Int(u32::from_be_bytes(fixed(bytes)?).into()),
            1082 => {
                let days = i64::from(i32::from_be_bytes(fixed(bytes)?));
                Value::Date(instant(days * 86_400).ok_or(out_of_range)?.date_naive())
            }
            1700 => Value::Decimal(
                <Decimal as FromSql<Numeric, Pg>>::from_sql(cell)
                    .map_err(|error| error.to_string())?,
            ),
            // As on SQLite, a condition is 0 or 1 unless it is known to be a flag.
            16 => Value::Int((bytes == [1]).into()),
            17 => Value::Bytes(bytes.to_vec()),
            700 => Value::Float(
                f32::from_be_bytes(fixed(bytes)?).to_string().parse().unwrap_or(f64::NAN),
            ),
            701 => Value::Float(f64::from_be_bytes(fixed(bytes)?)),
            114 => return json(bytes, wanted),
            3802 => return json(bytes.get(1..).unwrap_or_default(), wanted),
            2278 => return Ok(Value::Null),
            other => {
                return Err(format!("PostgreSQL's type {other} is not supported; cast it to text"));
            }
        };
        from_cell(value, wanted)
    }
}
