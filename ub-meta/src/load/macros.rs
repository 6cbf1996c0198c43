//! Replaces `%NAME%` and `%NAME||fallback%` with the values of environment variables.
//!
//! A variable may hold a password, so a diagnostic must never show expanded text. [`Expanded`]
//! therefore remembers where each macro stood, and maps a place back to the text as written.

use super::report::Report;
use std::ops::Range;

/// A text with its macros replaced.
pub(super) struct Expanded {
    pub text: String,
    /// In the order of the text.
    replacements: Vec<Replacement>,
}

/// Where one macro was, and where its value is.
struct Replacement {
    written: Range<usize>,
    expanded: Range<usize>,
}

impl Expanded {
    /// The offset in the text as written that `offset` came from. One inside a macro's value gives
    /// the start of the macro.
    pub(super) fn origin(&self, offset: usize) -> usize {
        let before = self.replacements.partition_point(|one| one.expanded.start <= offset);
        match self.replacements[..before].last() {
            None => offset,
            Some(last) if offset < last.expanded.end => last.written.start,
            Some(last) => last.written.end + (offset - last.expanded.end),
        }
    }
}

/// The kind of text that holds macros.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// A config file. Values land inside JSON strings, so their backslashes are doubled.
    Json,
    /// A mapping. There `%` is also an operator and a wildcard, so a macro must have a fallback,
    /// and that must look like a name.
    Sql,
}

/// What stands between a macro's two `%`.
struct Macro<'a> {
    name: &'a str,
    fallback: Option<&'a str>,
}

pub(super) fn expand_config(text: &str, report: &mut Report) -> Expanded {
    expand(text, Context::Json, report)
}

pub(super) fn expand_mapping(text: &str, report: &mut Report) -> String {
    expand(text, Context::Sql, report).text
}

fn expand(text: &str, context: Context, report: &mut Report) -> Expanded {
    let mut out = Expanded { text: String::new(), replacements: Vec::new() };
    let mut copied_to = 0;
    let mut search_from = 0;
    while let Some(start) = text[search_from..].find('%').map(|offset| search_from + offset) {
        search_from = start + 1;
        let Some((inner, _)) = text[search_from..].split_once('%') else { break };
        let Some(found) = Macro::parse(inner, context) else { continue };
        let end = search_from + inner.len() + 1;

        out.text += &text[copied_to..start];
        let value_start = out.text.len();
        out.text += &found.value(context, report);
        out.replacements
            .push(Replacement { written: start..end, expanded: value_start..out.text.len() });
        copied_to = end;
        search_from = end;
    }
    out.text += &text[copied_to..];
    out
}

impl<'a> Macro<'a> {
    fn parse(inner: &'a str, context: Context) -> Option<Self> {
        let (name, fallback) = match inner.split_once("||") {
            Some((name, fallback)) => (name, Some(fallback)),
            None => (inner, None),
        };
        let is_macro = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && is_name_like(name)
            && !inner.contains('\n')
            && (context == Context::Json || fallback.is_some_and(is_name_like));
        is_macro.then_some(Self { name, fallback })
    }

    fn value(&self, context: Context, report: &mut Report) -> String {
        match report.env_var(self.name) {
            Some(value) if context == Context::Json => value.replace('\\', "\\\\"),
            Some(value) => value,
            None => self.fallback.unwrap_or("").to_owned(),
        }
    }
}

fn is_name_like(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || "_-#.@$".contains(c))
}
