//! Parses `logicalPredicates`, such as `[a] OR ([b] AND [c])`, over the names of a query's clauses.
//!
//! A query keeps its predicates as text, and [`parse_all`] resolves each name to the position of a
//! clause whenever they are needed. `AND` binds tighter than `OR`, and there is no `NOT`.
//!
//! Each predicate must hold, and so must each clause that no predicate names. A clause that one does
//! name counts only through that predicate. A clause of a join is written in the join's `ON`, so it
//! cannot be named here. The text may come from an untrusted caller, so its length, its depth and the
//! number of its names are limited.

use super::Query;
use crate::error::excerpt;
use crate::limits::{CLAUSES, EXPRESSION_BYTES, NESTING};
use crate::{Error, Result};
use std::borrow::Cow;

pub(crate) enum Logic {
    /// The clause at this position.
    Clause(usize),
    And(Vec<Logic>),
    Or(Vec<Logic>),
}

/// A query's predicates, and the positions of the clauses that they name.
pub(crate) fn parse_all(query: &Query) -> Result<(Vec<Logic>, Vec<usize>)> {
    if query.logic.is_empty() {
        return Ok(Default::default());
    }
    let mut parser = Parser { rest: "", names: query.clause_names(), used: Vec::new() };
    let mut predicates = Vec::new();
    for text in &query.logic {
        if text.len() > EXPRESSION_BYTES {
            return Err(Error::limit(format!(
                "a logical predicate can have at most {EXPRESSION_BYTES} bytes"
            )));
        }
        let predicate = parser.predicate(text).map_err(|error| {
            error.reworded(|why| format!("in the logic `{}`: {why}", excerpt(text)))
        })?;
        predicates.push(predicate);
    }
    if let Some(&joined) = parser.used.iter().find(|&&at| query.clauses[at].is_joined) {
        return Err(Error::invalid(format!(
            "the clause `{}` cannot be both in a join and in logic",
            parser.names[joined]
        )));
    }
    Ok((predicates, parser.used))
}

struct Parser<'a> {
    /// The text that is not yet read.
    rest: &'a str,
    /// The name of each clause.
    names: Vec<Cow<'a, str>>,
    /// The positions of the clauses named so far, in all predicates.
    used: Vec<usize>,
}

impl<'a> Parser<'a> {
    fn predicate(&mut self, text: &'a str) -> Result<Logic> {
        self.rest = text;
        let logic = self.or(0)?;
        if !self.rest.trim().is_empty() {
            return Err(self.expected("AND, OR or the end"));
        }
        Ok(logic)
    }
    fn expected(&self, what: &str) -> Error {
        match self.rest.trim() {
            "" => Error::invalid(format!("expected {what} at the end")),
            rest => Error::invalid(format!("expected {what} at `{}`", excerpt(rest))),
        }
    }

    /// Consumes `word`, in any letter case, if it comes next.
    fn take(&mut self, word: &str) -> bool {
        match self.rest.trim_start().split_at_checked(word.len()) {
            Some((head, rest)) if head.eq_ignore_ascii_case(word) => {
                self.rest = rest;
                true
            }
            _ => false,
        }
    }

    fn or(&mut self, depth: usize) -> Result<Logic> {
        let mut parts = vec![self.and(depth)?];
        while self.take("OR") {
            parts.push(self.and(depth)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Logic::Or(parts) })
    }

    fn and(&mut self, depth: usize) -> Result<Logic> {
        let mut parts = vec![self.operand(depth)?];
        while self.take("AND") {
            parts.push(self.operand(depth)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Logic::And(parts) })
    }

    /// A clause's name in brackets, or logic in parentheses.
    fn operand(&mut self, depth: usize) -> Result<Logic> {
        if depth > NESTING || self.used.len() >= CLAUSES {
            return Err(Error::limit(format!(
                "logic can have at most {NESTING} levels and {CLAUSES} names"
            )));
        }
        if self.take("(") {
            let inner = self.or(depth + 1)?;
            return if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        let bracketed =
            self.rest.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let (name, rest) = bracketed.ok_or_else(|| self.expected("a clause name in brackets"))?;
        let Some(at) = self.names.iter().position(|known| known == name) else {
            return Err(Error::unknown("clause", name, self.names.iter().map(|known| &**known)));
        };
        self.rest = rest;
        self.used.push(at);
        Ok(Logic::Clause(at))
    }
}
