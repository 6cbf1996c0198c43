//! The user's own types, which a `rustType` names.

use super::{AttrType, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;
use ub_meta::DataType;

/// A type of your own that stands for an attribute's, such as an `Email` for a `String`. A `.meta` file
/// names it in `rustType`. It can be [derived](macro@crate::Newtype) for a struct with one field.
///
/// ```
/// #[derive(Clone, Debug)]
/// struct Percent(u8);
///
/// impl ub_runtime::Newtype for Percent {
///     type Base = i32;
///
///     fn from_base(number: i32) -> Option<Self> {
///         (0..=100).contains(&number).then(|| Percent(number as u8))
///     }
///
///     fn into_base(self) -> i32 {
///         self.0.into()
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a `rustType`",
    note = "add `#[derive(ub_runtime::Newtype)]` to it, or implement that trait"
)]
pub trait Newtype: Clone {
    /// The type that the attribute would have without `rustType`.
    type Base: AttrType;

    /// Makes it of a stored value. With `None`, reading that value fails with a `value` error.
    fn from_base(base: Self::Base) -> Option<Self>;

    /// The value to store, or to compare with.
    fn into_base(self) -> Self::Base;
}

#[diagnostic::do_not_recommend]
impl<T: Newtype> AttrType for T {
    const DATA_TYPE: Option<DataType> = T::Base::DATA_TYPE;

    fn into_value(self) -> Value {
        self.into_base().into_value()
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        T::from_base(T::Base::from_value(value.clone())?).ok_or(value)
    }
}

/// The value of a Json attribute that has a `rustType`.
pub fn to_json(own: &impl Serialize) -> Value {
    // This cannot fail, so what serde refuses becomes a value that no write accepts.
    serde_json::to_value(own).map_or(Value::Float(f64::NAN), Value::from)
}

/// The opposite of [`to_json`].
pub fn from_json<T: DeserializeOwned>(value: Value) -> Result<T, Value> {
    let json = serde_json::Value::from_value(value)?;
    T::deserialize(&json).map_err(|_| json.into())
}
