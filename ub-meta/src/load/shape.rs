//! Brings a file to one spelling: known keys and words in their own case, named lists as arrays,
//! and each value of the type its key needs. What comes out always deserializes.

use super::node::{Kind, Member, Node};
use super::report::Report;
use crate::suggest::did_you_mean;
use std::collections::BTreeMap;

pub(super) type Keys = &'static [(&'static str, Shape)];

/// What a value must look like.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Text for people, or SQL.
    Text,
    /// Text that names something; spaces around it are dropped.
    Name,
    /// Text that may be written as a bare number or flag.
    Literal,
    Flag,
    Count,
    OneOf(&'static [&'static str]),
    /// An object whose unknown keys are warned about and dropped.
    Object(Keys),
    /// An object whose unknown keys have the given shape.
    Open(Keys, &'static Shape),
    List(&'static Shape),
    /// An array of objects with a `name`, or the older object keyed by it.
    Named(&'static Shape),
    Any,
}

impl Shape {
    fn expected(self) -> &'static str {
        match self {
            Shape::Text | Shape::Name | Shape::Literal | Shape::OneOf(_) => "text in quotes",
            Shape::Flag => "true or false, without quotes",
            Shape::Count => "a whole number that is not negative, without quotes",
            Shape::Object(_) | Shape::Open(..) | Shape::Any => "an object: { … }",
            Shape::List(_) | Shape::Named(_) => "an array: [ … ]",
        }
    }

    /// Rewrites `node`, the value of `key`. A value that does not fit is reported and unset.
    pub(super) fn apply(self, key: &str, node: &mut Node, report: &mut Report) {
        let kind = std::mem::replace(&mut node.kind, Kind::Unset);
        node.kind = match (self, kind) {
            (Shape::Any, Kind::Object(members)) => {
                Kind::Object(object(members, &[], Some(Shape::Any), report))
            }
            (Shape::Any, kind) => kind,
            (_, Kind::Null | Kind::Unset) => Kind::Unset,
            (_, Kind::Text(text)) if text.is_empty() => Kind::Unset,
            (Shape::Name | Shape::Literal, Kind::Text(text)) if text.contains('\0') => {
                report.error_at(node.span, format!("`{key}` has a NUL character"));
                Kind::Unset
            }
            (Shape::Name, Kind::Text(text)) => Kind::Text(text.trim().to_owned()),
            (Shape::Text | Shape::Literal, Kind::Text(text)) => Kind::Text(text),
            (Shape::Literal, Kind::Number(number)) => Kind::Text(number.to_string()),
            (Shape::Literal, Kind::Bool(flag)) => Kind::Text(flag.to_string()),
            (Shape::Flag, Kind::Bool(flag)) => Kind::Bool(flag),
            (Shape::Count, Kind::Number(number)) if count(&number).is_some() => {
                count(&number).map_or(Kind::Unset, |count| Kind::Number(count.into()))
            }
            (Shape::OneOf(words), Kind::Text(text)) => match known(&text, words.iter().copied()) {
                Some(word) => Kind::Text(word.to_owned()),
                None => {
                    let help = did_you_mean(&text, words.iter().copied())
                        .unwrap_or_else(|| format!("use one of {}", words.join(", ")));
                    report.error_at(node.span, format!("unknown {key} `{text}`")).help(help);
                    Kind::Unset
                }
            },
            (Shape::Object(keys), Kind::Object(members)) => {
                Kind::Object(object(members, keys, None, report))
            }
            (Shape::Open(keys, other), Kind::Object(members)) => {
                Kind::Object(object(members, keys, Some(*other), report))
            }
            (Shape::List(item) | Shape::Named(item), Kind::Array(items)) => {
                list(key, items, *item, report)
            }
            (Shape::Named(item), Kind::Object(members)) => {
                list(key, members.into_iter().map(named).collect(), *item, report)
            }
            _ => {
                report
                    .error_at(node.span, format!("`{key}` has a value of the wrong type"))
                    .help(format!("write {}", self.expected()));
                Kind::Unset
            }
        };
    }
}

fn count(number: &serde_json::Number) -> Option<u32> {
    let whole =
        number.as_f64().filter(|n| n.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(n));
    whole.map(|whole| whole as u32)
}

fn known<'a>(text: &str, mut words: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    words.find(|word| word.eq_ignore_ascii_case(text.trim()))
}

fn list(key: &str, mut items: Vec<Node>, shape: Shape, report: &mut Report) -> Kind {
    items.iter_mut().for_each(|item| shape.apply(key, item, report));
    Kind::Array(items)
}

/// Turns `"code": {…}` of the older form into `{"name": "code", …}`.
fn named(Member { key, key_span, mut node }: Member) -> Node {
    if let Kind::Object(members) = &mut node.kind {
        let name = Node { span: key_span, kind: Kind::Text(key) };
        members.push(Member { key: "name".into(), key_span, node: name });
    }
    node
}

fn object(
    members: Vec<Member>,
    keys: Keys,
    other: Option<Shape>,
    report: &mut Report,
) -> Vec<Member> {
    let mut kept: Vec<Member> = Vec::with_capacity(members.len());
    let mut positions: BTreeMap<String, usize> = BTreeMap::new();
    for mut member in members {
        let written = member.key.trim();
        let known = keys.iter().find(|(key, _)| key.eq_ignore_ascii_case(written));
        let shape = match (known, other) {
            (Some((key, shape)), _) => {
                member.key = (*key).to_owned();
                *shape
            }
            (None, Some(Shape::Any)) => {
                // Any key may stand here, so only one that is a letter away from a known one is suspect.
                let is_slip = |key: &str| {
                    key.len() > 4 && written.len() < 40 && strsim::osa_distance(key, written) == 1
                };
                if let Some((meant, _)) = keys.iter().find(|(key, _)| is_slip(key)) {
                    report
                        .warning_at(
                            member.key_span,
                            format!("the key `{written}` is not one that ub reads"),
                        )
                        .help(format!("did you mean `{meant}`?"));
                }
                Shape::Any
            }
            (None, Some(shape)) => shape,
            (None, None) => {
                report
                    .warning_at(member.key_span, format!("unknown key `{}` is ignored", member.key))
                    .help(did_you_mean(&member.key, keys.iter().map(|(key, _)| *key)));
                continue;
            }
        };
        shape.apply(&member.key, &mut member.node, report);
        // Of a repeated key the last wins, as in JavaScript.
        match positions.get(&member.key) {
            Some(&earlier) => kept[earlier] = member,
            None => {
                positions.insert(member.key.clone(), kept.len());
                kept.push(member);
            }
        }
    }
    kept
}
