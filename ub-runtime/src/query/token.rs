//! Splits the text of an expression into tokens. Only these tokens reach SQL, never the text itself.

use super::Node;
use crate::error::excerpt;
use crate::{Error, Result, Value};
use ub_meta::__private::{Kind, Syntax};

/// An attribute stands in brackets.
const SYNTAX: Syntax = Syntax { brackets: true, ..Syntax::STANDARD };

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
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some((token, after)) = first_token(rest, attribute)? {
        tokens.push(token);
        rest = after.trim_start();
    }
    Ok(tokens)
}

/// The token that `text` starts with, and the rest.
fn first_token<'a>(
    text: &'a str,
    attribute: &dyn Fn(&str) -> Result<Node>,
) -> Result<Option<(Token, &'a str)>> {
    let Some(lexeme) = SYNTAX.first(text) else { return Ok(None) };
    let unexpected = |what: &str| Error::invalid(format!("{what} at `{}`", excerpt(text)));
    let whole = lexeme.text.len();
    let (token, length) = match lexeme.kind {
        Kind::Comment => return Err(unexpected("a comment is not allowed")),
        Kind::Bracketed if !lexeme.is_closed => {
            return Err(unexpected("no `]` closes the attribute"));
        }
        _ if !lexeme.is_closed => return Err(unexpected("no quote closes the text")),
        Kind::Bracketed => (Token::Node(attribute(&lexeme.unquoted())?), whole),
        Kind::Text => (Token::Text(lexeme.unquoted()), whole),
        Kind::QuotedName => (Token::Identifier(lexeme.unquoted()), whole),
        Kind::Word if text.starts_with(|c: char| c.is_ascii_digit()) => {
            let length = number_length(text);
            (Token::Number(text[..length].into()), length)
        }
        Kind::Word if text.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
            (Token::Word(lexeme.text.into()), whole)
        }
        _ if text.starts_with(":(") => {
            let (value, after) = inline_value(text)
                .ok_or_else(|| unexpected("expected a value such as :(10): or :('text'):"))?;
            (Token::Node(Node::Value(value)), text.len() - after.len())
        }
        _ if text.starts_with('?') => (Token::Parameter, 1),
        _ if text.starts_with("{self}") => (Token::Alias(false), "{self}".len()),
        _ if text.starts_with("{master}") => (Token::Alias(true), "{master}".len()),
        _ => {
            let symbol = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
            let symbol = *symbol.ok_or_else(|| unexpected("unexpected character"))?;
            (Token::Symbol(symbol.into()), symbol.len())
        }
    };
    Ok(Some((token, &text[length..])))
}

/// The length of the digits that `text` starts with, with their fraction and their exponent.
fn number_length(text: &str) -> usize {
    let whole = digits_end(text, 0, &[""]);
    let with_fraction = digits_end(text, whole, &["."]);
    digits_end(text, with_fraction, &["e-", "e+", "E-", "E+", "e", "E"])
}

/// Where the digits end that follow one of `signs` at the byte `from`. Without any, that is `from`.
fn digits_end(text: &str, from: usize, signs: &[&str]) -> usize {
    let Some(sign) = signs.iter().find(|sign| text[from..].starts_with(**sign)) else {
        return from;
    };
    match text[from + sign.len()..].bytes().take_while(u8::is_ascii_digit).count() {
        0 => from,
        digits => from + sign.len() + digits,
    }
}

/// Reads a number as an integer if it is one, else as an exact decimal, else as a finite float.
pub(crate) fn number(text: &str) -> Option<Value> {
    if let Ok(integer) = text.parse() {
        return Some(Value::Int(integer));
    }
    if let Ok(decimal) = rust_decimal::Decimal::from_str_exact(text) {
        return Some(Value::Decimal(decimal));
    }
    let float: f64 = text.parse().ok()?;
    float.is_finite().then_some(Value::Float(float))
}

/// Reads `:(10):`, `:('text'):` or `:("text"):` from the start of `text`, and gives the rest.
pub(crate) fn inline_value(text: &str) -> Option<(Value, &str)> {
    let inner = text.strip_prefix(":(")?;
    if inner.starts_with(['\'', '"']) {
        let quoted = SYNTAX.first(inner)?;
        return Some((quoted.unquoted().into(), inner[quoted.text.len()..].strip_prefix("):")?));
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
