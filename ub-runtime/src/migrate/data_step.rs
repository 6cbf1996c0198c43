//! Runs the data step of a checkpoint.

use super::database::Database;
use super::options::DataStep;
use super::passed::{self, Reached};
use super::state::State;
use super::steps::Step;
use super::wanted::table_of;
use crate::catalogue::{Alteration, Phase};
use crate::quoting::{count_of_rows, literal};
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
    let (dangling_before, childless_before) = (dangling()?, childless_rows(database)?);
    let [before, after] = dialect.around_data_step().map_or([None; 2], |both| both.map(Some));
    // An online migration's short wait would start the whole step again at each locked row.
    let wait =
        dialect.set_lock_wait(database.tx.db().0.databases.address(database.connection)?.wait);
    let own = Some(sql).filter(|sql| !statements_of(database, sql).is_empty());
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
    for ((child, count), (_, before)) in childless_rows(database)?.into_iter().zip(childless_before)
    {
        if count > before {
            return Err(Error::invalid(format!(
                "it deletes {} of {child} and leaves the copies in the unity parent; delete those too",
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

/// For each unity child, how many of its rows only the parent has. No foreign key guards that direction.
fn childless_rows(database: Database<'_>) -> Result<Vec<(&str, i64)>> {
    if database.entities().all(|own| own.parent.is_none()) {
        return Ok(Vec::new());
    }
    let (spelling, state, mut all) = (database.spelling(), State::read(database)?, Vec::new());
    for child in database.entities() {
        let Some(parent) = child.parent.map(|own| &database.schema()[own]) else { continue };
        let has_table = |entity| {
            table_of(entity, database.dialect)
                .is_some_and(|own| state.catalogue.table(&own).is_some())
        };
        let kind = parent.find("mi_unityEntity").filter(|_| has_table(child) && has_table(parent));
        let Some(kind) = kind.map(|attr| spelling.column(parent, attr)) else { continue };
        let [(own, own_id), (theirs, their_id)] =
            [child, parent].map(|one| (spelling.table(one), spelling.column(one, one.id_attr)));
        let rows = format!(
            "{theirs} p WHERE p.{kind} = {} AND NOT EXISTS (SELECT 1 FROM {own} c WHERE c.{own_id} = p.{their_id})",
            literal(&child.name)
        );
        all.push((child.name.as_str(), database.count(&rows)?));
    }
    Ok(all)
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

/// The words of each statement, in upper case.
fn statements_of(database: Database<'_>, sql: &str) -> Vec<Vec<String>> {
    let lexemes = database.dialect.syntax().lexemes(sql).map(|(_, own)| own);
    let words: Vec<_> = lexemes
        .filter(|own| !matches!(own.kind, Kind::Blank | Kind::Comment))
        .map(|own| own.text.to_uppercase())
        .collect();
    words.split(|word| word == ";").filter(|words| !words.is_empty()).map(<[_]>::to_vec).collect()
}

/// Whether a statement makes a trigger or a function whose body goes on until an `END`.
fn opens_body(words: &[String]) -> bool {
    let has = |word: &str| words.iter().any(|own| own == word);
    let is_empty = words.windows(2).any(|pair| pair == ["ATOMIC", "END"]);
    words[0] == "CREATE" && has("BEGIN") && (has("TRIGGER") || has("ATOMIC")) && !is_empty
}

/// A step that committed would leave the database half migrated if anything failed after it.
fn check_keeps_transaction(database: Database<'_>, sql: &str) -> Result<()> {
    let mut is_in_body = false;
    for words in statements_of(database, sql) {
        let first = words[0].as_str();
        let is_control = match first {
            "BEGIN" | "START" | "COMMIT" | "ABORT" => true,
            "ROLLBACK" => words.iter().take(3).all(|word| word != "TO"),
            "END" => !std::mem::take(&mut is_in_body),
            _ => false,
        };
        is_in_body |= opens_body(&words);
        if is_control {
            return Err(Error::invalid(format!(
                "the data step has `{first}`, but it runs in the migration's transaction; take that statement out"
            )));
        }
    }
    Ok(())
}
