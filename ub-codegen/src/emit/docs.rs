//! Doc comments from captions. A caption is text, never Markdown, HTML or a doc test.

use ub_meta::__private::Size;
use ub_meta::{Attribute, Texts};

/// The text on one line, with nothing in it that rustdoc would interpret or rustc would refuse.
pub(super) fn plain(text: &str) -> String {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return text.to_owned();
    }
    let words = text
        .split(|c: char| c.is_whitespace() || c.is_control() || is_direction_mark(c))
        .filter(|word| !word.is_empty());
    let mut escaped = String::new();
    for c in words.collect::<Vec<_>>().join(" ").chars() {
        let starts_block = escaped.is_empty() && "-+=".contains(c);
        match c {
            // With its colon as an HTML character reference, a URL is not taken for a link.
            ':' => escaped += "&#58;",
            _ if "\\`*_[]<>#&~|!".contains(c) || starts_block => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    // A colon before a space starts no URL, and reads better as it is.
    escaped.replace("&#58; ", ": ")
}

/// rustc refuses these in comments, since they can make code look other than it is.
fn is_direction_mark(c: char) -> bool {
    matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// A doc comment of the paragraphs that are not empty.
pub(super) fn comment_lines(indent: &str, paragraphs: &[String]) -> String {
    let lines = paragraphs
        .iter()
        .filter(|text| !text.is_empty())
        .map(|text| format!("{indent}/// {text}\n"));
    lines.collect::<Vec<_>>().join(&format!("{indent}///\n"))
}

/// The caption and descriptions, each once.
pub(super) fn paragraphs(texts: &Texts) -> Vec<String> {
    let mut all: Vec<String> =
        [&texts.caption, &texts.description, &texts.documentation].map(|text| plain(text)).into();
    all.dedup();
    all
}

/// One line: the caption, then the name and type in the metadata.
pub(super) fn summary(attribute: &Attribute) -> String {
    let size = attribute
        .size
        .filter(|_| attribute.data_type.traits().size == Size::Declared)
        .map(|size| format!("({size})"));
    let origin =
        format!("`{}`, {}{}", attribute.name, attribute.data_type, size.unwrap_or_default());
    let caption = plain(&attribute.texts.caption);
    if caption.is_empty() { origin } else { format!("{caption} ({origin})") }
}
