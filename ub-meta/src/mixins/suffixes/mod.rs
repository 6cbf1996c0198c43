//! The `SUFFIXES` indexes of `dbExtensions`. No `.meta` file names this mixin, and it has no
//! settings.

#[cfg(feature = "load")]
pub(crate) mod model;
