//! `String`, `Text` and `Enum`: `String` in Rust, unless the build knows an enum's codes.

use crate::Value;
use crate::value::attr_type::attr_type;
use crate::value::rules::{Problem, Type, mismatch};

use std::fmt;
use ub_meta::{Attribute, DataType};

attr_type!(String as Text in Text, placeholder: String::new());

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        Value::Text(text.clone())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Text(text.to_owned())
    }
}

impl Type for String {
    #[inline]
    fn convert(value: Value, wanted: DataType) -> Result<Value, Problem> {
        match value {
            Value::Text(_) => Ok(value),
            _ if value.data_type().is_some_and(DataType::is_number) => {
                Ok(Value::Text(value.to_string()))
            }
            _ => Err(mismatch(value.noun(), wanted)),
        }
    }

    #[inline]
    fn check(&self) -> Result<(), Problem> {
        if self.as_bytes().contains(&0) {
            return Err("text cannot hold a NUL character".into());
        }
        Ok(())
    }

    #[inline]
    fn fit(&mut self, attribute: &Attribute) -> Result<(), Problem> {
        let size = attribute.max_chars().map_or(usize::MAX, |most| most as usize);
        // Characters are counted only if the bytes do not already fit.
        if self.len() > size && self.chars().count() > size {
            let length = self.chars().count();
            return Err(format!("the text has {length} characters, but at most {size} fit"));
        }
        Ok(())
    }

    fn noun(&self) -> &'static str {
        "text"
    }

    fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
