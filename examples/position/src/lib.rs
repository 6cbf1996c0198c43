//! A mixin that keeps rows in order within a parent. The README tells how to turn it on.
//!
//! It has two halves. `Model`, behind the feature `build`, is for the build script. `Position`,
//! behind the feature `runtime`, is for `app!`.

#[cfg(feature = "build")]
mod model;
#[cfg(feature = "runtime")]
mod runtime;
#[cfg(feature = "runtime")]
mod typed;

#[cfg(feature = "build")]
pub use model::Model;
#[cfg(feature = "runtime")]
pub use runtime::Position;
#[cfg(feature = "runtime")]
pub use typed::{HasPosition, Positions};

/// What a `.meta` file says under `position`.
#[derive(Debug, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The reference to the parent. Rows with the same parent make one list.
    pub within: Option<String>,
    /// The name of the attribute that the mixin adds.
    pub attribute: String,
}

impl Default for Settings {
    fn default() -> Self {
        Self { within: None, attribute: "position".into() }
    }
}

impl ub_meta::mixins::Config for Settings {
    const NAME: &'static str = "position";
}
