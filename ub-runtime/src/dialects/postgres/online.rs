//! Changes a table that is in use. Each step that stops writers changes only the catalogue, and each
//! step that reads the rows lets writers through.

use super::Postgres;
use super::altering::{
    add_column, alter_column, altering, drop_constraints, is_constant, validate,
};
use crate::catalogue::{
    Alteration, Check, Column, ColumnChange, Fill, Index, Phase, Stops, Table, TableChange, Way,
    same_name, unquoted, with_name,
};
use crate::driver::dialect::Online;
use crate::quoting::{literal, quote, short_name};
use std::ops::Range;

impl Online for Postgres {
    fn alter_table(&self, change: &TableChange<'_>) -> Vec<Alteration> {
        let table = change.found;
        let mut steps = drop_constraints(change);
        for (column, value) in change.added_columns() {
            steps.extend(add_in_steps(table, column, value));
        }
        for column in &change.columns {
            let ColumnChange::Alter { old, new, value, fill } = column else { continue };
            // A required column gets its `NOT NULL` last.
            let first = Column { nullable: old.nullable || new.nullable, ..(**new).clone() };
            if value.is_some() || !first.is_defined_like(old) {
                steps.push(alter_column(table, old, &first, value.as_deref()));
            }
            steps.extend(fill_and_require(table, new, fill.as_deref(), first.nullable));
        }
        steps.extend(indexes(change));
        for check in &change.added_checks {
            steps.extend(add_constraint(
                table,
                &check.name,
                &check.definition(),
                Stops::Everything,
            ));
        }
        for key in &change.added_keys {
            let [adding, validating] =
                add_constraint(table, &key.name, &key.definition(), Stops::Writes)
                    .map(|step| Alteration { phase: Phase::Refer, ..step });
            steps.extend([adding.pointing_at(&key.table), validating]);
        }
        steps.extend(change.validated.iter().map(|name| validate(table, name)));
        steps
    }

    fn begin_holding(&self) -> &'static str {
        "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0"
    }

    fn keep_rows(&self, table: &str, query: &str) -> String {
        format!("CREATE UNLOGGED TABLE {table} AS SELECT * FROM {query} q;\nANALYZE {table}")
    }

    /// A partitioned table has no pages of its own, and each of its partitions numbers them from 0.
    fn count_pages(&self, table: &str) -> String {
        format!(
            "SELECT coalesce((SELECT max(pg_relation_size(relid)) FROM pg_partition_tree({0})), \
             pg_relation_size({0})) / current_setting('block_size')::bigint",
            literal(table)
        )
    }

    fn is_in_pages(&self, alias: &str, Range { start, end }: Range<i64>) -> String {
        format!("{alias}.ctid >= '({start},0)' AND {alias}.ctid < '({end},0)'")
    }
}

fn add_in_steps(table: &Table, column: &Column, value: Option<&str>) -> Vec<Alteration> {
    let is_placeholder = matches!(column.fill, Some(Fill::Placeholder(_)));
    match value {
        Some(value) if !is_constant(value, table) => {
            let empty = Column { nullable: true, default: None, ..column.clone() };
            let mut steps = vec![add_column(table, &empty, None)];
            if column.default.is_some() {
                let with_default = Column { nullable: true, ..column.clone() };
                let empty = Column { former_name: None, ..empty };
                steps.push(alter_column(table, &empty, &with_default, None));
            }
            steps.extend(fill_and_require(table, column, Some(value), true));
            steps
        }
        // The value stays the default until the end, so that inserts of the running version work.
        Some(value) if column.default.is_none() && !is_placeholder => {
            let first = Column { default: Some(value.to_owned()), ..column.clone() };
            let description = format!("drop the default of {}.{}", table.name, column.name);
            let action = format!("ALTER COLUMN {} DROP DEFAULT", quote(&column.name));
            vec![
                add_column(table, &first, None),
                altering(table, Phase::Derive, description, &action),
            ]
        }
        _ => vec![add_column(table, column, value)],
    }
}

/// `fill` names columns as they were before the renames.
fn fill_and_require(
    table: &Table,
    column: &Column,
    fill: Option<&str>,
    is_nullable: bool,
) -> Vec<Alteration> {
    let (name, own) = (quote(&table.name), quote(&column.name));
    let filling = |phase| {
        let renamed =
            |sql: String, one: &Column| with_name(&sql, &unquoted(&one.stored()), &one.name);
        let fill = table.columns.iter().fold(fill?.to_owned(), renamed);
        let sql = format!(
            "UPDATE {name} SET {own} = {fill} WHERE {own} IS NULL AND ({fill}) IS NOT NULL"
        );
        let way = Way::InBatches { table: name.clone(), alias: name.clone() };
        Some(Alteration::new(phase, format!("fill {}.{}", table.name, column.name), sql).sent(way))
    };
    // The second pass finds the rows that were written or moved during the first.
    let (first_pass, second_pass) = (filling(Phase::Fill), filling(Phase::Constrain));
    if column.nullable || !is_nullable {
        return first_pass.into_iter().chain(second_pass).collect();
    }
    let check = short_name(&format!("{}{}", Check::UNFINISHED, column.name), 63);
    let definition = format!("CONSTRAINT {} CHECK ({own} IS NOT NULL)", quote(&check));
    let [adding, validating] = add_constraint(table, &check, &definition, Stops::Everything);
    // With a valid check, PostgreSQL does not read the rows again.
    let actions = format!(
        "ALTER COLUMN {own} SET NOT NULL;\nALTER TABLE {name} DROP CONSTRAINT {}",
        quote(&check)
    );
    let description = format!("make {}.{} required", table.name, column.name);
    let requiring = altering(table, Phase::Constrain, description, &actions);
    [first_pass, Some(adding), second_pass, Some(validating), Some(requiring)]
        .into_iter()
        .flatten()
        .collect()
}

fn add_constraint(table: &Table, name: &str, definition: &str, stops: Stops) -> [Alteration; 2] {
    let sql = format!("ALTER TABLE {} ADD {definition} NOT VALID", quote(&table.name));
    let adding = Alteration::new(Phase::Constrain, format!("add the constraint {name}"), sql);
    [adding.locking(table, stops), validate(table, name)]
}

/// An index that is no longer wanted serves until the new ones are there.
fn indexes(change: &TableChange<'_>) -> Vec<Alteration> {
    let table = change.found;
    let dropping = |name: &str| format!("DROP INDEX CONCURRENTLY IF EXISTS {}", quote(name));
    let drop = |index: &&Index| {
        let description = format!("drop the index {}", index.name);
        Alteration::new(Phase::Constrain, description, dropping(&index.name))
            .sent(Way::Alone { undo: String::new() })
    };
    let is_replaced =
        |old: &Index| change.added_indexes.iter().any(|new| same_name(&new.name, &old.name));
    // One with no keys is not valid, and one that loses a column goes with that.
    let (useless, serving): (Vec<&Index>, Vec<_>) =
        change.dropped_indexes.iter().partition(|old| {
            old.keys.is_empty()
                || old.name.starts_with(Index::UNFINISHED)
                || old.keys.iter().any(|(column, _)| change.drops(column))
        });
    let mut steps: Vec<Alteration> = useless.iter().map(drop).collect();
    for &index in &change.added_indexes {
        let replaces = serving.iter().any(|old| same_name(&old.name, &index.name));
        let mut built = index.clone();
        if replaces {
            built.name = short_name(&format!("{}{}", Index::UNFINISHED, index.name), 63);
        }
        let sql = built.create(&table.name).replacen("INDEX", "INDEX CONCURRENTLY", 1);
        let way = Way::Alone { undo: dropping(&built.name) };
        steps.push(
            Alteration::new(Phase::Constrain, format!("build the index {}", index.name), sql)
                .sent(way),
        );
        if replaces {
            let [name, built] = [&index.name, &built.name].map(|name| quote(name));
            let sql = format!("DROP INDEX {name};\nALTER INDEX {built} RENAME TO {name}");
            let description = format!("replace the index {}", index.name);
            steps.push(
                Alteration::new(Phase::Constrain, description, sql)
                    .locking(table, Stops::Everything),
            );
        }
    }
    steps.extend(serving.iter().filter(|old| !is_replaced(old)).map(drop));
    steps
}
