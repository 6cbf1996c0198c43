//! Spells a [`Node`] as UBQL text that parses back to it.

use super::parse::Names;
use super::token::Token;
use super::{Function, Node};
use crate::quoting::{literal, quote};
use crate::schema::{EntityInfo, Schema};
use crate::{Error, Result, Value};
use ub_meta::DataType;

pub(crate) struct Printer<'a>(pub Names<'a>);

impl<'a> Printer<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        entity: &'a EntityInfo,
        master: Option<&'a EntityInfo>,
    ) -> Self {
        Self(Names { schema, entity, master, functions: &[] })
    }

    /// As [`Printer::expression`], but a path stands bare.
    pub(crate) fn field(&self, node: &Node) -> Result<String> {
        match node {
            Node::Attr(path) if !path.from_master => Ok(path.spell(self.0.entity, self.0.schema)),
            Node::Typed(inner, _) => self.field(inner),
            _ => self.expression(node),
        }
    }

    fn list(
        &self,
        nodes: &[Node],
        separator: &str,
        print: fn(&Self, &Node) -> Result<String>,
    ) -> Result<String> {
        Ok(nodes.iter().map(|node| print(self, node)).collect::<Result<Vec<_>>>()?.join(separator))
    }

    fn operand(&self, node: &Node) -> Result<String> {
        let text = self.expression(node)?;
        let is_atom =
            matches!(node, Node::Attr(_) | Node::Value(_) | Node::Call(..) | Node::Cast(..));
        Ok(if is_atom { text } else { format!("({text})") })
    }

    pub(crate) fn expression(&self, node: &Node) -> Result<String> {
        let Names { schema, entity, master, .. } = self.0;
        Ok(match node {
            Node::Attr(path) if path.from_master => {
                let master = master
                    .ok_or_else(|| Error::invalid("a correlation is only known in a subquery"))?;
                format!("[{{master}}.{}]", path.spell(master, schema))
            }
            Node::Attr(path) => format!("[{}]", path.spell(entity, schema)),
            Node::Named { path, .. } => {
                return Err(Error::invalid(format!("`{path}` belongs to no query")));
            }
            Node::Value(own) => value(own),
            Node::Not(inner) => format!("NOT {}", self.operand(inner)?),
            Node::And(all) if all.is_empty() => "1=1".into(),
            Node::Or(any) if any.is_empty() => "0=1".into(),
            Node::And(all) => self.list(all, " AND ", Self::operand)?,
            Node::Or(any) => self.list(any, " OR ", Self::operand)?,
            Node::Compare(comparison, sides) => {
                self.list(&**sides, comparison.symbol(), Self::operand)?
            }
            Node::IsNull(inner) => format!("{} IS NULL", self.operand(inner)?),
            Node::InList(left, items) => {
                format!(
                    "{} IN ({})",
                    self.operand(left)?,
                    items.iter().map(value).collect::<Vec<_>>().join(", ")
                )
            }
            Node::Like(left, pattern) => {
                format!("{} LIKE :({}):", self.operand(left)?, literal(pattern))
            }
            Node::Arithmetic(operator, sides) => {
                self.list(&**sides, &format!(" {} ", operator.symbol()), Self::operand)?
            }
            Node::Call(Function::Count, arguments) if arguments.is_empty() => "COUNT(*)".into(),
            Node::Call(function, arguments) => {
                let distinct = if *function == Function::CountDistinct { "DISTINCT " } else { "" };
                format!(
                    "{}({distinct}{})",
                    function.name(),
                    self.list(arguments, ", ", Self::expression)?
                )
            }
            Node::Cast(inner, to) => {
                let name = match to {
                    DataType::Float => "FLOAT",
                    DataType::Currency => "NUMERIC",
                    DataType::Date => "DATE",
                    DataType::Boolean => "BOOLEAN",
                    to if to.is_integer() => "BIGINT",
                    _ => "TEXT",
                };
                format!("CAST({} AS {name})", self.expression(inner)?)
            }
            // Without the cast, a filter on a path past a Many attribute would test each value apart.
            Node::Typed(inner, DataType::Text) if matches!(**inner, Node::Attr(_)) => {
                format!("CAST({} AS TEXT)", self.expression(inner)?)
            }
            Node::Typed(inner, _) => self.expression(inner)?,
            Node::Free(tokens) => {
                tokens.iter().map(|token| self.token(token)).collect::<Result<Vec<_>>>()?.join(" ")
            }
            Node::Mistake(kind, message) => return Err(Error::new(*kind, message)),
            Node::ForAny(..) | Node::Choice(_) | Node::OfParent(..) | Node::RowAddress => {
                return Err(Error::invalid("UBQL cannot spell the condition of an access rule"));
            }
            Node::InQuery(..) | Node::Exists(_) | Node::Scalar(_) => {
                return Err(Error::invalid(
                    "UBQL has a subquery only as a whole clause, not inside an expression",
                ));
            }
        })
    }

    fn token(&self, token: &Token) -> Result<String> {
        Ok(match token {
            Token::Node(Node::Value(
                number @ (Value::Int(_) | Value::Float(_) | Value::Decimal(_)),
            )) => format!(":({number}):"),
            Token::Node(node) => self.operand(node)?,
            Token::Word(text) | Token::Number(text) | Token::Symbol(text) => text.clone(),
            Token::Text(text) => literal(text),
            Token::Identifier(name) => quote(name),
            Token::Alias(true) => "{master}".into(),
            Token::Alias(false) => "{self}".into(),
            Token::Parameter => "?".into(),
        })
    }
}

fn value(value: &Value) -> String {
    match value {
        Value::Null => "NULL".into(),
        Value::Bool(flag) => format!(":({flag}):"),
        Value::Int(_) => value.to_string(),
        // The point keeps `7 / 2.0` from becoming a division of whole numbers.
        Value::Float(_) | Value::Decimal(_) => {
            let text = value.to_string();
            if text.contains('.') { text } else { text + ".0" }
        }
        Value::DateTime(instant) => self::value(&crate::Timestamp::new(*instant).into()),
        other => format!(":({}):", literal(&other.to_string())),
    }
}
