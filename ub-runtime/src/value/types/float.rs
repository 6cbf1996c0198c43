//! `Float` and `Double`: `f64` in Rust. A Float's column has 13 digits before the point and 6 after
//! it. A Double's keeps every bit.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, exact_number, mismatch};
use rust_decimal::Decimal;
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

attr_type!(f64 as Float in Float, placeholder: 0.0);

impl Type for f64 {
    const PLACES: Option<u32> = Some(6);

    #[inline]
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        if let Value::Float(_) = value {
            return Ok(value);
        }
        let nearest = match &value {
            Value::Text(text) if wanted == DataType::Double => {
                text.trim().parse().ok().filter(|number: &f64| number.is_finite())
            }
            other => exact_number(other).and_then(to_f64),
        };
        nearest.map(Value::Float).ok_or_else(|| mismatch(value.noun(), wanted))
    }

    fn check(&self) -> Result<(), Problem> {
        if self.is_finite() { Ok(()) } else { Err("the number is not finite".into()) }
    }

    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        if attribute.data_type == DataType::Double {
            return fit_double(*self, attribute);
        }
        *self = to_six_places(*self);
        if self.abs() >= 1e13 {
            return Err("the number has more than 13 digits before the point".into());
        }
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "a number"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }

    /// A whole number has no point in JSON, as in UnityBase's responses.
    fn response_json(&self) -> Option<Json> {
        // JSON has no such numbers, and null would say that there is no value.
        if !self.is_finite() {
            let sign = if *self < 0.0 { "-" } else { "" };
            return Some(if self.is_nan() {
                "NaN".into()
            } else {
                format!("{sign}Infinity").into()
            });
        }
        let is_whole = self.fract() == 0.0 && self.abs() < 1e15;
        Some(if is_whole { (*self as i64).into() } else { (*self).into() })
    }
}

/// PostgreSQL's `real` has 32 bits. A number fits if it reads back as it was written.
fn fit_double(number: f64, attribute: &Attribute) -> Result<(), Problem> {
    let is_narrow = matches!(attribute.column_type.as_deref(), Some("real" | "float4"));
    if is_narrow && (number as f32).to_string().parse() != Ok(number) {
        return Err("the number has more digits than its column, a `real`, keeps".into());
    }
    Ok(())
}

/// The nearest float.
pub(crate) fn to_f64(number: Decimal) -> Option<f64> {
    // Both parts are exact as floats, so the one division rounds correctly.
    if number.mantissa().abs() < 1 << 53 && number.scale() <= 18 {
        return Some(number.mantissa() as f64 / 10_u64.pow(number.scale()) as f64);
    }
    number.to_string().parse().ok()
}

/// Rounds the decimal that a float stands for, with a half going away from zero.
pub(crate) fn to_six_places(number: f64) -> f64 {
    // Most numbers have no more places, and this tells so without making their text.
    if number.fract() == 0.0 || (number * 1e6).round() / 1e6 == number {
        return number;
    }
    // A number with a fraction fails to parse only if it is too small to hold.
    let exact = Decimal::from_scientific(&format!("{number:e}")).unwrap_or_default();
    let rounded =
        exact.round_dp_with_strategy(6, rust_decimal::RoundingStrategy::MidpointAwayFromZero);
    to_f64(rounded).unwrap_or(number)
}
