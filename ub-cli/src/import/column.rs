//! Turns a column into an attribute: its type, its default and its mapping.

use super::Importer;
use ub_meta::{Attribute, AttributeMapping, DataType};
use ub_runtime::__private::{Column, SqlType, Table, bare};

impl Importer<'_> {
    /// The attribute's type and size, and whether UnityBase would give it exactly this column.
    fn data_type(&self, column: &Column, table: &Table) -> (DataType, Option<u32>, bool) {
        let declared = column.declared.to_ascii_lowercase();
        let is_flag = table.checks.iter().any(|check| check.is_flag_of(&column.name));
        let is_loose = self.database.has_loose_types();
        match column.sql_type() {
            SqlType::Boolean | SqlType::Integer(16) if is_flag && !column.nullable => {
                (DataType::Boolean, None, !declared.starts_with("bool") && column.default.is_some())
            }
            // A Boolean is never null.
            SqlType::Boolean if column.nullable => (DataType::Int, None, false),
            SqlType::Boolean => (DataType::Boolean, None, false),
            SqlType::Text(Some(size @ 1..=4000)) => {
                (DataType::String, Some(size), declared.contains("var"))
            }
            SqlType::Text(size) => (DataType::Text, None, size.is_none()),
            // Where types are loose, an integer column holds 64 bits whatever its declared type.
            // Its values are only sure to fit 32 if it was made for an `Int` attribute.
            SqlType::Integer(32) if is_loose && !(declared == "integer" && self.is_ours) => {
                (DataType::BigInt, None, false)
            }
            SqlType::Integer(bits @ ..=32) => (DataType::Int, None, bits == 32),
            SqlType::Integer(_) => (DataType::BigInt, None, true),
            SqlType::Numeric(digits, 0) if digits <= 18 => (DataType::BigInt, None, false),
            SqlType::Numeric(digits, places @ ..=2) => {
                (DataType::Currency, None, (digits, places) == (17, 2))
            }
            kind @ (SqlType::Numeric(..) | SqlType::AnyNumber) => {
                (DataType::Float, None, kind == SqlType::Numeric(13, 6))
            }
            SqlType::Timestamp if declared == "date" => (DataType::Date, None, false),
            SqlType::Timestamp if is_loose => (DataType::DateTime, None, self.is_ours),
            SqlType::Timestamp => (DataType::DateTime, None, !declared.contains("with time zone")),
            SqlType::Json => (DataType::Json, None, declared != "json" || is_loose),
            SqlType::Bytes => (DataType::Blob, None, true),
            SqlType::Other => (DataType::Text, None, false),
        }
    }

    pub(super) fn attribute(&self, name: String, column: &Column, table: &Table) -> Attribute {
        let (data_type, size, is_usual) = self.data_type(column, table);
        let mut attribute = Attribute::new(name, data_type);
        attribute.size = size;
        if !is_usual {
            let declared = if column.declared.is_empty() { "text" } else { &column.declared };
            attribute.column_type = Some(declared.to_owned());
        }
        attribute.default_value =
            column.default.as_ref().and_then(|default| default_value(default, data_type));
        attribute.allow_null = column.nullable;
        // The metadata cannot express this default. The database still applies it, so an insert
        // must be free to leave the attribute out.
        if column.default.is_some() && attribute.default_value.is_none() {
            attribute.allow_null = true;
            attribute.column_type = Some(column.declared.clone());
        }
        let stored = self.mapped(&attribute.name, &column.name);
        attribute.mapping = if column.is_generated {
            let formula = stored.unwrap_or_else(|| format!("\"{}\"", column.name));
            vec![AttributeMapping::computed(formula)]
        } else {
            stored.map(AttributeMapping::column).into_iter().collect()
        };
        attribute
    }
}

/// A column's default as a `.meta` file writes it, if the metadata can express it.
fn default_value(sql: &str, data_type: DataType) -> Option<String> {
    const NOW: [&str; 2] = ["strftime'%Y-%m-%dT%H:%M:%SZ','now'", "timezone'utc',now"];
    let plain = bare(sql);
    let value = match data_type {
        DataType::Boolean => {
            return match plain.as_str() {
                "1" | "true" | "'1'" => Some("1".to_owned()),
                "0" | "false" | "'0'" => Some("0".to_owned()),
                _ => None,
            };
        }
        kind if kind.is_date() && plain.starts_with("'9999-12-31") => "maxDate".to_owned(),
        kind if kind.is_date() && NOW.contains(&plain.as_str()) => "currentDate".to_owned(),
        kind if kind.is_number() => text_literal(sql, &plain).unwrap_or(plain),
        kind if kind.is_text() || kind == DataType::Json => {
            text_literal(sql, &plain).filter(|text| !text.is_empty())?
        }
        _ => return None,
    };
    // The value is kept only if the metadata can read it back.
    let mut probe = Attribute::new("", data_type);
    probe.default_value = Some(value);
    probe.parsed_default()?;
    probe.default_value
}

/// The text of a default that is a single string literal. `plain` is `sql` after [`bare`].
fn text_literal(sql: &str, plain: &str) -> Option<String> {
    if !plain.strip_prefix('\'')?.ends_with('\'') {
        return None;
    }
    let (_, after_first_quote) = sql.split_once('\'')?;
    let (text, _) = after_first_quote.rsplit_once('\'')?;
    // A quote that is not doubled means several literals, as in `'a' || 'b'`.
    if text.replace("''", "").contains('\'') {
        return None;
    }
    Some(text.replace("''", "'"))
}
