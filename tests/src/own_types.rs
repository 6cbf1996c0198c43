//! The types that the metas in `library/` name in `rustType`.

use serde::{Deserialize, Serialize};
use ub_runtime::Newtype;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Newtype)]
pub struct Email(pub String);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub theme: String,
}

/// From 1 to 5.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stars(pub u8);

impl Newtype for Stars {
    type Base = i32;

    fn from_base(number: i32) -> Option<Self> {
        u8::try_from(number).ok().filter(|own| (1..=5).contains(own)).map(Self)
    }

    fn into_base(self) -> i32 {
        self.0.into()
    }
}
