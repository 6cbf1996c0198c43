//! Parses the text of an expression into a [`Node`].
//!
//! The text is first split into tokens, in which each `[path]` is already resolved and each `?` has
//! its value. A recursive-descent parser then reads the tokens. From the loosest to the tightest, its
//! levels are `OR`, `AND`, `NOT` and the comparisons, `+ - ||`, `* /`, and an operand.
//!
//! What the grammar knows means the same on every database. Any other SQL is no error: its tokens are
//! kept as a [`Node::Free`], which only trusted callers may use. So a rule of the parser returns
//! `None`, not an error, and nothing is read again after one has failed.
//!
//! The parser and all that walks its result are recursive. `check_size` runs first and bounds their
//! depth. It also makes sure that parentheses are balanced, so free SQL cannot leave its own.

use super::token::{self, Token};
use super::{Comparison, Function, Node, Operator, QueryFunction};
use crate::error::excerpt;
use crate::limits::{EXPRESSION_BYTES, NESTING};
use crate::schema::{EntityInfo, Path, Schema};
use crate::{Error, Result, Value};
use ub_meta::DataType;

/// The functions that the mixins give.
pub(crate) type Functions<'a> = &'a [&'static QueryFunction];

/// Where the attributes and functions of an expression are looked up.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a> {
    pub schema: &'a Schema,
    pub entity: &'a EntityInfo,
    pub master: Option<&'a EntityInfo>,
    pub functions: Functions<'a>,
}

impl Names<'_> {
    fn path(&self, text: &str) -> Result<Node> {
        let Some(rest) = text.strip_prefix("{master}.") else {
            let path = text.strip_prefix("{self}.").unwrap_or(text);
            return Ok(Node::Attr(Path::parse(path, self.entity, self.schema)?));
        };
        let master =
            self.master.ok_or_else(|| Error::invalid("`{master}` is only known in a subquery"))?;
        let mut path = Path::parse(rest, master, self.schema)?;
        path.from_master = true;
        Ok(Node::Attr(path))
    }

    /// Parses a bare path or an expression. Each `?` takes the next of `parameters`.
    pub(crate) fn expression(
        &self,
        text: &str,
        parameters: &mut dyn Iterator<Item = Value>,
    ) -> Result<Node> {
        if text.len() > EXPRESSION_BYTES {
            return Err(Error::limit(format!(
                "an expression can have at most {EXPRESSION_BYTES} bytes"
            )));
        }
        let text = text.trim();
        if is_bare_path(text) {
            return self.path(text);
        }
        self.parse(text, parameters)
            .map_err(|error| error.reworded(|why| format!("{why}, in `{}`", excerpt(text))))
    }

    fn parse(&self, text: &str, parameters: &mut dyn Iterator<Item = Value>) -> Result<Node> {
        let mut tokens = token::split(text, &|path| self.path(path))?;
        for token in tokens.iter_mut().filter(|token| **token == Token::Parameter) {
            let value = parameters.next().ok_or_else(|| Error::invalid("a `?` has no value"))?;
            *token = Token::Node(Node::Value(value));
        }
        from_tokens(tokens, self.functions)
    }
}

/// Whether the text is a path without brackets, rather than `null`, a number or an expression.
fn is_bare_path(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || "_.@^$".contains(c))
        && !text.eq_ignore_ascii_case("null")
        && text.contains(|c: char| !c.is_ascii_digit() && c != '.')
}

pub(crate) fn from_tokens(tokens: Vec<Token>, functions: Functions<'_>) -> Result<Node> {
    check_size(&tokens)?;
    let mut parser = Parser { rest: &tokens, functions };
    match parser.or() {
        Some(node) if parser.rest.is_empty() => Ok(node),
        _ => Ok(Node::Free(tokens)),
    }
}

/// Refuses an expression that is empty, nested too deeply, or has unbalanced parentheses.
fn check_size(tokens: &[Token]) -> Result<()> {
    if tokens.is_empty() {
        return Err(Error::invalid("the expression is empty"));
    }
    let (mut depth, mut operators) = (0, 0);
    for token in tokens {
        if token.is("(") {
            depth += 1;
        } else if token.is(")") {
            if depth == 0 {
                return Err(Error::invalid("a `)` closes nothing"));
            }
            depth -= 1;
        } else if ["+", "-", "*", "/", "||", "NOT"].iter().any(|operator| token.is(operator)) {
            // Each operator of a chain adds a level to the tree, as a parenthesis does.
            operators += 1;
        }
        if depth > NESTING / 2 || operators > NESTING {
            return Err(Error::limit(format!(
                "an expression can have at most {} levels and {NESTING} operators",
                NESTING / 2
            )));
        }
    }
    if depth > 0 {
        return Err(Error::invalid("a `(` is not closed"));
    }
    Ok(())
}

/// Each method is one rule of the grammar, and gives `None` for SQL that the grammar does not know.
struct Parser<'a> {
    rest: &'a [Token],
    functions: Functions<'a>,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<&'a Token> {
        self.rest.split_off_first()
    }

    /// Consumes the symbol or word `text`, if it comes next.
    fn take(&mut self, text: &str) -> bool {
        self.rest.first().is_some_and(|token| token.is(text)) && self.next().is_some()
    }

    fn expect(&mut self, text: &str) -> Option<()> {
        self.take(text).then_some(())
    }

    fn or(&mut self) -> Option<Node> {
        let mut node = self.and()?;
        while self.take("OR") {
            node = node.or(self.and()?);
        }
        Some(node)
    }

    fn and(&mut self) -> Option<Node> {
        let mut node = self.condition()?;
        while self.take("AND") {
            node = node.and(self.condition()?);
        }
        Some(node)
    }

    fn condition(&mut self) -> Option<Node> {
        if self.take("NOT") {
            return Some(self.condition()?.negated());
        }
        let left = self.sum()?;
        if let Some(comparison) = self.comparison() {
            return Some(compare(left, comparison, self.sum()?));
        }
        let has_is = self.take("IS");
        let is_negated = self.take("NOT");
        let node = if has_is {
            self.expect("NULL")?;
            Node::IsNull(Box::new(left))
        } else if self.take("LIKE") {
            let Node::Value(Value::Text(pattern)) = self.sum()? else { return None };
            Node::Like(Box::new(left), pattern)
        } else if self.take("IN") {
            Node::InList(Box::new(left), self.value_list()?)
        } else if self.take("BETWEEN") {
            self.between(left)?
        } else if is_negated {
            return None;
        } else {
            left
        };
        Some(if is_negated { node.negated() } else { node })
    }

    fn comparison(&mut self) -> Option<Comparison> {
        if self.take("!=") {
            return Some(Comparison::Ne);
        }
        Comparison::ALL.into_iter().find(|comparison| self.take(comparison.symbol()))
    }

    /// A list of constants in parentheses.
    fn value_list(&mut self) -> Option<Vec<Value>> {
        self.expect("(")?;
        let mut values = Vec::new();
        for item in self.arguments()? {
            let Node::Value(value) = item else { return None };
            values.push(value);
        }
        Some(values)
    }

    /// The bounds after `left BETWEEN`, as two comparisons.
    fn between(&mut self, left: Node) -> Option<Node> {
        // The result holds `left` twice. If that could be deep, each level would double the tree.
        if left.children().any(|child| child.children().next().is_some()) {
            return None;
        }
        let low = self.sum()?;
        self.expect("AND")?;
        let high = self.sum()?;
        Some(left.clone().compare(Comparison::Ge, low).and(left.compare(Comparison::Le, high)))
    }

    /// Operands with any of `operators` between them, grouped from the left.
    fn chain(
        &mut self,
        operators: &[Operator],
        operand: fn(&mut Self) -> Option<Node>,
    ) -> Option<Node> {
        let mut node = operand(self)?;
        while let Some(&operator) = operators.iter().find(|one| self.take(one.symbol())) {
            node = Node::Arithmetic(operator, Box::new([node, operand(self)?]));
        }
        Some(node)
    }

    fn sum(&mut self) -> Option<Node> {
        self.chain(&[Operator::Add, Operator::Subtract, Operator::Concatenate], Self::product)
    }

    fn product(&mut self) -> Option<Node> {
        self.chain(&[Operator::Multiply, Operator::Divide], Self::operand)
    }

    /// What follows a minus sign. A number takes the sign, and anything else is subtracted from 0.
    fn negative(&mut self) -> Option<Node> {
        if let Token::Number(digits) = self.rest.first()? {
            self.next();
            return token::number(&format!("-{digits}")).map(Node::Value);
        }
        let sides = [Node::Value(Value::Int(0)), self.operand()?];
        Some(Node::Arithmetic(Operator::Subtract, Box::new(sides)))
    }

    fn operand(&mut self) -> Option<Node> {
        let token = self.next()?;
        match token {
            Token::Node(node) => Some(node.clone()),
            Token::Number(digits) => token::number(digits).map(Node::Value),
            Token::Text(text) => Some(Node::Value(text.as_str().into())),
            _ if token.is("NULL") => Some(Node::Value(Value::Null)),
            _ if token.is("TRUE") || token.is("FALSE") => {
                Some(Node::Value(token.is("TRUE").into()))
            }
            _ if token.is("(") => {
                let inner = self.or()?;
                self.expect(")")?;
                Some(inner)
            }
            _ if token.is("-") => self.negative(),
            Token::Word(name) if self.take("(") => self.call(&name.to_ascii_uppercase()),
            _ => None,
        }
    }

    /// The items up to and including the closing parenthesis.
    fn arguments(&mut self) -> Option<Vec<Node>> {
        let mut arguments = Vec::new();
        while !self.take(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.or()?);
        }
        Some(arguments)
    }

    fn call(&mut self, name: &str) -> Option<Node> {
        match name {
            "CAST" => return self.cast(),
            "COUNT" if self.take("*") => {
                self.expect(")")?;
                return Some(Node::Call(Function::Count, Vec::new()));
            }
            "COUNT" if self.take("DISTINCT") => {
                let [argument] = self.arguments()?.try_into().ok()?;
                return Some(Node::Call(Function::CountDistinct, vec![argument]));
            }
            _ if name.starts_with("ST_") && name.is_ascii() => {
                return Some(Node::Call(Function::Spatial(name.to_owned()), self.arguments()?));
            }
            _ => {}
        }
        let Some((_, function, fewest, most)) = Function::KNOWN.iter().find(|own| own.0 == name)
        else {
            let function = self.functions.iter().find(|function| function.name == name)?;
            let [argument] = self.arguments()?.try_into().ok()?;
            return Some(Node::call(function, argument));
        };
        let arguments =
            self.arguments().filter(|given| (*fewest..=*most).contains(&given.len()))?;
        Some(Node::Call(function.clone(), arguments))
    }

    fn cast(&mut self) -> Option<Node> {
        let value = self.or()?;
        self.expect("AS")?;
        let Token::Word(name) = self.next()? else { return None };
        let sizes = if self.take("(") { self.arguments()? } else { Vec::new() };
        self.expect(")")?;
        let cast = |to| Node::Cast(Box::new(value), to);
        Some(match (name.to_ascii_uppercase().as_str(), &sizes[..]) {
            // The length is ignored, so that no database cuts a text silently.
            ("VARCHAR" | "NVARCHAR" | "CHAR" | "TEXT", [] | [Node::Value(Value::Int(_))]) => {
                cast(DataType::Text)
            }
            ("INT" | "INTEGER" | "BIGINT" | "SMALLINT", []) => cast(DataType::BigInt),
            ("FLOAT" | "REAL", []) => cast(DataType::Float),
            ("NUMERIC" | "DECIMAL", []) => cast(DataType::Currency),
            (
                "NUMERIC" | "DECIMAL",
                [Node::Value(Value::Int(_)), places @ Node::Value(Value::Int(_))],
            ) => Node::Call(Function::Round, vec![cast(DataType::Currency), places.clone()]),
            ("DATE", []) => cast(DataType::Date),
            ("BOOLEAN", []) => cast(DataType::Boolean),
            _ => return None,
        })
    }
}

/// A comparison. One such as `1=1` or `0=1` becomes the constant condition that it spells.
fn compare(left: Node, comparison: Comparison, right: Node) -> Node {
    match (&left, comparison, &right) {
        (Node::Value(Value::Int(a)), Comparison::Eq, Node::Value(Value::Int(b))) => {
            if a == b {
                Node::TRUE
            } else {
                Node::FALSE
            }
        }
        _ => left.compare(comparison, right),
    }
}
