//! The interface that mixins are written against. The built-in ones use nothing else.
//!
//! A mixin has two halves. The one for the build script implements `ub_meta::extend::Mixin`, and
//! says what it adds to the model: attributes, indexes and entities. The one for `app!` is a type
//! with [`#[mixin]`](macro@crate::mixin), and says what it does. `examples/position` in the
//! repository is a whole mixin in a crate of its own.
//!
//! A simple mixin needs only the contexts that any handler gets. The items here are the untyped road
//! behind those, on which attributes are known by position:
//!
//! | To | Use |
//! |---|---|
//! | Find attributes when the database is opened | [`Setup::info`](crate::Setup::info), [`EntityInfo`] |
//! | Read and change a call | [`Call::state`](crate::Call::state), [`Values`] |
//! | Hide rows from some sessions | [`Extension::row_rule`], [`Node`] |
//! | Leave rows out of a select or a join | [`Call::guard`](crate::Call::guard) |
//! | Make calls that pass every handler | [`Tx::query`](crate::Tx::query), [`Tx::select`](crate::Tx::select), [`Tx::call`](crate::Tx::call) |
//! | Keep data past the handlers | [`Raw`], [`Spelling`] |
//! | Keep state of its own | [`CallState::local`], [`Tx::local`](crate::Tx::local) |
//! | Take part in queries and migrations | [`Extension`] |
//! | Give typed methods | [`capability!`], [`DataStore::call_with`](crate::DataStore::call_with), [`attribute_of`] |
//!
//! ```
//! use ub_runtime::extend::{AttrId, Node, Origin};
//! use ub_runtime::prelude::*;
//!
//! /// Hides the rows that are marked as drafts.
//! struct Drafts(AttrId);
//!
//! #[mixin(name = "drafts")]
//! impl Drafts {
//!     #[init_entity]
//!     fn new(setup: &Setup<'_>) -> Result<Self> {
//!         setup.info().attr("isDraft").map(Self)
//!     }
//!
//!     #[on(select_before)]
//!     #[on(join)]
//!     fn hide(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
//!         // A cascade must find the drafts too, or they would outlive their parent.
//!         if ctx.state().origin != Origin::Cascade {
//!             ctx.guard(Node::attr(self.0).equals(false));
//!         }
//!         Ok(())
//!     }
//! }
//! ```
//!
//! Positions belong to one entity of one domain. A method that is given a position which its entity
//! does not have panics, as an index out of range does.

pub use crate::call::{
    CallState, Extension, Fill, GivenUp, MigrationPlan, Origin, PlannedColumn, Raw, Removal,
    Rename, RowUpdate, Rule, SideTable, Task,
};
pub use crate::driver::Sql;
pub use crate::driver::dialect::{Policy, SearchPart, SearchTerm, TextSearch};
pub use crate::query::{Node, Query, QueryFunction, QueryWriter, Trust, WriteFunction};
pub use crate::quoting::{count_of_rows, literal, quote, short_name};
pub use crate::schema::{
    AttrId, AttrInfo, EntityId, EntityInfo, Entry, Partition, Path, Schema, Spelling, Values,
};
pub use crate::sql::LogValue;
pub use crate::transaction::TransactionSetting;
pub use crate::typed::untyped::{any_key, attribute_of, entity_of, read_as, value_of, values_of};
pub use crate::value::letters::fold;
pub use crate::value::time;

#[doc(inline)]
pub use crate::__capability as capability;

/// Declares the trait that generated code implements for the entities that have a mixin, so that the
/// mixin's typed methods can ask for it. [`AnyEntity`](crate::AnyEntity) has it too.
///
/// ```
/// ub_runtime::extend::capability! {
///     /// An entity with the mixin `drafts`.
///     HasDrafts: "`{Self}` has no drafts", "add the mixin `drafts` to its .meta file"
/// }
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __capability {
    ($(#[$doc:meta])* $name:ident: $message:literal, $note:literal) => {
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = "not for this entity", note = $note)]
        pub trait $name {}

        #[diagnostic::do_not_recommend]
        impl $name for $crate::AnyEntity {}
    };
}
