//! From a column to an attribute.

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
            // Where types are loose, an integer has 64 bits whatever its name, unless an attribute kept it to 32.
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
        attribute.column_type = (!is_usual).then(|| {
            if column.declared.is_empty() { "text".into() } else { column.declared.clone() }
        });
        attribute.default_value =
            column.default.as_ref().and_then(|default| default_value(default, data_type));
        attribute.allow_null = column.nullable;
        // The database fills it in a way that the metadata cannot say, so a new row need not.
        if column.default.is_some() && attribute.default_value.is_none() {
            (attribute.allow_null, attribute.column_type) = (true, Some(column.declared.clone()));
        }
        attribute.mapping = match self.mapped(&attribute.name, &column.name) {
            stored if column.is_generated => vec![AttributeMapping::computed(
                stored.unwrap_or_else(|| format!("\"{}\"", column.name)),
            )],
            stored => stored.map(AttributeMapping::column).into_iter().collect(),
        };
        attribute
    }
}

/// A default as a `.meta` file writes it, if one can.
fn default_value(sql: &str, data_type: DataType) -> Option<String> {
    let plain = bare(sql);
    let text = plain
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''))
        .and(sql.split_once('\'').and_then(|(_, rest)| rest.rsplit_once('\'')));
    let text = text
        .map(|(text, _)| text)
        .filter(|text| !text.replace("''", "").contains('\''))
        .map(|text| text.replace("''", "'"));
    let value = match data_type {
        DataType::Boolean => {
            return ["1", "true", "'1'"]
                .contains(&plain.as_str())
                .then_some("1")
                .or(["0", "false", "'0'"].contains(&plain.as_str()).then_some("0"))
                .map(str::to_owned);
        }
        kind if kind.is_date() && plain.starts_with("'9999-12-31") => "maxDate".to_owned(),
        kind if kind.is_date()
            && ["strftime'%Y-%m-%dT%H:%M:%SZ','now'", "timezone'utc',now"]
                .contains(&plain.as_str()) =>
        {
            "currentDate".to_owned()
        }
        kind if kind.is_number() => text.unwrap_or(plain),
        kind if kind.is_text() || kind == DataType::Json => text.filter(|text| !text.is_empty())?,
        _ => return None,
    };
    let mut probe = Attribute::new("", data_type);
    probe.default_value = Some(value);
    probe.parsed_default().is_some().then(|| probe.default_value.clone()).flatten()
}
