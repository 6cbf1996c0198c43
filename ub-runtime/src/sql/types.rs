//! The type of an expression, which decides how its operands are bound and its result is read.

use super::Writer;
use crate::Value;
use crate::query::{Function, Node, Operator, Query};
use crate::schema::{EntityInfo, Schema};
use crate::value::coerce;
use ub_meta::DataType;

/// The entities that the paths of an expression start at.
#[derive(Clone, Copy)]
struct Roots<'a> {
    schema: &'a Schema,
    own: &'a EntityInfo,
    master: Option<&'a EntityInfo>,
    /// Whether, in each of the two, a Many attribute stands for one of its links at a time.
    is_for_any: (bool, bool),
}

/// The type of an expression in a query on `own`.
pub(crate) fn type_of(schema: &Schema, own: &EntityInfo, node: &Node) -> Option<DataType> {
    Roots { schema, own, master: None, is_for_any: (false, false) }.type_of(node)
}

impl<'a> Writer<'a> {
    fn roots(&self) -> Option<Roots<'a>> {
        let mut scopes = self.scopes.iter().rev();
        let (own, master) = (scopes.next()?, scopes.next());
        Some(Roots {
            schema: self.schema,
            own: own.root.entity,
            master: master.map(|master| master.root.entity),
            is_for_any: (own.reach.is_some(), master.is_some_and(|master| master.reach.is_some())),
        })
    }

    pub(super) fn type_of(&self, node: &Node) -> Option<DataType> {
        self.roots()?.type_of(node)
    }

    pub(super) fn type_of_first_field(&self, query: &Query) -> Option<DataType> {
        self.roots()?.type_of_first_field(query)
    }

    pub(super) fn type_of_coalesce(&self, arguments: &[Node]) -> Option<DataType> {
        self.roots()?.type_of_coalesce(arguments)
    }

    fn most_places(&self, nodes: &[Node]) -> Option<u32> {
        let mut most = 0;
        for node in nodes {
            most = most.max(self.places(node)?);
        }
        Some(most)
    }

    /// The decimal places that the exact result of a number expression has at most.
    pub(super) fn places(&self, node: &Node) -> Option<u32> {
        match node {
            Node::Arithmetic(Operator::Divide, _) | Node::Call(Function::Avg, _)
                if self.type_of(node) == Some(DataType::Double) =>
            {
                None
            }
            Node::Value(Value::Decimal(number)) => Some(number.normalize().scale()),
            Node::Value(Value::Float(number)) => Some(
                number.to_string().split_once('.').map_or(0, |(_, places)| places.len() as u32),
            ),
            Node::Attr(_) => coerce::places(self.type_of(node)?),
            Node::Arithmetic(Operator::Multiply, sides) => {
                Some(self.places(&sides[0])? + self.places(&sides[1])?)
            }
            Node::Arithmetic(Operator::Divide, _) | Node::Call(Function::Avg, _) => Some(6),
            Node::Arithmetic(_, sides) => self.most_places(&**sides),
            Node::Call(
                Function::Sum
                | Function::Min
                | Function::Max
                | Function::Coalesce
                | Function::Abs
                | Function::Round
                | Function::Floor
                | Function::Ceiling,
                arguments,
            ) => self.most_places(arguments),
            Node::Cast(inner, _) => self.places(inner),
            _ => self.type_of(node)?.is_integer().then_some(0),
        }
    }
}

impl Roots<'_> {
    fn type_of_first_field(self, query: &Query) -> Option<DataType> {
        query.domain.check(query.entity, self.schema).ok()?;
        Roots {
            own: &self.schema[query.entity],
            master: Some(self.own),
            is_for_any: (false, self.is_for_any.0),
            ..self
        }
        .type_of(&query.fields.first()?.value)
    }

    fn type_of(self, node: &Node) -> Option<DataType> {
        match node {
            Node::Attr(path) => {
                let (root, is_for_any) = match path.from_master {
                    true => (self.master?, self.is_for_any.1),
                    false => (self.own, self.is_for_any.0),
                };
                let mut last = None;
                for (entity, attr) in path.walk(root, self.schema) {
                    // A path through a Many attribute gives its values as one comma-separated text.
                    if last == Some(DataType::Many) {
                        return Some(DataType::Text);
                    }
                    last = match entity.attrs.get(usize::from(attr))?.data_type {
                        DataType::Many if is_for_any => Some(DataType::Entity),
                        data_type => Some(data_type),
                    };
                }
                last
            }
            Node::Value(value) => value.data_type(),
            Node::RowAddress => Some(DataType::BigInt),
            Node::Cast(_, kind) | Node::Typed(_, kind) | Node::OfParent(_, kind) => Some(*kind),
            Node::Scalar(query) => self.type_of_first_field(query),
            Node::Choice(parts) => self.type_of(&parts[1]).or_else(|| self.type_of(&parts[2])),
            Node::Arithmetic(Operator::Concatenate, _) => Some(DataType::Text),
            Node::Arithmetic(_, sides) => {
                Some(widest(self.type_of(&sides[0])?, self.type_of(&sides[1])?))
            }
            Node::Call(function, arguments) => self.type_of_call(function, arguments),
            Node::Free(_) | Node::Named { .. } | Node::Mistake(..) => None,
            _ => Some(DataType::Boolean),
        }
    }

    fn type_of_call(self, function: &Function, arguments: &[Node]) -> Option<DataType> {
        use Function::*;
        let first = || self.type_of(arguments.first()?);
        match function {
            Count | CountDistinct => Some(DataType::BigInt),
            Length | Day | Month | Year => Some(DataType::Int),
            Lower | Upper => Some(DataType::Text),
            Sum => first().map(|kind| widest(kind, kind)),
            Avg => {
                first().map(|kind| if coerce::has_fraction(kind) { kind } else { DataType::Float })
            }
            Min | Max | Round | Floor | Ceiling | Abs => first(),
            Coalesce => self.type_of_coalesce(arguments),
            Mixin(function) => Some(function.result),
            Spatial(_) => None,
        }
    }

    fn type_of_coalesce(self, arguments: &[Node]) -> Option<DataType> {
        // A constant takes the type of the others, unless it is a wider number.
        let (constants, others): (Vec<_>, Vec<_>) =
            arguments.iter().partition(|one| one.as_value().is_some());
        let types = |nodes: Vec<&Node>| {
            nodes.into_iter().filter_map(|one| self.type_of(one)).collect::<Vec<_>>()
        };
        let (constants, others) = (types(constants), types(others));
        let has_time = others.contains(&DataType::DateTime);
        let has_number = others.iter().any(|kind| kind.is_number());
        others.into_iter().chain(constants).reduce(|one, other| match one {
            DataType::Date if has_time => DataType::DateTime,
            DataType::Boolean if has_number => widest(one, other),
            _ if one.is_number() && other.is_number() && one != other => widest(one, other),
            _ => one,
        })
    }
}

/// The type of arithmetic on two numbers.
pub(super) fn widest(left: DataType, right: DataType) -> DataType {
    [DataType::Double, DataType::Decimal, DataType::Float, DataType::Currency]
        .into_iter()
        .find(|wide| [left, right].contains(wide))
        .unwrap_or(DataType::BigInt)
}
