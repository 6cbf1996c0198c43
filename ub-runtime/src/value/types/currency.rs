//! `Currency`: `Decimal` in Rust. It is exact, with two decimal places.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, exact_number, mismatch};
use rust_decimal::Decimal;
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

attr_type!(Decimal as Currency in Decimal, placeholder: Decimal::ZERO);

/// A float holds a decimal number exactly if its digits, read as a whole number, stay below this.
const EXACT_AS_FLOAT: i128 = 10_i128.pow(15);

impl Type for Decimal {
    const PLACES: Option<u32> = Some(2);

    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        exact_number(&value).map(Value::Decimal).ok_or_else(|| mismatch(value.noun(), wanted))
    }

    /// An amount reads with two places, also from a database that keeps it as a float.
    fn read(cell: Value, wanted: DataType) -> Result<Value, Problem> {
        if let Value::Float(amount) = cell {
            let cents = (amount * 100.0).round();
            if amount.abs() < 1e13 && cents / 100.0 == amount {
                return Ok(Value::Decimal(Decimal::new(cents as i64, 2)));
            }
        }
        let mut amount = exact_number(&cell).ok_or_else(|| mismatch(cell.noun(), wanted))?;
        if amount.scale() > 2 {
            amount = amount.normalize();
        }
        if amount.scale() < 2 {
            amount.rescale(2);
        }
        Ok(Value::Decimal(amount))
    }

    fn fit(&mut self, _: &Attribute) -> Result<(), Problem> {
        let amount = self.normalize();
        let digits = amount.mantissa().abs();
        match amount.scale() {
            3.. => Err("the amount has more than two decimal places".into()),
            0 if digits >= 10_i128.pow(17) => Err("the amount has more than 17 digits".into()),
            // SQLite keeps an amount with a fraction as a float.
            1 | 2 if digits >= EXACT_AS_FLOAT => {
                Err("an amount with a fraction can have at most 15 digits".into())
            }
            _ => Ok(()),
        }
    }

    fn noun(&self) -> &'static str {
        "a number"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }

    fn response_json(&self) -> Option<Json> {
        Some(self.normalize().to_string().parse().unwrap_or(Json::Null))
    }

    /// A long amount is sent as text, since a JSON number would round it.
    fn request_json(&self) -> Option<Json> {
        (self.normalize().mantissa().abs() >= EXACT_AS_FLOAT).then(|| self.to_string().into())
    }
}
