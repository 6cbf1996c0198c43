//! The key of a row, with its Rust type and without.

use super::{AttrType, Value, hex};
use crate::id::{Id, SkipLock};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use ub_meta::DataType;

/// The key of a row of the entity `E`, whose `key` is one attribute of the type `T`. Keys of
/// different entities do not mix.
pub struct RowKey<E, T>(T, PhantomData<fn() -> E>);

impl<E, T> RowKey<E, T> {
    /// The key with that value.
    pub const fn new(value: T) -> Self {
        Self(value, PhantomData)
    }

    /// Its value.
    pub fn get(self) -> T {
        self.0
    }

    /// Names the row for an update that ignores the optimistic lock: the last writer wins.
    pub const fn skip_lock(self) -> SkipLock<E, Self> {
        SkipLock::new(self)
    }
}

impl<E, T> AsRef<T> for RowKey<E, T> {
    fn as_ref(&self) -> &T {
        &self.0
    }
}

// Written by hand, since a derive would ask the same of `E`.
impl<E, T: Clone> Clone for RowKey<E, T> {
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl<E, T: Copy> Copy for RowKey<E, T> {}

impl<E, T: PartialEq> PartialEq for RowKey<E, T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<E, T: Eq> Eq for RowKey<E, T> {}

impl<E, T: PartialOrd> PartialOrd for RowKey<E, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.0.partial_cmp(&other.0)
    }
}

impl<E, T: Ord> Ord for RowKey<E, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<E, T: Hash> Hash for RowKey<E, T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<E, T: fmt::Debug> fmt::Debug for RowKey<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RowKey").field(&self.0).finish()
    }
}

impl<E, T: fmt::Display> fmt::Display for RowKey<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<E, T: std::str::FromStr> std::str::FromStr for RowKey<E, T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::new)
    }
}

impl<E, T: Serialize> Serialize for RowKey<E, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, E, T: Deserialize<'de>> Deserialize<'de> for RowKey<E, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: AttrType> AttrType for RowKey<E, T> {
    const DATA_TYPE: Option<DataType> = T::DATA_TYPE;

    #[inline]
    fn into_value(self) -> Value {
        self.0.into_value()
    }

    #[inline]
    fn from_value(value: Value) -> Result<Self, Value> {
        T::from_value(value).map(Self::new)
    }
}

impl<E, T: AttrType> From<RowKey<E, T>> for Value {
    fn from(key: RowKey<E, T>) -> Self {
        key.into_value()
    }
}

/// The key of a row of any entity, for code that does not know the entity at compile time.
///
/// It prints as its one value does. Several values have commas between them, and a `\` before each
/// comma or `\` of their own. Bytes print in hex.
#[derive(Clone, Debug)]
pub struct AnyKey(Parts);

#[derive(Clone, Debug)]
enum Parts {
    /// Most keys are these, and need no allocation.
    Id(Value),
    Values(Box<[Value]>),
}

impl AnyKey {
    /// The key of an entity with `key`, from the values of those attributes in their order.
    pub fn new(values: impl IntoIterator<Item = Value>) -> Self {
        Self(Parts::Values(values.into_iter().collect()))
    }

    /// The number, if it is an `ID`.
    #[inline]
    pub fn id(&self) -> Option<i64> {
        match &self.0 {
            Parts::Id(id) => id.as_i64(),
            Parts::Values(_) => None,
        }
    }

    /// Its values, in the order of the entity's `key`.
    pub fn values(&self) -> &[Value] {
        match &self.0 {
            Parts::Id(id) => std::slice::from_ref(id),
            Parts::Values(values) => values,
        }
    }

    /// The key with a Rust type such as `RowKey<Book, Uuid>`, if its values fit that.
    pub fn to<K: KeyType>(&self) -> Option<K> {
        K::from_any(self)
    }
}

impl From<i64> for AnyKey {
    #[inline]
    fn from(id: i64) -> Self {
        Self(Parts::Id(Value::Int(id)))
    }
}

impl From<&AnyKey> for AnyKey {
    fn from(key: &AnyKey) -> Self {
        key.clone()
    }
}

impl PartialEq for AnyKey {
    fn eq(&self, other: &Self) -> bool {
        self.values() == other.values()
    }
}

// No key has a float.
impl Eq for AnyKey {}

impl Hash for AnyKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for value in self.values() {
            match value {
                Value::Int(number) => number.hash(state),
                Value::Text(text) => text.hash(state),
                other => part_text(other).hash(state),
            }
        }
    }
}

/// SQL spells a key's values in the same way; see `EntityInfo::key_text`.
fn part_text(value: &Value) -> String {
    match value {
        Value::Bytes(bytes) => hex(bytes),
        Value::Decimal(number) => number.normalize().to_string(),
        other => other.to_string(),
    }
}

impl fmt::Display for AnyKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.values() {
            return f.pad(&part_text(only));
        }
        let escaped = |value| part_text(value).replace('\\', "\\\\").replace(',', "\\,");
        f.pad(&self.values().iter().map(escaped).collect::<Vec<_>>().join(","))
    }
}

/// The Rust type of an entity's key: [`Id`], [`RowKey`], a tuple, or `()` for an entity without one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key",
    label = "expected an `Id`, a `RowKey` or a tuple"
)]
pub trait KeyType: Clone {
    #[doc(hidden)]
    fn into_any(self) -> AnyKey;

    #[doc(hidden)]
    fn from_any(key: &AnyKey) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<E> KeyType for Id<E> {
    #[inline]
    fn into_any(self) -> AnyKey {
        self.get().into()
    }

    #[inline]
    fn from_any(key: &AnyKey) -> Option<Self> {
        key.id().map(Id::new)
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: AttrType> KeyType for RowKey<E, T> {
    fn into_any(self) -> AnyKey {
        AnyKey::new([self.into_value()])
    }

    fn from_any(key: &AnyKey) -> Option<Self> {
        let [only] = key.values() else { return None };
        Self::from_value(only.clone()).ok()
    }
}

macro_rules! tuples {
    ($($part:ident)*) => {
        #[allow(non_snake_case)]
        #[diagnostic::do_not_recommend]
        impl<$($part: AttrType),*> KeyType for ($($part,)*) {
            fn into_any(self) -> AnyKey {
                let ($($part,)*) = self;
                AnyKey::new([$($part.into_value()),*])
            }

            fn from_any(key: &AnyKey) -> Option<Self> {
                let [$($part),*] = key.values() else { return None };
                Some(($($part::from_value($part.clone()).ok()?,)*))
            }
        }
        tuples!(@shorter $($part)*);
    };
    (@shorter) => {};
    (@shorter $first:ident $($rest:ident)*) => { tuples!($($rest)*); };
}

tuples!(A B C D E F G H I J K L);
