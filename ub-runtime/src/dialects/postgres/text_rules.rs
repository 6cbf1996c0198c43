//! Makes letter case and the order of texts the same under every locale and encoding.
//!
//! The rules are those of SQLite's side: each letter has one other case, and texts sort by their code
//! points. A database that keeps them by itself gets no further SQL, so its indexes still serve.
//!
//! Every collation that is named here gives way to `"C"` at the end of its spelling, since two
//! different ones cannot meet in a comparison.

use crate::Result;
use crate::driver::dialect::{Ask, SortKey, TextRules, is_set};
use crate::quoting::{literal, quote};
use crate::value::letters::{fold, lower, upper};

/// The collations that change the case of all of Unicode letter by letter, where a server has them.
const SIMPLE_CASE: [&str; 4] = ["pg_c_utf8", "C.utf8", "C.UTF-8", "en_US.utf8"];
const ICU: &str = "und-x-icu";

const BY_BYTES: SortKey = SortKey { to: r#"({} COLLATE "C")"#, back: "{}" };
const BY_UTF8: SortKey = SortKey {
    to: r#"(encode(convert_to({},'UTF8'),'hex') COLLATE "C")"#,
    back: "convert_from(decode({},'hex'),'UTF8')",
};

pub(super) fn find(ask: &mut Ask<'_>) -> Result<TextRules> {
    let facts = ask(
        "SELECT pg_encoding_to_char(encoding), pg_encoding_max_length(encoding), \
         lower(datcollate::text COLLATE \"C\") IN ('c', 'posix', 'c.utf8', 'c.utf-8') AND 'B' < 'a' \
         FROM pg_database WHERE datname = current_database()",
    )?
    .concat();
    let (encoding, is_one_byte) = (facts[0].to_string(), facts[1].as_i64() == Some(1));
    let sort_key = match encoding.as_str() {
        "UTF8" | "LATIN1" | "SQL_ASCII" => (!is_set(&facts[2])).then_some(BY_BYTES),
        _ => Some(BY_UTF8),
    };
    let rules = match encoding.as_str() {
        "UTF8" => for_unicode(ask)?,
        "SQL_ASCII" => in_collation("C"),
        _ if is_one_byte => by_table(&upper_half(ask)?),
        _ => in_collation(if has_collation(ask, ICU)? { ICU } else { "C" }),
    };
    Ok(TextRules { sort_key, ..rules })
}

fn for_unicode(ask: &mut Ask<'_>) -> Result<TextRules> {
    if has_simple_case(ask, "default")? {
        let [lower, upper, fold] =
            ["lower({})", "upper({})", "lower(upper({}))"].map(str::to_owned);
        return Ok(TextRules { lower, upper, fold, sort_key: None });
    }
    for collation in SIMPLE_CASE {
        if has_collation(ask, collation)? && has_simple_case(ask, collation)? {
            return Ok(in_collation(collation));
        }
    }
    if !has_collation(ask, ICU)? {
        return Ok(in_collation("C"));
    }
    // ICU makes two letters of `ß` and of `İ`, and has a `σ` of its own for the end of a word.
    let text = |from, to| format!(r#"translate({{}} COLLATE "{ICU}",'{from}','{to}')"#);
    Ok(TextRules {
        lower: in_c(format!("lower({})", text("İΣ", "iσ"))),
        upper: in_c(format!("translate(upper({}),chr(1),'ß')", text("ß", "\u{1}"))),
        fold: in_c(format!("translate(lower(upper({})),'ς','σ')", text("İß", "iẞ"))),
        sort_key: None,
    })
}

fn has_collation(ask: &mut Ask<'_>, name: &str) -> Result<bool> {
    Ok(!ask(&format!("SELECT 1 WHERE to_regcollation({}) IS NOT NULL", literal(&quote(name))))?
        .is_empty())
}

/// It must know more than ASCII, and have no rule of its own for Turkish, German or Greek.
fn has_simple_case(ask: &mut Ask<'_>, collation: &str) -> Result<bool> {
    let collation = quote(collation);
    let test = format!(
        "SELECT 1 WHERE lower('ЯIΟΣ' COLLATE {collation}) = 'яiοσ' \
         AND upper('iß' COLLATE {collation}) = 'Iß'"
    );
    Ok(!ask(&test)?.is_empty())
}

fn in_c(text: String) -> String {
    format!(r#"({text} COLLATE "C")"#)
}

fn in_collation(name: &str) -> TextRules {
    let text = format!("{{}} COLLATE {}", quote(name));
    TextRules {
        lower: in_c(format!("lower({text})")),
        upper: in_c(format!("upper({text})")),
        fold: in_c(format!("lower(upper({text}))")),
        sort_key: None,
    }
}

/// The characters past ASCII of an encoding with one byte for each.
fn upper_half(ask: &mut Ask<'_>) -> Result<Vec<char>> {
    let mut characters = Vec::new();
    let mut ranges = vec![(128, 255)];
    while let Some((first, last)) = ranges.pop() {
        match ask(&format!("SELECT chr(byte) FROM generate_series({first},{last}) byte")) {
            Ok(rows) => {
                characters.extend(rows.iter().filter_map(|row| row[0].as_str()?.chars().next()))
            }
            Err(error) if error.kind() != crate::ErrorKind::Value => return Err(error),
            // Some bytes stand for no character, and fail the query that has them.
            Err(_) if first < last => {
                let middle = (first + last) / 2;
                ranges.extend([(middle + 1, last), (first, middle)]);
            }
            Err(_) => {}
        }
    }
    Ok(characters)
}

/// Spells out the other case of each letter, where the encoding has that.
fn by_table(characters: &[char]) -> TextRules {
    let spell = |function: &str, change: &dyn Fn(char) -> char| {
        let pairs = characters.iter().map(|&own| (own, change(own)));
        let (from, to): (String, String) = pairs
            .filter(|(own, other)| own != other && (other.is_ascii() || characters.contains(other)))
            .unzip();
        format!(r#"translate({function}({{}} COLLATE "C"),{},{})"#, literal(&from), literal(&to))
    };
    TextRules {
        lower: spell("lower", &lower),
        upper: spell("upper", &upper),
        fold: spell("lower", &|own| fold(&own.to_string()).chars().next().unwrap_or(own)),
        sort_key: None,
    }
}
