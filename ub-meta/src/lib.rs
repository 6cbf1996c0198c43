//! The model of entities that every `ub` crate shares, and the loader that reads it from
//! UnityBase `.meta` files.
//!
//! ```no_run
//! let loaded = ub_meta::Loader::new("models").load()?;
//! for entity in &loaded.domain.entities {
//!     println!("{} has {} attributes", entity.name, entity.attributes.len());
//! }
//! # Ok::<(), ub_meta::Diagnostics>(())
//! ```
//!
//! [`mixins`] has the settings of the built-in mixins, and [`extend`] the interface for writing
//! one.

mod attribute;
mod checkpoint;
mod data_type;
mod dialect;
mod domain;
mod encoding;
mod entity;
pub mod extend;
mod facts;
mod index;
mod lexer;
#[cfg(feature = "load")]
mod load;
mod mapping;
pub mod mixins;
mod suggest;
mod system_names;
mod texts;
mod time_spelling;

pub use attribute::{Attribute, DefaultValue, Generated, Restrictions, Storage};
pub use data_type::DataType;
pub use dialect::Dialect;
pub use domain::{BlobStore, Connection, Domain, Model, StoreSize};
pub use entity::{CacheType, DsType, Entity};
pub use facts::{About, AddedCheck, AddedIndex, Facts, UniqueWith};
pub use index::{Definition, Extension, ExtensionKind, IndexKey, IndexKeys};
#[cfg(feature = "load")]
pub use load::{Diagnostic, Diagnostics, Loaded, Loader, Location, Severity};
pub use mapping::{AttributeMapping, EntityMapping, ExpressionType};
pub use texts::{Texts, Translation};

/// What the other `ub` crates need. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::attribute::KeyedReference;
    pub use crate::checkpoint::{Checkpoint, CheckpointSettings};
    pub use crate::data_type::{Beyond, DefaultRule, Family, Size, Traits};
    pub use crate::encoding::{Fault, decode};
    pub use crate::lexer::{Kind, Lexeme, Syntax};
    #[cfg(feature = "load")]
    pub use crate::load::{Registry, Report, checkpoints_folder, read_checkpoints, renew_facts};
    /// Without the loader, a domain can only be one that was serialized with its facts.
    #[cfg(not(feature = "load"))]
    pub fn renew_facts(_: &mut crate::Domain) {}
    pub use crate::mapping::{Piece, pieces};
    pub use crate::suggest::{did_you_mean, nearest, slips};
    #[cfg(feature = "load")]
    pub use crate::system_names::added_attribute_names;
    pub use crate::system_names::{is_system, system_names};
    pub use crate::time_spelling::{DATED_TIME, Places, TimeSpelling, second_places, undated};
}

// These three are named in serde attributes. They leave out of the embedded domain what it can
// read back as a default.

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn yes() -> bool {
    true
}

fn is_true(value: &bool) -> bool {
    *value
}
