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
/// The arrays of the types above, but for JSON.
const ARRAYS: [u32; 19] = [
    1000, 1001, 1002, 1003, 1005, 1007, 1009, 1014, 1015, 1016, 1021, 1022, 1028, 1115, 1182, 1183,
    1185, 1231, 2951,
];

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
}

#[inline(always)]
fn int(oid: u32, bytes: &[u8]) -> Option<i64> {
    Some(match oid {
        INT8 => i64::from_be_bytes(bytes.try_into().ok()?),
        INT2 => i16::from_be_bytes(bytes.try_into().ok()?).into(),
        INT4 => i32::from_be_bytes(bytes.try_into().ok()?).into(),
        _ => return None,
    })
}

#[inline(always)]
fn text(oid: u32, bytes: &[u8]) -> Option<String> {
    match oid {
        CHAR | NAME | TEXT | UNKNOWN | BPCHAR | VARCHAR => {
            std::str::from_utf8(bytes).ok().map(str::to_owned)
        }
        _ => None,
    }
}

#[inline(always)]
fn second(oid: u32, bytes: &[u8]) -> Option<DateTime<Utc>> {
    match oid {
        TIMESTAMP | TIMESTAMPTZ => {
            instant(i64::from_be_bytes(bytes.try_into().ok()?).div_euclid(1_000_000))
        }
        _ => None,
    }
}

fn exact_instant(oid: u32, bytes: &[u8]) -> Option<DateTime<Utc>> {
    let second = second(oid, bytes)?;
    let microseconds = i64::from_be_bytes(bytes.try_into().ok()?);
    Some(second + TimeDelta::microseconds(microseconds.rem_euclid(1_000_000)))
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
        int(self.oid(column, cell), cell.as_bytes())
    }

    #[inline(always)]
    fn text(&mut self, column: usize, cell: PgValue<'_>) -> Option<String> {
        text(self.oid(column, cell), cell.as_bytes())
    }

    #[inline(always)]
    fn instant(&mut self, column: usize, cell: PgValue<'_>) -> Option<DateTime<Utc>> {
        second(self.oid(column, cell), cell.as_bytes())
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
        match self.oid(column, cell) {
            NUMERIC if wanted != Some(DataType::Decimal) => {
                let number = <Decimal as FromSql<Numeric, Pg>>::from_sql(cell);
                from_cell(Value::Decimal(number.map_err(|error| error.to_string())?), wanted)
            }
            oid => decode(oid, cell.as_bytes(), wanted),
        }
    }
}

const WRONG_LENGTH: &str = "it has the wrong length";

/// The items of an array.
fn items(mut bytes: &[u8], wanted: Option<DataType>) -> Result<Vec<Value>, Problem> {
    fn word(bytes: &mut &[u8]) -> Result<u32, Problem> {
        let (first, rest) = bytes.split_first_chunk().ok_or(WRONG_LENGTH)?;
        *bytes = rest;
        Ok(u32::from_be_bytes(*first))
    }
    let [dimensions, _has_nulls, oid] = [word(&mut bytes)?, word(&mut bytes)?, word(&mut bytes)?];
    let [count, _first_index] = match dimensions {
        0 => return Ok(Vec::new()),
        1 => [word(&mut bytes)?, word(&mut bytes)?],
        _ => return Err("an array can have only one dimension".into()),
    };
    let item = |number| match word(&mut bytes)? {
        u32::MAX => Ok(Value::Null),
        length => {
            let own = bytes.split_off(..length as usize).ok_or(WRONG_LENGTH)?;
            decode(oid, own, wanted).map_err(|problem| format!("in item {number}: {problem}"))
        }
    };
    (1..=count).map(item).collect()
}

fn decode(oid: u32, bytes: &[u8], wanted: Option<DataType>) -> Result<Value, Problem> {
    fn fixed<const N: usize>(bytes: &[u8]) -> Result<[u8; N], Problem> {
        bytes.try_into().map_err(|_| WRONG_LENGTH.into())
    }
    if let Some(number) = int(oid, bytes) {
        return from_cell(Value::Int(number), wanted);
    }
    if let Some(text) = text(oid, bytes) {
        return from_cell(Value::Text(text), wanted);
    }
    if let Some(instant) = exact_instant(oid, bytes) {
        let value = match wanted {
            Some(DataType::Timestamp) => Timestamp::new(instant).into(),
            _ => Value::DateTime(time::whole_seconds(instant)),
        };
        return from_cell(value, wanted);
    }
    let out_of_range = "the date is out of range";
    let value = match oid {
        CHAR | NAME | TEXT | UNKNOWN | BPCHAR | VARCHAR => return Err("it is not UTF-8".into()),
        TIMESTAMP | TIMESTAMPTZ => return Err(out_of_range.into()),
        OID => Value::Int(u32::from_be_bytes(fixed(bytes)?).into()),
        DATE => {
            let days = i64::from(i32::from_be_bytes(fixed(bytes)?));
            Value::Date(instant(days * 86_400).ok_or(out_of_range)?.date_naive())
        }
        UUID => Value::Uuid(uuid::Uuid::from_bytes(fixed(bytes)?)),
        TIME => Value::Time(time_of_day(i64::from_be_bytes(fixed(bytes)?)).ok_or("it is 24:00")?),
        NUMERIC => {
            let digits = numeric_text(bytes).ok_or("the number is not finite")?;
            from_cell(Value::Text(digits), Some(DataType::Decimal))?
        }
        // As on a database without flags, a condition is 0 or 1 unless it is known to be a flag.
        BOOL => Value::Int((bytes == [1]).into()),
        BYTEA => Value::Bytes(bytes.to_vec()),
        FLOAT4 => {
            Value::Float(f32::from_be_bytes(fixed(bytes)?).to_string().parse().unwrap_or(f64::NAN))
        }
        FLOAT8 => Value::Float(f64::from_be_bytes(fixed(bytes)?)),
        JSON => return json(bytes, wanted),
        JSONB => return json(bytes.get(1..).unwrap_or_default(), wanted),
        VOID => return Ok(Value::Null),
        _ if ARRAYS.contains(&oid) => {
            let items = Value::Array(items(bytes, wanted.and_then(DataType::item))?);
            // The items have their type already.
            return from_cell(items, wanted.filter(|own| own.item().is_none()));
        }
        other if wanted.and_then(DataType::item).is_some() => {
            return Err(format!("PostgreSQL's type {other} is not supported; cast it to text[]"));
        }
        other => {
            return Err(format!("PostgreSQL's type {other} is not supported; cast it to text"));
        }
    };
    from_cell(value, wanted)
}
