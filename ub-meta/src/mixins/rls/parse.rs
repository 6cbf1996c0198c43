//! Reads the text of a rule. `or` binds least, then `and`, then `not`, then a comparison.

use super::rule::{Comparison, Condition, Mistake, PlacedTerm, Term};
use std::ops::Range;

/// The most levels of `not` and parentheses.
const MAX_DEPTH: usize = 20;
/// The most digits of a number, which every database can then hold.
const MAX_DIGITS: usize = 18;

/// A longer sign stands before the one that it starts with.
const COMPARISONS: [(&str, Comparison); 7] = [
    ("<>", Comparison::NotEqual),
    ("!=", Comparison::NotEqual),
    ("<=", Comparison::LessOrEqual),
    (">=", Comparison::GreaterOrEqual),
    ("=", Comparison::Equal),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
];

const USER_VALUES: &str = "use `user.id`, `user.login`, `user.tenant`, `user.isAdmin`, \
                           `user.hasRole('Name')` or `user.data.key`";

type Parsed<T> = Result<T, Mistake>;

impl Condition {
    /// Reads a rule. Its paths and types are checked when a domain is loaded, and not here.
    ///
    /// # Errors
    /// The first place at which the text is no rule.
    pub fn parse(text: &str) -> Parsed<Self> {
        let mut parser = Parser { text, at: 0, depth: 0 };
        let rule = parser.alternatives()?;
        if parser.rest().is_empty() { Ok(rule) } else { Err(parser.expected("`and` or `or`")) }
    }
}

struct Parser<'a> {
    text: &'a str,
    /// The first byte that is not read yet.
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn alternatives(&mut self) -> Parsed<Condition> {
        self.joined("or", Self::conjunction, Condition::Any)
    }

    fn conjunction(&mut self) -> Parsed<Condition> {
        self.joined("and", Self::factor, Condition::All)
    }

    fn joined(
        &mut self,
        word: &str,
        part: fn(&mut Self) -> Parsed<Condition>,
        join: fn(Vec<Condition>) -> Condition,
    ) -> Parsed<Condition> {
        let mut parts = vec![part(self)?];
        while self.take_word(word) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn factor(&mut self) -> Parsed<Condition> {
        if self.take_word("not") {
            return self.deeper(Self::factor).map(not);
        }
        if !self.take_sign("(") {
            return self.test();
        }
        let inner = self.deeper(Self::alternatives)?;
        self.expect_sign(")").map(|()| inner)
    }

    fn deeper(&mut self, part: fn(&mut Self) -> Parsed<Condition>) -> Parsed<Condition> {
        if self.depth == MAX_DEPTH {
            let message = format!("a rule can be at most {MAX_DEPTH} levels deep");
            return Err(Mistake::new(&self.next_place(), message));
        }
        self.depth += 1;
        let parsed = part(self);
        self.depth -= 1;
        parsed
    }

    fn test(&mut self) -> Parsed<Condition> {
        let left = self.operand()?;
        if let Some(&(_, comparison)) = COMPARISONS.iter().find(|(sign, _)| self.take_sign(sign)) {
            return Ok(Condition::Compare(left, comparison, self.operand()?));
        }
        let asks_for_null = self.take_word("is");
        let is_negated = self.take_word("not");
        let test = match asks_for_null {
            true if self.take_word("null") => Condition::IsNull(left),
            true => return Err(self.expected("`null`")),
            false if self.take_word("in") => self.membership(left)?,
            false if is_negated => return Err(self.expected("`in`")),
            false => Condition::IsTrue(left),
        };
        Ok(if is_negated { not(test) } else { test })
    }

    /// Reads what follows `in`.
    fn membership(&mut self, left: PlacedTerm) -> Parsed<Condition> {
        if !self.take_sign("(") {
            return Ok(Condition::In(left, self.operand()?));
        }
        let mut items = vec![self.operand()?];
        while self.take_sign(",") {
            items.push(self.operand()?);
        }
        self.expect_sign(")").map(|()| Condition::InList(left, items))
    }

    fn operand(&mut self) -> Parsed<PlacedTerm> {
        let start = self.next_place().start;
        let term = match self.rest().chars().next() {
            Some('[') => Term::Path(self.path()?),
            Some('\'') => Term::Text(self.quoted()?),
            Some('-' | '0'..='9') => Term::Number(self.number()?),
            _ if self.take_word("true") => Term::Flag(true),
            _ if self.take_word("false") => Term::Flag(false),
            _ if self.take_word("user") => self.of_user(start)?,
            _ => return Err(self.no_value()),
        };
        Ok(PlacedTerm { term, place: start..self.at })
    }

    fn no_value(&self) -> Mistake {
        let mistake = self.expected("a value");
        match self.next_word() {
            word if word.eq_ignore_ascii_case("null") => mistake.with_help("ask with `is null`"),
            "" if self.rest().starts_with('"') => mistake.with_help("put text in single quotes"),
            "" => mistake,
            word => mistake.with_help(format!("write an attribute in brackets: `[{word}]`")),
        }
    }

    fn path(&mut self) -> Parsed<String> {
        let Some((path, _)) = self.rest()[1..].split_once(']') else {
            return Err(Mistake::new(&self.next_place(), "this `[` is not closed"));
        };
        self.advance(path.len() + 2);
        Ok(path.trim().to_owned())
    }

    /// Reads a text in single quotes, in which two quotes stand for one.
    fn quoted(&mut self) -> Parsed<String> {
        let mut parts = Vec::new();
        let mut rest = self.rest();
        while let Some(inside) = rest.strip_prefix('\'') {
            let Some((part, after)) = inside.split_once('\'') else {
                return Err(Mistake::new(&self.next_place(), "this quote is not closed"));
            };
            parts.push(part);
            rest = after;
        }
        if parts.is_empty() {
            return Err(self.expected("a text in single quotes"));
        }
        self.at = self.text.len() - rest.len();
        Ok(parts.join("'"))
    }

    fn number(&mut self) -> Parsed<String> {
        let rest = self.rest();
        let end = rest[1..].find(|c: char| !c.is_alphanumeric() && c != '.');
        let number = &rest[..end.map_or(rest.len(), |end| end + 1)];
        self.advance(number.len());
        let parts: Vec<&str> = number.strip_prefix('-').unwrap_or(number).split('.').collect();
        let is_digits = |part: &&str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if parts.len() > 2 || !parts.iter().all(is_digits) || parts.concat().len() > MAX_DIGITS {
            let message = format!("`{number}` is not a number of at most {MAX_DIGITS} digits");
            return Err(Mistake::new(&(self.at - number.len()..self.at), message));
        }
        Ok(number.to_owned())
    }

    /// Reads what follows the word `user`, which stands at `start`.
    fn of_user(&mut self, start: usize) -> Parsed<Term> {
        let mut keys = Vec::new();
        while self.take_sign(".") {
            let key = self.next_word();
            self.advance(key.len());
            keys.push(key);
        }
        Ok(match keys[..] {
            ["id"] => Term::UserId,
            ["login"] => Term::Login,
            ["tenant"] => Term::Tenant,
            ["isAdmin"] => Term::IsAdmin,
            ["hasRole"] => {
                self.expect_sign("(")?;
                let role = self.quoted()?;
                self.expect_sign(")").map(|()| Term::HasRole(role))?
            }
            ["data", _, ..] if !keys.contains(&"") => {
                Term::Data(keys[1..].iter().map(|&key| key.to_owned()).collect())
            }
            _ => {
                let message = format!("unknown value `{}`", &self.text[start..self.at]);
                return Err(Mistake::new(&(start..self.at), message).with_help(USER_VALUES));
            }
        })
    }

    /// What is not read yet, without the spaces before it.
    fn rest(&self) -> &'a str {
        self.text[self.at..].trim_start()
    }

    fn advance(&mut self, bytes: usize) {
        self.at = self.text.len() - self.rest().len() + bytes;
    }

    /// The letters and digits that come next, which may be none.
    fn next_word(&self) -> &'a str {
        self.rest().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
    }

    /// The place of the next word, or else of the next character.
    fn next_place(&self) -> Range<usize> {
        let start = self.text.len() - self.rest().len();
        let character = self.rest().chars().next().map_or(0, char::len_utf8);
        start..start + self.next_word().len().max(character)
    }

    fn take_word(&mut self, word: &str) -> bool {
        self.next_word().eq_ignore_ascii_case(word) && self.take_sign(self.next_word())
    }

    fn take_sign(&mut self, sign: &str) -> bool {
        let is_next = self.rest().starts_with(sign);
        if is_next {
            self.advance(sign.len());
        }
        is_next
    }

    fn expect_sign(&mut self, sign: &str) -> Parsed<()> {
        if self.take_sign(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn expected(&self, what: &str) -> Mistake {
        let place = self.next_place();
        match &self.text[place.clone()] {
            "" => Mistake::new(&place, format!("expected {what}, but the rule ends")),
            found => Mistake::new(&place, format!("expected {what}, but found `{found}`")),
        }
    }
}

fn not(inner: Condition) -> Condition {
    Condition::Not(Box::new(inner))
}
