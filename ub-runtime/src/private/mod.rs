//! What generated code, the macros and the other `ub` crates need. It is not part of the public
//! API, and changes without notice.

mod expr;
mod hooks;
mod server;

pub use expr::Part;
pub use hooks::*;
pub use server::*;

pub use crate::app::{Need, open_remote};
pub use crate::call::Transport;
pub use crate::call::table::{AppTable, Hook, MixinEntry, Phase, RuleEntry, Shape};
pub use crate::driver::Reader;
pub use crate::handler::declare::*;
pub use crate::migrate::catalogue::Catalogue;
pub use crate::migrate::model::{Check, Column, ForeignKey, Index, SqlType, Table, bare};
pub use crate::mixins::load_session;
pub use crate::schema::{EmbeddedDomain, Values};
pub use crate::typed::{
    Attr, Computed, FieldType, KeptByMixin, Key, Many, NotNull, Nullable, Plain, Ref, Source,
    Translated, has,
};
pub use crate::typed::{
    Attr::Marker as AttrMarker, Many::Marker as ManyMarker, Ref::Marker as RefMarker,
};
pub use crate::ubql::only_reads;
pub use crate::{AttrType, Document, Entity, Id, NewRow, Value};
pub use chrono::NaiveDate;
pub use rust_decimal::Decimal;
pub use serde_json::Value as Json;
pub use ub_meta::DataType;

use crate::Repository;

pub type DateTime = chrono::DateTime<chrono::Utc>;

/// The query of a derived struct. `read` names each field's attribute once, so that a wrong one is
/// reported once: a first run on a row without cells learns which they are.
pub fn view<E: Entity, R>(read: fn(&mut Reader<'_>) -> R) -> Repository<E, R> {
    let mut repository = E::repo().reading(read);
    repository.query.fields = Reader::fields_of(read);
    repository
}

/// `Debug` for a `New…` struct. A derive there would be a tenth of a domain's build time.
pub fn show_new<N: NewRow + Clone>(row: &N, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
    let (_, values) = row.clone().into_draft().into_parts();
    let schema = N::Entity::domain().schema().map_err(|_| std::fmt::Error)?;
    let mut shown =
        f.debug_struct(std::any::type_name::<N>().rsplit("::").next().unwrap_or_default());
    values
        .iter()
        .for_each(|entry| _ = shown.field(&entry.key(&schema[N::Entity::INDEX]), &entry.value));
    shown.finish()
}
