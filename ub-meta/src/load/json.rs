//! Parses JSON with comments and trailing commas into [`Node`]s.

use super::node::{Kind, Member, Node, Span};
use super::report::Report;
use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions, ast};
use std::ops::Range;

/// The deepest nesting of arrays and objects. Real files reach seven.
const MAX_DEPTH: usize = 64;

/// Turns a range of the parsed text into a range of the file that the text was made from.
type Place<'a> = &'a dyn Fn(Range<usize>) -> Span;

/// Why a text is not JSON.
struct Invalid {
    range: Range<usize>,
    problem: String,
}

pub(super) fn parse_file(file: usize, report: &mut Report) -> Option<Node> {
    let text = report.text(file).to_owned();
    parse(&text, &|range| Span { file, start: range.start, end: range.end }, report)
}

/// Parses one value. If the text is not JSON, the first mistake in it is reported.
pub(super) fn parse(text: &str, place: Place<'_>, report: &mut Report) -> Option<Node> {
    let Invalid { range, problem } = match try_parse(text, place) {
        Ok(node) => return Some(node),
        Err(invalid) => invalid,
    };
    let is_at_curly_quote =
        text.get(range.start..).is_some_and(|rest| rest.starts_with(['“', '”', '„', '«']));
    let error = report.error_at(place(range), format!("invalid JSON: {problem}"));
    if is_at_curly_quote {
        error.help("use straight quotes: \"");
    }
    None
}

fn try_parse(text: &str, place: Place<'_>) -> Result<Node, Invalid> {
    let options = ParseOptions {
        allow_missing_commas: false,
        allow_hexadecimal_numbers: false,
        allow_non_finite_numbers: false,
        ..ParseOptions::default()
    };
    let parsed = jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options);
    let parsed = parsed.map_err(|error| Invalid {
        range: error.range().start..error.range().end,
        problem: error.kind().to_string().to_lowercase(),
    })?;
    match parsed.value {
        Some(value) => convert(value, place, 0),
        None => Err(Invalid { range: 0..0, problem: "the file is empty".into() }),
    }
}

fn convert(value: ast::Value<'_>, place: Place<'_>, depth: usize) -> Result<Node, Invalid> {
    let range = value.start()..value.end();
    if depth > MAX_DEPTH {
        let problem = format!("it is nested deeper than the limit of {MAX_DEPTH}");
        return Err(Invalid { range, problem });
    }
    let kind = match value {
        ast::Value::NullKeyword(_) => Kind::Null,
        ast::Value::BooleanLit(flag) => Kind::Bool(flag.value),
        ast::Value::StringLit(text) => Kind::Text(text.value.into_owned()),
        ast::Value::NumberLit(number) => match number.value.parse() {
            Ok(number) => Kind::Number(number),
            Err(_) => {
                let problem = format!("`{}` is not a number", number.value);
                return Err(Invalid { range, problem });
            }
        },
        ast::Value::Array(array) => {
            let items = array.elements.into_iter().map(|item| convert(item, place, depth + 1));
            Kind::Array(items.collect::<Result<_, _>>()?)
        }
        ast::Value::Object(object) => {
            let mut members = Vec::with_capacity(object.properties.len());
            for property in object.properties {
                members.push(Member {
                    key_span: place(property.name.start()..property.name.end()),
                    key: property.name.into_string(),
                    node: convert(property.value, place, depth + 1)?,
                });
            }
            Kind::Object(members)
        }
    };
    Ok(Node { span: place(range), kind })
}
