use super::{Document, Value, coerce, time};
use crate::Id;
use chrono::{DateTime, NaiveDate, Utc};
use rust_decimal::Decimal;
use serde_json::Value as Json;
use ub_meta::DataType;

/// A Rust type that an attribute can have. Generated enums are the only ones beside this crate's.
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

    /// Stands in for a value that could not be read, in a row that is then thrown away. It spares
    /// generated code a `?` for each field, which is a quarter of its build time.
    #[doc(hidden)]
    fn placeholder() -> Self;
}

#[cold]
fn convert<T>(
    value: Value,
    to: DataType,
    take: fn(Value) -> Option<Result<T, Value>>,
) -> Result<T, Value> {
    coerce::to_type(value.clone(), to).ok().and_then(take).unwrap_or(Err(value))
}

/// The variant that a type is kept in is tried first; anything else must convert without loss.
macro_rules! attr_types {
    ($($type:ty as $data_type:ident, $placeholder:expr, |$own:ident| $into:expr, $pattern:pat => $from:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl AttrType for $type {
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
                    other => convert(other, DataType::$data_type, |value| match value {
                        $pattern => Some($from),
                        _ => None,
                    }),
                }
            }

            fn placeholder() -> Self {
                $placeholder
            }
        }
    )*};
}

attr_types! {
    bool as Boolean, false, |own| Value::Bool(own), Value::Bool(own) => Ok(own);
    i32 as Int, 0, |own| Value::Int(own.into()), Value::Int(own) => own.try_into().map_err(|_| Value::Int(own));
    i64 as BigInt, 0, |own| Value::Int(own), Value::Int(own) => Ok(own);
    f64 as Float, 0.0, |own| Value::Float(own), Value::Float(own) => Ok(own);
    Decimal as Currency, Decimal::ZERO, |own| Value::Decimal(own), Value::Decimal(own) => Ok(own);
    String as Text, String::new(), |own| Value::Text(own), Value::Text(own) => Ok(own);
    NaiveDate as Date, NaiveDate::MIN, |own| Value::Date(own), Value::Date(own) => Ok(own);
    DateTime<Utc> as DateTime, time::MAX, |own| Value::DateTime(own), Value::DateTime(own) => Ok(own);
    Vec<u8> as Blob, Vec::new(), |own| Value::Bytes(own), Value::Bytes(own) => Ok(own);
    Document as Document, Document::default(), |own| Value::Document(Box::new(own)), Value::Document(own) => Ok(*own);
}

#[diagnostic::do_not_recommend]
impl AttrType for Json {
    const DATA_TYPE: Option<DataType> = Some(DataType::Json);

    fn into_value(self) -> Value {
        Value::Json(Box::new(self))
    }

    // A path into a Json attribute gives its scalars as plain values.
    fn from_value(value: Value) -> Result<Self, Value> {
        match value {
            Value::Null => Err(value),
            Value::Json(json) => Ok(*json),
            other => Ok(other.to_request_json()),
        }
    }

    fn placeholder() -> Self {
        Json::Null
    }
}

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

    fn placeholder() -> Self {
        Id::new(0)
    }
}

#[diagnostic::do_not_recommend]
impl<E> AttrType for Vec<Id<E>> {
    const DATA_TYPE: Option<DataType> = Some(DataType::Many);

    fn into_value(self) -> Value {
        Value::Ids(self.into_iter().map(Id::get).collect())
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        match coerce::to_type(value.clone(), DataType::Many) {
            Ok(Value::Ids(ids)) => Ok(ids.into_iter().map(Id::new).collect()),
            Ok(Value::Null) => Ok(Vec::new()),
            _ => Err(value),
        }
    }

    fn placeholder() -> Self {
        Vec::new()
    }
}

#[diagnostic::do_not_recommend]
impl AttrType for Value {
    const DATA_TYPE: Option<DataType> = None;

    fn into_value(self) -> Value {
        self
    }

    fn from_value(value: Value) -> Result<Self, Value> {
        Ok(value)
    }

    fn placeholder() -> Self {
        Value::Null
    }
}
