use super::postgres_cells::Decoder;
use super::rows::pour;
use super::template::Announced;
use super::{Address, Bind, Reading, Sink, Statement, failure};
use crate::error::Cause;

use crate::{Error, Result};

use diesel::connection::{DefaultLoadingMode, LoadConnection, SimpleConnection};

use diesel::pg::{Pg, PgRowByRowLoadingMode};
use diesel::query_builder::{AstPass, QueryFragment};

use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{Array, BigInt, Binary, Double, Nullable, Numeric, Text, Timestamp};
use diesel::{Connection, PgConnection, QueryResult};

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
        let rest = self.walk(|text, bind| {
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

pub(super) fn query(
    connection: &mut PgConnection,
    statement: Statement<'_>,
    reading: Reading<'_>,
    sink: &mut Sink<'_>,
) -> Result<usize> {
    let (statement, types, decoder) =
        (statement.announce(), reading.types, &mut Decoder::default());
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
