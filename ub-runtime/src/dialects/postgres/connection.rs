//! Opens a connection, and binds values.

use super::cells::Decoder;
use super::failure::translate;
use crate::driver::rows::read_rows;
use crate::driver::template::Announced;
use crate::driver::{Address, Backend, Bind, Reading, Sink, Statement, StatementCache};
use crate::error::Cause;
use crate::{Error, Result};
use diesel::connection::{DefaultLoadingMode, LoadConnection, SimpleConnection};
use diesel::pg::{Pg, PgRowByRowLoadingMode};
use diesel::query_builder::{AstPass, QueryFragment};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{Array, BigInt, Binary, Double, Nullable, Numeric, Text, Timestamp};
use diesel::{Connection, PgConnection, QueryResult};
use std::mem::discriminant;

pub(super) fn open(address: &Address) -> Result<PgConnection> {
    let url = with_time_limits(address);
    let mut connection = PgConnection::establish(&url).map_err(|error| {
        let problem = without_secrets(error.to_string().trim(), &url);
        Error::database(format!("cannot connect to PostgreSQL: {problem}"))
            .with_cause(Cause::ConnectionLost)
    })?;
    // Diesel has set the time zone and the client's encoding. PgBouncer keeps all four for each client.
    connection.script("SET standard_conforming_strings = on; SET DateStyle = 'ISO, MDY'")?;
    Ok(connection)
}

/// Without these, libpq waits for ever to connect, and for two hours to notice a dead peer. What the
/// URL or the environment says stays.
fn with_time_limits(address: &Address) -> String {
    let mut url = address.url.clone();
    let connect = address.wait.as_secs().clamp(5, 10);
    let has_own_timeout = std::env::var_os("PGCONNECT_TIMEOUT").is_some();
    let limits = [
        ("keepalives_idle", 15),
        ("keepalives_interval", 5),
        ("keepalives_count", 3),
        ("tcp_user_timeout", 30_000),
    ];
    for (name, value) in
        limits.into_iter().chain((!has_own_timeout).then_some(("connect_timeout", connect)))
    {
        // A password may hold a `?`, so the parameters are looked for after it.
        let place = url.split_once("://").map_or("", |(_, rest)| rest);
        let host = place.find(['@', '/']).filter(|&at| place[at..].starts_with('@')).unwrap_or(0);
        let given = place[host..].split_once('?').map(|(_, given)| given);
        let separator = match given {
            Some(given) if given.split('&').any(|pair| pair.split('=').next() == Some(name)) => {
                continue;
            }
            Some(given) if given.is_empty() || given.ends_with('&') => "",
            Some(_) => "&",
            None => "?",
        };
        url.push_str(&format!("{separator}{name}={value}"));
    }
    url
}

/// libpq quotes a malformed URL, or the part of it that it could not read.
fn without_secrets(message: &str, url: &str) -> String {
    let message = message.replace(url, "<the URL>");
    let credentials = url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
    match credentials.and_then(|(login, _)| login.split_once(':')) {
        Some((_, password)) if !password.is_empty() => {
            message.replace(&format!("\"{password}\""), "<the password>")
        }
        _ => message,
    }
}

impl Backend for PgConnection {
    fn script(&mut self, sql: &str) -> Result<()> {
        self.batch_execute(sql).map_err(translate)
    }

    fn execute(&mut self, statement: Statement<'_>) -> Result<usize> {
        self.execute_returning_count(&statement.announce()).map_err(translate)
    }

    fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        let (statement, decoder) = (statement.announce(), &mut Decoder::default());
        if reading.streamed {
            let cursor = LoadConnection::<PgRowByRowLoadingMode>::load(self, statement);
            read_rows(cursor, reading, decoder, sink)
        } else {
            let cursor = LoadConnection::<DefaultLoadingMode>::load(self, statement);
            read_rows(cursor, reading, decoder, sink)
        }
    }

    fn forget_statements(&mut self) -> Result<()> {
        StatementCache::clear(self);
        self.script("DEALLOCATE ALL")
    }
}

impl QueryFragment<Pg> for Announced<'_> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        let rest = self.walk(|text, bind| {
            out.push_sql(text);
            push_bind(bind, &mut out)
        })?;
        out.push_sql(rest);
        Ok(())
    }
}

/// Gives each kind of bind its SQL type, alone and in an array.
macro_rules! sql_types {
    ($($variant:ident => $sql_type:ty),*) => {
        $(impl ToSql<Nullable<$sql_type>, Pg> for Bind {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
                write(self, out)
            }
        })*

        #[inline]
        fn push_bind<'b>(bind: &'b Bind, out: &mut AstPass<'_, 'b, Pg>) -> QueryResult<()> {
            match bind {
                $(Bind::$variant(_) => out.push_bind_param::<Nullable<$sql_type>, _>(bind),)*
                Bind::Clock => {
                    out.push_sql("timezone('utc',clock_timestamp())");
                    Ok(())
                }
                Bind::Array(items) => match items.first() {
                    $(Some(first @ Bind::$variant(_)) if is_uniform(first, items) => {
                        out.push_bind_param::<Array<Nullable<$sql_type>>, _>(items)
                    })*
                    Some(_) => Err(diesel::result::Error::QueryBuilderError("a list mixes types".into())),
                    None => {
                        out.push_sql("'{}'");
                        Ok(())
                    }
                },
            }
        }
    };
}

sql_types!(Int => BigInt, Real => Double, Text => Text, Bytes => Binary, Numeric => Numeric, Time => Timestamp,
    TimeOfDay => diesel::sql_types::Time, Uuid => diesel::sql_types::Uuid);

fn write<'b>(bind: &'b Bind, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
    match bind {
        Bind::Int(Some(number)) | Bind::Time(Some(number)) | Bind::TimeOfDay(Some(number)) => {
            ToSql::<BigInt, Pg>::to_sql(number, out)
        }
        Bind::Uuid(Some(bytes)) => ToSql::<Binary, Pg>::to_sql(&bytes[..], out),
        Bind::Real(Some(number)) => ToSql::<Double, Pg>::to_sql(number, out),
        Bind::Text(Some(text)) => ToSql::<Text, Pg>::to_sql(text, out),
        Bind::Bytes(Some(bytes)) => ToSql::<Binary, Pg>::to_sql(bytes, out),
        Bind::Numeric(Some(number)) => ToSql::<Numeric, Pg>::to_sql(number, out),
        _ => Ok(IsNull::Yes),
    }
}

fn is_uniform(first: &Bind, items: &[Bind]) -> bool {
    items.iter().all(|item| discriminant(item) == discriminant(first))
}
