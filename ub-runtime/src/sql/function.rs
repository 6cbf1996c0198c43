//! Arithmetic, functions and casts.
//!
//! SQLite computes fractions as floats and PostgreSQL exactly. SQLite's results are rounded to the
//! places that the exact result has, and quotients to six on both, so that the two agree.

use super::Writer;
use super::types::widest;
use crate::driver::Sql;
use crate::query::{Function, Node, Operator};
use crate::value::coerce::{check_any, has_fraction};
use crate::{Error, Result, Value};
use ub_meta::DataType;

impl Writer<'_> {
    /// Writes `before`, the expression and `after`, each as a pair for SQLite and PostgreSQL.
    pub(super) fn wrapped(
        &mut self,
        before: [&str; 2],
        node: &Node,
        after: [&str; 2],
        out: &mut Sql,
    ) -> Result<()> {
        self.value(node, out.either(before[0], before[1]))?;
        out.either(after[0], after[1]);
        Ok(())
    }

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
        if operator == Operator::Concatenate {
            self.cast(left, DataType::Text, out.push("("))?;
            self.cast(right, DataType::Text, out.push(" || "))?;
            out.push(")");
            return Ok(());
        }
        let number = |side| {
            self.argument(side, "arithmetic", |kind| kind.is_number() || kind == DataType::Boolean)
        };
        let result = number(left)?.zip(number(right)?).map(|(left, right)| widest(left, right));
        let is_whole = result == Some(DataType::BigInt);
        if operator == Operator::Divide {
            // Dividing by zero gives null, as on SQLite.
            return match result {
                Some(kind) if has_fraction(kind) => {
                    self.wrapped(
                        ["round(CAST(", "round(CAST("],
                        left,
                        [" AS REAL)", " AS numeric)"],
                        out,
                    )?;
                    self.wrapped(["/nullif("; 2], right, [",0),6)"; 2], out)
                }
                _ => {
                    self.whole(left, is_whole, out.push("("))?;
                    self.wrapped(["/nullif("; 2], right, [",0))"; 2], out)
                }
            };
        }
        let places = self.places(left).zip(self.places(right));
        let places =
            places.map(
                |(left, right)| {
                    if operator == Operator::Multiply { left + right } else { left.max(right) }
                },
            );
        self.exactly(places, out, |writer, out| {
            writer.whole(left, is_whole, out.push("("))?;
            writer.value(right, out.push(" ").push(operator.symbol()).push(" "))?;
            out.push(")");
            Ok(())
        })
    }

    /// PostgreSQL would compute in the 32 or 16 bits of a column, and its sums are numerics.
    fn whole(&mut self, node: &Node, is_whole: bool, out: &mut Sql) -> Result<()> {
        if is_whole {
            self.wrapped(["", "CAST("], node, ["", " AS bigint)"], out)
        } else {
            self.value(node, out)
        }
    }

    fn exactly(
        &mut self,
        places: Option<u32>,
        out: &mut Sql,
        write: impl FnOnce(&mut Self, &mut Sql) -> Result<()>,
    ) -> Result<()> {
        let Some(places) = places.filter(|places| (1..=15).contains(places) && !out.is_postgres())
        else {
            return write(self, out);
        };
        write(self, out.push("round("))?;
        out.push(&format!(",{places})"));
        Ok(())
    }

    pub(super) fn call(
        &mut self,
        function: &Function,
        arguments: &[Node],
        out: &mut Sql,
    ) -> Result<()> {
        use Function::*;
        let name = function.name();
        let first = match arguments {
            [] if *function == Count => return Ok(_ = out.push("COUNT(*)")),
            [] => return Err(Error::invalid(format!("{name} needs an argument"))),
            [first, ..] if function.is_aggregate() && first.has_aggregate() => {
                return Err(Error::invalid("an aggregate cannot be inside another"));
            }
            [first, ..] => first,
        };
        let kind = self.argument(
            first,
            name,
            match function {
                Sum | Avg => |kind| kind.is_number() || kind == DataType::Boolean,
                Round | Floor | Ceiling | Abs => DataType::is_number,
                Length | Lower | Upper | Match | Rank => DataType::is_text,
                Day | Month | Year => DataType::is_date,
                Min | Max => {
                    |kind| !matches!(kind, DataType::Json | DataType::Blob | DataType::Many)
                }
                _ => |_| true,
            },
        )?;
        let close = [")"; 2];
        match function {
            Round | Floor | Ceiling
                if kind.is_some_and(DataType::is_integer) && arguments.len() == 1 =>
            {
                self.value(first, out)
            }
            Count | Min | Max | Length | Abs => {
                self.wrapped([&format!("{name}("); 2], first, close, out)
            }
            CountDistinct => {
                self.comparable(first, out.push("COUNT(DISTINCT "))?;
                Ok(_ = out.push(")"))
            }
            Sum if kind.is_some_and(|kind| !has_fraction(kind)) => {
                self.wrapped(["SUM(", "CAST(SUM("], first, [")", ") AS bigint)"], out)
            }
            Sum => self.exactly(self.places(first), out, |writer, out| {
                writer.wrapped(["SUM("; 2], first, close, out)
            }),
            Avg => self.wrapped(
                ["round(AVG(", "round(CAST(AVG("],
                first,
                ["),6)", ") AS numeric),6)"],
                out,
            ),
            Lower | Upper => {
                let collation = self.context.unicode_collation(self.connection)?;
                let name = name.to_ascii_lowercase();
                self.wrapped(
                    [&format!("ubrs_{name}("), &format!("{name}(")],
                    first,
                    [")", &format!("{collation})")],
                    out,
                )
            }
            Day | Month | Year => {
                let format = if *function == Day {
                    'd'
                } else if *function == Month {
                    'm'
                } else {
                    'Y'
                };
                let before =
                    [format!("CAST(strftime('%{format}',"), format!("CAST(EXTRACT({name} FROM ")];
                self.wrapped([&before[0], &before[1]], first, [") AS integer)"; 2], out)
            }
            Round => {
                let places = match arguments.get(1) {
                    None => 0,
                    Some(Node::Value(Value::Int(places @ 0..=15))) => *places,
                    Some(_) => {
                        return Err(Error::invalid("ROUND takes a number of places from 0 to 15"));
                    }
                };
                self.wrapped(
                    ["ubrs_round(", "round(CAST("],
                    first,
                    [&format!(",{places})"), &format!(" AS numeric),{places})")],
                    out,
                )
            }
            Floor => self.wrapped(["ubrs_floor(", "floor("], first, close, out),
            Ceiling => self.wrapped(["ubrs_ceiling(", "ceiling("], first, close, out),
            Coalesce => self.coalesce(arguments, out),
            Spatial(_) => self.spatial(name, arguments, out),
            Match | Rank => self.full_text(*function == Rank, first, out),
            InSubtree | IsAncestor => self.relatives(*function == InSubtree, first, out),
        }
    }

    fn coalesce(&mut self, arguments: &[Node], out: &mut Sql) -> Result<()> {
        let typed =
            arguments.iter().find(|one| !matches!(one, Node::Value(_))).unwrap_or(&arguments[0]);
        let kind = self.type_of(typed);
        for (at, argument) in arguments.iter().enumerate() {
            out.push(if at == 0 { "COALESCE(" } else { "," });
            match argument {
                Node::Value(value) if !value.is_null() && kind == Some(DataType::Json) => {
                    check_any(value).map_err(Error::value)?;
                    let json = if let Value::Json(json) = value {
                        json.clone()
                    } else {
                        value.to_request_json().into()
                    };
                    self.constant(&Value::Json(json), out);
                }
                Node::Value(value) if !value.is_null() => {
                    let value = self.operand(typed, kind, value)?;
                    self.constant(&value, out);
                }
                other => self.value(other, out)?,
            }
        }
        out.push(")");
        Ok(())
    }

    fn spatial(&mut self, name: &str, arguments: &[Node], out: &mut Sql) -> Result<()> {
        if !out.is_postgres() {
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

    /// A cast never fails: text that is no number gives null. An error would differ between the
    /// databases, and could tell of a row that a rule hides.
    pub(super) fn cast(&mut self, inner: &Node, to: DataType, out: &mut Sql) -> Result<()> {
        if let Node::Attr(path) = inner
            && !path.json_keys().is_empty()
        {
            return self.json_as(path, to, out);
        }
        let from = self.type_of(inner);
        let is_number = from.is_none_or(|from| from.is_number() || from == DataType::Boolean);
        match (from, to) {
            (Some(from), _) if from == to || (from.is_text() && to.is_text()) => {
                self.value(inner, out)
            }
            (Some(from), DataType::Text) if from.is_date() => self.wrapped(
                ["strftime('%Y-%m-%dT%H:%M:%SZ',", "to_char("],
                inner,
                [")", r#",'YYYY-MM-DD"T"HH24:MI:SS"Z"')"#],
                out,
            ),
            // Without trailing zeros, which SQLite does not keep.
            (Some(from), DataType::Text) if has_fraction(from) => self.wrapped(
                [
                    "(SELECT rtrim(rtrim(format('%.6f',n),'0'),'.') FROM (SELECT ",
                    "CAST(trim_scale(round(CAST(",
                ],
                inner,
                [" AS n) WHERE n IS NOT NULL)", " AS numeric),6)) AS text)"],
                out,
            ),
            (_, DataType::Text) if is_number => {
                self.wrapped(["CAST("; 2], inner, [" AS text)"; 2], out)
            }
            (Some(DataType::DateTime), DataType::Date) => {
                self.wrapped(["date(", "date_trunc('day',"], inner, [")"; 2], out)
            }
            (_, to) if to.is_number() && (is_number || from.is_some_and(DataType::is_text)) => {
                let mut number = self.sql();
                match is_number {
                    true => self.value(inner, &mut number)?,
                    false => self.wrapped(
                        ["ubrs_numeral(", "substring("],
                        inner,
                        [")", " FROM '^-?[0-9]{1,18}(?:[.][0-9]{1,18})?$')"],
                        &mut number,
                    )?,
                }
                write_number(number, to, out);
                Ok(())
            }
            (from, _) => {
                let from = from.map_or("this expression", DataType::name);
                Err(self.blame(inner, Error::invalid(format!("{from} cannot be cast to {to}"))))
            }
        }
    }
}

/// Casts a number, or text that holds one. A whole number is what is left without the fraction.
pub(super) fn write_number(number: Sql, to: DataType, out: &mut Sql) {
    match to.is_integer() {
        true => out
            .either("CAST(", "CAST(trunc(CAST(")
            .append(number)
            .either(" AS integer)", " AS numeric)) AS bigint)"),
        false => out.push("CAST(").append(number).push(" AS numeric)"),
    };
}
