//! Turns a column into an attribute: its type, its default and its mapping.

use super::Importer;
use super::held::Held;
use super::keys::integer_key;
use ub_meta::__private::DATED_TIME;
use ub_meta::{Attribute, AttributeMapping, DataType, Generated};
use ub_runtime::__private::{Column, SqlType, Table, bare};

impl Importer<'_> {
    /// Whether UnityBase or ub is likely to have chosen the table's types and spelt its dates. Both give a
    /// table a key of 64 bits, unless it is a link table, which has no dates.
    fn is_ours(&self, table: &Table) -> bool {
        let has_our_key = integer_key(table).is_some_and(|id| {
            id.sql_type() == SqlType::Integer(64) && id.default.is_none() && !id.is_counter
        });
        !table.is_view && self.is_ours && (has_our_key || table.column("mi_modifyDate").is_some())
    }

    /// Whether the type and the spelling of a column of times depend on what it holds.
    pub(super) fn goes_by_values(&self, column: &Column, table: &Table) -> bool {
        !self.data_type(column, table).2
    }

    pub(super) fn held(&self, column: &Column, table: &Table) -> Option<Held> {
        self.held.get(&(&table.name, &column.name)).copied()
    }

    /// The attribute's type and size, and whether UnityBase would give it exactly this column.
    fn data_type(&self, column: &Column, table: &Table) -> (DataType, Option<u32>, bool) {
        let declared = column.declared.to_ascii_lowercase();

        let is_flag = table.checks.iter().any(|check| check.is_flag_of(&column.name));
        let is_loose = self.database.has_loose_types();
        let is_ours = self.is_ours(table);
        match column.sql_type() {
            _ if has_labels(column) => (DataType::Enum, None, false),
            SqlType::Boolean if self.held(column, table) == Some(Held::Texts) => {
                (DataType::Text, None, false)
            }
            SqlType::Boolean | SqlType::Integer(16) if is_flag => (
                DataType::Boolean,
                None,
                !declared.starts_with("bool") && (column.default.is_some() || column.nullable),
            ),

            SqlType::Boolean => (DataType::Boolean, None, false),
            SqlType::Text(Some(size @ 1..=4000)) => {
                (DataType::String, Some(size), declared.contains("var"))
            }
            SqlType::Text(size) => (DataType::Text, None, size.is_none()),
            // Where types are loose, an integer column holds 64 bits whatever its declared type.
            // Its values are only sure to fit 32 if it was made for an `Int` attribute.
            SqlType::Integer(32) if is_loose && !(declared == "integer" && is_ours) => {
                (DataType::BigInt, None, false)
            }
            SqlType::Integer(bits @ ..=32) => (DataType::Int, None, bits == 32),
            SqlType::Integer(_) => (DataType::BigInt, None, true),
            SqlType::Numeric(digits, 0) if digits <= 18 => (DataType::BigInt, None, false),
            SqlType::Numeric(17, 2) if is_ours => (DataType::Currency, None, true),
            SqlType::Numeric(13, 6) if is_ours || declared.starts_with("float") => {
                (DataType::Float, None, true)
            }
            SqlType::Numeric(..) => {
                (DataType::Decimal, None, !is_loose && declared.starts_with("numeric("))
            }
            SqlType::DecimalText(..) => (DataType::Decimal, None, true),
            SqlType::AnyNumber if self.held(column, table).is_some() => {
                (self.held(column, table).map_or(DataType::Double, Held::data_type), None, false)
            }
            SqlType::AnyNumber if is_loose || !declared.starts_with("numeric") => {
                (DataType::Double, None, is_loose || declared != "real")
            }
            SqlType::AnyNumber => (DataType::Decimal, None, false),
            SqlType::Timestamp
                if declared == "date"
                    && self.held(column, table).is_none_or(|held| held == Held::Days) =>
            {
                (DataType::Date, None, false)
            }
            SqlType::Timestamp
                if is_ours && declared != "date" && !declared.contains("with time zone") =>
            {
                (DataType::DateTime, None, true)
            }
            SqlType::Microseconds if is_ours || !is_loose => (DataType::Timestamp, None, true),
            SqlType::Timestamp | SqlType::Microseconds => {
                (self.held(column, table).map_or(DataType::Timestamp, Held::data_type), None, false)
            }
            SqlType::Json => (DataType::Json, None, declared != "json" || is_loose),
            SqlType::Bytes => {
                (self.held(column, table).map_or(DataType::Blob, Held::data_type), None, true)
            }
            SqlType::Uuid if declared == "uuid_text" || !is_loose => (DataType::Uuid, None, true),
            SqlType::Time if declared == "time_text" => (DataType::Time, None, true),
            SqlType::Time => (
                self.held(column, table).map_or(DataType::Time, Held::data_type),
                None,
                !is_loose && declared == "time without time zone",
            ),
            SqlType::Array(item) if is_loose == declared.ends_with("_array") => {
                (item, None, is_loose)
            }
            SqlType::Other | SqlType::Uuid | SqlType::Array(_) => {
                (self.held(column, table).map_or(DataType::Text, Held::data_type), None, false)
            }
        }
    }

    /// Adds the keys that only some types have.
    fn add_details(&self, attribute: &mut Attribute, column: &Column, table: &Table) {
        let (data_type, item) = (attribute.data_type, column.declared.trim_end_matches("[]"));
        attribute.is_array = data_type.array().is_some()
            && match column.sql_type() {
                SqlType::Array(own) => {
                    own == data_type
                        && self.database.has_loose_types() != column.declared.ends_with("[]")
                }
                _ => has_labels(column) && column.declared.ends_with("[]"),
            };
        match SqlType::parse(item) {
            _ if data_type == DataType::Enum => {
                attribute.values.clone_from(&column.labels);
                attribute.enum_group = self.enum_groups.get(item).cloned();
            }
            SqlType::Text(Some(size)) if attribute.is_array => {
                (attribute.data_type, attribute.size) = (DataType::String, Some(size))
            }
            SqlType::Numeric(digits, places) | SqlType::DecimalText(digits, places)
                if data_type == DataType::Decimal =>
            {
                (attribute.precision, attribute.scale) = (Some(digits + places), Some(places));
            }
            _ => {}
        }
        attribute.stored_as = match (self.held(column, table), column.sql_type()) {
            (Some(Held::Uuids(spelling)), _) if !item.eq_ignore_ascii_case("uuid_text") => {
                Some(spelling.into())
            }
            (Some(Held::TimesOfDay { is_dated: true }), _) => Some(DATED_TIME.into()),
            (_, SqlType::Numeric(..) | SqlType::AnyNumber)
                if data_type == DataType::Decimal && self.database.has_loose_types() =>
            {
                Some("number".into())
            }
            _ => None,
        };
    }

    pub(super) fn attribute(&self, name: String, column: &Column, table: &Table) -> Attribute {
        let (data_type, size, is_usual) = self.data_type(column, table);
        let mut attribute = Attribute::new(name, data_type);
        attribute.size = size;
        self.add_details(&mut attribute, column, table);
        // Without a `columnType`, a migration would put the usual type in place of a domain.
        if !is_usual || column.has_domain() {
            let declared = match (column.declared.as_str(), data_type) {
                ("", DataType::BigInt) => "bigint",
                ("", DataType::Double) => "double precision",
                ("", _) => "text",
                (own, _) => own,
            };
            attribute.column_type = Some(declared.to_owned());
        }
        if let (DataType::Timestamp, false, Some(Held::Times(spelling))) =
            (data_type, is_usual, self.held(column, table))
        {
            attribute.stored_as = Some(spelling.to_string());
        }
        attribute.default_value = column
            .default
            .as_ref()
            .filter(|_| !attribute.is_array)
            .and_then(|default| default_value(default, data_type));
        attribute.allow_null = column.nullable;
        attribute.generated = match &column.default {
            _ if column.is_computed() => None,
            _ if column.is_generated => Some(Generated::Always),
            // The metadata cannot express this default.
            Some(_) if attribute.default_value.is_none() => Some(Generated::Default),
            _ => column.is_counter.then_some(Generated::Default),
        };
        let stored = self.mapped(&attribute.name, &column.name);
        attribute.mapping = if column.is_computed() {
            let formula = stored.unwrap_or_else(|| format!("\"{}\"", column.name));
            vec![AttributeMapping::computed(formula)]
        } else {
            stored.map(AttributeMapping::column).into_iter().collect()
        };
        attribute
    }
}

/// Whether it is of a native enum whose labels a `.meta` file can hold.
fn has_labels(column: &Column) -> bool {
    !column.labels.is_empty() && column.labels.iter().all(|label| !label.is_empty())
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
        DataType::String | DataType::Text => text_literal(sql, &plain)?,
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
