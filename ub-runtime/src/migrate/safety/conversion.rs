//! How the values of a column get into another type, and which of them cannot.

use super::parsing;
use crate::Result;
use crate::catalogue::{Column, Content, SqlType, Table};
use crate::driver::Dialect;
use crate::driver::dialect::Cast;
use crate::migrate::database::Database;
use crate::quoting::literal;

/// Everything here is SQL over the table as it is stored.
pub(super) struct Conversion {
    /// The new value of one that fits.
    pub value: String,
    /// None if every value fits.
    pub misfit: Option<Misfit>,
}

pub(super) struct Misfit {
    /// The condition that a value does not fit.
    pub condition: String,
    /// The nearest value that does, or null.
    pub nearest: String,
}

impl Misfit {
    fn with_no_nearest(condition: String) -> Self {
        Self { condition, nearest: "NULL".into() }
    }
}

impl Conversion {
    /// Whatever the types, a value that the conversion itself turns into null does not fit.
    pub(super) fn new(
        database: Database<'_>,
        table: &Table,
        column: &Column,
        from: SqlType,
        to: SqlType,
    ) -> Result<Self> {
        let Self { value, mut misfit } = Self::between(database, table, column, from, to)?;
        let old = column.stored();
        if value != old {
            let is_lost = format!("{old} IS NOT NULL AND {value} IS NULL");
            misfit = Some(match misfit {
                // The value may be one that cannot even be computed.
                Some(Misfit { condition, nearest }) => Misfit {
                    condition: format!("(CASE WHEN {condition} THEN 1=1 ELSE {is_lost} END)"),
                    nearest,
                },
                None => Misfit::with_no_nearest(is_lost),
            });
        }
        Ok(Self { value, misfit })
    }

    /// For values that have their type already. It also gives the change in words.
    pub(super) fn to_content(
        dialect: &dyn Dialect,
        value: String,
        content: &Content,
    ) -> (Self, &'static str) {
        let (misfit, change) = match content {
            Content::Days => {
                let [condition, nearest] =
                    [Cast::HasTimeOfDay, Cast::ToDay].map(|cast| dialect.cast(&value, cast));
                (Misfit { condition, nearest }, "keeping only the days")
            }
            Content::Documents => {
                let condition = format!("CAST({value} AS text) NOT LIKE '{{%}}'");
                (Misfit::with_no_nearest(condition), "keeping only the descriptions of files")
            }
            Content::Codes(codes) => {
                let codes: Vec<String> = codes.iter().map(|code| literal(code)).collect();
                let condition = format!("{value} NOT IN ({})", codes.join(", "));
                (Misfit::with_no_nearest(condition), "keeping only the listed values")
            }
        };
        (Self { value, misfit: Some(misfit) }, change)
    }

    fn between(
        database: Database<'_>,
        table: &Table,
        column: &Column,
        from: SqlType,
        to: SqlType,
    ) -> Result<Self> {
        use SqlType::*;
        let (dialect, old) = (database.dialect, &column.stored());
        Ok(match (from, to) {
            (Timestamp, Timestamp) => {
                Self { value: dialect.cast(old, Cast::WithoutZone), misfit: None }
            }
            (Timestamp, Microseconds) => {
                Self { value: dialect.cast(old, Cast::ToTimestamp), misfit: None }
            }
            (Microseconds, Timestamp) => Self::to_second(dialect, old),
            (Array(_), Array(_)) if to.holds(from) => Self { value: old.clone(), misfit: None },
            (Bytes | Other | Array(_), _) => Self::impossible(dialect, old, to),
            (_, Text(size)) => Self::to_text(dialect, old, from, size),
            (_, DecimalText(digits, places))
                if from.is_number() || matches!(from, Text(_) | DecimalText(..)) =>
            {
                Self::to_decimal_text(dialect, old, digits, places)
            }
            (Text(_), Json | Timestamp | Microseconds | Uuid | Time) => {
                Self::by_parsing(database, table, old, to)?
            }
            (Text(_) | DecimalText(..), _) if to.is_number() => {
                Self::text_to_number(dialect, old, to)
            }
            _ if from.is_number() && to.is_number() => {
                let number = dialect.cast(old, Cast::ToNumber(column));
                let is_sure = to.holds(from) && !matches!((from, to), (Numeric(..), AnyNumber));
                let misfit = (!is_sure).then(|| number_misfit(dialect, &number, to));
                // By itself, a true boolean does not turn into a number, and a float loses digits.
                Self {
                    value: if column.declared == "boolean" || from == AnyNumber {
                        number
                    } else {
                        old.clone()
                    },
                    misfit,
                }
            }
            _ => Self::impossible(dialect, old, to),
        })
    }

    /// Only null fits.
    fn impossible(dialect: &dyn Dialect, old: &str, to: SqlType) -> Self {
        let misfit = Misfit::with_no_nearest(format!("{old} IS NOT NULL"));
        Self { value: dialect.cast(old, Cast::Null(to)), misfit: Some(misfit) }
    }

    fn to_text(dialect: &dyn Dialect, old: &str, from: SqlType, size: Option<u32>) -> Self {
        let value = match from {
            SqlType::Text(_) => old.to_owned(),
            SqlType::Timestamp => dialect.cast(old, Cast::InstantToText),
            SqlType::Numeric(..) => dialect.cast(old, Cast::NumericToText),
            SqlType::Microseconds => dialect.cast(old, Cast::TimestampToText),
            SqlType::AnyNumber => dialect.cast(old, Cast::DoubleToText),
            _ => format!("CAST({old} AS text)"),
        };
        let misfit = size.filter(|_| !SqlType::Text(size).holds(from)).map(|size| Misfit {
            condition: format!("length({value}) > {size}"),
            nearest: format!("substr({value}, 1, {size})"),
        });
        Self { value, misfit }
    }

    fn text_to_number(dialect: &dyn Dialect, old: &str, to: SqlType) -> Self {
        let is_numeral = dialect.cast(old, Cast::IsNumeral);
        let value = format!("(CASE WHEN {is_numeral} THEN CAST({old} AS numeric) END)");
        let mut misfit = number_misfit(dialect, &value, to);
        // Such a database keeps a number with a fraction as a float, which may lose digits.
        if dialect.has_loose_types() {
            let [before, after] = [old, &value].map(|own| dialect.cast(own, Cast::Digits));
            misfit.condition = format!("({} OR {before} <> {after})", misfit.condition);
        }
        Self { value, misfit: Some(misfit) }
    }

    fn to_second(dialect: &dyn Dialect, timestamp: &str) -> Self {
        let value = dialect.cast(timestamp, Cast::TimestampToSecond);
        let condition = dialect.cast(timestamp, Cast::HasFraction);
        Self { misfit: Some(Misfit { condition, nearest: value.clone() }), value }
    }

    fn to_decimal_text(dialect: &dyn Dialect, old: &str, digits: u32, places: u32) -> Self {
        let value = dialect.cast(old, Cast::ToDecimal(None));
        let rounded = dialect.cast(old, Cast::ToDecimal(Some(places)));
        let whole_digits = format!("instr(ltrim({rounded}, '-0') || '.', '.') - 1");
        let has_room =
            format!("{} AND {whole_digits} <= {digits}", dialect.cast(&rounded, Cast::IsNumeral));
        let misfit = Misfit {
            condition: format!("({value} <> {rounded} OR NOT ({has_room}))"),
            nearest: format!("CASE WHEN {has_room} THEN {rounded} END"),
        };
        Self { value, misfit: Some(misfit) }
    }

    fn by_parsing(database: Database<'_>, table: &Table, old: &str, to: SqlType) -> Result<Self> {
        let (value, unfit) = parsing::parse(database, table, old, to)?;
        let mut conversion = match to {
            SqlType::Timestamp => Self::to_second(database.dialect, &value),
            _ => Self { value, misfit: None },
        };
        if !unfit.is_empty() {
            let is_unfit = format!(
                "{old} IN ({})",
                unfit.iter().map(|text| literal(text)).collect::<Vec<_>>().join(", ")
            );
            conversion.misfit = Some(match conversion.misfit {
                Some(Misfit { condition, nearest }) => Misfit {
                    condition: format!("(CASE WHEN {is_unfit} THEN 1=1 ELSE {condition} END)"),
                    nearest: format!("CASE WHEN NOT {is_unfit} THEN {nearest} END"),
                },
                None => Misfit::with_no_nearest(is_unfit),
            });
        }
        Ok(conversion)
    }
}

fn number_misfit(dialect: &dyn Dialect, number: &str, to: SqlType) -> Misfit {
    let (low, high, places) = match to {
        SqlType::Boolean => ("0".to_owned(), "1".to_owned(), 0),
        SqlType::Integer(bits) => {
            ((i64::MIN >> (64 - bits)).to_string(), (i64::MAX >> (64 - bits)).to_string(), 0)
        }
        SqlType::Numeric(digits, places) => {
            let nines = "9".repeat(digits as usize);
            (format!("-{nines}"), nines, places)
        }
        _ => {
            let condition = dialect.cast(number, Cast::ChangesInFloat);
            return Misfit { condition, nearest: number.to_owned() };
        }
    };
    let rounded = dialect.cast(number, Cast::Rounded(places));
    Misfit {
        condition: format!("({number} <> {rounded} OR {number} NOT BETWEEN {low} AND {high})"),
        nearest: format!("CASE WHEN {rounded} BETWEEN {low} AND {high} THEN {rounded} END"),
    }
}
