use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

/// The ID of a row of the entity `E`. IDs of different entities do not mix.
pub struct Id<E>(i64, PhantomData<fn() -> E>);

impl<E> Id<E> {
    /// The ID with that number.
    pub const fn new(number: i64) -> Self {
        Self(number, PhantomData)
    }

    /// Its number.
    pub const fn get(self) -> i64 {
        self.0
    }

    /// Names the row for an update that ignores the optimistic lock: the last writer wins.
    pub const fn skip_lock(self) -> SkipLock<E> {
        SkipLock::new(self)
    }
}

/// A row to update whatever happened to it since it was read; see [`Id::skip_lock`].
pub struct SkipLock<E, K = Id<E>>(pub(crate) K, PhantomData<fn() -> E>);

impl<E, K> SkipLock<E, K> {
    /// The row with that key. It is for a tuple, which has no `skip_lock` of its own.
    pub const fn new(key: K) -> Self {
        Self(key, PhantomData)
    }
}

// Written by hand, since a derive would ask the same of `E`.
impl<E> Clone for Id<E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Id<E> {}

impl<E, K: Clone> Clone for SkipLock<E, K> {
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl<E, K: Copy> Copy for SkipLock<E, K> {}

impl<E> PartialEq for Id<E> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<E> Eq for Id<E> {}

impl<E> PartialOrd for Id<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> Ord for Id<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<E> Hash for Id<E> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<E> fmt::Debug for Id<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Id({})", self.0)
    }
}

impl<E, K: fmt::Debug> fmt::Debug for SkipLock<E, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SkipLock({:?})", self.0)
    }
}

impl<E> fmt::Display for Id<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<E> std::str::FromStr for Id<E> {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self::new)
    }
}

impl<E> From<Id<E>> for i64 {
    fn from(id: Id<E>) -> i64 {
        id.0
    }
}

impl<E> Serialize for Id<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_i64(self.0)
    }
}

impl<'de, E> Deserialize<'de> for Id<E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        i64::deserialize(deserializer).map(Self::new)
    }
}
