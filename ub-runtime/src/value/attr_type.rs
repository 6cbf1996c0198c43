//! The bridge between the Rust types of generated structs and [`Value`].

use super::{Value, coerce};
use ub_meta::DataType;

/// A Rust type that an attribute can have. Beside this crate's, those are generated enums and the
/// types that a `rustType` names; see [`Newtype`](crate::Newtype).
#[diagnostic::on_unimplemented(
    message = "no attribute has the type `{Self}`",
    label = "not the type of an attribute"
)]
pub trait AttrType: Sized + Clone {
    /// What a computed value of this type is read as.
    #[doc(hidden)]
    const DATA_TYPE: Option<DataType>;

    #[doc(hidden)]
    fn into_value(self) -> Value;

    /// Gives the value back if it does not fit.
    #[doc(hidden)]
    fn from_value(value: Value) -> Result<Self, Value>;
}

/// Stands in for a value that could not be read, in a row that is then thrown away. It spares
/// generated code a `?` for each field, which is a quarter of its build time.
pub trait Placeholder: AttrType {
    /// Any value.
    fn placeholder() -> Self;
}

/// Converts a value that is not in the variant of `T`. `take` unwraps that variant.
#[cold]
pub(super) fn convert<T>(
    value: Value,
    to: DataType,
    take: fn(Value) -> Option<Result<T, Value>>,
) -> Result<T, Value> {
    coerce::to_type(value.clone(), to).ok().and_then(take).unwrap_or(Err(value))
}

/// Implements [`AttrType`] and `Into<Value>` for a type that is kept in one variant of [`Value`].
/// That variant is tried first, and any other must convert without loss.
macro_rules! attr_type {
    ($type:ty as $data_type:ident in $variant:ident, placeholder: $placeholder:expr) => {
        attr_type!(
            $type as $data_type, placeholder: $placeholder,
            into: |own| Value::$variant(own),
            from: Value::$variant(own) => Ok(own)
        );
    };
    (
        $type:ty as $data_type:ident, placeholder: $placeholder:expr,
        into: |$own:ident| $into:expr,
        from: $pattern:pat => $from:expr
    ) => {
        #[diagnostic::do_not_recommend]
        impl $crate::AttrType for $type {
            const DATA_TYPE: Option<DataType> = Some(DataType::$data_type);

            #[inline]
            fn into_value(self) -> Value {
                let $own = self;
                $into
            }

            #[inline]
            fn from_value(value: Value) -> Result<Self, Value> {
                match value {
                    $pattern => $from,
                    other => $crate::value::attr_type::convert(other, DataType::$data_type, |value| {
                        match value {
                            $pattern => Some($from),
                            _ => None,
                        }
                    }),
                }
            }

            }

        impl $crate::value::attr_type::Placeholder for $type {
            fn placeholder() -> Self {
                $placeholder
            }
        }

        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                $crate::AttrType::into_value(value)
            }
        }
    };
}

pub(super) use attr_type;

#[diagnostic::do_not_recommend]
impl AttrType for Value {
    const DATA_TYPE: Option<DataType> = None;

    fn into_value(self) -> Value {
        self
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        Ok(value)
    }
}
