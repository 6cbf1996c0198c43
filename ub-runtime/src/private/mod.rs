//! What generated code, the macros and the other `ub` crates need. It is not part of the public
//! API, and changes without notice.

mod expr;
mod hooks;
#[allow(missing_docs)]
mod import;
#[allow(missing_docs)]
mod server;

pub use expr::Part;
pub use hooks::*;
pub use import::FoundDatabase;
pub use server::*;

pub use crate::accounts::load_session;
pub use crate::app::{Need, open_remote};
pub use crate::call::Transport;
pub use crate::call::table::{AppTable, EntityKey, Hook, MixinEntry, Phase, RuleEntry, Shape};
pub use crate::catalogue::{Catalogue, Check, Column, ForeignKey, Index, SqlType, Table, bare};
pub use crate::driver::Reader;
pub use crate::handler::declare::*;
pub use crate::migrate::checkpoint_sql;
pub use crate::schema::EmbeddedDomain;
pub use crate::sealed::Sealed;
pub use crate::store::{ColumnOf, NoColumn, SqlArgument, SqlRow, ToSqlArgument, sql_query};
pub use crate::typed::change::{Addressed, show_new};
pub use crate::typed::fields::{Out, put, show};
pub use crate::typed::view::{FieldOf, PlainField, View, nested_along, nested_by, view};
pub use crate::typed::{
    Attr, Computed, FieldType, KeptByMixin, Key, Many, NotNull, Nullable, Plain, Ref, Source,
    Translated, has,
};
pub use crate::typed::{
    Attr::Marker as AttrMarker, Many::Marker as ManyMarker, Ref::Marker as RefMarker,
};
pub use crate::typed::{EntityType, HasKey, Insertable, JsonType, Root, WholeRow};
pub use crate::value::Placeholder;
pub use crate::value::newtype::{from_json, to_json};
pub use crate::{
    __impl_key as impl_key, ArrayItem, AttrType, Document, Id, Newtype, RowKey, Value,
};
pub use chrono::{NaiveDate, NaiveTime};
pub use rust_decimal::Decimal;
pub use serde_json::Value as Json;
pub use std::clone::Clone;
pub use std::fmt::{Debug, Formatter, Result as FmtResult};
pub use ub_meta::DataType;
pub use uuid::Uuid;

pub type DateTime = chrono::DateTime<chrono::Utc>;
