//! Arithmetic and functions on Decimals, which are exact on every database.

use super::Writer;
use crate::driver::Sql;
use crate::driver::dialect::{DecimalForm, Form};
use crate::query::{Function, Node, Operator};
use crate::value::coerce;
use crate::{Error, Result};
use ub_meta::DataType;

/// The decimal places of a quotient, and of an average.
const QUOTIENT_PLACES: u32 = 12;

impl Writer<'_> {
    /// Writes any number so that it loses no digit on its way to the database.
    pub(super) fn exact(&mut self, number: &Node) -> Result<Sql> {
        let mut sql = self.sql();
        match number.as_value() {
            Some(value) => {
                let exact =
                    coerce::to_type(value.clone(), DataType::Decimal).map_err(Error::value)?;
                self.value(&Node::Value(exact), &mut sql)?;
            }
            None => self.value(number, &mut sql)?,
        }
        Ok(sql)
    }

    pub(super) fn decimal_arithmetic(
        &mut self,
        operator: Operator,
        [left, right]: &[Node; 2],
        out: &mut Sql,
    ) -> Result<()> {
        let (left, right) = (self.exact(left)?, self.exact(right)?);
        self.dialect.decimal_arithmetic(left, operator.symbol(), right, QUOTIENT_PLACES, out);
        Ok(())
    }

    /// Writes a function that computes with a Decimal, and tells whether it is such a one.
    pub(super) fn decimal_call(
        &mut self,
        function: &Function,
        number: &Node,
        places: impl FnOnce() -> Result<i64>,
        out: &mut Sql,
    ) -> Result<bool> {
        let form = match function {
            Function::Sum => DecimalForm::Sum,
            Function::Round => DecimalForm::Round(places()?),
            Function::Floor => DecimalForm::Floor,
            Function::Ceiling => DecimalForm::Ceiling,
            Function::Abs => DecimalForm::Abs,
            Function::Avg => {
                let parts = [Function::Sum, Function::Count]
                    .map(|own| Node::Call(own, vec![number.clone()]));
                return self.decimal_arithmetic(Operator::Divide, &parts, out).map(|()| true);
            }
            _ => return Ok(false),
        };
        self.wrapped(Form::Decimal(form), number, out).map(|()| true)
    }
}
