//! The behaviour suite. Each test is written once, and runs on SQLite and on PostgreSQL.

mod access;
mod answers;
mod calls;
mod codegen;
mod conditions;
#[cfg(corpus)]
mod corpus;
mod docs;
mod faults;
mod handlers;
mod interference;
mod layers;
mod limits;
mod loading;
mod methods;
mod migration;
mod mixins;
mod random_queries;
mod released;
mod repository;
mod server;
mod statements;
mod store;
mod support;
mod tables;
mod ubql;
mod values;

// The handlers in the docs look for it here.
use docs::App;

/// Without the corpus its tests are not built, which CI must not take for a pass.
#[test]
fn the_corpus_tests_are_built_where_the_corpus_is() {
    assert_eq!(ub_tests::corpus().is_some(), cfg!(corpus));
}
