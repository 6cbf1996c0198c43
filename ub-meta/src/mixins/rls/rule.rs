//! A rule of [`Rls::allow`](super::Rls::allow), as it is parsed.

use std::ops::Range;

/// A rule, or a part of one that holds or does not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// `a and b`
    All(Vec<Condition>),
    /// `a or b`
    Any(Vec<Condition>),
    /// `not a`
    Not(Box<Condition>),
    /// `a = b`, or another comparison.
    Compare(PlacedTerm, Comparison, PlacedTerm),
    /// `a is null`
    IsNull(PlacedTerm),
    /// `a in (b, c)`
    InList(PlacedTerm, Vec<PlacedTerm>),
    /// `a in user.data.key` or `a in [path]`, where the right side has several values.
    In(PlacedTerm, PlacedTerm),
    /// A flag on its own, such as `[published]`.
    IsTrue(PlacedTerm),
}

/// How a rule compares two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// `=`
    Equal,
    /// `<>` or `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

/// A value in a rule, and where it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlacedTerm {
    /// What it stands for.
    pub term: Term,
    /// Its bytes in the rule's text.
    pub place: Range<usize>,
}

/// What a [`PlacedTerm`] stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// `[author.name]`, without the brackets.
    Path(String),
    /// `'text'`, without the quotes.
    Text(String),
    /// `12` or `-1.5`, as it is written.
    Number(String),
    /// `true` or `false`
    Flag(bool),
    /// `user.id`
    UserId,
    /// `user.login`
    Login,
    /// `user.tenant`
    Tenant,
    /// `user.isAdmin`
    IsAdmin,
    /// `user.hasRole('Editor')`
    HasRole(String),
    /// `user.data.key`, with each key after `data`.
    Data(Vec<String>),
}

/// What is wrong with a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mistake {
    /// The bytes of the rule's text that it is about.
    pub place: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
}

impl Mistake {
    pub(super) fn new(place: &Range<usize>, message: impl Into<String>) -> Self {
        Self { place: place.clone(), message: message.into(), help: None }
    }

    pub(super) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl std::fmt::Display for Mistake {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Mistake {}
