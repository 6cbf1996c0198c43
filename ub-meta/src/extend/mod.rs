//! The interface through which a mixin adds to the model. The built-in mixins use no other.
//!
//! A mixin has two halves. The one described here runs while the domain is loaded, usually in a
//! build script: it implements `Mixin`, and is given to `Loader::mixin` or to
//! `ub_codegen::Builder::mixin`. The other half runs in the program, and is listed in `app!`.
//!
//! All but [`Need`] requires the feature `load`.

#[cfg(feature = "load")]
mod capability;
#[cfg(feature = "load")]
mod check;
#[cfg(feature = "load")]
mod mixin;
mod need;
#[cfg(feature = "load")]
mod new_attributes;
#[cfg(feature = "load")]
mod new_entities;
#[cfg(feature = "load")]
pub(crate) mod shape;

pub use need::Need;
#[cfg(feature = "load")]
pub use {
    crate::suggest::did_you_mean,
    capability::Capability,
    check::Check,
    mixin::Mixin,
    new_attributes::NewAttributes,
    new_entities::{NewEntities, SideEntity},
    shape::Shape,
};
