//! How the values of a column get into another type, and which of them cannot.

use crate::Result;
use crate::catalogue::{Column, SqlType, Table};
use crate::driver::Dialect;
use crate::driver::dialect::Cast;
use crate::migrate::database::Database;
use crate::quoting::literal;
use crate::value::time;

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
    pub(super) fn new(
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
                let value = dialect.cast(old, Cast::ToTimestamp);
                let misfit =
                    Misfit::with_no_nearest(format!("{old} IS NOT NULL AND {value} IS NULL"));
                Self { value, misfit: Some(misfit) }
            }
            (Microseconds, Timestamp) => {
                let value = dialect.cast(old, Cast::TimestampToSecond);
                let condition = dialect.cast(old, Cast::HasFraction);
                Self { misfit: Some(Misfit { condition, nearest: value.clone() }), value }
            }
            (Array(_), Array(_)) if to.holds(from) => Self { value: old.clone(), misfit: None },
            (Bytes | Other | Array(_), _) => Self::impossible(dialect, old, to),
            (_, Text(size)) => Self::to_text(dialect, old, from, size),
            (_, DecimalText(digits, places))
                if from.is_number() || matches!(from, Text(_) | DecimalText(..)) =>
            {
                Self::to_decimal_text(dialect, old, digits, places)
            }
            (DecimalText(..), _) if to.is_number() => Self::from_decimal_text(dialect, old, to),
            (Text(_), Json | Timestamp | Microseconds | Uuid | Time) => {
                Self::by_parsing(database, table, old, to)?
            }
            (Text(_), _) if to.is_number() => Self::text_to_number(dialect, old, to),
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
        let Misfit { condition, nearest } = number_misfit(dialect, &value, to);
        // A text that is no number gives null above, and does not fit either.
        let condition = format!("{old} IS NOT NULL AND coalesce({condition}, 1=1)");
        Self { value, misfit: Some(Misfit { condition, nearest }) }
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

    /// Such a database keeps a number with a fraction as a float, which may lose digits.
    fn from_decimal_text(dialect: &dyn Dialect, old: &str, to: SqlType) -> Self {
        let mut conversion = Self::text_to_number(dialect, old, to);
        if let Some(misfit) = &mut conversion.misfit {
            let back = dialect.cast(&conversion.value, Cast::ToDecimal(None));
            misfit.condition = format!("(({}) OR {back} <> {old})", misfit.condition);
        }
        conversion
    }

    /// SQL cannot tell whether a text is JSON, a Uuid, or a time of ours. So the texts are read and parsed.
    fn by_parsing(database: Database<'_>, table: &Table, old: &str, to: SqlType) -> Result<Self> {
        let (fits, cast): (fn(&str) -> bool, _) = match to {
            SqlType::Json => (is_json, Cast::TextToJson),
            SqlType::Uuid => {
                (|text| text.len() <= 36 && uuid::Uuid::try_parse(text).is_ok(), Cast::TextToUuid)
            }
            SqlType::Time => (
                |text| {
                    is_timestamp(&format!("2000-01-01 {text}")) && !text.contains(['Z', '+', '-'])
                },
                Cast::TextToTime,
            ),
            SqlType::Microseconds => (is_timestamp, Cast::ToTimestamp),
            _ => (is_instant, Cast::TextToInstant),
        };
        let rows = database.ask(&format!(
            "SELECT DISTINCT {old} FROM {} WHERE {old} IS NOT NULL",
            table.stored()
        ))?;
        let texts = rows.iter().map(|row| row[0].to_string());
        let unfit: Vec<String> =
            texts.filter(|text| !fits(text)).map(|text| literal(&text)).collect();
        let misfit = (!unfit.is_empty())
            .then(|| Misfit::with_no_nearest(format!("{old} IN ({})", unfit.join(", "))));
        Ok(Self { value: database.dialect.cast(old, cast), misfit })
    }
}

fn is_json(text: &str) -> bool {
    serde_json::from_str::<serde_json::Value>(text).is_ok() && !text.contains("\\u0000")
}

fn is_instant(text: &str) -> bool {
    time::parse(text).is_some_and(time::is_in_range)
}

/// One database would round a seventh decimal place, and the other cut it.
fn is_timestamp(text: &str) -> bool {
    let fraction = text.split_once('.').map_or("", |(_, rest)| rest);
    is_instant(text)
        && fraction.bytes().take_while(u8::is_ascii_digit).skip(6).all(|digit| digit == b'0')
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
