//! Changes a table on SQLite, which can add a plain column and must rebuild for anything else.
//!
//! The new table is made by editing the statement of the old one. So whatever we do not know of it,
//! such as a collation, a constraint or a whole column, stays as it was written.

use super::columns::ColumnChange;
use super::model::{Check, Column, same_name};
use super::plan::{Phase, Planner, TableChange};
use crate::schema::quote;
use crate::{Error, Result};

/// Splits SQL into words, quoted texts, single signs and whole groups in parentheses. Comments go.
fn tokens(sql: &str) -> Vec<&str> {
    let (mut all, mut rest, mut depth, mut group_start) = (Vec::new(), sql, 0_usize, 0);
    while let Some(first) = rest.chars().next() {
        let through = |end: &str, from: usize| {
            rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
        };
        let is_word = |c: char| c.is_alphanumeric() || "_$.".contains(c);
        let is_blank = first.is_whitespace() || rest.starts_with("--") || rest.starts_with("/*");
        let length = match first {
            '-' if is_blank => through("\n", 2),
            '/' if is_blank => through("*/", 2),
            '[' => through("]", 1),
            'x' | 'X' if rest[1..].starts_with('\'') => through("'", 2),
            '\'' | '"' | '`' => crate::query::token::quoted(rest)
                .map_or(rest.len(), |(_, after)| rest.len() - after.len()),
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (start, end) = (sql.len() - rest.len(), sql.len() - rest.len() + length);
        match (first, depth) {
            ('(', 0) => group_start = start,
            (')', 1) => all.push(&sql[group_start..end]),
            (_, 0) if !is_blank => all.push(&sql[start..end]),
            _ => {}
        }
        depth = (depth + usize::from(first == '(')).saturating_sub(usize::from(first == ')'));
        rest = &rest[length..];
    }
    all
}

fn inside(group: &str) -> Option<&str> {
    group.strip_prefix('(')?.strip_suffix(')')
}

fn unquoted(token: &str) -> String {
    match token.chars().next() {
        Some('"' | '`' | '\'') => {
            crate::query::token::quoted(token).map(|(name, _)| name).unwrap_or_default()
        }
        _ => token.trim_matches(['[', ']']).to_owned(),
    }
}

fn is_name(token: &str, name: &str) -> bool {
    !token.starts_with('\'') && same_name(&unquoted(token), name)
}

/// Whether an expression names that column.
pub(super) fn mentions(sql: &str, column: &str) -> bool {
    tokens(sql).iter().any(|token| {
        inside(token).map_or_else(|| is_name(token, column), |inner| mentions(inner, column))
    })
}

/// An expression with one column called by another name.
pub(super) fn with_name(sql: &str, from: &str, to: &str) -> String {
    let (mut renamed, mut done) = (String::new(), 0);
    for token in tokens(sql) {
        let start = token.as_ptr().addr() - sql.as_ptr().addr();
        renamed += &sql[done..start];
        renamed += &match inside(token) {
            Some(inner) => format!("({})", with_name(inner, from, to)),
            None if is_name(token, from) => quote(to),
            None => token.to_owned(),
        };
        done = start + token.len();
    }
    renamed + &sql[done..]
}

/// The columns and constraints of a `CREATE TABLE`, each as tokens, and the options after them.
fn items(sql: &str) -> Option<(Vec<Vec<&str>>, String)> {
    let all = tokens(sql);
    let body = all.iter().position(|token| token.starts_with('('))?;
    Some((
        tokens(inside(all[body])?).split(|token| *token == ",").map(<[_]>::to_vec).collect(),
        all[body + 1..].join(" "),
    ))
}

/// The check whose keyword is at `at`, and the tokens that it spans.
fn check_at(item: &[&str], at: usize) -> Option<(Check, std::ops::Range<usize>)> {
    let condition = inside(item.get(at + 1).filter(|_| same_name(item[at], "CHECK"))?)?.to_owned();
    let start = at.checked_sub(2).filter(|&start| same_name(item[start], "CONSTRAINT"));
    Some((
        Check { name: start.map(|start| unquoted(item[start + 1])).unwrap_or_default(), condition },
        start.unwrap_or(at)..at + 2,
    ))
}

pub(super) fn checks_in(sql: &str) -> Vec<Check> {
    let all = items(sql).map(|(items, _)| items).unwrap_or_default();
    all.iter()
        .flat_map(|item| (0..item.len()).filter_map(|at| check_at(item, at)))
        .map(|(check, _)| check)
        .collect()
}

fn is_constraint(item: &[&str]) -> bool {
    item.first().is_some_and(|first| {
        ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"]
            .iter()
            .any(|word| same_name(first, word))
    })
}

/// A column's definition with a new type, default and nullability, and the rest as it was.
fn redefine(item: &[&str], new: &Column) -> String {
    const CLAUSES: [&str; 11] = [
        "CONSTRAINT",
        "PRIMARY",
        "NOT",
        "NULL",
        "UNIQUE",
        "CHECK",
        "DEFAULT",
        "COLLATE",
        "REFERENCES",
        "GENERATED",
        "AS",
    ];
    let type_end = item
        .iter()
        .skip(1)
        .position(|token| CLAUSES.iter().any(|word| same_name(token, word)))
        .map_or(item.len(), |at| at + 1);
    let (mut kept, mut rest) = (vec![item[0].to_owned(), new.definition()], &item[type_end..]);
    while let [first, ..] = rest {
        let starts = |words: &[&str]| {
            rest.len() >= words.len()
                && words.iter().zip(rest).all(|(word, token)| same_name(token, word))
        };
        let skipped = match () {
            () if starts(&["SET", "NULL"]) || starts(&["SET", "DEFAULT"]) => {
                kept.push(rest[..2].join(" "));
                2
            }
            () if starts(&["NOT", "NULL", "ON", "CONFLICT"]) => 5,
            () if starts(&["DEFAULT", "-"]) || starts(&["DEFAULT", "+"]) => 3,
            () if starts(&["NOT", "NULL"]) || starts(&["DEFAULT"]) => 2,
            () if starts(&["NULL"]) => 1,
            () => {
                kept.push((*first).to_owned());
                1
            }
        };
        rest = rest.get(skipped..).unwrap_or_default();
    }
    kept.join(" ")
}

impl Planner<'_> {
    pub(super) fn alter_on_sqlite(&mut self, change: &TableChange<'_>) -> Result<()> {
        let live = change.live;
        let is_constant = |default: &String| !default.starts_with(char::is_alphabetic);
        let is_simple = |change: &ColumnChange<'_>| match change {
            ColumnChange::Add(column, None) => {
                column.default.as_ref().map_or(column.nullable, is_constant)
            }
            ColumnChange::Drop(_) => true,
            _ => false,
        };
        let constraints = change.added_keys.len()
            + change.dropped_keys.len()
            + change.added_checks.len()
            + change.dropped_checks.len();
        if constraints > 0 || !change.columns.iter().all(is_simple) {
            let sql = rebuild(change).ok_or_else(|| {
                Error::database("its CREATE TABLE statement cannot be read").in_entity(&live.name)
            })?;
            self.step(
                Phase::Reshape,
                format!("rebuild the table {} with its changes", live.name),
                sql,
            );
            return Ok(());
        }
        for change in &change.columns {
            let ColumnChange::Add(column, _) = change else { continue };
            let sql = format!(
                "ALTER TABLE {} ADD COLUMN {} {}",
                live.stored(),
                quote(&column.name),
                column.definition()
            );
            self.step(Phase::Reshape, format!("add the column {}.{}", live.name, column.name), sql);
        }
        Ok(())
    }
}

fn rebuild(change: &TableChange<'_>) -> Option<String> {
    let live = change.live;
    // The renames come later, so what is added here must call columns by their old names.
    let as_stored = |sql: &str| {
        live.columns.iter().fold(sql.to_owned(), |sql, own| {
            own.former_name.iter().fold(sql, |sql, old| with_name(&sql, &own.name, old))
        })
    };
    let (mut all, options) = items(&live.sql)?;
    for item in &mut all {
        let is_dropped = |check: &Check| {
            change.dropped_checks.iter().any(|gone| {
                check.is_same(&Check { name: String::new(), condition: as_stored(&gone.condition) })
            })
        };
        while let Some((_, span)) =
            (0..item.len()).filter_map(|at| check_at(item, at)).find(|(check, _)| is_dropped(check))
        {
            item.drain(span);
        }
    }
    all.retain(|item| {
        let key = item
            .iter()
            .position(|token| same_name(token, "FOREIGN"))
            .and_then(|at| item.get(at + 2));
        let is_it = |gone: &&super::model::ForeignKey, column: &str| {
            live.column(&gone.column).is_some_and(|own| mentions(column, &unquoted(&own.stored())))
        };
        !item.is_empty()
            && !key.is_some_and(|column| change.dropped_keys.iter().any(|gone| is_it(gone, column)))
    });
    let (constraints, columns): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|item| is_constraint(item));
    if columns.len() != live.columns.len() {
        return None;
    }
    let (mut definitions, mut copied) = (Vec::new(), Vec::new());
    for (item, column) in columns.iter().zip(&live.columns) {
        let altered = change.columns.iter().find_map(|change| match change {
            ColumnChange::Alter(old, new, value) if old.name == column.name => {
                Some((new, value.clone()))
            }
            _ => None,
        });
        definitions.push(
            altered.as_ref().map_or_else(|| as_written(item), |(new, _)| redefine(item, new)),
        );
        if !column.is_generated {
            copied.push((
                column.stored(),
                altered.and_then(|(_, value)| value).unwrap_or_else(|| column.stored()),
            ));
        }
    }
    for change in &change.columns {
        let ColumnChange::Add(column, fill) = change else { continue };
        definitions.push(format!("{} {}", quote(&column.name), column.definition()));
        copied.extend(fill.clone().map(|fill| (quote(&column.name), fill)));
    }
    definitions.extend(constraints.iter().map(|item| as_written(item)));
    definitions.extend(change.added_keys.iter().map(|&key| {
        let column =
            live.column(&key.column).map_or(key.column.clone(), |own| unquoted(&own.stored()));
        super::model::ForeignKey { column, ..key.clone() }.definition()
    }));
    definitions.extend(change.added_checks.iter().map(|&check| {
        Check { condition: as_stored(&check.condition), ..check.clone() }.definition()
    }));

    let (table, (names, values)): (_, (Vec<_>, Vec<_>)) =
        (live.stored(), copied.into_iter().unzip());
    let mut sql = vec![
        // Without it, the rename would check the views and triggers while their table is missing.
        "PRAGMA legacy_alter_table = ON".to_owned(),
        format!("CREATE TABLE ubrs_rebuilt (\n  {}\n) {options}", definitions.join(",\n  "))
            .trim_end()
            .to_owned(),
        format!(
            "INSERT INTO ubrs_rebuilt ({})\n  SELECT {} FROM {table}",
            names.join(", "),
            values.join(", ")
        ),
    ];
    if mentions(&live.sql, "AUTOINCREMENT") {
        let name = crate::schema::literal(&unquoted(&table));
        sql.push(format!("DELETE FROM sqlite_sequence WHERE name = 'ubrs_rebuilt';\nUPDATE sqlite_sequence SET name = 'ubrs_rebuilt' WHERE name = {name}"));
    }
    sql.extend([
        format!("DROP TABLE {table}"),
        format!("ALTER TABLE ubrs_rebuilt RENAME TO {table}"),
        "PRAGMA legacy_alter_table = OFF".to_owned(),
    ]);
    let kept = live.indexes.iter().filter(|index| {
        !index.sql.is_empty() && change.dropped_indexes.iter().all(|gone| gone.name != index.name)
    });
    sql.extend(kept.map(|index| &index.sql).chain(&live.triggers).map(|statement| {
        if statement.contains("--") { format!("{statement}\n") } else { statement.clone() }
    }));
    Some(sql.join(";\n"))
}

/// Tokens as text again. A size stays close to its type, and a sign to its number.
fn as_written(item: &[&str]) -> String {
    let is_close = |at: usize| {
        at == 0
            || (at == 2 && item[at].starts_with('(') && !is_constraint(item))
            || ["-", "+"].iter().any(|sign| {
                item[at - 1] == *sign || (item[at] == *sign && !same_name(item[at - 1], "DEFAULT"))
            })
    };
    item.iter()
        .enumerate()
        .flat_map(|(at, token)| [if is_close(at) { "" } else { " " }, token])
        .collect()
}
