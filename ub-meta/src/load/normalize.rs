//! Brings a parsed file to one spelling, by the [`Shape`] that it must have.
//!
//! UnityBase accepts keys and words in any letter case, and lists of named things both as arrays
//! and as objects. After this step, known keys and words have their own case, named lists are
//! arrays, and each value has the type that its key needs. A value that does not fit is reported
//! here, where its place in the file is known, and is then unset.
//!
//! Later steps rely on that: files merge key by key, and what comes out always deserializes.

use super::node::{Kind, Member, Node, Span};
use super::report::Report;
use crate::extend::Shape;
use crate::extend::shape::Form;
use crate::mixins::BUILT_IN;
use crate::suggest::did_you_mean;
use std::collections::BTreeMap;

type Keys = [(&'static str, Shape)];

/// Rewrites `node`, the value of `key`. A value that does not fit is reported and unset.
pub(super) fn normalize(shape: &Shape, key: &str, node: &mut Node, report: &mut Report) {
    let kind = std::mem::replace(&mut node.kind, Kind::Unset);
    node.kind = match (&shape.0, kind) {
        (Form::Any, Kind::Object(members)) => object(members, &[], Some(shape), report),
        (Form::Any, kind) => kind,
        (_, Kind::Null | Kind::Unset) => Kind::Unset,
        (_, Kind::Blank) => Kind::Blank,
        (_, Kind::Text(text)) if text.is_empty() => Kind::Blank,
        (Form::Name | Form::Literal, Kind::Text(text)) if text.contains('\0') => {
            report.error_at(node.span, format!("`{key}` has a NUL character"));
            Kind::Unset
        }
        (Form::Name, Kind::Text(text)) => Kind::Text(text.trim().to_owned()),
        (Form::Text | Form::Literal, Kind::Text(text)) => Kind::Text(text),
        (Form::Literal, Kind::Number(number)) => Kind::Text(number.to_string()),
        (Form::Literal, Kind::Bool(flag)) => Kind::Text(flag.to_string()),
        (Form::Flag, Kind::Bool(flag)) => Kind::Bool(flag),
        (Form::Count, Kind::Number(number)) => match count(&number) {
            Some(count) => Kind::Number(count.into()),
            None => wrong_type(shape, key, node.span, report),
        },
        (Form::OneOf(words), Kind::Text(text)) => word(&text, words, key, node.span, report),
        (Form::Object { keys, others }, Kind::Object(members)) => {
            object(members, keys, others.as_deref(), report)
        }
        (Form::List(item) | Form::NamedList(item), Kind::Array(items)) => {
            list(key, items, item, report)
        }
        (Form::NamedList(item), Kind::Object(members)) => {
            list(key, members.into_iter().map(named_item).collect(), item, report)
        }
        _ => wrong_type(shape, key, node.span, report),
    };
}

fn wrong_type(shape: &Shape, key: &str, span: Span, report: &mut Report) -> Kind {
    let expected = match shape.0 {
        Form::Text | Form::Name | Form::Literal | Form::OneOf(_) => "text in quotes",
        Form::Flag => "true or false, without quotes",
        Form::Count => "a whole number that is not negative, without quotes",
        Form::Object { .. } | Form::Any => "an object: { … }",
        Form::List(_) | Form::NamedList(_) => "an array: [ … ]",
    };
    report
        .error_at(span, format!("`{key}` has a value of the wrong type"))
        .help(format!("write {expected}"));
    Kind::Unset
}

/// JavaScript has one type of number, so `10.0` and `1e1` are whole numbers too.
fn count(number: &serde_json::Number) -> Option<u32> {
    let number = number.as_f64()?;
    let fits = number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number);
    fits.then_some(number as u32)
}

fn word(text: &str, words: &[&str], key: &str, span: Span, report: &mut Report) -> Kind {
    let written = text.trim();
    if let Some(word) = words.iter().find(|word| word.eq_ignore_ascii_case(written)) {
        return Kind::Text((*word).to_owned());
    }
    let help = did_you_mean(text, words.iter().copied())
        .unwrap_or_else(|| format!("use one of {}", words.join(", ")));
    report.error_at(span, format!("unknown {key} `{text}`")).help(help);
    Kind::Unset
}

fn list(key: &str, mut items: Vec<Node>, item_shape: &Shape, report: &mut Report) -> Kind {
    for item in &mut items {
        normalize(item_shape, key, item, report);
    }
    Kind::Array(items)
}

/// Turns `"code": {…}` of the older form into `{"name": "code", …}`.
fn named_item(Member { key, key_span, mut node }: Member) -> Node {
    if let Kind::Object(members) = &mut node.kind {
        let name = Node { span: key_span, kind: Kind::Text(key) };
        members.push(Member { key: "name".into(), key_span, node: name });
    }
    node
}

/// `others` is the shape of the values of unknown keys. Without it, such keys are dropped.
fn object(members: Vec<Member>, keys: &Keys, others: Option<&Shape>, report: &mut Report) -> Kind {
    let mut kept: Vec<Member> = Vec::with_capacity(members.len());
    let mut positions: BTreeMap<String, usize> = BTreeMap::new();
    for mut member in members {
        let written = member.key.trim();
        let known = keys.iter().find(|(key, _)| key.eq_ignore_ascii_case(written));
        let shape = match (known, others) {
            (Some((key, shape)), _) => {
                member.key = (*key).to_owned();
                shape
            }
            (None, Some(shape)) => {
                if matches!(shape.0, Form::Any) {
                    warn_of_typo(&member, keys, report);
                }
                shape
            }
            (None, None) => {
                ignore(&member, keys, report);
                continue;
            }
        };
        normalize(shape, &member.key, &mut member.node, report);
        // Of a repeated key the last wins, as in JavaScript.
        match positions.get(&member.key) {
            Some(&earlier) => kept[earlier] = member,
            None => {
                positions.insert(member.key.clone(), kept.len());
                kept.push(member);
            }
        }
    }
    Kind::Object(kept)
}

/// Warns of an unknown key. One that looks like a slip could leave rows open, as a misspelt
/// `restrictions` or an `rls` outside `mixins` would.
fn ignore(member: &Member, keys: &Keys, report: &mut Report) {
    let has = |wanted: &str| keys.iter().any(|(key, _)| *key == wanted);
    let help = match did_you_mean(&member.key, keys.iter().map(|(key, _)| *key)) {
        None if has("mixins") && BUILT_IN.contains(&member.key.as_str()) => {
            Some("move it into `mixins`".to_owned())
        }
        None if has("replaceBy") => Some("use one of S, I, U, replaceBy".to_owned()),
        help => help,
    };
    let message = format!("unknown key `{}` is ignored", member.key);
    match help {
        Some(help) => report.slip_at(member.key_span, message, help),
        None => _ = report.warning_at(member.key_span, message),
    }
}

/// Where any key is allowed, only one that is a letter away from a known key gets a warning. Short
/// keys are too alike to tell, and the limit on length keeps the comparison cheap.
fn warn_of_typo(member: &Member, keys: &Keys, report: &mut Report) {
    let written = member.key.trim();
    let meant = keys.iter().find(|(key, _)| {
        key.len() > 4 && written.len() < 40 && strsim::osa_distance(key, written) == 1
    });
    if let Some((meant, _)) = meant {
        report
            .warning_at(member.key_span, format!("the key `{written}` is not one that ub reads"))
            .help(format!("did you mean `{meant}`?"));
    }
}
