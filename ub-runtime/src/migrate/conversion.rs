//! How the values of a column get into another type.

use super::model::{Column, SqlType, Table};
use super::plan::Planner;
use crate::Result;
use crate::schema::literal;
use crate::value::time;

/// How values get into another type.
pub(super) struct Conversion {
    /// The new value of one that fits.
    pub value: String,
    /// The condition that one does not, and the nearest that does, if there is such a thing.
    pub misfit: Option<(String, Option<String>)>,
}

impl Planner<'_> {
    pub(super) fn conversion(
        &self,
        column: &Column,
        from: SqlType,
        to: SqlType,
        table: &Table,
    ) -> Result<Conversion> {
        use SqlType::*;
        let old = column.stored();
        let either =
            |sqlite: String, postgres: String| if self.is_postgres() { postgres } else { sqlite };
        let is_number = |kind| matches!(kind, Boolean | Integer(_) | Numeric(..) | AnyNumber);
        let plain = |value: String| Conversion { value, misfit: None };
        Ok(match (from, to) {
            (Timestamp, Timestamp) => {
                plain(either(old.clone(), format!("CAST({old} AS timestamp)")))
            }
            (Bytes | Other, _) | (_, Bytes | Other) => Conversion {
                value: either("NULL".into(), format!("CAST(NULL AS {})", type_name(to))),
                misfit: Some((format!("{old} IS NOT NULL"), None)),
            },
            (_, Text(size)) => {
                let value = match from {
                    Text(_) => old,
                    Timestamp => either(
                        format!("strftime('%Y-%m-%dT%H:%M:%SZ', {old})"),
                        format!("to_char({old}, 'YYYY-MM-DD\"T\"HH24:MI:SS\"Z\"')"),
                    ),
                    Numeric(..) => either(
                        format!(
                            "CASE typeof({old}) WHEN 'real' THEN rtrim(rtrim(format('%.6f', {old}), '0'), '.') ELSE CAST({old} AS text) END"
                        ),
                        format!("CAST(trim_scale({old}) AS text)"),
                    ),
                    _ => format!("CAST({old} AS text)"),
                };
                let misfit = size.filter(|_| !holds(to, from)).map(|size| {
                    (
                        format!("length({value}) > {size}"),
                        Some(format!("substr({value}, 1, {size})")),
                    )
                });
                Conversion { value, misfit }
            }
            (Text(_), _) if is_number(to) => {
                let digits = format!("ltrim({old}, '-')");
                let is_numeral = either(
                    format!(
                        "{digits} GLOB '[0-9]*' AND {digits} NOT GLOB '*[^0-9.]*' AND {digits} NOT GLOB '0[0-9]*' AND {old} NOT GLOB '--*' AND {old} NOT GLOB '*.*.*' AND {old} NOT GLOB '*.'"
                    ),
                    format!("{old} ~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?$'"),
                );
                let number = format!("(CASE WHEN {is_numeral} THEN CAST({old} AS numeric) END)");
                let (misfit, nearest) = number_misfit(&number, to, self.is_postgres());
                Conversion {
                    misfit: Some((
                        format!("{old} IS NOT NULL AND coalesce({misfit}, 1=1)"),
                        Some(nearest),
                    )),
                    value: number,
                }
            }
            _ if is_number(from) && is_number(to) => {
                let number = either(
                    old.clone(),
                    format!(
                        "CAST({old} AS {})",
                        if column.declared == "boolean" { "integer" } else { "numeric" }
                    ),
                );
                let (misfit, nearest) = number_misfit(&number, to, self.is_postgres());
                Conversion {
                    misfit: Some((misfit, Some(nearest))).filter(|_| !holds(to, from)),
                    value: if column.declared == "boolean" { number } else { old },
                }
            }
            // Neither database can tell in SQL whether a text is JSON, or a date of ours.
            (Text(_), Json | Timestamp) => {
                let fits = |text: &str| match to {
                    Json => {
                        serde_json::from_str::<serde_json::Value>(text).is_ok()
                            && !text.contains("\\u0000")
                    }
                    _ => time::parse(text).is_some_and(time::is_in_range),
                };
                let values = self.ask(&format!(
                    "SELECT DISTINCT {old} FROM {} WHERE {old} IS NOT NULL",
                    table.stored()
                ))?;
                let unfit: Vec<String> = values
                    .iter()
                    .map(|row| row[0].to_string())
                    .filter(|text| !fits(text))
                    .map(|text| literal(&text))
                    .collect();
                let value = match to {
                    Json => either(old.clone(), format!("CAST({old} AS jsonb)")),
                    _ => either(
                        format!("replace(strftime('%Y-%m-%dT%H:%M:%S', {old}), 'T00:00:00', '')"),
                        format!("timezone('utc', CAST({old} AS timestamptz))"),
                    ),
                };
                Conversion {
                    value,
                    misfit: (!unfit.is_empty())
                        .then(|| (format!("{old} IN ({})", unfit.join(", ")), None)),
                }
            }
            _ => Conversion {
                value: either("NULL".into(), format!("CAST(NULL AS {})", type_name(to))),
                misfit: Some((format!("{old} IS NOT NULL"), None)),
            },
        })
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

/// The condition that a number does not fit `to`, and the nearest number that does, or null.
fn number_misfit(number: &str, to: SqlType, is_postgres: bool) -> (String, String) {
    let (low, high, places) = match to {
        SqlType::Boolean => ("0".to_owned(), "1".to_owned(), 0),
        SqlType::Integer(bits) => {
            ((i64::MIN >> (64 - bits)).to_string(), (i64::MAX >> (64 - bits)).to_string(), 0)
        }
        SqlType::Numeric(digits, places) => {
            (format!("-{}", "9".repeat(digits as usize)), "9".repeat(digits as usize), places)
        }
        _ => return ("1=0".into(), number.to_owned()),
    };
    // SQLite would round a large whole number as a float.
    let rounded = if is_postgres {
        format!("round({number}, {places})")
    } else {
        format!(
            "(CASE typeof({number}) WHEN 'real' THEN round({number}, {places}) ELSE {number} END)"
        )
    };
    (
        format!("({number} <> {rounded} OR {number} NOT BETWEEN {low} AND {high})"),
        format!("CASE WHEN {rounded} BETWEEN {low} AND {high} THEN {rounded} END"),
    )
}

/// Whether a column of type `wide` takes every value of `narrow`.
pub(super) fn holds(wide: SqlType, narrow: SqlType) -> bool {
    use SqlType::*;
    match (wide, narrow) {
        (Text(wide), Text(narrow)) => wide.unwrap_or(u32::MAX) >= narrow.unwrap_or(u32::MAX),
        (Integer(wide), Integer(narrow)) => wide >= narrow,
        (Numeric(digits, places), Numeric(own_digits, own_places)) => {
            digits >= own_digits && places >= own_places
        }
        (Numeric(digits, _), Integer(bits)) => digits * 10 >= bits * 3 + 4,
        (Integer(_) | Numeric(..), Boolean)
        | (AnyNumber, Boolean | Integer(16 | 32) | Numeric(..)) => true,
        _ => false,
    }
}
