//! Parses tokens into a [`Node`]. What the grammar knows means the same on both databases; the
//! rest stays [`Node::Free`], which only trusted callers may use.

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
            return Path::parse(
                text.strip_prefix("{self}.").unwrap_or(text),
                self.entity,
                self.schema,
            )
            .map(Node::Attr);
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
        let is_bare = text.chars().all(|c| c.is_alphanumeric() || "_.@^$".contains(c));
        if is_bare
            && !text.eq_ignore_ascii_case("null")
            && text.contains(|c: char| !c.is_ascii_digit() && c != '.')
        {
            return self.path(text);
        }
        let parse = |parameters: &mut dyn Iterator<Item = Value>| {
            let mut tokens = token::split(text, &|path| self.path(path))?;
            for token in tokens.iter_mut().filter(|token| **token == Token::Parameter) {
                let value =
                    parameters.next().ok_or_else(|| Error::invalid("a `?` has no value"))?;
                *token = Token::Node(Node::Value(value));
            }
            from_tokens(tokens, self.functions)
        };
        parse(parameters)
            .map_err(|error| error.reworded(|why| format!("{why}, in `{}`", excerpt(text))))
    }
}

pub(crate) fn from_tokens(tokens: Vec<Token>, functions: Functions<'_>) -> Result<Node> {
    let (mut depth, mut operators) = (0, 0);
    for token in &tokens {
        if token.is(")") && depth == 0 {
            return Err(Error::invalid("a `)` closes nothing"));
        }
        depth = depth + usize::from(token.is("(")) - usize::from(token.is(")"));
        // A chain of operators nests as parentheses do.
        operators += usize::from(["+", "-", "*", "/", "||", "NOT"].iter().any(|one| token.is(one)));
        if depth > NESTING / 2 || operators > NESTING {
            return Err(Error::limit(format!(
                "an expression can have at most {} levels and {NESTING} operators",
                NESTING / 2
            )));
        }
    }
    if depth > 0 || tokens.is_empty() {
        return Err(Error::invalid(if depth > 0 {
            "a `(` is not closed"
        } else {
            "the expression is empty"
        }));
    }
    let mut parser = Parser { rest: &tokens, functions };
    Ok(parser.or().filter(|_| parser.rest.is_empty()).unwrap_or(Node::Free(tokens)))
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
        let comparison = Comparison::ALL.into_iter().find(|one| self.take(one.symbol()));
        if let Some(comparison) = comparison.or_else(|| self.take("!=").then_some(Comparison::Ne)) {
            return Some(match (left, comparison, self.sum()?) {
                (Node::Value(Value::Int(a)), Comparison::Eq, Node::Value(Value::Int(b))) => {
                    if a == b { Node::TRUE } else { Node::FALSE }
                }
                (left, _, right) => left.compare(comparison, right),
            });
        }
        let is = self.take("IS");
        let is_negated = self.take("NOT");
        let node = if is {
            self.expect("NULL")?;
            Node::IsNull(Box::new(left))
        } else if self.take("LIKE") {
            let Node::Value(Value::Text(pattern)) = self.sum()? else { return None };
            Node::Like(Box::new(left), pattern)
        } else if self.take("IN") {
            self.expect("(")?;
            let value = |item| if let Node::Value(value) = item { Some(value) } else { None };
            Node::InList(
                Box::new(left),
                self.arguments()?.into_iter().map(value).collect::<Option<_>>()?,
            )
        } else if self.take("BETWEEN") {
            // It names its left side twice, which nesting would double at each level.
            let low = self
                .sum()
                .filter(|_| left.children().all(|child| child.children().next().is_none()))?;
            self.expect("AND")?;
            left.clone().compare(Comparison::Ge, low).and(left.compare(Comparison::Le, self.sum()?))
        } else {
            return (!is_negated).then_some(left);
        };
        Some(if is_negated { node.negated() } else { node })
    }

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
        self.chain(&[Operator::Add, Operator::Subtract, Operator::Concatenate], |parser| {
            parser.chain(&[Operator::Multiply, Operator::Divide], Self::operand)
        })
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
            _ if token.is("(") => self.or().filter(|_| self.take(")")),
            _ if token.is("-") => match self.rest.first()? {
                Token::Number(digits) => {
                    self.next().and(token::number(&format!("-{digits}"))).map(Node::Value)
                }
                _ => Some(Node::Arithmetic(
                    Operator::Subtract,
                    Box::new([Node::Value(Value::Int(0)), self.operand()?]),
                )),
            },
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
                return self.expect(")").map(|()| Node::Call(Function::Count, Vec::new()));
            }
            "COUNT" if self.take("DISTINCT") => {
                return self
                    .arguments()
                    .filter(|one| one.len() == 1)
                    .map(|one| Node::Call(Function::CountDistinct, one));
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
            // A length is ignored, as on SQLite; nothing is cut silently.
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
