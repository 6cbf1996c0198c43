//! Makes and changes tables. SQLite can add a plain column, and must rebuild for anything else.

use super::{Sqlite, catalogue, ids, rebuild, statement};
use crate::catalogue::{
    Alteration, Catalogue, Column, ColumnChange, ForeignKey, Phase, SqlType, Stops, Table,
    TableChange, quote_all, same_name,
};
use crate::driver::dialect::{Ask, Cast, Sequence, Tables};
use crate::quoting::{literal, quote};
use crate::{Error, Result};

impl Tables for Sqlite {
    fn read_catalogue(&self, ask: &mut Ask<'_>) -> Result<Catalogue> {
        catalogue::read(ask)
    }

    fn read_for_import(&self, schemas: &[String], ask: &mut Ask<'_>) -> Result<Catalogue> {
        match schemas.iter().find(|schema| *schema != "main") {
            Some(other) => Err(Error::invalid(format!("SQLite has no schema `{other}`"))),
            None => catalogue::read_with_views(ask),
        }
    }

    fn other_relations(&self) -> &'static str {
        catalogue::OTHER_RELATIONS
    }

    fn find_table(&self, name: &str) -> String {
        format!("SELECT 1 FROM sqlite_master WHERE name = {}", literal(name))
    }

    /// The search in the text of each table spares most of them the look at their columns.
    fn tables_with_column(&self, name: &str) -> String {
        format!(
            "SELECT t.name FROM sqlite_master t WHERE t.type = 'table' AND \
             CASE WHEN instr(lower(t.sql), {0}) THEN \
             EXISTS (SELECT 1 FROM pragma_table_info(t.name) c WHERE lower(c.name) = {0}) END",
            literal(name)
        )
    }

    fn row_address(&self) -> Option<&'static str> {
        Some("_rowid_")
    }

    fn find_row_address(&self, table: &str) -> Option<String> {
        let table = literal(table);
        Some(format!(
            "SELECT count(*) FROM pragma_table_list({table}) HAVING min(type = 'table' AND NOT wr) AND NOT EXISTS \
             (SELECT 1 FROM pragma_table_xinfo({table}) WHERE name = '_rowid_' COLLATE NOCASE)"
        ))
    }

    /// A trigger does the writing for a view, and what triggers change does not count.
    fn find_uncounted_view(&self, name: &str) -> Option<String> {
        Some(format!(
            "SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = {} COLLATE NOCASE",
            literal(name)
        ))
    }

    fn longest_name(&self) -> usize {
        128
    }

    fn has_loose_types(&self) -> bool {
        true
    }

    fn alters_constraints(&self) -> bool {
        false
    }

    fn has_primary_key(&self, columns: &[String]) -> bool {
        matches!(columns, [only] if same_name(only, "ID"))
    }

    fn id_sources(&self, found: &Catalogue, is_default: bool, _: Vec<Sequence>) -> Vec<Alteration> {
        if is_default { ids::create_counters(found) } else { Vec::new() }
    }

    fn create_table(&self, table: &Table) -> String {
        let columns = table.columns.iter().map(|column| {
            if column.is_counter {
                // Without `AUTOINCREMENT`, a new row could get the ID of a deleted one, and its trail.
                return format!(
                    "{} INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT",
                    quote(&column.name)
                );
            }
            let key = if table.is_keyed_by(&column.name) { " PRIMARY KEY" } else { "" };
            format!("{} {}{key}", quote(&column.name), column.definition())
        });
        let key = (table.primary_key.len() > 1)
            .then(|| format!("PRIMARY KEY ({})", quote_all(&table.primary_key)));
        table.create(
            columns
                .chain(key)
                .chain(table.foreign_keys.iter().map(ForeignKey::definition))
                .collect(),
        )
    }

    /// A `STRICT` table knows only five types.
    fn fit_column(&self, column: &mut Column, table: &Table) {
        if statement::has_option(&table.sql, "STRICT") {
            let declared = match column.sql_type() {
                SqlType::Integer(_) | SqlType::Boolean => "INTEGER",
                SqlType::AnyNumber => "REAL",
                SqlType::Numeric(..) => "ANY",
                SqlType::Bytes => "BLOB",
                _ => "TEXT",
            };
            column.declared = declared.into();
        }
    }

    fn rewrites_to_drop_column(&self) -> bool {
        true
    }

    fn alter_table(&self, change: &TableChange<'_>) -> Result<Vec<Alteration>> {
        let found = change.found;
        if !needs_rebuild(change) {
            return Ok(change
                .added_columns()
                .map(|(column, _)| add_column(found, column))
                .collect());
        }
        let sql = rebuild::rebuild(change).ok_or_else(|| {
            Error::database("its CREATE TABLE statement cannot be read").in_entity(&found.name)
        })?;
        let description = format!("rebuild the table {} with its changes", found.name);
        let step = Alteration::new(Phase::Reshape, description, sql);
        Ok(vec![step.locking(found, Stops::Writes).rewriting(true)])
    }

    fn tables_in_one_drop(&self) -> usize {
        1
    }

    fn typed_literal(&self, text: &str, sql_type: SqlType) -> String {
        format!("{}{}", if sql_type == SqlType::Bytes { "x" } else { "" }, literal(text))
    }

    /// A cast would make a number of a date.
    fn value_in(&self, _: &Column, value: &str) -> String {
        value.to_owned()
    }

    fn cast(&self, value: &str, cast: Cast<'_>) -> String {
        match cast {
            Cast::Null(_) => "NULL".into(),
            Cast::WithoutZone | Cast::TextToJson | Cast::ToNumber(_) => value.to_owned(),
            Cast::InstantToText => {
                format!("(substr({}, 1, 19) || 'Z')", self.cast(value, Cast::ToTimestamp))
            }
            Cast::TextToUuid => format!("ubrs_uuid(quote({value}))"),
            Cast::TextToTime => format!("ubrs_time({value})"),
            Cast::ToDecimal(None) => format!("ubrs_decimal(ubrs_digits(quote({value})))"),
            Cast::ToDecimal(Some(places)) => {
                format!("ubrs_compute(ubrs_digits(quote({value})), 'round', {places})")
            }
            // SQLite's own functions know fewer spellings than we read, and round the fraction.
            Cast::ToTimestamp => format!(
                "(CASE WHEN ubrs_timestamp({value}, NULL) GLOB '????-??-??T??:??:??.??????Z' \
                 THEN ubrs_timestamp({value}, NULL) END)"
            ),
            Cast::ToDay => format!("substr(ubrs_timestamp({value}, NULL), 1, 10)"),
            Cast::HasTimeOfDay => {
                format!("ubrs_timestamp({value}, NULL) NOT GLOB '*T00:00:00.000000Z'")
            }
            Cast::Digits => format!("ubrs_digits(quote({value}))"),
            Cast::TimestampToText => format!("(rtrim(rtrim({value}, '0Z'), '.') || 'Z')"),
            Cast::TimestampToSecond => format!("replace(substr({value}, 1, 19), 'T00:00:00', '')"),
            Cast::HasFraction => format!("{value} NOT GLOB '*.000000Z'"),
            Cast::DoubleToText => format!("ubrs_double({value})"),
            Cast::NumericToText => {
                format!("coalesce(ubrs_digits(quote({value})), CAST({value} AS text))")
            }
            Cast::IsNumeral => {
                let digits = format!("ltrim({value}, '-')");
                format!(
                    "{digits} GLOB '[0-9]*' AND {digits} NOT GLOB '*[^0-9.]*' \
                     AND {digits} NOT GLOB '0[0-9]*' AND {value} NOT GLOB '--*' \
                     AND {value} NOT GLOB '*.*.*' AND {value} NOT GLOB '*.'"
                )
            }
            // `round` would make a float of a large whole number.
            Cast::ChangesInFloat => format!("CAST({value} AS real) <> {value}"),
            Cast::Rounded(places) => {
                format!(
                    "(CASE typeof({value}) WHEN 'real' THEN round({value}, {places}) ELSE {value} END)"
                )
            }
        }
    }
}

fn needs_rebuild(change: &TableChange<'_>) -> bool {
    let keeps_constraints = change.added_keys.is_empty()
        && change.dropped_keys.is_empty()
        && change.added_checks.is_empty()
        && change.dropped_checks.is_empty();
    !(keeps_constraints && change.columns.iter().all(works_in_place))
}

fn works_in_place(change: &ColumnChange<'_>) -> bool {
    match change {
        // `ADD COLUMN` takes a constant as the default, and no function call.
        ColumnChange::Add { column, value: None } => match &column.default {
            Some(default) => !default.starts_with(char::is_alphabetic),
            None => column.nullable,
        },
        ColumnChange::Drop(_) => true,
        _ => false,
    }
}

fn add_column(table: &Table, column: &Column) -> Alteration {
    Alteration::new(
        Phase::Reshape,
        format!("add the column {}.{}", table.name, column.name),
        format!(
            "ALTER TABLE {} ADD COLUMN {} {}",
            table.stored(),
            quote(&column.name),
            column.definition()
        ),
    )
    .locking(table, Stops::Writes)
}
