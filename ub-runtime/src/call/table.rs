//! The dispatch table that `app!` builds as a constant.

use super::{Call, Extension, GivenUp, MigrationPlan, Removal, Setup, Tx};
use crate::Result;
use crate::query::{Node, QueryFunction};
use crate::schema::{DomainRef, EmbeddedDomain, EntityInfo};
use crate::transaction::TransactionSetting;
use std::any::Any;
use std::sync::Arc;

/// What `app!` defines: a domain with its handlers, mixins, methods and rules.
pub trait Application {
    #[doc(hidden)]
    const TABLE: AppTable;
}

/// A custom method with typed parameters, as `#[method]` declares it.
/// [`DataStore::call`](crate::DataStore::call) runs one.
pub trait Method {
    /// The entity that has it.
    type Entity;
    /// What it takes.
    type Params;
    /// What it gives.
    type Output;
    /// Its name in UBQL and in events.
    const NAME: &'static str;
}

#[derive(Clone, Copy)]
pub struct AppTable {
    pub domain: fn() -> &'static EmbeddedDomain,
    /// The handlers, then the methods.
    pub hooks: &'static [Hook],
    pub mixins: &'static [MixinEntry],
    pub rules: &'static [RuleEntry],
    pub denies_unwired: bool,
}

/// A handler or a method.
#[derive(Clone, Copy)]
pub struct Hook {
    pub function: &'static str,
    /// With none, a mixin's hook is for every entity that has the mixin, and any other for all.
    pub entity: Option<EntityKey>,
    pub method: &'static str,
    pub phase: Phase,
    pub prepend: bool,
    pub shape: Shape,
    /// Whether untrusted callers may call the method.
    pub is_public: bool,
    /// The message for a handler whose method does not exist.
    pub if_unknown: &'static str,
    /// The first argument is the entity's instance of the hook's mixin.
    pub run: fn(&dyn Any, Call<'_>) -> Result<()>,
}

// A macro leaves a stand-in for an item that has an error, so that its uses cause no more errors.
impl Hook {
    pub const STAND_IN: Hook = Hook {
        function: "",
        entity: None,
        method: "",
        phase: Phase::Join,
        prepend: false,
        shape: Shape::Call,
        is_public: false,
        if_unknown: "",
        run: |_, _| Ok(()),
    };
}

impl MixinEntry {
    pub const fn stand_in(name: &'static str) -> Self {
        Self {
            name,
            init_domain: None,
            applies: None,
            extension: None,
            create: |_| Ok(Box::new(())),
            hooks: &[],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Before,
    Body,
    After,
    /// The entity's table is being joined.
    Join,
}

/// How a method's request is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Select,
    AddNew,
    Insert,
    Update,
    Delete,
    /// The whole request is parameters.
    Call,
}

pub(crate) const STANDARD_METHODS: [(&str, Shape); 5] = [
    ("select", Shape::Select),
    ("addnew", Shape::AddNew),
    ("insert", Shape::Insert),
    ("update", Shape::Update),
    ("delete", Shape::Delete),
];

/// Names an entity of a generated domain in a constant.
#[derive(Clone, Copy)]
pub struct EntityKey {
    pub domain: fn() -> &'static EmbeddedDomain,
    pub index: usize,
    pub name: &'static str,
    pub mixins: &'static [&'static str],
}

impl EntityKey {
    #[inline]
    pub(crate) fn domain(&self) -> DomainRef {
        DomainRef::Embedded((self.domain)())
    }
}

/// A mixin, as `#[mixin]` describes it.
#[derive(Clone, Copy)]
pub struct MixinEntry {
    pub name: &'static str,
    pub init_domain: Option<fn(&ub_meta::Domain) -> Result<()>>,
    /// Chooses the mixin's entities. Without it, an entity has the mixin if its meta names it.
    pub applies: Option<fn(&Setup<'_>) -> bool>,
    pub create: fn(&Setup<'_>) -> Result<Box<dyn Any + Send + Sync>>,
    pub hooks: &'static [Hook],
    pub extension: Option<ExtensionEntry>,
}

/// One entity's instance of a mixin.
pub(crate) type Instance = Arc<dyn Any + Send + Sync>;

/// A mixin's implementation of [`Extension`], without its type.
#[derive(Clone, Copy)]
pub struct ExtensionEntry {
    pub(crate) of: fn(Instance) -> Option<Arc<dyn Extension>>,
    pub(crate) functions: fn() -> &'static [&'static QueryFunction],
    pub(crate) transaction_settings: fn(&ub_meta::Domain) -> Vec<TransactionSetting>,
    pub(crate) check_database: fn(&Tx, &[&EntityInfo]) -> Result<()>,
    pub(crate) derives_column: fn(&str) -> bool,
    pub(crate) removal: fn(&GivenUp<'_>) -> Option<Removal>,
    pub(crate) migrate_tables: fn(&mut dyn MigrationPlan<'_>) -> Result<()>,
}

impl ExtensionEntry {
    pub(crate) const fn new<M: Extension>() -> Self {
        Self {
            of: |instance| Some(instance.downcast::<M>().ok()?),
            functions: M::functions,
            transaction_settings: M::transaction_settings,
            check_database: M::check_database,
            derives_column: M::derives_column,
            removal: M::removal,
            migrate_tables: M::migrate_tables,
        }
    }
}

/// An access rule, as `#[rule]` describes it.
#[derive(Clone, Copy)]
pub struct RuleEntry {
    pub name: &'static str,
    pub entity: Option<EntityKey>,
    pub is_filter: bool,
    pub run: fn(Call<'_>) -> Result<Verdict>,
}

/// What a rule answered.
pub enum Verdict {
    Filter(Node),
    Flag(bool),
    Ids(Vec<i64>),
}

/// Compares two strings in a constant, where `==` is not available.
pub(crate) const fn same(left: &str, right: &str) -> bool {
    let (left, right, mut at) = (left.as_bytes(), right.as_bytes(), 0);
    while at < left.len() && at < right.len() && left[at] == right[at] {
        at += 1;
    }
    at == left.len() && at == right.len()
}

/// Whether a hook or a rule with that key applies to `entity`. One with no key applies to all.
pub(crate) const fn serves(key: Option<EntityKey>, entity: &str) -> bool {
    match key {
        Some(key) => same(key.name, entity),
        None => true,
    }
}

impl RuleEntry {
    pub const STAND_IN: RuleEntry =
        RuleEntry { name: "", entity: None, is_filter: false, run: |_| Ok(Verdict::Flag(false)) };

    pub(crate) const fn is_named(&self, name: &str, entity: &str) -> bool {
        serves(self.entity, entity) && same(self.name, name)
    }

    pub(crate) const fn replaces_expression(&self, entity: &str) -> bool {
        self.is_filter && self.entity.is_some() && serves(self.entity, entity)
    }
}
