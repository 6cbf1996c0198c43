//! `COALESCE`. A database may give each argument as it is, so all are converted to the result's type.

use super::Writer;
use super::function::go_together;
use crate::driver::dialect::DecimalForm;
use crate::driver::{Form, Sql};
use crate::query::Node;
use crate::value::coerce::check_any;
use crate::{Error, Result, Value};
use ub_meta::DataType;

impl Writer<'_> {
    pub(super) fn coalesce(&mut self, arguments: &[Node], out: &mut Sql) -> Result<()> {
        let typed =
            arguments.iter().find(|one| !matches!(one, Node::Value(_))).unwrap_or(&arguments[0]);
        let result = self.type_of_coalesce(arguments);
        for (at, argument) in arguments.iter().enumerate() {
            out.push(if at == 0 { "COALESCE(" } else { "," });
            let mut sql = self.sql();
            match argument {
                Node::Value(Value::Null) => _ = sql.push("NULL"),
                Node::Value(value) => self.fallback(typed, result, value, &mut sql)?,
                other => {
                    self.check_same_kind(typed, other)?;
                    self.value(other, &mut sql)?;
                    if self.may_be_condition(other, result) {
                        let condition = std::mem::replace(&mut sql, self.sql());
                        sql.wrap(Form::StandIn(DataType::Boolean), condition);
                    }
                }
            }
            match result {
                Some(DataType::Double) => out.wrap(Form::Double, sql),
                Some(DataType::Decimal) => out.wrap(Form::Decimal(DecimalForm::Plain), sql),
                _ => out.append(sql),
            };
        }
        out.push(")");
        Ok(())
    }

    /// A flag is a number, which one database does not mix with a condition.
    fn may_be_condition(&self, argument: &Node, result: Option<DataType>) -> bool {
        self.type_of(argument).or(result) == Some(DataType::Boolean)
            && !matches!(argument, Node::Attr(_))
    }

    fn fallback(
        &mut self,
        typed: &Node,
        result: Option<DataType>,
        value: &Value,
        out: &mut Sql,
    ) -> Result<()> {
        let value = match (self.type_of(typed), value) {
            (Some(DataType::Json), _) => {
                check_any(value).map_err(Error::value)?;
                match value {
                    Value::Json(_) => value.clone(),
                    _ => value.to_request_json().into(),
                }
            }
            (own @ (None | Some(DataType::Boolean)), _) => self.operand(typed, own, value)?,
            _ => self.operand(typed, result, value)?,
        };
        self.count_values(std::slice::from_ref(&value))?;
        super::constant(&value, out);
        Ok(())
    }

    /// One database refuses a fallback of another type, where another would give either.
    fn check_same_kind(&self, first: &Node, fallback: &Node) -> Result<()> {
        match self.type_of(first).zip(self.type_of(fallback)) {
            Some((one, other)) if one != other && !go_together(one, other) => Err(self
                .blame(fallback, Error::invalid(format!("COALESCE cannot mix {one} and {other}")))),
            _ => Ok(()),
        }
    }
}
