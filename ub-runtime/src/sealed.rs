//! Keeps the traits that list types from being implemented elsewhere, so that they can grow.

/// Only this crate and generated code implement it.
pub trait Sealed {}

impl Sealed for bool {}
impl Sealed for i32 {}
impl Sealed for i64 {}
impl Sealed for usize {}
impl Sealed for f64 {}
impl Sealed for &str {}
impl Sealed for String {}
impl Sealed for rust_decimal::Decimal {}
impl Sealed for chrono::NaiveDate {}
impl Sealed for chrono::DateTime<chrono::Utc> {}
impl Sealed for serde_json::Value {}
