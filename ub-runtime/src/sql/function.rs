//! Arithmetic, functions and casts.
//!
//! One database computes fractions as floats, and another exactly. So that they agree, the writer
//! works out how many decimal places the exact result has, and quotients are rounded to six.

use super::Writer;
use super::types::widest;
use crate::driver::dialect::{DecimalForm, DoubleForm};
use crate::driver::{Form, Sql};
use crate::query::{Function, Node, Operator};
use crate::value::coerce::has_fraction;
use crate::{Error, Result, Value};
use ub_meta::DataType;

impl Writer<'_> {
    /// The type of an argument, which must be one that `fits`.
    fn argument(
        &self,
        node: &Node,
        what: &str,
        fits: fn(DataType) -> bool,
    ) -> Result<Option<DataType>> {
        match self.type_of(node) {
            Some(kind) if !fits(kind) => {
                Err(self.blame(node, Error::invalid(format!("{what} does not apply to {kind}"))))
            }
            kind => Ok(kind),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        sides: &[Node; 2],
        out: &mut Sql,
    ) -> Result<()> {
        let [left, right] = sides;
        self.note_fallible();
        if operator == Operator::Concatenate {
            self.cast(left, DataType::Text, out.push("("))?;
            self.cast(right, DataType::Text, out.push(" || "))?;
            out.push(")");
            return Ok(());
        }
        let result =
            self.number(left)?.zip(self.number(right)?).map(|(left, right)| widest(left, right));
        if result == Some(DataType::Double) {
            return self.arithmetic_in_floats(operator, sides, out);
        }
        if result == Some(DataType::Decimal) {
            return self.decimal_arithmetic(operator, sides, out);
        }
        let is_whole = result == Some(DataType::BigInt);
        if operator == Operator::Divide {
            let is_fraction = result.is_some_and(has_fraction);
            let rounding = if is_fraction { Form::Round(6) } else { Form::Exact(0) };
            return self.within(rounding, out, |writer, out| {
                if is_fraction {
                    writer.wrapped(Form::Dividend, left, out.push("("))?;
                } else {
                    writer.left_side(left, is_whole, out.push("("))?;
                }
                // Dividing by zero gives null.
                writer.value(right, out.push("/nullif("))?;
                out.push(",0))");
                Ok(())
            });
        }
        let places = self.places(left).zip(self.places(right)).map(|(left, right)| {
            if operator == Operator::Multiply { left + right } else { left.max(right) }
        });
        self.within(Form::Exact(places.unwrap_or(0)), out, |writer, out| {
            writer.left_side(left, is_whole, out.push("("))?;
            writer.value(right, out.push(" ").push(operator.symbol()).push(" "))?;
            out.push(")");
            Ok(())
        })
    }

    /// Both databases compute a Double in the same way, so nothing is rounded.
    fn arithmetic_in_floats(
        &mut self,
        operator: Operator,
        [left, right]: &[Node; 2],
        out: &mut Sql,
    ) -> Result<()> {
        let (before, after) =
            if operator == Operator::Divide { (" nullif(", ",0))") } else { (" ", ")") };
        self.wrapped(Form::Double, left, out.push("("))?;
        self.wrapped(Form::Double, right, out.push(" ").push(operator.symbol()).push(before))?;
        out.push(after);
        Ok(())
    }

    /// The type of a side of arithmetic.
    fn number(&self, side: &Node) -> Result<Option<DataType>> {
        self.argument(side, "arithmetic", counts_as_number)
    }

    /// Widening the left side makes the whole of the arithmetic wide.
    fn left_side(&mut self, node: &Node, is_whole: bool, out: &mut Sql) -> Result<()> {
        if is_whole { self.wrapped(Form::Wide, node, out) } else { self.value(node, out) }
    }

    pub(super) fn call(
        &mut self,
        function: &Function,
        arguments: &[Node],
        out: &mut Sql,
    ) -> Result<()> {
        use Function::*;
        if function.is_aggregate() && !self.scope().group_keys.is_empty() {
            return self.per_row(|writer| writer.call(function, arguments, out));
        }
        let name = function.name();
        let first = match arguments {
            [] if *function == Count => {
                out.push("COUNT(*)");
                return Ok(());
            }
            [] => return Err(Error::invalid(format!("{name} needs an argument"))),
            [first, ..] if function.is_aggregate() && first.has_aggregate() => {
                return Err(Error::invalid("an aggregate cannot be inside another"));
            }
            [first, ..] => first,
        };
        if matches!(function, Length | Lower | Upper) && self.type_of(first) == Some(DataType::Uuid)
        {
            return self.call(function, &[first.clone().into_text()], out);
        }
        let kind = self.argument(first, name, first_argument_types(function))?;
        match function {
            Sum | Abs => self.note_fallible(),
            Mixin(_) | Count | Min | Max => {}
            _ => self.note_costly(),
        }
        if kind == Some(DataType::Decimal)
            && self.decimal_call(function, first, || places_to_round_to(arguments.get(1)), out)?
        {
            return Ok(());
        }
        match function {
            Round | Floor | Ceiling if self.is_whole(first) => {
                places_to_round_to(arguments.get(1))?;
                self.value(first, out)
            }
            Round | Floor | Ceiling if self.is_double(first) => {
                let form = Form::OfDouble(match function {
                    Round => DoubleForm::Round(places_to_round_to(arguments.get(1))?),
                    Floor => DoubleForm::Floor,
                    _ => DoubleForm::Ceiling,
                });
                // An amount that was cast from a Double stays exact.
                if matches!(kind, Some(DataType::Currency | DataType::Decimal)) {
                    return self.wrapped(form, first, out);
                }
                self.within(Form::Double, out, |writer, out| writer.wrapped(form, first, out))
            }
            Min | Max if kind == Some(DataType::Uuid) => {
                self.wrapped(Form::ExtremeUuid(*function == Min), first, out)
            }
            Min | Max => self.extreme(name, first, out),
            Count | Length | Abs => self.standard_call(name, first, out),
            CountDistinct => {
                self.comparable(first, out.push("COUNT(DISTINCT "))?;
                out.push(")");
                Ok(())
            }
            Sum if kind.is_some_and(|kind| !has_fraction(kind)) => {
                self.wrapped(Form::WholeSum, first, out)
            }
            Sum => self.within(Form::Exact(self.places(first).unwrap_or(0)), out, |writer, out| {
                writer.standard_call(name, first, out)
            }),
            Avg if kind == Some(DataType::Double) => self.standard_call(name, first, out),
            Avg => self.wrapped(Form::Average, first, out),
            Lower => self.wrapped(Form::Text(&self.text_rules()?.lower), first, out),
            Upper => self.wrapped(Form::Text(&self.text_rules()?.upper), first, out),
            Day => self.wrapped(Form::Day, first, out),
            Month => self.wrapped(Form::Month, first, out),
            Year => self.wrapped(Form::Year, first, out),
            Round => self.wrapped(Form::Round(places_to_round_to(arguments.get(1))?), first, out),
            Floor => self.wrapped(Form::Floor, first, out),
            Ceiling => self.wrapped(Form::Ceiling, first, out),
            Coalesce => self.coalesce(arguments, out),
            Spatial(_) => self.spatial(name, arguments, out),
            Mixin(function) => self.mixin_call(function, first, out),
        }
    }

    /// Whether a number has no fraction, be it cast to a type that has one.
    fn is_whole(&self, number: &Node) -> bool {
        match number {
            Node::Cast(inner, to) if has_fraction(*to) => self.is_whole(inner),
            _ => self.type_of(number).is_some_and(DataType::is_integer),
        }
    }

    /// Whether a number is a Double, be it cast to another type with a fraction.
    fn is_double(&self, number: &Node) -> bool {
        match number {
            Node::Cast(inner, to) if has_fraction(*to) && self.is_double(inner) => true,
            _ => self.type_of(number) == Some(DataType::Double),
        }
    }

    /// Writes a call that every database spells alike.
    fn standard_call(&mut self, name: &str, argument: &Node, out: &mut Sql) -> Result<()> {
        self.value(argument, out.push(name).push("("))?;
        out.push(")");
        Ok(())
    }

    fn spatial(&mut self, name: &str, arguments: &[Node], out: &mut Sql) -> Result<()> {
        if !self.dialect.has_spatial_functions() {
            return Err(Error::invalid(format!("{name} needs PostgreSQL with PostGIS")));
        }
        out.push(name);
        for (at, argument) in arguments.iter().enumerate() {
            out.push(if at == 0 { "(" } else { "," });
            match argument {
                // PostGIS takes `integer` and `double precision`, which a bound `bigint` is not.
                Node::Value(number @ (Value::Int(_) | Value::Decimal(_))) => {
                    _ = out.push(&format!("({number})"))
                }
                other => self.value(other, out)?,
            }
        }
        out.push(")");
        Ok(())
    }

    /// Text that is no number gives null, as an error would differ between the databases.
    pub(super) fn cast(&mut self, inner: &Node, to: DataType, out: &mut Sql) -> Result<()> {
        self.note_fallible();
        if let Node::Attr(path) = inner
            && !path.json_keys().is_empty()
        {
            return self.json_as(path, to, out);
        }
        let from = self.type_of(inner);
        let is_number = from.is_none_or(counts_as_number);
        match (from, to) {
            (Some(from), _) if from == to || (from.is_text() && to.is_text()) => {
                self.value(inner, out)
            }
            (Some(from), DataType::Text) if from.is_date() || has_fraction(from) => {
                self.wrapped(text_form(from), inner, out)
            }
            (_, DataType::Text)
                if is_number || matches!(from, Some(DataType::Uuid | DataType::Time)) =>
            {
                self.value(inner, out.push("CAST("))?;
                out.push(" AS text)");
                Ok(())
            }
            (Some(DataType::DateTime | DataType::Timestamp), DataType::Date) => {
                self.wrapped(Form::InstantAsDate, inner, out)
            }
            (Some(DataType::Double), DataType::Float) => self.value(inner, out),
            _ if to.is_number() && self.is_double(inner) => {
                let form = if to.is_integer() { DoubleForm::Truncated } else { DoubleForm::Exact };
                self.wrapped(Form::OfDouble(form), inner, out)
            }
            _ if to.is_number() && is_number => self.wrapped(number_form(to), inner, out),
            (Some(from), _) if to.is_number() && from.is_text() => {
                self.within(number_form(to), out, |writer, out| {
                    writer.wrapped(Form::Numeral, inner, out)
                })
            }
            _ => {
                let from = from.map_or("this expression", DataType::name);
                Err(self.blame(inner, Error::invalid(format!("{from} cannot be cast to {to}"))))
            }
        }
    }
}

/// A flag counts as 0 or 1.
pub(super) fn counts_as_number(data_type: DataType) -> bool {
    data_type.is_number() || data_type == DataType::Boolean
}

/// Whether values of the two types can be compared, or stand in for each other.
pub(super) fn go_together(one: DataType, other: DataType) -> bool {
    (counts_as_number(one) && counts_as_number(other))
        || (one.is_text() && other.is_text())
        || (one.is_date()
            && other.is_date()
            && (one == DataType::Timestamp) == (other == DataType::Timestamp))
        || (one == other && matches!(one, DataType::Blob | DataType::Uuid | DataType::Time))
}

/// The cast to text of a date, or of a number with a fraction.
pub(super) fn text_form(from: DataType) -> Form<'static> {
    match from {
        DataType::Timestamp => Form::TimestampAsText,
        DataType::Double => Form::DoubleAsText,
        DataType::Decimal => Form::Decimal(DecimalForm::Text),
        _ if from.is_date() => Form::InstantAsText,
        _ => Form::FractionAsText,
    }
}

/// The cast to a number of that type. A whole number is what is left without the fraction.
pub(super) fn number_form(to: DataType) -> Form<'static> {
    if to.is_integer() { Form::Truncated } else { Form::Number }
}

fn first_argument_types(function: &Function) -> fn(DataType) -> bool {
    use Function::*;
    match function {
        Sum | Avg => counts_as_number,
        Round | Floor | Ceiling | Abs => DataType::is_number,
        Length | Lower | Upper => DataType::is_text,
        Day | Month | Year => DataType::is_date,
        Min | Max => |kind| {
            !matches!(kind, DataType::Json | DataType::Blob | DataType::Many)
                && kind.item().is_none()
        },
        Mixin(function) => function.takes,
        Coalesce => |kind| kind.item().is_none(),
        Count | CountDistinct | Spatial(_) => |_| true,
    }
}

fn places_to_round_to(argument: Option<&Node>) -> Result<i64> {
    match argument {
        None => Ok(0),
        Some(Node::Value(Value::Int(places @ 0..=15))) => Ok(*places),
        Some(_) => Err(Error::invalid("ROUND takes a number of places from 0 to 15")),
    }
}
