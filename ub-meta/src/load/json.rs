//! Parses JSON with comments and trailing commas into [`Node`]s.

use super::node::{Kind, Member, Node, Span};
use super::report::Report;
use jsonc_parser::common::{Range, Ranged};
use jsonc_parser::{CollectOptions, ParseOptions, ast};

/// The deepest nesting of arrays and objects. Real files reach seven.
const MAX_DEPTH: usize = 64;

pub(super) fn parse_file(file: usize, report: &mut Report) -> Option<Node> {
    let text = report.text(file).to_owned();
    parse(&text, &|range| Span { file, start: range.start, end: range.end }, report)
}

/// Parses one object. `place` turns a range of `text` into a range of the file it was made from.
pub(super) fn parse(
    text: &str,
    place: &dyn Fn(Range) -> Span,
    report: &mut Report,
) -> Option<Node> {
    let options = ParseOptions {
        allow_missing_commas: false,
        allow_hexadecimal_numbers: false,
        allow_non_finite_numbers: false,
        ..ParseOptions::default()
    };
    let converted = match jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &options) {
        Err(error) => Err((error.range(), error.kind().to_string().to_lowercase())),
        Ok(parsed) => match parsed.value {
            Some(value) => convert(value, place, 0),
            None => Err((Range::new(0, 0), "the file is empty".to_owned())),
        },
    };
    converted
        .map_err(|(range, problem)| {
            let rest = text.get(range.start..).unwrap_or_default();
            let help = rest
                .starts_with(['“', '”', '„', '«'])
                .then(|| "use straight quotes: \"".to_owned());
            report.error_at(place(range), format!("invalid JSON: {problem}")).help = help;
        })
        .ok()
}

fn convert(
    value: ast::Value<'_>,
    place: &dyn Fn(Range) -> Span,
    depth: usize,
) -> Result<Node, (Range, String)> {
    let range = value.range();
    if depth > MAX_DEPTH {
        return Err((range, format!("it is nested deeper than the limit of {MAX_DEPTH}")));
    }
    let kind = match value {
        ast::Value::NullKeyword(_) => Kind::Null,
        ast::Value::BooleanLit(flag) => Kind::Bool(flag.value),
        ast::Value::StringLit(text) => Kind::Text(text.value.into_owned()),
        ast::Value::NumberLit(number) => match number.value.parse() {
            Ok(number) => Kind::Number(number),
            Err(_) => return Err((range, format!("`{}` is not a number", number.value))),
        },
        ast::Value::Array(array) => {
            let items = array.elements.into_iter().map(|item| convert(item, place, depth + 1));
            Kind::Array(items.collect::<Result<_, _>>()?)
        }
        ast::Value::Object(object) => {
            let members = object.properties.into_iter().map(|property| {
                Ok(Member {
                    key_span: place(property.name.range()),
                    key: property.name.into_string(),
                    node: convert(property.value, place, depth + 1)?,
                })
            });
            Kind::Object(members.collect::<Result<_, _>>()?)
        }
    };
    Ok(Node { span: place(range), kind })
}
