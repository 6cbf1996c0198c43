//! `logicalPredicates`: `[a] OR ([b] AND [c])` over the names of clauses.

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
        parser.rest = text;
        let parsed = parser.any(0).and_then(|logic| match parser.rest.trim() {
            "" => Ok(logic),
            _ => Err(parser.expected("AND, OR or the end")),
        });
        predicates.push(parsed.map_err(|error| {
            error.reworded(|why| format!("in the logic `{}`: {why}", excerpt(text)))
        })?);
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
    rest: &'a str,
    names: Vec<Cow<'a, str>>,
    used: Vec<usize>,
}

impl Parser<'_> {
    fn expected(&self, what: &str) -> Error {
        match self.rest.trim() {
            "" => Error::invalid(format!("expected {what} at the end")),
            rest => Error::invalid(format!("expected {what} at `{}`", excerpt(rest))),
        }
    }

    fn take(&mut self, word: &str) -> bool {
        let split = self.rest.trim_start().split_at_checked(word.len());
        let rest = split.filter(|(head, _)| head.eq_ignore_ascii_case(word)).map(|(_, rest)| rest);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn any(&mut self, depth: usize) -> Result<Logic> {
        let mut any = Vec::new();
        loop {
            let mut all = vec![self.one(depth)?];
            while self.take("AND") {
                all.push(self.one(depth)?);
            }
            any.push(if all.len() == 1 { all.remove(0) } else { Logic::And(all) });
            if !self.take("OR") {
                return Ok(if any.len() == 1 { any.remove(0) } else { Logic::Or(any) });
            }
        }
    }

    fn one(&mut self, depth: usize) -> Result<Logic> {
        if depth > NESTING || self.used.len() >= CLAUSES {
            return Err(Error::limit(format!(
                "logic can have at most {NESTING} levels and {CLAUSES} names"
            )));
        }
        if self.take("(") {
            let inner = self.any(depth + 1)?;
            return if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        let bracketed =
            self.rest.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let (name, rest) = bracketed.ok_or_else(|| self.expected("a clause name in brackets"))?;
        let at = self.names.iter().position(|known| known == name);
        let at = at.ok_or_else(|| {
            Error::unknown("clause", name, self.names.iter().map(|known| &**known))
        })?;
        self.rest = rest;
        self.used.push(at);
        Ok(Logic::Clause(at))
    }
}
