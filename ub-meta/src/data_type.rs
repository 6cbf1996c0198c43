//! The data types, and all that the loader and the code generator know about each.
//!
//! A type is one entry in the table below, which makes both its variant of [`DataType`] and its
//! [`Traits`]. The checks and the generator read the traits, so a new plain type needs nothing else
//! in `ub-meta` or `ub-codegen`. Only the types that refer to something are also tested by name.

use crate::system_names::ENUM_CODES;
use serde::{Deserialize, Serialize};
use std::fmt;

/// What is known about a data type.
#[derive(Debug)]
pub struct Traits {
    /// The kind of its values.
    pub family: Family,
    /// Its type in generated code, where `ub` is the runtime. References, and enums whose codes
    /// are known, get a more exact one.
    pub rust_type: &'static str,
    /// Whether that type is `Copy`.
    pub is_copy: bool,
    /// What its `defaultValue` may be.
    pub default: DefaultRule,
    /// How many characters a value may have.
    pub size: Size,
    /// Whether it refuses null whatever `allowNull` says.
    pub is_never_null: bool,
    /// Whether clients may offer to sort by it.
    pub is_sortable: bool,
    /// Whether it may have `isMultiLang`.
    pub is_translatable: bool,
    /// Where a path goes that continues past it.
    pub beyond: Beyond,
}

/// The kind of a type's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Whole numbers.
    Integer,
    /// Numbers with decimal places.
    Fraction,
    /// Plain text.
    Text,
    /// Days or instants.
    Date,
    /// None of these.
    Other,
}

/// What a type's `defaultValue` may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefaultRule {
    /// It has none.
    None,
    /// `1` or `true`. Anything else, and no default at all, means false.
    Flag,
    /// A whole number of 32 bits.
    Int32,
    /// A whole number of 64 bits.
    Int64,
    /// A number with at most so many digits before and after its point.
    Decimal {
        /// The digits before the point.
        whole_digits: usize,
        /// The digits after the point.
        places: usize,
    },
    /// Any number, written with digits and a point.
    Number,
    /// `currentDate` or `maxDate`.
    Date,
    /// Any text that fits the type's size.
    Text,
    /// Text that fits the type's size, and is a code of the enum group if its codes are known.
    Code,
    /// JSON, written inside the text.
    Json,
}

/// How many characters a type's values may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// There is no limit, or the values are not text.
    Unlimited,
    /// As many as the attribute's `size` says, which it must have.
    Declared,
    /// Always this many.
    Fixed(u32),
}

/// Where a path such as `a.b` goes after an attribute `a` of some type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beyond {
    /// Nowhere. Such a path is a mistake.
    Nothing,
    /// To the attribute's `associatedEntity`.
    AssociatedEntity,
    /// To this system entity, which a domain with such an attribute needs.
    SystemEntity(&'static str),
    /// To something that is known only when the path is used.
    Unknown,
}

/// The traits that the entries of the table start from.
const PLAIN: Traits = Traits {
    family: Family::Other,
    rust_type: "",
    is_copy: true,
    default: DefaultRule::None,
    size: Size::Unlimited,
    is_never_null: false,
    is_sortable: true,
    is_translatable: false,
    beyond: Beyond::Nothing,
};
const INTEGER: Traits =
    Traits { family: Family::Integer, rust_type: "i64", default: DefaultRule::Int64, ..PLAIN };
const TEXT: Traits = Traits {
    family: Family::Text,
    rust_type: "String",
    is_copy: false,
    default: DefaultRule::Text,
    ..PLAIN
};
const ARRAY: Traits = Traits { is_copy: false, is_sortable: false, ..PLAIN };
const DATE: Traits = Traits { family: Family::Date, default: DefaultRule::Date, ..PLAIN };

/// Each entry is a variant, its name in `.meta` files, and its traits.
macro_rules! data_types {
    ($($(#[$doc:meta])* $variant:ident, $name:literal => $traits:expr;)*) => {
        /// An attribute's `dataType`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum DataType {
            $($(#[$doc])* #[serde(rename = $name)] $variant,)*
        }

        impl DataType {
            pub(crate) const NAMES: &[&str] = &[$($name),*];
            const TRAITS: &[Traits] = &[$($traits),*];
        }
    };
}

// A variant's position is its discriminant, which users can see. So a new type goes at the end.
data_types! {
    /// Text of at most `size` characters.
    String, "String" => Traits { size: Size::Declared, is_translatable: true, ..TEXT };
    /// Text of any length.
    Text, "Text" => Traits { is_sortable: false, is_translatable: true, ..TEXT };
    /// A 32-bit integer.
    Int, "Int" => Traits { rust_type: "i32", default: DefaultRule::Int32, ..INTEGER };
    /// A 64-bit integer.
    BigInt, "BigInt" => INTEGER;
    /// A number with six decimal places.
    Float, "Float" => Traits {
        family: Family::Fraction,
        rust_type: "f64",
        default: DefaultRule::Decimal { whole_digits: 13, places: 6 },
        ..PLAIN
    };
    /// An exact number with two decimal places.
    Currency, "Currency" => Traits {
        family: Family::Fraction,
        rust_type: "ub::Decimal",
        default: DefaultRule::Decimal { whole_digits: 13, places: 2 },
        ..PLAIN
    };
    /// True or false. Only a strict domain can allow null in one.
    Boolean, "Boolean" => Traits {
        rust_type: "bool",
        default: DefaultRule::Flag,
        is_never_null: true,
        ..PLAIN
    };
    /// A calendar day.
    Date, "Date" => Traits { rust_type: "ub::NaiveDate", ..DATE };
    /// An instant in UTC, in whole seconds.
    DateTime, "DateTime" => Traits { rust_type: "ub::DateTime", ..DATE };
    /// A time stored as a 64-bit integer.
    TimeLog, "TimeLog" => INTEGER;
    /// A row's identifier, with no foreign key; never null.
    Id, "ID" => Traits { is_never_null: true, beyond: Beyond::Unknown, ..INTEGER };
    /// A reference to one row of `associatedEntity`.
    Entity, "Entity" => Traits { beyond: Beyond::AssociatedEntity, ..INTEGER };
    /// References to any number of rows of `associatedEntity`, kept in a link table.
    Many, "Many" => Traits {
        rust_type: "Vec<i64>",
        is_copy: false,
        is_sortable: false,
        beyond: Beyond::AssociatedEntity,
        ..PLAIN
    };
    /// A code of the group `enumGroup`.
    Enum, "Enum" => Traits {
        default: DefaultRule::Code,
        size: Size::Fixed(32),
        beyond: Beyond::SystemEntity(ENUM_CODES.name),
        ..TEXT
    };
    /// Any JSON value.
    Json, "Json" => Traits {
        rust_type: "ub::Json",
        is_copy: false,
        default: DefaultRule::Json,
        beyond: Beyond::Unknown,
        ..PLAIN
    };
    /// The description of a file in a blob store.
    Document, "Document" => Traits {
        rust_type: "ub::Document",
        is_copy: false,
        is_sortable: false,
        ..PLAIN
    };
    /// Bytes kept in the database.
    Blob, "BLOB" => Traits { rust_type: "Vec<u8>", is_copy: false, ..PLAIN };
    /// An instant in UTC, in microseconds.
    Timestamp, "Timestamp" => Traits { rust_type: "ub::DateTime", ..DATE };
    /// A floating-point number of 64 bits, none of which is lost.
    Double, "Double" => Traits {
        family: Family::Fraction,
        rust_type: "f64",
        default: DefaultRule::Number,
        ..PLAIN
    };
    /// An exact number, with `precision` digits of which `scale` follow the point.
    Decimal, "Decimal" => Traits {
        family: Family::Fraction,
        rust_type: "ub::Decimal",
        default: DefaultRule::Number,
        ..PLAIN
    };
    /// A time of day, in microseconds.
    Time, "Time" => Traits { rust_type: "ub::NaiveTime", ..PLAIN };
    /// A universally unique identifier.
    Uuid, "Uuid" => Traits { rust_type: "ub::Uuid", ..PLAIN };
    /// A `Text` with `isArray`.
    TextArray, "Text[]" => Traits { rust_type: "Vec<String>", ..ARRAY };
    /// An `Int` with `isArray`.
    IntArray, "Int[]" => Traits { rust_type: "Vec<i32>", ..ARRAY };
    /// A `BigInt` with `isArray`.
    BigIntArray, "BigInt[]" => Traits { rust_type: "Vec<i64>", ..ARRAY };
    /// A `Double` with `isArray`.
    DoubleArray, "Double[]" => Traits { rust_type: "Vec<f64>", ..ARRAY };
    /// A `Decimal` with `isArray`.
    DecimalArray, "Decimal[]" => Traits { rust_type: "Vec<ub::Decimal>", ..ARRAY };
    /// A `Boolean` with `isArray`.
    BooleanArray, "Boolean[]" => Traits { rust_type: "Vec<bool>", ..ARRAY };
    /// A `Date` with `isArray`.
    DateArray, "Date[]" => Traits { rust_type: "Vec<ub::NaiveDate>", ..ARRAY };
    /// A `Timestamp` with `isArray`.
    TimestampArray, "Timestamp[]" => Traits { rust_type: "Vec<ub::DateTime>", ..ARRAY };
    /// A `Time` with `isArray`.
    TimeArray, "Time[]" => Traits { rust_type: "Vec<ub::NaiveTime>", ..ARRAY };
    /// A `Uuid` with `isArray`.
    UuidArray, "Uuid[]" => Traits { rust_type: "Vec<ub::Uuid>", ..ARRAY };
}

/// Each type of array, after the type of its items.
const ARRAYS: [(DataType, DataType); 10] = [
    (DataType::Text, DataType::TextArray),
    (DataType::Int, DataType::IntArray),
    (DataType::BigInt, DataType::BigIntArray),
    (DataType::Double, DataType::DoubleArray),
    (DataType::Decimal, DataType::DecimalArray),
    (DataType::Boolean, DataType::BooleanArray),
    (DataType::Date, DataType::DateArray),
    (DataType::Timestamp, DataType::TimestampArray),
    (DataType::Time, DataType::TimeArray),
    (DataType::Uuid, DataType::UuidArray),
];

impl DataType {
    /// The names that a `.meta` file can give as a `dataType`.
    #[cfg(feature = "load")]
    pub(crate) fn declarable() -> &'static [&'static str] {
        static NAMES: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| {
            DataType::NAMES.iter().copied().filter(|name| !name.ends_with("[]")).collect()
        });
        &NAMES
    }

    /// The type of its items, if it is an array.
    pub fn item(self) -> Option<DataType> {
        ARRAYS.iter().find(|(_, array)| *array == self).map(|(item, _)| *item)
    }

    /// The type of an array of its values, if there is one.
    pub const fn array(self) -> Option<DataType> {
        let item = match self {
            Self::String | Self::Enum => Self::Text,
            Self::TimeLog => Self::BigInt,
            Self::Float => Self::Double,
            Self::Currency => Self::Decimal,
            Self::DateTime => Self::Timestamp,
            other => other,
        };
        let mut at = 0;
        while at < ARRAYS.len() {
            if ARRAYS[at].0 as usize == item as usize {
                return Some(ARRAYS[at].1);
            }
            at += 1;
        }
        None
    }

    /// The name as a `.meta` file spells it.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Its entry in the table of types.
    #[doc(hidden)]
    #[inline]
    pub fn traits(self) -> &'static Traits {
        &Self::TRAITS[self as usize]
    }

    /// Whether values are whole numbers. References are.
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!(self.traits().family, Family::Integer)
    }

    /// Whether values are numbers, whole or not.
    pub fn is_number(self) -> bool {
        matches!(self.traits().family, Family::Integer | Family::Fraction)
    }

    /// Whether values are plain text.
    #[inline]
    pub fn is_text(self) -> bool {
        matches!(self.traits().family, Family::Text)
    }

    /// Whether values are days or instants.
    pub fn is_date(self) -> bool {
        matches!(self.traits().family, Family::Date)
    }

    /// The most characters in a value of an attribute with that `size`, if there is a limit.
    #[doc(hidden)]
    pub fn max_chars(self, size: Option<u32>) -> Option<u32> {
        match self.traits().size {
            Size::Unlimited => None,
            Size::Declared => size,
            Size::Fixed(size) => Some(size),
        }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
