//! Applies the rules of the data types to values whose type is known only at run time.

pub(crate) use super::rules::Problem;

use super::Value;
use super::rules::{Type, mismatch};
use super::types::{with_type, with_value};
use ub_meta::{Attribute, DataType};

/// Turns a value into the wanted type, without loss.
pub(crate) fn to_type(value: Value, wanted: DataType) -> Result<Value, Problem> {
    if value.is_null() {
        return Ok(value);
    }
    with_type!(wanted, T => T::convert(value, wanted), unknown => Err(mismatch(value.noun(), wanted)))
}

/// Turns a value into one that a filter can compare with an expression of the type `other_side`.
pub(crate) fn to_operand(value: Value, other_side: DataType) -> Result<Value, Problem> {
    if value.is_null() {
        return Ok(value);
    }
    let operand = with_type!(
        other_side,
        T => T::operand(value, other_side),
        unknown => Err(mismatch(value.noun(), other_side))
    )?;
    check_any(&operand).map(|()| operand)
}

/// Turns a cell that is not null into the type of its column, if that is known.
#[inline]
pub(crate) fn from_cell(cell: Value, wanted: Option<DataType>) -> Result<Value, Problem> {
    let Some(wanted) = wanted else { return Ok(cell) };
    with_type!(wanted, T => T::read(cell, wanted), unknown => Err(mismatch(cell.noun(), wanted)))
}

/// Refuses what no database takes, in a column or in a filter.
#[inline]
pub(crate) fn check_any(value: &Value) -> Result<(), Problem> {
    with_value!(value, own => own.check(), null => Ok(()))
}

/// Checks a value that has the attribute's type already, and gives it the precision of the column.
#[inline]
pub(crate) fn fit(value: &mut Value, attribute: &Attribute) -> Result<(), Problem> {
    // DateTime and Timestamp are one type in Rust, as are Currency and Decimal. So only the attribute
    // tells which a value is.
    if matches!(
        (&value, attribute.data_type),
        (Value::DateTime(_), DataType::Timestamp)
            | (Value::Decimal(_), DataType::Decimal)
            | (Value::ExactDecimal(_), DataType::Currency)
            | (Value::Timestamp(_), DataType::DateTime | DataType::Date)
    ) {
        *value = to_type(std::mem::take(value), attribute.data_type)?;
    }
    with_value!(value, own => own.check().and_then(|()| own.fit(attribute)), null => fit_null(attribute))
}

fn fit_null(attribute: &Attribute) -> Result<(), Problem> {
    // For a Many attribute, null is the empty list.
    if attribute.allow_null || attribute.data_type == DataType::Many {
        Ok(())
    } else {
        Err("a value is required".into())
    }
}

/// Whether a filter can compare a whole value of that type.
pub(crate) fn is_comparable(data_type: DataType) -> bool {
    with_type!(data_type, T => T::IS_COMPARABLE, unknown => false)
}

/// The decimal places that a stored number of that type has at most.
pub(crate) fn places(data_type: DataType) -> Option<u32> {
    with_type!(data_type, T => T::PLACES, unknown => None).filter(|_| data_type != DataType::Double)
}

/// Whether the type is that of numbers which may have a fraction.
pub(crate) fn has_fraction(data_type: DataType) -> bool {
    data_type.is_number() && !data_type.is_integer()
}
