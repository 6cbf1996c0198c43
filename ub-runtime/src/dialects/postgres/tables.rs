//! Lists and makes tables, and converts their values.

use super::types::computed_type;
use super::{Postgres, altering, catalogue, ids, policies};
use crate::Result;
use crate::catalogue::{Alteration, Catalogue, Column, ForeignKey, SqlType, Table, TableChange};
use crate::driver::Form;
use crate::driver::dialect::{Ask, Cast, Policies, Policy, Queries, Sequence, Tables};
use crate::quoting::{literal, quote};

impl Tables for Postgres {
    fn read_catalogue(&self, ask: &mut Ask<'_>) -> Result<Catalogue> {
        catalogue::read(ask)
    }

    fn read_for_import(&self, schemas: &[String], ask: &mut Ask<'_>) -> Result<Catalogue> {
        catalogue::read_for_import(schemas, ask)
    }

    fn other_relations(&self) -> &'static str {
        catalogue::OTHER_RELATIONS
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

    fn id_sources(&self, found: &Catalogue, _: bool, sequences: Vec<Sequence>) -> Vec<Alteration> {
        ids::create_sequences(found, sequences)
    }

    fn create_table(&self, table: &Table) -> String {
        let columns = table.columns.iter();
        let mut items: Vec<String> = columns
            .map(|own| {
                let identity = if own.is_counter { altering::IDENTITY } else { "" };
                format!("{} {}{identity}", quote(&own.name), own.definition())
            })
            .collect();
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

    fn rewrites_to_drop_column(&self) -> bool {
        false
    }

    fn alter_table(&self, change: &TableChange<'_>) -> Result<Vec<Alteration>> {
        Ok(altering::alter_table(change))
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
            Cast::ToTimestamp => format!("CAST({value} AS timestamptz)"),
            Cast::TimestampToText => self.spell(Form::TimestampAsText).replace("{}", value),
            Cast::TimestampToSecond => format!("date_trunc('second', timezone('utc', {value}))"),
            Cast::HasFraction => format!("{value} <> date_trunc('second', {value})"),
            Cast::ToDay => format!("date_trunc('day', {value})"),
            Cast::HasTimeOfDay => format!("{value} <> date_trunc('day', {value})"),
            Cast::Digits => {
                format!("CAST(trim_scale(CAST(CAST({value} AS text) AS numeric)) AS text)")
            }
            Cast::DoubleToText => format!("CAST({value} AS text)"),
            Cast::TextToUuid => format!("CAST({value} AS uuid)"),
            Cast::TextToTime => format!("CAST({value} AS time)"),
            Cast::ToDecimal(None) => format!("CAST({value} AS numeric)"),
            Cast::ToDecimal(Some(places)) => format!("round(CAST({value} AS numeric), {places})"),
            Cast::TextToJson => format!("CAST({value} AS jsonb)"),
            Cast::NumericToText => format!("CAST(trim_scale({value}) AS text)"),
            Cast::IsNumeral => format!("{value} ~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?$'"),
            Cast::ToNumber(from) if from.declared == "boolean" => {
                format!("CAST({value} AS integer)")
            }
            // A direct cast would round a float to 15 digits.
            Cast::ToNumber(from) if from.sql_type() == SqlType::AnyNumber => {
                format!("CAST(CAST({value} AS text) AS numeric)")
            }
            Cast::ToNumber(_) => format!("CAST({value} AS numeric)"),
            Cast::ChangesInFloat => {
                format!(
                    "CAST(CAST(CAST({value} AS double precision) AS text) AS numeric) <> {value}"
                )
            }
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
        SqlType::Microseconds => "timestamptz",
        SqlType::Json => "jsonb",
        SqlType::Bytes => "bytea",
        SqlType::Uuid => "uuid",
        SqlType::Time => "time",
        SqlType::Array(item) => computed_type(item.array().unwrap_or(item)),
        _ => "numeric",
    }
}
