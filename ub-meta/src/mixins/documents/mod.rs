//! The files of `Document` attributes. No `.meta` file names this mixin, and it has no settings.

#[cfg(feature = "load")]
pub(crate) mod model;

/// The system entity that lists the earlier revisions of files.
pub(crate) const REVISIONS: &str = "ub_blobHistory";
