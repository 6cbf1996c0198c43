//! `Decimal`: `Decimal` in Rust, and text in JSON. It is never rounded.

use crate::Value;
use crate::value::rules::{Problem, Type, exact_number, mismatch};
use rust_decimal::Decimal;
use std::fmt;
use ub_meta::{Attribute, DataType};

/// The digits that a float is sure to keep.
const FLOAT_DIGITS: usize = 15;

/// The value of a `Decimal` attribute, as a [`Value`] holds it. Generated structs have a `Decimal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExactDecimal(Decimal);

impl ExactDecimal {
    /// Drops the zeros at the end of the fraction.
    pub fn new(number: Decimal) -> Self {
        Self(number.normalize())
    }

    /// The number.
    pub fn get(self) -> Decimal {
        self.0
    }

    pub(crate) fn fits_a_float(self) -> bool {
        self.significant_digits() <= FLOAT_DIGITS
    }

    fn significant_digits(self) -> usize {
        self.0.mantissa().unsigned_abs().to_string().trim_end_matches('0').len()
    }

    /// Reads digits with a point, and perhaps an exponent. None if a digit would be lost.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (digits, power) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
        let digits = if digits.contains('.') { digits.trim_end_matches('0') } else { digits };
        let mut number = exact_number(&digits.into())?.normalize();
        match i64::from(number.scale()) - i64::from(power.parse::<i32>().ok()?) {
            places @ 0.. => number.set_scale(places.try_into().ok()?).ok()?,
            zeros => {
                let factor = 10_i128.checked_pow(zeros.unsigned_abs().try_into().ok()?)?;
                number =
                    Decimal::try_from_i128_with_scale(number.mantissa().checked_mul(factor)?, 0)
                        .ok()?;
            }
        }
        Some(Self::new(number))
    }
}

impl fmt::Display for ExactDecimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl From<ExactDecimal> for Value {
    fn from(number: ExactDecimal) -> Self {
        Value::ExactDecimal(number)
    }
}

impl Type for ExactDecimal {
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        // A JSON number arrives as a float, which may have changed its last digits already.
        let is_float = matches!(value, Value::Float(_));
        match Self::read(value, wanted)? {
            Value::ExactDecimal(number)
                if is_float && number.significant_digits() > FLOAT_DIGITS =>
            {
                Err(format!("a number with more than {FLOAT_DIGITS} digits must be given as text"))
            }
            number => Ok(number),
        }
    }

    fn read(value: Value, wanted: DataType) -> Result<Value, Problem> {
        let number = match value.as_str() {
            Some(text) => Self::parse(text),
            None => exact_number(&value).map(Self::new),
        };
        let problem = || format!("{}, or has more than 28 digits", mismatch(value.noun(), wanted));
        number.map(Value::ExactDecimal).ok_or_else(problem)
    }

    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        let (digits, places) = (self.0.mantissa().unsigned_abs().to_string(), self.0.scale());
        let is_float =
            attribute.stored_as.is_some() && (places > 0 || i64::try_from(self.0).is_err());
        if is_float && digits.len() > FLOAT_DIGITS {
            return Err(format!(
                "its column is a float, which keeps {FLOAT_DIGITS} digits, and the number has more"
            ));
        }
        let Some(precision) = attribute.precision else { return Ok(()) };
        let scale = attribute.scale.unwrap_or(0);
        let room = precision.saturating_sub(scale);
        if places > scale {
            return Err(format!("the number has more than {scale} decimal places"));
        }
        if !self.0.is_zero() && digits.len() > (room + places) as usize {
            return Err(format!("the number has more than {room} digits before the point"));
        }
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "a number"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
