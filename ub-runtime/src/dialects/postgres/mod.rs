//! PostgreSQL, through libpq.

mod catalogue;
mod cells;
mod columns;
mod connection;
mod failure;
mod ids;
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

use crate::Result;
use crate::driver::{Address, Backend, Dialect, StatementCache};
use ub_meta::__private::Syntax;

pub(super) struct Postgres;

impl Dialect for Postgres {
    fn name(&self) -> ub_meta::Dialect {
        ub_meta::Dialect::Postgres
    }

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
