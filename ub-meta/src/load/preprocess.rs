//! The macros, conditionals and includes of `ubConfig.json`, and the macros of mappings.

use super::node::{Kind, Node, Span};
use super::report::Report;
use super::{json, source};
use jsonc_parser::common::Range;
use std::path::Path;

/// The most files that one config may include, counting those that they include.
const MAX_INCLUDES: usize = 64;

/// Reads a config file. Mistakes point into the file as written, never at a variable's value.
pub(super) fn read_config(path: &Path, report: &mut Report) -> Option<Node> {
    read(path, &mut { MAX_INCLUDES }, report)
}

fn read(path: &Path, includes_left: &mut usize, report: &mut Report) -> Option<Node> {
    let file = source::read(path, report)?;
    let written = report.text(file).to_owned();
    let expanded = expand(&written, |_| true, |value| value.replace('\\', "\\\\"), report);
    let place = |range: Range| Span {
        file,
        start: expanded.origin(range.start),
        end: expanded.origin(range.end),
    };
    let text = conditionals(&expanded.text)
        .map_err(|(range, problem)| {
            report.error_at(place(range), problem.to_owned());
        })
        .ok()?;
    let mut node = json::parse(&text, &place, report)?;
    include(&mut node, path.parent().unwrap_or(path), includes_left, report);
    Some(node)
}

/// Expands the macros of a mapping, which have so narrow a form that SQL's `%` is left alone.
pub(super) fn expand_mapping(text: &str, report: &mut Report) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-#.@$".contains(c);
    let accept = |fallback: Option<&str>| fallback.is_some_and(|text| text.chars().all(is_plain));
    expand(text, accept, |value| value, report).text
}

struct Expanded {
    text: String,
    /// Each macro's range in the result and in the text as written.
    macros: Vec<(Range, Range)>,
}

impl Expanded {
    fn origin(&self, at: usize) -> usize {
        let before = self.macros.partition_point(|(result, _)| result.start <= at);
        match self.macros[..before].last() {
            None => at,
            Some((result, written)) if at < result.end => written.start,
            Some((result, written)) => written.end + (at - result.end),
        }
    }
}

/// Replaces each `%NAME%` and `%NAME||fallback%` whose fallback `accept` takes.
fn expand(
    text: &str,
    accept: impl Fn(Option<&str>) -> bool,
    escape: fn(String) -> String,
    report: &mut Report,
) -> Expanded {
    let mut out = Expanded { text: String::new(), macros: Vec::new() };
    let (mut copied, mut from) = (0, 0);
    while let Some(start) = text[from..].find('%').map(|at| from + at) {
        from = start + 1;
        let Some((inner, _)) = text[from..].split_once('%') else { break };
        let (name, fallback) = match inner.split_once("||") {
            Some((name, fallback)) => (name, Some(fallback)),
            None => (inner, None),
        };
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-#.@$".contains(c));
        if !is_name || inner.contains('\n') || !accept(fallback) {
            continue;
        }
        out.text += &text[copied..start];
        let result_start = out.text.len();
        out.text += &report.env_var(name).map_or(fallback.unwrap_or("").to_owned(), escape);
        from += inner.len() + 1;
        copied = from;
        out.macros.push((Range::new(result_start, out.text.len()), Range::new(start, from)));
    }
    out.text += &text[copied..];
    out
}

/// Blanks the directives and the blocks that they drop, keeping every other byte in its place.
fn conditionals(text: &str) -> Result<String, (Range, &'static str)> {
    let mut out = String::with_capacity(text.len());
    // The digit, place and verdict of each open block; a verdict includes the outer ones.
    let mut open: Vec<(&str, Range, bool)> = Vec::new();
    let blank = |out: &mut String, length: usize| out.extend(std::iter::repeat_n(' ', length));
    loop {
        let rest = &text[out.len()..];
        let keeping = open.last().is_none_or(|(_, _, keep)| *keep);
        let next = rest.match_indices("//#").find_map(|(at, _)| {
            let word = ["ifdef", "ifndef", "endif"]
                .into_iter()
                .find(|word| rest[at + 3..].starts_with(word))?;
            Some((at, word))
        });
        let plain = &rest[..next.map_or(rest.len(), |(at, _)| at)];
        if keeping {
            out += plain
        } else {
            blank(&mut out, plain.len())
        }
        let Some((at, word)) = next else { break };

        let after_word = &rest[at + 3 + word.len()..];
        let digit =
            &after_word[..usize::from(after_word.starts_with(|c: char| c.is_ascii_digit()))];
        let mut length = 3 + word.len() + digit.len();
        let place = Range::new(out.len(), out.len() + length);
        if word == "endif" {
            if open.pop().is_none_or(|(opened, _, _)| opened != digit) {
                return Err((
                    place,
                    "this `#endif` closes no `#ifdef` or `#ifndef` with its digit",
                ));
            }
        } else {
            let line = after_word[digit.len()..].split('\n').next().unwrap_or_default();
            let parts = line
                .split_once(')')
                .and_then(|(head, _)| Some((head, head.trim_start().strip_prefix('(')?)));
            let Some((head, condition)) = parts else {
                return Err((place, "the condition must follow in parentheses"));
            };
            let holds = match condition.split_once('=') {
                Some((left, right)) => left.trim() == right.trim(),
                None => !condition.trim().is_empty(),
            };
            open.push((digit, place, keeping && holds == (word == "ifdef")));
            length += head.len() + 1;
        }
        blank(&mut out, length);
    }
    open.pop().map_or(Ok(out), |(_, place, _)| Err((place, "this block has no `//#endif`")))
}

fn include(node: &mut Node, folder: &Path, includes_left: &mut usize, report: &mut Report) {
    match &mut node.kind {
        Kind::Array(items) => {
            items.iter_mut().for_each(|item| include(item, folder, includes_left, report));
        }
        Kind::Object(members) => {
            members
                .iter_mut()
                .for_each(|one| include(&mut one.node, folder, includes_left, report));
        }
        Kind::Text(text) => {
            let Some(name) = text.strip_prefix("#include(").and_then(|rest| rest.strip_suffix(')'))
            else {
                return;
            };
            let path = folder.join(name.trim().replace('\\', "/"));
            let included = if *includes_left == 0 {
                let message = format!(
                    "more than {MAX_INCLUDES} files are included; does one include itself?"
                );
                report.error_at(node.span, message);
                None
            } else if path.is_file() {
                *includes_left -= 1;
                read(&path, includes_left, report)
            } else {
                report.error_at(
                    node.span,
                    format!("the included file {} does not exist", path.display()),
                );
                None
            };
            *node = included.unwrap_or(Node::unset(node.span));
        }
        _ => {}
    }
}
