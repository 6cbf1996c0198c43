//! The data types. Each has one file, which holds its checks, its conversions, its JSON form and
//! its Rust type.
//!
//! A file implements [`Type`](super::rules::Type) and [`AttrType`](super::AttrType) for the Rust
//! type that holds the values. The list below ties that Rust type to its variant of `Value`, and to
//! the `dataType`s that share it. All other code reaches a type through the two macros that the
//! list defines.

mod array;
mod blob;
mod boolean;
mod currency;
mod date;
mod date_time;
mod decimal;
mod document;
mod float;
mod integer;
mod json;
mod many;
mod text;
mod time_of_day;
mod timestamp;
mod uuid;

pub use array::ArrayItem;
pub use decimal::ExactDecimal;
pub use document::Document;
pub(crate) use float::{to_f64, to_six_places};
pub use timestamp::Timestamp;

/// The first `dataType` of each line is the one that a value has when no attribute says.
macro_rules! list {
    ($($variant:ident($rust:ty): $first:ident $(| $other:ident)*,)*) => {
        /// Evaluates `$body` with `$own` bound to what a value holds, or `$null` for null.
        macro_rules! with_value {
            ($value:expr, $own:ident => $body:expr, null => $null:expr) => {
                match $value {
                    $crate::Value::Null => $null,
                    $($crate::Value::$variant($own) => $body,)*
                }
            };
        }

        /// Evaluates `$body` with `$own` naming the Rust type of a `dataType`.
        macro_rules! with_type {
            ($data_type:expr, $own:ident => $body:expr, unknown => $unknown:expr) => {
                match $data_type {
                    $(ub_meta::DataType::$first $(| ub_meta::DataType::$other)* => {
                        type $own = $rust;
                        $body
                    })*
                    _ => $unknown,
                }
            };
        }

        impl crate::Value {
            /// The type that it has when no attribute says. Null has none.
            pub(crate) fn data_type(&self) -> Option<ub_meta::DataType> {
                match self {
                    Self::Null => None,
                    $(Self::$variant(_) => Some(ub_meta::DataType::$first),)*
                }
            }
        }

        pub(super) use {with_type, with_value};
    };
}

list! {
    Bool(bool): Boolean,
    Int(i64): BigInt | Int | TimeLog | Id | Entity,
    Float(f64): Float | Double,
    Decimal(rust_decimal::Decimal): Currency,
    Text(String): Text | String | Enum,
    Date(chrono::NaiveDate): Date,
    DateTime(chrono::DateTime<chrono::Utc>): DateTime,
    Json(serde_json::Value): Json,
    Bytes(Vec<u8>): Blob,
    Ids(Vec<i64>): Many,
    Document(crate::Document): Document,
    Timestamp(crate::Timestamp): Timestamp,
    ExactDecimal(crate::ExactDecimal): Decimal,
    Time(chrono::NaiveTime): Time,
    Uuid(::uuid::Uuid): Uuid,
    Array(Vec<crate::Value>): TextArray | IntArray | BigIntArray | DoubleArray | DecimalArray
        | BooleanArray | DateArray | TimestampArray | TimeArray | UuidArray,
}
