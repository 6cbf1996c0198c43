//! Runs the data step of a checkpoint.

use super::database::Database;
use super::options::DataStep;
use super::passed::{self, Reached};
use super::state::State;
use super::steps::Step;
use crate::catalogue::{Alteration, Phase};
use crate::quoting::count_of_rows;
use crate::{Error, Result};
use std::collections::{BTreeSet, HashSet};
use ub_meta::__private::{Checkpoint, Kind};

/// How a plan shows the step.
pub(super) fn shown(database: Database<'_>, sql: Option<&str>, has_function: bool) -> Result<Step> {
    sql.map_or(Ok(()), |sql| check_keeps_transaction(database, sql))?;
    let description = if has_function {
        "run the data step, with its Rust function"
    } else {
        "run the data step"
    };
    let step = Alteration::new(Phase::Fill, description.into(), sql.unwrap_or_default().into());
    Ok(Step::new(&database.schema().domain.connections[0].name, step, None))
}

pub(super) fn run(
    database: Database<'_>,
    checkpoint: &Checkpoint,
    sql: &str,
    function: Option<&mut DataStep<'_>>,
) -> Result<()> {
    let (dialect, transaction) = (database.dialect, &database.tx.transaction);
    let dangling = || dialect.dangling_rows(&mut |sql| database.ask(sql));
    let dangling_before = dangling()?;
    let [before, after] = dialect.around_data_step().map_or([None; 2], |both| both.map(Some));
    // An online migration's short wait would start the whole step again at each locked row.
    let wait =
        dialect.set_lock_wait(database.tx.db().0.databases.address(database.connection)?.wait);
    let own = Some(sql).filter(|sql| !first_words(database, sql).is_empty());
    [wait.as_deref(), before, own].into_iter().flatten().try_for_each(|sql| database.run(sql))?;
    let mut statements = BTreeSet::from([sql.to_owned()]);
    if let Some(function) = function {
        statements.extend(transaction.with_statements_noted(|| function(database.tx))?);
    }
    after.map_or(Ok(()), |sql| database.run(sql))?;

    for (table, count) in dangling()? {
        let before =
            dangling_before.iter().find(|(own, _)| *own == table).map_or(0, |(_, count)| *count);
        if count > before {
            return Err(Error::invalid(format!(
                "it leaves {} of {table} pointing at no row",
                count_of_rows(count - before)
            )));
        }
    }
    let mut state = State::read(database)?;
    note_changed_tables(database, &mut state, &statements);
    let record =
        passed::record(Phase::Record, std::slice::from_ref(checkpoint), Reached::Data, database)
            .sql;
    let mut records = state.ledger.changes_since(&state.stored_ledger).into_iter().chain([record]);
    records.try_for_each(|sql| database.run(&sql))
}

/// SQL passes the mixins by, so what they derive from each table that it names is outdated.
pub(super) fn note_changed_tables(
    database: Database<'_>,
    state: &mut State,
    statements: &BTreeSet<String>,
) {
    let mut words = HashSet::new();
    for sql in statements {
        // A text may hold statements too, as that of `DO` does.
        words.extend(
            sql.split(|c: char| !c.is_alphanumeric() && c != '_').map(str::to_ascii_lowercase),
        );
        words.extend(
            database
                .dialect
                .syntax()
                .lexemes(sql)
                .map(|(_, own)| own.unquoted().to_ascii_lowercase()),
        );
    }
    for (name, made) in &mut state.ledger.0 {
        made.has_changed_values |= words.contains(name) && made.contents.is_some();
    }
}

/// The first two words of each statement, in upper case.
fn first_words(database: Database<'_>, sql: &str) -> Vec<String> {
    let lexemes = database.dialect.syntax().lexemes(sql).map(|(_, own)| own);
    let words: Vec<_> = lexemes
        .filter(|own| !matches!(own.kind, Kind::Blank | Kind::Comment))
        .map(|own| own.text)
        .collect();
    let statements = words.split(|word| *word == ";").filter(|words| !words.is_empty());
    statements.map(|words| words[..words.len().min(2)].join(" ").to_uppercase()).collect()
}

/// A step that committed would leave the database half migrated if anything failed after it.
fn check_keeps_transaction(database: Database<'_>, sql: &str) -> Result<()> {
    // The body of a trigger or a function can have statements, and ends with `END`.
    let mut lexemes = database.dialect.syntax().lexemes(sql);
    let has_body = lexemes.any(|(_, own)| {
        ["TRIGGER", "ATOMIC"].iter().any(|word| own.text.eq_ignore_ascii_case(word))
    });
    for words in first_words(database, sql) {
        let first = words.split(' ').next().unwrap_or_default();
        let is_control = match first {
            "BEGIN" | "START" | "COMMIT" | "ABORT" => true,
            "ROLLBACK" => words != "ROLLBACK TO",
            "END" => !has_body,
            _ => false,
        };
        if is_control {
            return Err(Error::invalid(format!(
                "the data step has `{first}`, but it runs in the migration's transaction; take that statement out"
            )));
        }
    }
    Ok(())
}
