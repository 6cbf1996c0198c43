//! Reads PostgreSQL's binary values.

use super::values::EPOCH;
use crate::driver::rows::Decode;
use crate::value::coerce::{Problem, from_cell};
use crate::value::time;
use crate::{Error, Timestamp, Value};
use chrono::{DateTime, NaiveTime, TimeDelta, Utc};
use diesel::deserialize::FromSql;
use diesel::pg::{Pg, PgValue};
use diesel::sql_types::Numeric;
use rust_decimal::Decimal;
use ub_meta::DataType;

// The fixed numbers of PostgreSQL's own types.
const BOOL: u32 = 16;
const BYTEA: u32 = 17;
const CHAR: u32 = 18;
const NAME: u32 = 19;
const INT8: u32 = 20;
const INT2: u32 = 21;
const INT4: u32 = 23;
const TEXT: u32 = 25;
const OID: u32 = 26;
const JSON: u32 = 114;
const FLOAT4: u32 = 700;
const FLOAT8: u32 = 701;
const UNKNOWN: u32 = 705;
const BPCHAR: u32 = 1042;
const VARCHAR: u32 = 1043;
const DATE: u32 = 1082;
const TIME: u32 = 1083;
const TIMESTAMP: u32 = 1114;
const TIMESTAMPTZ: u32 = 1184;
const NUMERIC: u32 = 1700;
const VOID: u32 = 2278;
const UUID: u32 = 2950;
const JSONB: u32 = 3802;

/// The types of the first columns, or 0 until a cell has told. Asking libpq for each cell is slow.
#[derive(Default)]
pub(super) struct Decoder([u32; 32]);

impl Decoder {
    #[inline(always)]
    fn oid(&mut self, column: usize, cell: PgValue<'_>) -> u32 {
        let mut unknown = 0;
        let oid = self.0.get_mut(column).unwrap_or(&mut unknown);
        if *oid == 0 {
            *oid = cell.get_oid().get();
        }
        *oid
    }

    fn exact_instant(&mut self, column: usize, cell: PgValue<'_>) -> Option<DateTime<Utc>> {
        let second = self.instant(column, cell)?;
        let microseconds = i64::from_be_bytes(cell.as_bytes().try_into().ok()?);
        Some(second + TimeDelta::microseconds(microseconds.rem_euclid(1_000_000)))
    }
}

fn instant(seconds: i64) -> Option<DateTime<Utc>> {
    DateTime::from_timestamp(seconds + EPOCH, 0)
}

fn time_of_day(microseconds: i64) -> Option<NaiveTime> {
    let (time, overflow) =
        NaiveTime::MIN.overflowing_add_signed(TimeDelta::microseconds(microseconds));
    (overflow == 0).then_some(time)
}

/// Every digit of a `numeric`. `Decimal` would round away those that it has no room for.
fn numeric_text(bytes: &[u8]) -> Option<String> {
    let words: Vec<i16> = bytes.as_chunks().0.iter().copied().map(i16::from_be_bytes).collect();
    // Each group has four digits, and `weight` is the place of the first.
    let [_, weight, sign @ (0 | 0x4000), _, groups @ ..] = &words[..] else { return None };
    let digits: String = groups.iter().map(|group| format!("{group:04}")).collect();
    let kept = digits.trim_end_matches('0');
    let power = (i64::from(*weight) + 1) * 4 - kept.len() as i64;
    let minus = if *sign == 0 { "" } else { "-" };
    Some(if kept.is_empty() {
        "0".into()
    } else {
        format!("{minus}{}e{power}", kept.trim_start_matches('0'))
    })
}

fn json(bytes: &[u8], wanted: Option<DataType>) -> Result<Value, Problem> {
    let text = std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8")?;
    from_cell(text.into(), wanted.or(Some(DataType::Json)))
}

impl Decode for Decoder {
    type Backend = Pg;

    fn failure(error: diesel::result::Error) -> Error {
        super::failure::translate(error)
    }

    #[inline(always)]
    fn int(&mut self, column: usize, cell: PgValue<'_>) -> Option<i64> {
        let bytes = cell.as_bytes();
        Some(match self.oid(column, cell) {
            INT8 => i64::from_be_bytes(bytes.try_into().ok()?),
            INT2 => i16::from_be_bytes(bytes.try_into().ok()?).into(),
            INT4 => i32::from_be_bytes(bytes.try_into().ok()?).into(),
            _ => return None,
        })
    }

    #[inline(always)]
    fn text(&mut self, column: usize, cell: PgValue<'_>) -> Option<String> {
        match self.oid(column, cell) {
            CHAR | NAME | TEXT | UNKNOWN | BPCHAR | VARCHAR => {
                std::str::from_utf8(cell.as_bytes()).ok().map(str::to_owned)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn instant(&mut self, column: usize, cell: PgValue<'_>) -> Option<DateTime<Utc>> {
        match self.oid(column, cell) {
            TIMESTAMP | TIMESTAMPTZ => {
                instant(i64::from_be_bytes(cell.as_bytes().try_into().ok()?).div_euclid(1_000_000))
            }
            _ => None,
        }
    }

    fn json(&mut self, column: usize, cell: PgValue<'_>) -> Option<String> {
        let bytes = match self.oid(column, cell) {
            JSON => cell.as_bytes(),
            JSONB => cell.as_bytes().get(1..)?,
            _ => return self.text(column, cell),
        };
        std::str::from_utf8(bytes).ok().map(str::to_owned)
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
        if let Some(instant) = self.exact_instant(column, cell) {
            let value = match wanted {
                Some(DataType::Timestamp) => Timestamp::new(instant).into(),
                _ => Value::DateTime(time::whole_seconds(instant)),
            };
            return from_cell(value, wanted);
        }
        let (bytes, out_of_range) = (cell.as_bytes(), "the date is out of range");
        let value = match self.oid(column, cell) {
            CHAR | NAME | TEXT | UNKNOWN | BPCHAR | VARCHAR => return Err("it is not UTF-8".into()),
            TIMESTAMP | TIMESTAMPTZ => return Err(out_of_range.into()),
            OID => Value::Int(u32::from_be_bytes(fixed(bytes)?).into()),
            DATE => {
                let days = i64::from(i32::from_be_bytes(fixed(bytes)?));
                Value::Date(instant(days * 86_400).ok_or(out_of_range)?.date_naive())
            }
            UUID => Value::Uuid(uuid::Uuid::from_bytes(fixed(bytes)?)),
            TIME => {
                Value::Time(time_of_day(i64::from_be_bytes(fixed(bytes)?)).ok_or("it is 24:00")?)
            }
            NUMERIC if wanted == Some(DataType::Decimal) => {
                Value::Text(numeric_text(bytes).ok_or("the number is not finite")?)
            }
            NUMERIC => Value::Decimal(
                <Decimal as FromSql<Numeric, Pg>>::from_sql(cell)
                    .map_err(|error| error.to_string())?,
            ),
            // As on a database without flags, a condition is 0 or 1 unless it is known to be a flag.
            BOOL => Value::Int((bytes == [1]).into()),
            BYTEA => Value::Bytes(bytes.to_vec()),
            FLOAT4 => Value::Float(
                f32::from_be_bytes(fixed(bytes)?).to_string().parse().unwrap_or(f64::NAN),
            ),
            FLOAT8 => Value::Float(f64::from_be_bytes(fixed(bytes)?)),
            JSON => return json(bytes, wanted),
            JSONB => return json(bytes.get(1..).unwrap_or_default(), wanted),
            VOID => return Ok(Value::Null),
            other => {
                return Err(format!("PostgreSQL's type {other} is not supported; cast it to text"));
            }
        };
        from_cell(value, wanted)
    }
}
