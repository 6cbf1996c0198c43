//! Embedded SQLite.
//!
//! It has few types: a fraction is a float, and an instant is text. The spellings here, and the
//! functions that each connection gets, make it compute as a database with exact types does.

mod arguments;
mod catalogue;
mod clock;
mod connection;
mod decimals;
mod doubles;
mod failure;
mod functions;
mod ids;
mod json_path;
mod like;
mod migrations;
mod queries;
mod read_only;
mod rebuild;
mod statement;
mod stored;
mod tables;
mod text_search;
mod transactions;
mod values;

use crate::Result;
use crate::driver::{Address, Backend, Dialect, StatementCache};
use ub_meta::__private::Syntax;

pub(super) struct Sqlite;

impl Dialect for Sqlite {
    fn name(&self) -> ub_meta::Dialect {
        ub_meta::Dialect::Sqlite
    }

    fn connect(&self, address: &Address, cache: &StatementCache) -> Result<Box<dyn Backend>> {
        let mut connection = connection::open(address)?;
        cache.watch(&mut connection);
        Ok(Box::new(connection))
    }

    fn is_in_memory(&self, url: &str) -> bool {
        let is_uri = url.starts_with("file:");
        url == ":memory:" || (is_uri && (url.contains(":memory:") || url.contains("mode=memory")))
    }

    fn file<'a>(&self, url: &'a str) -> Option<&'a str> {
        match url.strip_prefix("file:") {
            _ if self.is_in_memory(url) => None,
            Some(uri) => {
                uri.split('?').next().filter(|path| !path.contains('%') && !path.starts_with("//"))
            }
            None => Some(url),
        }
    }

    fn limit_memory(&self, bytes: u64) -> Option<String> {
        Some(format!("PRAGMA hard_heap_limit = {}", bytes.min(i64::MAX as u64)))
    }

    fn syntax(&self) -> Syntax {
        Syntax::STANDARD
    }

    fn has_question_mark_operator(&self) -> bool {
        false
    }

    fn placeholder(&self, _: usize) -> String {
        "?".into()
    }

    fn prepares_with_types(&self) -> bool {
        false
    }

    fn fold_name(&self, name: &str) -> String {
        name.to_owned()
    }

    fn finds(&self, name: &str, stored: &str) -> bool {
        name.eq_ignore_ascii_case(stored)
    }
}
