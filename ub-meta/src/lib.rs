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

mod attribute;
mod data_type;
mod domain;
mod encoding;
mod entity;
mod facts;
mod index;
mod lexer;
#[cfg(feature = "load")]
mod load;
mod mapping;
pub mod mixins;
mod needs;
mod suggest;
mod system_names;
mod texts;

pub use attribute::{Attribute, DefaultValue, Restrictions, Storage};
pub use data_type::DataType;
pub use domain::{BlobStore, Connection, Domain, Model, StoreSize};
pub use entity::{CacheType, DsType, Entity};
pub use facts::{About, AddedCheck, AddedIndex, Facts, UniqueWith};
pub use index::{Definition, Extension, ExtensionKind, IndexKey, IndexKeys};
#[cfg(feature = "load")]
pub use load::{Diagnostic, Diagnostics, Loaded, Loader, Location, Severity};
pub use mapping::{AttributeMapping, Dialect, EntityMapping, ExpressionType};
pub use texts::{Texts, Translation};

/// What the other `ub` crates need. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::encoding::{Fault, decode};
    pub use crate::lexer::{Kind, Lexeme, Syntax};
    #[cfg(feature = "load")]
    pub use crate::load::Report;
    pub use crate::mapping::{Piece, pieces};
    pub use crate::needs::{Need, STOCK_RULES, needs};
    pub use crate::suggest::{did_you_mean, nearest};
    pub use crate::system_names::{OPEN_TO_CALLERS, is_system, system_names};
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn yes() -> bool {
    true
}

fn is_true(value: &bool) -> bool {
    *value
}
