//! Splits the text of an expression into tokens. Nothing of it reaches SQL any other way.

use super::Node;
use crate::error::excerpt;
use crate::{Error, Result, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// An attribute or a bound value.
    Node(Node),
    /// A keyword, function or column.
    Word(String),
    Number(String),
    /// What stood in single quotes.
    Text(String),
    /// What stood in double quotes.
    Identifier(String),
    Symbol(String),
    /// `{self}`, or with `true`, `{master}`.
    Alias(bool),
    /// `?`
    Parameter,
}

impl Token {
    pub(crate) fn as_node(&self) -> Option<&Node> {
        if let Token::Node(node) = self { Some(node) } else { None }
    }

    pub(crate) fn as_node_mut(&mut self) -> Option<&mut Node> {
        if let Token::Node(node) = self { Some(node) } else { None }
    }

    /// Whether it is that symbol, or that word in any letter case.
    pub(crate) fn is(&self, text: &str) -> bool {
        matches!(self, Token::Word(own) | Token::Symbol(own) if own.eq_ignore_ascii_case(text))
    }
}

/// Longer symbols come first. `;` and the comment signs are not among them.
const SYMBOLS: &[&str] = &[
    "->>", "#>>", "<->", "!~*", "<>", "!=", "<=", ">=", "||", "::", "->", "#>", "@>", "<@", "&&",
    "<<", ">>", "~*", "!~", "@@", "(", ")", ",", ".", "+", "-", "*", "/", "%", "=", "<", ">", "&",
    "|", "~", "^",
];

/// `attribute` resolves what stands in brackets.
pub(crate) fn split(text: &str, attribute: &dyn Fn(&str) -> Result<Node>) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let unexpected = |what: &str| Error::invalid(format!("{what} at `{}`", excerpt(rest)));
        let (token, after) = match first {
            '[' => {
                let (path, after) = rest[1..]
                    .split_once(']')
                    .ok_or_else(|| unexpected("no `]` closes the attribute"))?;
                (Token::Node(attribute(path)?), after)
            }
            '\'' | '"' => {
                let (inner, after) =
                    quoted(rest).ok_or_else(|| unexpected("no quote closes the text"))?;
                (if first == '"' { Token::Identifier(inner) } else { Token::Text(inner) }, after)
            }
            ':' if rest.starts_with(":(") => {
                let (value, after) = inline_value(rest)
                    .ok_or_else(|| unexpected("expected a value such as :(10): or :('text'):"))?;
                (Token::Node(Node::Value(value)), after)
            }
            '?' => (Token::Parameter, &rest[1..]),
            '{' if rest.starts_with("{self}") => (Token::Alias(false), &rest[6..]),
            '{' if rest.starts_with("{master}") => (Token::Alias(true), &rest[8..]),
            '0'..='9' => {
                let (digits, after) = rest.split_at(number_length(rest));
                (Token::Number(digits.into()), after)
            }
            _ if first.is_alphabetic() || first == '_' => {
                let (word, after) = rest.split_at(
                    rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()),
                );
                (Token::Word(word.into()), after)
            }
            _ if rest.starts_with("--") || rest.starts_with("/*") => {
                return Err(unexpected("a comment is not allowed"));
            }
            _ => {
                let symbol = SYMBOLS
                    .iter()
                    .find(|symbol| rest.starts_with(**symbol))
                    .ok_or_else(|| unexpected("unexpected character"))?;
                (Token::Symbol((*symbol).into()), &rest[symbol.len()..])
            }
        };
        tokens.push(token);
        rest = after.trim_start();
    }
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let after = |from: usize, signs: &[&str]| {
        let start = signs
            .iter()
            .find(|sign| text[from..].starts_with(**sign))
            .map(|sign| from + sign.len());
        start
            .map(|start| (start, digits(start)))
            .filter(|(start, end)| end > start)
            .map_or(from, |(_, end)| end)
    };
    after(after(digits(0), &["."]), &["e-", "e+", "E-", "E+", "e", "E"])
}

pub(crate) fn number(text: &str) -> Option<Value> {
    let exact = || rust_decimal::Decimal::from_str_exact(text).ok().map(Value::Decimal);
    let float = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Float);
    text.parse().ok().map(Value::Int).or_else(exact).or_else(float)
}

/// The text inside the quotes that `text` starts with, in which a doubled quote is one, and the rest.
pub(crate) fn quoted(text: &str) -> Option<(String, &str)> {
    let quote = text.chars().next()?;
    let (mut inner, mut rest) = (String::new(), &text[quote.len_utf8()..]);
    loop {
        let (part, after) = rest.split_once(quote)?;
        inner.push_str(part);
        let Some(after) = after.strip_prefix(quote) else { return Some((inner, after)) };
        inner.push(quote);
        rest = after;
    }
}

/// Reads `:(10):`, `:('text'):` or `:("text"):` from the start of `text`, and gives the rest.
pub(crate) fn inline_value(text: &str) -> Option<(Value, &str)> {
    let inner = text.strip_prefix(":(")?;
    if inner.starts_with(['\'', '"']) {
        let (value, after) = quoted(inner)?;
        return Some((Value::Text(value), after.strip_prefix("):")?));
    }
    let (written, after) =
        inner.split_at(inner.find(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c))?);
    let value = match written {
        "null" => Value::Null,
        "true" | "false" => Value::Bool(written == "true"),
        _ => number(written)?,
    };
    Some((value, after.strip_prefix("):")?))
}
