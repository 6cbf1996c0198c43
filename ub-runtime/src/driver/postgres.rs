use super::bind::POSTGRES_EPOCH;
use super::rows::{Decode, pour};
use super::template::Announced;
use super::{Address, Bind, Reading, Sink, Statement, cell, failure};
use crate::error::Cause;
use crate::value::coerce::Problem;
use crate::{Error, Result, Value};
use chrono::DateTime;
use diesel::connection::{DefaultLoadingMode, LoadConnection, SimpleConnection};
use diesel::deserialize::FromSql;
use diesel::pg::{Pg, PgRowByRowLoadingMode, PgValue};
use diesel::query_builder::{AstPass, QueryFragment};

use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{Array, BigInt, Binary, Double, Nullable, Numeric, Text, Timestamp};
use diesel::{Connection, PgConnection, QueryResult};
use rust_decimal::Decimal;
use ub_meta::DataType;

pub(super) fn open(address: &Address) -> Result<PgConnection> {
    let mut connection = PgConnection::establish(&address.url).map_err(|error| {
        // libpq quotes a malformed URL, or the part of it that it stumbled over.
        let mut problem = error.to_string().trim().replace(&address.url, "<the URL>");
        let credentials = address.url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
        if let Some((_, password)) = credentials
            .and_then(|(login, _)| login.split_once(':'))
            .filter(|(_, own)| !own.is_empty())
        {
            problem = problem.replace(&format!("\"{password}\""), "<the password>");
        }
        Error::database(format!("cannot connect to PostgreSQL: {problem}"))
            .with_cause(Cause::ConnectionLost)
    })?;
    // A pooler passes this one setting on, and quoted literals rely on it.
    connection.batch_execute("SET standard_conforming_strings = on").map_err(failure::translate)?;
    Ok(connection)
}

/// A bind writes itself; `walk_ast` picks the type that goes with its variant.
macro_rules! bind_as {
    ($($sql_type:ty),*) => {$(
        impl ToSql<Nullable<$sql_type>, Pg> for Bind {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
                write(self, out)
            }
        }
    )*};
}

bind_as!(BigInt, Double, Text, Binary, Numeric, Timestamp);

fn write<'b>(bind: &'b Bind, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
    match bind {
        Bind::Int(Some(number)) | Bind::Time(Some(number)) => {
            ToSql::<BigInt, Pg>::to_sql(number, out)
        }
        Bind::Real(Some(number)) => ToSql::<Double, Pg>::to_sql(number, out),
        Bind::Text(Some(text)) => ToSql::<Text, Pg>::to_sql(text, out),
        Bind::Bytes(Some(bytes)) => ToSql::<Binary, Pg>::to_sql(bytes, out),
        Bind::Numeric(Some(number)) => ToSql::<Numeric, Pg>::to_sql(number, out),
        _ => Ok(IsNull::Yes),
    }
}

impl QueryFragment<Pg> for Announced<'_> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        let rest = self.walk(|(text, bind)| {
            out.push_sql(text);
            macro_rules! push {
                ($($variant:ident => $sql_type:ty),*) => {
                    match bind {
                        $(Bind::$variant(_) => out.push_bind_param::<Nullable<$sql_type>, _>(bind)?,)*
                        Bind::Array(items) => match items.first() {
                            $(Some(first @ Bind::$variant(_)) if is_uniform(first, items) => {
                                out.push_bind_param::<Array<Nullable<$sql_type>>, _>(items)?
                            })*
                            None => out.push_sql("'{}'"),
                            Some(_) => return Err(diesel::result::Error::QueryBuilderError("a list mixes types".into())),
                        },
                    }
                };
            }
            push!(Int => BigInt, Real => Double, Text => Text, Bytes => Binary, Numeric => Numeric, Time => Timestamp);
Ok(())
})?;
        out.push_sql(rest);
        Ok(())
    }
}

fn is_uniform(first: &Bind, items: &[Bind]) -> bool {
    items.iter().all(|item| std::mem::discriminant(item) == std::mem::discriminant(first))
}

/// The types of the first columns, or 0 until a cell has told. Asking libpq for each cell is slow.
struct Decoder([u32; 32]);

impl Decode for Decoder {
    type Backend = Pg;

    #[inline(always)]
    fn decode(
        &mut self,
        column: usize,
        cell: PgValue<'_>,
        wanted: Option<DataType>,
    ) -> Result<Value, Problem> {
        let mut unknown = 0;
        let oid = self.0.get_mut(column).unwrap_or(&mut unknown);
        if *oid == 0 {
            *oid = cell.get_oid().get();
        }
        decode(cell, *oid, wanted)
    }
}

/// The numbers are PostgreSQL's fixed type OIDs.
#[inline(always)]
fn decode(cell: PgValue<'_>, oid: u32, wanted: Option<DataType>) -> Result<Value, Problem> {
    fn fixed<const N: usize>(bytes: &[u8]) -> Result<[u8; N], Problem> {
        bytes.try_into().map_err(|_| "it has the wrong length".into())
    }
    let bytes = cell.as_bytes();
    let text = |bytes| std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8");
    let instant = |seconds: i64| {
        DateTime::from_timestamp(seconds + POSTGRES_EPOCH, 0).ok_or("the date is out of range")
    };
    let value = match oid {
        18 | 19 | 25 | 705 | 1042 | 1043 => return cell::from_text(text(bytes)?, wanted),
        20 => return cell::from_int(i64::from_be_bytes(fixed(bytes)?), wanted),
        21 => return cell::from_int(i16::from_be_bytes(fixed(bytes)?).into(), wanted),
        23 => return cell::from_int(i32::from_be_bytes(fixed(bytes)?).into(), wanted),
        26 => Value::Int(u32::from_be_bytes(fixed(bytes)?).into()),
        1114 | 1184 => {
            let seconds = i64::from_be_bytes(fixed(bytes)?).div_euclid(1_000_000);
            return cell::from_instant(instant(seconds)?, wanted);
        }
        1082 => Value::Date(
            instant(i64::from(i32::from_be_bytes(fixed(bytes)?)) * 86_400)?.date_naive(),
        ),
        1700 => Value::Decimal(
            <Decimal as FromSql<Numeric, Pg>>::from_sql(cell).map_err(|error| error.to_string())?,
        ),
        // As on SQLite, a condition is 0 or 1 unless it is known to be a flag.
        16 => Value::Int((bytes == [1]).into()),
        17 => Value::Bytes(bytes.to_vec()),
        700 => {
            Value::Float(f32::from_be_bytes(fixed(bytes)?).to_string().parse().unwrap_or(f64::NAN))
        }
        701 => Value::Float(f64::from_be_bytes(fixed(bytes)?)),
        114 => return cell::from_text(text(bytes)?, wanted.or(Some(DataType::Json))),
        3802 => {
            return cell::from_text(
                text(bytes.get(1..).unwrap_or_default())?,
                wanted.or(Some(DataType::Json)),
            );
        }
        2278 => Value::Null,
        other => {
            return Err(format!("PostgreSQL's type {other} is not supported; cast it to text"));
        }
    };
    cell::from_other(value, wanted)
}

pub(super) fn query(
    connection: &mut PgConnection,
    statement: Statement<'_>,
    reading: Reading<'_>,
    sink: &mut Sink<'_>,
) -> Result<usize> {
    let (statement, types, decoder) = (statement.announce(), reading.types, &mut Decoder([0; 32]));
    match reading.streamed {
        true => pour(
            LoadConnection::<PgRowByRowLoadingMode>::load(connection, statement),
            types,
            decoder,
            sink,
        ),
        false => pour(
            LoadConnection::<DefaultLoadingMode>::load(connection, statement),
            types,
            decoder,
            sink,
        ),
    }
}
