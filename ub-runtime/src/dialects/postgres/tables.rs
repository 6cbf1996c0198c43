//! Makes tables, and changes them in place.

use super::{Postgres, catalogue, ids, policies};
use crate::Result;
use crate::catalogue::{
    Alteration, Catalogue, Column, ColumnChange, ForeignKey, Phase, SqlType, Table, TableChange,
};
use crate::driver::dialect::{Ask, Cast, Policies, Policy, Sequence, Tables};
use crate::quoting::{literal, quote};

impl Tables for Postgres {
    fn read_catalogue(&self, ask: &mut Ask<'_>) -> Result<Catalogue> {
        catalogue::read(ask)
    }

    fn find_table(&self, name: &str) -> String {
        format!("SELECT 1 WHERE to_regclass({}) IS NOT NULL", literal(name))
    }

    fn tables_with_column(&self, name: &str) -> String {
        format!(
            "SELECT relname::text FROM pg_attribute JOIN pg_class c ON c.oid = attrelid \
             WHERE attname = {} AND relkind IN ('r', 'p') AND pg_table_is_visible(c.oid)",
            literal(name)
        )
    }

    fn columns_of_constraint(&self, table: &str, name: &str) -> Option<String> {
        let (table, name) = (literal(table), literal(name));
        Some(format!(
            "SELECT attname FROM (SELECT indkey::int2[] FROM pg_index JOIN pg_class c ON c.oid = indexrelid \
             WHERE indrelid = to_regclass({table}) AND relname = {name} UNION ALL \
             SELECT conkey FROM pg_constraint WHERE conrelid = to_regclass({table}) AND conname = {name} \
             AND contype = 'f') k (keys), unnest(keys) WITH ORDINALITY u (number, place) \
             JOIN pg_attribute ON attrelid = to_regclass({table}) AND attnum = number ORDER BY place"
        ))
    }

    fn longest_name(&self) -> usize {
        63
    }

    fn has_loose_types(&self) -> bool {
        false
    }

    fn alters_constraints(&self) -> bool {
        true
    }

    fn has_primary_key(&self, _: &[String]) -> bool {
        true
    }

    fn row_place(&self, _: &Table) -> Option<&'static str> {
        Some("(ctid::text::point)[0]::bigint * 65536 + (ctid::text::point)[1]::bigint")
    }

    fn id_sources(&self, found: &Catalogue, _: bool, sequences: Vec<Sequence>) -> Vec<Alteration> {
        ids::create_sequences(found, sequences)
    }

    fn create_table(&self, table: &Table) -> String {
        let columns = table.columns.iter();
        let mut items: Vec<String> =
            columns.map(|own| format!("{} {}", quote(&own.name), own.definition())).collect();
        if !table.primary_key.is_empty() {
            let key: Vec<String> = table.primary_key.iter().map(|name| quote(name)).collect();
            items.push(format!(
                "CONSTRAINT {} PRIMARY KEY ({})",
                quote(&table.primary_key_name),
                key.join(", ")
            ));
        }
        table.create(items)
    }

    fn add_foreign_keys(&self, table: &str, keys: &[&ForeignKey]) -> Option<String> {
        let parts: Vec<String> =
            keys.iter().map(|key| format!("\n  ADD {}", key.definition())).collect();
        Some(format!("ALTER TABLE {}{}", quote(table), parts.join(",")))
    }

    fn alter_table(&self, change: &TableChange<'_>) -> Result<Vec<Alteration>> {
        let (name, table) = (&change.found.name, change.found.stored());
        let mut steps = Vec::new();
        let keys = change.dropped_keys.iter().map(|key| &key.name);
        for gone in keys.chain(change.dropped_checks.iter().map(|check| &check.name)) {
            let sql = format!("ALTER TABLE {table} DROP CONSTRAINT {}", quote(gone));
            steps.push(Alteration::new(Phase::Loosen, format!("drop the constraint {gone}"), sql));
        }
        // New columns come first, as they may copy one that is about to change.
        for (column, value) in change.added_columns() {
            let description = format!("add the column {name}.{}", column.name);
            steps.push(Alteration::new(
                Phase::Reshape,
                description,
                add_column(&table, column, value),
            ));
        }
        for column in &change.columns {
            let ColumnChange::Alter { old, new, value } = column else { continue };
            let description = format!("change the column {name}.{}", old.name);
            steps.push(Alteration::new(
                Phase::Reshape,
                description,
                alter_column(&table, old, new, value.as_deref()),
            ));
        }
        for check in &change.added_checks {
            let sql = format!("ALTER TABLE {} ADD {}", quote(name), check.definition());
            steps.push(Alteration::new(
                Phase::Constrain,
                format!("add the check {}", check.name),
                sql,
            ));
        }
        Ok(steps)
    }

    /// Tables that refer to each other can only be dropped together.
    fn tables_in_one_drop(&self) -> usize {
        usize::MAX
    }

    fn typed_literal(&self, text: &str, sql_type: SqlType) -> String {
        let is_hex = sql_type == SqlType::Bytes && !text.is_empty();
        let text = if is_hex { format!("\\x{text}") } else { text.to_owned() };
        format!("{}::{}", literal(&text), type_name(sql_type))
    }

    fn value_in(&self, column: &Column, value: &str) -> String {
        format!("CAST({value} AS {})", column.declared)
    }

    fn cast(&self, value: &str, cast: Cast<'_>) -> String {
        match cast {
            Cast::Null(to) => format!("CAST(NULL AS {})", type_name(to)),
            Cast::WithoutZone => format!("CAST({value} AS timestamp)"),
            Cast::InstantToText => format!("to_char({value}, 'YYYY-MM-DD\"T\"HH24:MI:SS\"Z\"')"),
            Cast::TextToInstant => format!("timezone('utc', CAST({value} AS timestamptz))"),
            Cast::TextToJson => format!("CAST({value} AS jsonb)"),
            Cast::NumericToText => format!("CAST(trim_scale({value}) AS text)"),
            Cast::IsNumeral => format!("{value} ~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?$'"),
            Cast::ToNumber(from) if from.declared == "boolean" => {
                format!("CAST({value} AS integer)")
            }
            Cast::ToNumber(_) => format!("CAST({value} AS numeric)"),
            Cast::Rounded(places) => format!("round({value}, {places})"),
        }
    }

    fn setting(&self, name: &str) -> Option<String> {
        Some(format!("current_setting({}, true)", literal(name)))
    }

    /// A setting that an earlier transaction had reads as an empty text.
    fn number_setting(&self, name: &str) -> Option<String> {
        Some(format!("NULLIF({}, '')::bigint", self.setting(name)?))
    }

    fn policies(&self, table: &str, found: Option<&Table>, wanted: &[Policy]) -> Policies {
        policies::changes(table, found, wanted)
    }
}

fn type_name(kind: SqlType) -> &'static str {
    match kind {
        SqlType::Text(_) | SqlType::Other => "text",
        SqlType::Timestamp => "timestamp",
        SqlType::Json => "jsonb",
        SqlType::Bytes => "bytea",
        _ => "numeric",
    }
}

fn add_column(table: &str, column: &Column, value: Option<&str>) -> String {
    let add = format!("ALTER TABLE {table} ADD COLUMN {}", quote(&column.name));
    if value.is_none() {
        return format!("{add} {}", column.definition());
    }
    // The values are given by a rewrite, which unlike an update fires none of the table's triggers.
    let empty = Column::new(column.name.clone(), column.declared.clone(), true, None);
    format!("{add} {};\n{}", empty.declared, alter_column(table, &empty, column, value))
}

fn alter_column(table: &str, old: &Column, new: &Column, value: Option<&str>) -> String {
    let is_rewritten = old.declared != new.declared || value.is_some();
    let mut actions = Vec::new();
    // The old default may not cast to the new type.
    if old.default.is_some() && (is_rewritten || new.default.is_none()) {
        actions.push("DROP DEFAULT".to_owned());
    }
    if is_rewritten {
        let using = value.map(|value| format!(" USING {value}")).unwrap_or_default();
        actions.push(format!("TYPE {}{using}", new.declared));
    }
    if let Some(default) = &new.default
        && (is_rewritten || new.default != old.default)
    {
        actions.push(format!("SET DEFAULT {default}"));
    }
    if old.nullable != new.nullable {
        actions.push(if new.nullable { "DROP NOT NULL" } else { "SET NOT NULL" }.to_owned());
    }
    let actions: Vec<String> =
        actions.iter().map(|action| format!("ALTER COLUMN {} {action}", old.stored())).collect();
    format!("ALTER TABLE {table} {}", actions.join(", "))
}
