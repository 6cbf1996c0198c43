//! PostgreSQL, through libpq.

mod altering;
mod catalogue;
#[cfg(feature = "postgres")]
mod cells;
mod columns;
#[cfg(feature = "postgres")]
mod connection;
#[cfg(feature = "postgres")]
mod failure;
mod ids;
mod migrations;
mod online;
mod patterns;
mod policies;
mod queries;
mod stored;
mod tables;
mod text_rules;
mod text_search;
mod transactions;
mod types;
mod values;

use crate::driver::{Address, Backend, Dialect, StatementCache};
use crate::{Error, Result};
use ub_meta::__private::Syntax;

pub(super) struct Postgres;

pub(super) fn not_built() -> Error {
    Error::invalid("PostgreSQL needs the cargo feature `postgres`")
}

impl Dialect for Postgres {
    fn name(&self) -> ub_meta::Dialect {
        ub_meta::Dialect::Postgres
    }

    #[cfg(not(feature = "postgres"))]
    fn connect(&self, _: &Address, _: &StatementCache) -> Result<Box<dyn Backend>> {
        Err(not_built())
    }

    #[cfg(feature = "postgres")]
    fn connect(&self, address: &Address, cache: &StatementCache) -> Result<Box<dyn Backend>> {
        let mut connection = connection::open(address)?;
        cache.watch(&mut connection);
        Ok(Box::new(connection))
    }

    fn syntax(&self) -> Syntax {
        Syntax { escaped_texts: true, dollar_texts: true, ..Syntax::STANDARD }
    }

    fn has_question_mark_operator(&self) -> bool {
        true
    }

    fn placeholder(&self, number: usize) -> String {
        format!("${number}")
    }

    fn prepares_with_types(&self) -> bool {
        true
    }

    fn fold_name(&self, name: &str) -> String {
        name.to_ascii_lowercase()
    }
}
