//! What each data type must say about its values.

use super::Value;
use rust_decimal::Decimal;
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

/// What is wrong with a value. In a message it follows the attribute's name.
pub(crate) type Problem = String;

/// The rules of a data type, implemented for the Rust type that holds its values.
///
/// No method is given null. The checks are made here and not left to the database, so that every
/// database gives the same error.
pub(super) trait Type {
    /// Whether a filter can compare a whole value.
    const IS_COMPARABLE: bool = true;

    /// The decimal places that a stored number has at most.
    const PLACES: Option<u32> = None;

    /// Makes a value of this type from any that stands for one, without loss.
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem>;

    /// Makes a value that a filter can compare with an attribute of this type.
    fn operand(value: Value, wanted: DataType) -> Result<Value, Problem> {
        Self::convert(value, wanted)
    }

    /// Makes a value of this type from a cell as a database gives it.
    #[inline]
    fn read(cell: Value, wanted: DataType) -> Result<Value, Problem> {
        Self::convert(cell, wanted)
    }

    /// Refuses what no database takes, in a column or in a filter.
    #[inline]
    fn check(&self) -> Result<(), Problem> {
        Ok(())
    }

    /// Refuses what the attribute's column cannot hold, and gives the value the column's precision.
    #[inline]
    fn fit(&mut self, _attribute: &Attribute) -> Result<(), Problem> {
        Ok(())
    }

    /// What a message calls such a value.
    fn noun(&self) -> &'static str;

    /// Writes the value as text.
    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;

    /// The value in a response, if it is not simply its text.
    fn response_json(&self) -> Option<Json> {
        None
    }

    /// The value in a request, if it is not the same as in a response.
    fn request_json(&self) -> Option<Json> {
        None
    }
}

/// The problem with a value that cannot become the wanted type. It names the kind of value only,
/// as the value itself may be a secret.
#[cold]
pub(super) fn mismatch(noun: &str, wanted: DataType) -> Problem {
    format!("expected a value of type {wanted}, but got {noun} that is not one")
}

/// The exact number that a value stands for. The number types all convert through it.
pub(super) fn exact_number(value: &Value) -> Option<Decimal> {
    match value {
        Value::Int(number) => Some((*number).into()),
        Value::Decimal(number) => Some(*number),
        Value::ExactDecimal(number) => Some(number.get()),
        // The shortest text that reads back as the float is the number that was meant.
        Value::Float(number) => Decimal::from_str_exact(&number.to_string()).ok(),
        Value::Text(text) if !text.contains('_') => Decimal::from_str_exact(text.trim()).ok(),
        _ => None,
    }
}
