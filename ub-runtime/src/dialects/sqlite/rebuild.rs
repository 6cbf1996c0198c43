//! Changes a table by making a new one, copying the rows, and putting it in the old one's place.
//!
//! The new table is made by editing the statement of the old one. So whatever we do not know of it,
//! such as a collation, a constraint or a whole column, stays as it was written. The declared
//! renames run later, so everything here calls columns by their former names.

use super::catalogue::has_rowid;
use super::statement::{as_written, check_at, is_constraint, items, redefine};
use crate::catalogue::{
    Check, Column, ForeignKey, Table, TableChange, mentions, same_name, unquoted, with_name,
};
use crate::quoting::{literal, quote};

/// The statements, or none if the table's own statement cannot be read.
pub(super) fn rebuild(change: &TableChange<'_>) -> Option<String> {
    let (found, table) = (change.found, change.found.stored());
    let (names, values): (Vec<_>, Vec<_>) = copied_columns(change).into_iter().unzip();
    let mut sql = vec![
        // Without this, the rename would check the views and triggers while their table is missing.
        "PRAGMA legacy_alter_table = ON".to_owned(),
        create_new_table(change)?,
        format!(
            "INSERT INTO ubrs_rebuilt ({})\n  SELECT {} FROM {table}",
            names.join(", "),
            values.join(", ")
        ),
    ];
    if mentions(&found.sql, "AUTOINCREMENT") {
        // The new table takes over the counter, so that no ID of a deleted row comes again.
        let name = literal(&unquoted(&table));
        sql.push("DELETE FROM sqlite_sequence WHERE name = 'ubrs_rebuilt'".into());
        sql.push(format!("UPDATE sqlite_sequence SET name = 'ubrs_rebuilt' WHERE name = {name}"));
    }
    sql.extend([
        format!("DROP TABLE {table}"),
        format!("ALTER TABLE ubrs_rebuilt RENAME TO {table}"),
        "PRAGMA legacy_alter_table = OFF".to_owned(),
    ]);
    // An index without a statement belongs to a constraint, and came with the new table.
    let indexes = found.indexes.iter().filter(|index| {
        !index.sql.is_empty() && change.dropped_indexes.iter().all(|gone| gone.name != index.name)
    });
    for statement in indexes.map(|index| &index.sql).chain(&found.triggers) {
        // A comment at its end must not swallow the `;` that follows.
        sql.push(if statement.contains("--") {
            format!("{statement}\n")
        } else {
            statement.clone()
        });
    }
    Some(sql.join(";\n"))
}

fn create_new_table(change: &TableChange<'_>) -> Option<String> {
    let found = change.found;
    let (mut all, options) = items(&found.sql)?;
    all.iter_mut().for_each(|item| remove_dropped_checks(item, change));
    all.retain(|item| !item.is_empty() && !is_dropped_key(item, change));
    let (constraints, columns): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|item| is_constraint(item));
    if columns.len() != found.columns.len() {
        return None;
    }
    let mut definitions = Vec::new();
    for (item, column) in columns.iter().zip(&found.columns) {
        definitions.push(match change.altered(column) {
            Some((new, _)) => redefine(item, new),
            None => as_written(item),
        });
    }
    for (column, _) in change.added_columns() {
        definitions.push(format!("{} {}", quote(&column.name), column.definition()));
    }
    definitions.extend(constraints.iter().map(|item| as_written(item)));
    for &key in &change.added_keys {
        let stored =
            |name: &String| found.column(name).map_or(name.clone(), |own| unquoted(&own.stored()));
        definitions.push(
            ForeignKey { columns: key.columns.iter().map(stored).collect(), ..key.clone() }
                .definition(),
        );
    }
    for &check in &change.added_checks {
        let condition = with_former_names(&check.condition, found);
        definitions.push(Check { condition, ..check.clone() }.definition());
    }
    let statement =
        format!("CREATE TABLE ubrs_rebuilt (\n  {}\n) {options}", definitions.join(",\n  "));
    Some(statement.trim_end().to_owned())
}

/// Each column of the new table that the copy fills, with its value.
fn copied_columns(change: &TableChange<'_>) -> Vec<(String, String)> {
    let stored = change.found.columns.iter().filter(|column| !column.is_generated);
    let added = change
        .added_columns()
        .filter_map(|(column, value)| Some((quote(&column.name), value?.to_owned())));
    let rowid = hidden_rowid(change).map(|name| (name.to_owned(), name.to_owned()));
    let stored = stored.map(|column| (column.stored(), change.value_of(column)));
    rowid.into_iter().chain(stored).chain(added).collect()
}

/// A name for the rowid of the new table, unless a column is that. A full-text table of the user's
/// may know the rows by it.
fn hidden_rowid(change: &TableChange<'_>) -> Option<&'static str> {
    let (found, new) = (change.found, change.outcome());
    let is_rowid = |column: &Column| {
        found.is_keyed_by(&column.name) && column.declared.eq_ignore_ascii_case("integer")
    };
    let is_free = |name: &&str| found.column(name).or(new.column(name)).is_none();
    let name = ["_rowid_", "rowid", "oid"].into_iter().find(is_free);
    name.filter(|_| has_rowid(found) && !new.columns.iter().any(is_rowid))
}

fn remove_dropped_checks(item: &mut Vec<&str>, change: &TableChange<'_>) {
    for gone in &change.dropped_checks {
        let condition = with_former_names(&gone.condition, change.found);
        while let Some((_, span)) = (0..item.len())
            .filter_map(|at| check_at(item, at))
            .find(|(check, _)| check.has_condition(&condition))
        {
            item.drain(span);
        }
    }
}

fn is_dropped_key(item: &[&str], change: &TableChange<'_>) -> bool {
    // The columns follow the words `FOREIGN KEY`.
    let keyword = item.iter().position(|token| same_name(token, "FOREIGN"));
    let Some(columns) = keyword.and_then(|at| item.get(at + 2)) else { return false };
    let is_named = |name: &String| {
        change.found.column(name).is_some_and(|own| mentions(columns, &unquoted(&own.stored())))
    };
    let count = columns.matches(',').count() + 1;
    change
        .dropped_keys
        .iter()
        .any(|key| key.columns.len() == count && key.columns.iter().all(is_named))
}

fn with_former_names(sql: &str, table: &Table) -> String {
    table.columns.iter().fold(sql.to_owned(), |sql, column| match &column.former_name {
        Some(former) => with_name(&sql, &column.name, former),
        None => sql,
    })
}
