//! All that differs between the kinds of database.
//!
//! The trait comes in parts, one for each job, and a database's folder in `dialects` has a file for
//! each part. A method either spells something, or states a fact about how the database works. No
//! method tells which database it is, apart from [`Dialect::name`], which picks a meta's `mapping`.
//!
//! Every dialect must give the same answers. Where a database computes in another way than the
//! others, its spelling makes up for that.

mod migrations;
mod queries;
mod tables;
mod text_search;
mod transactions;
mod values;

pub(crate) use migrations::{Migrations, Online};
pub(crate) use queries::{DecimalForm, DoubleForm, Form, Queries, RowLock, SortKey, TextRules};
pub use tables::Policy;
pub(crate) use tables::{Ask, Cast, Policies, Sequence, Tables, is_set, rows_of_tables};
pub(crate) use text_search::TextSearches;
pub use text_search::{SearchPart, SearchTerm, TextSearch};
pub(crate) use transactions::{Begin, Counter, Draw, IdRequest, Ids, Transactions};
pub(crate) use values::{Batching, Values};

use super::{Address, Backend, StatementCache};
use crate::Result;
use ub_meta::__private::Syntax;

/// A kind of database.
pub(crate) trait Dialect:
    Values + Queries + TextSearches + Transactions + Ids + Tables + Migrations + Send + Sync
{
    /// What the metadata calls it.
    fn name(&self) -> ub_meta::Dialect;

    fn connect(&self, address: &Address, cache: &StatementCache) -> Result<Box<dyn Backend>>;

    /// Whether the database at `url` lives in its one connection.
    fn is_in_memory(&self, _url: &str) -> bool {
        false
    }

    /// The file that `url` names, if it names one in plain words.
    fn file<'a>(&self, _url: &'a str) -> Option<&'a str> {
        None
    }

    /// The statement that limits the memory which it takes in this process, if it runs there.
    fn limit_memory(&self, _bytes: u64) -> Option<String> {
        None
    }

    /// The forms of text and comment that its SQL has.
    fn syntax(&self) -> Syntax;

    /// Whether `?` is one of its operators. Raw SQL then writes that operator twice.
    fn has_question_mark_operator(&self) -> bool;

    /// How its SQL marks the value with that number, from 1.
    fn placeholder(&self, number: usize) -> String;

    /// Whether a prepared statement takes only values of the types that it was prepared with.
    fn prepares_with_types(&self) -> bool;

    /// What its catalogue calls a name that was written without quotes.
    fn fold_name(&self, name: &str) -> String;

    /// Whether a name that is written without quotes finds the object called `stored`.
    fn finds(&self, name: &str, stored: &str) -> bool {
        self.fold_name(name) == stored
    }

    /// What its catalogue calls a name from the metadata. UnityBase never quotes a name, so only
    /// one that a mapping has in double quotes is sure to keep its letter case.
    fn catalogue_name(&self, name: &str) -> String {
        match name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(exact) => exact.replace("\"\"", "\""),
            None => self.fold_name(name),
        }
    }
}
