//! `Int`, `BigInt`, `TimeLog`, `ID` and `Entity`: whole numbers. In Rust an `Int` is an `i32`, an ID or
//! a reference is an `Id`, and the others are `i64`.

use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, exact_number, mismatch};
use crate::{AttrType, Id, Value};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::Value as Json;
use std::fmt;
use ub_meta::{Attribute, DataType};

attr_type!(i64 as BigInt in Int, placeholder: 0);

attr_type!(
    i32 as Int, placeholder: 0,
    into: |own| Value::Int(own.into()),
    from: Value::Int(own) => own.try_into().map_err(|_| Value::Int(own))
);

#[diagnostic::do_not_recommend]
impl<E> AttrType for Id<E> {
    const DATA_TYPE: Option<DataType> = Some(DataType::Id);

    #[inline]
    fn into_value(self) -> Value {
        Value::Int(self.get())
    }

    #[inline]
    fn from_value(value: Value) -> Result<Self, Value> {
        i64::from_value(value).map(Id::new)
    }
}

impl<E> crate::value::attr_type::Placeholder for Id<E> {
    fn placeholder() -> Self {
        Id::new(0)
    }
}

impl<E> From<Id<E>> for Value {
    fn from(id: Id<E>) -> Self {
        Value::Int(id.get())
    }
}

impl Type for i64 {
    const PLACES: Option<u32> = Some(0);

    #[inline]
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        if let Value::Int(_) = value {
            return Ok(value);
        }
        let whole = exact_number(&value).filter(Decimal::is_integer).and_then(|own| own.to_i64());
        whole.map(Value::Int).ok_or_else(|| mismatch(value.noun(), wanted))
    }

    /// A whole number may be compared with a fraction.
    fn operand(value: Value, wanted: DataType) -> Result<Value, Problem> {
        if value.data_type().is_some_and(DataType::is_number) {
            Ok(Self::convert(value.clone(), wanted).unwrap_or(value))
        } else {
            Self::convert(value, wanted)
        }
    }

    #[inline]
    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        if attribute.data_type == DataType::Int && i32::try_from(*self).is_err() {
            return Err("the number does not fit 32 bits".into());
        }
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "a whole number"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }

    fn response_json(&self) -> Option<Json> {
        Some((*self).into())
    }
}
