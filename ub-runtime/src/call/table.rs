//! The dispatch table that `app!` builds as a constant, and its checks at compile time.

use super::{AddNew, Call, Delete, Insert, Select, Setup, Update};
use crate::schema::EmbeddedDomain;
use crate::{AnyEntity, Entity, Filter, Node, Result};
use std::any::Any;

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
    /// With none, it is for every entity that has its mixin, or for every entity.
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

// What a macro leaves in place of an item that it reported an error for.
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
        Self { name, init_domain: None, applies: None, create: |_| Ok(Box::new(())), hooks: &[] }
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
    /// As parameters only.
    Call,
}

pub(crate) const STANDARD_METHODS: [(&str, Shape); 5] = [
    ("select", Shape::Select),
    ("addnew", Shape::AddNew),
    ("insert", Shape::Insert),
    ("update", Shape::Update),
    ("delete", Shape::Delete),
];

#[derive(Clone, Copy)]
pub struct EntityKey {
    pub domain: fn() -> &'static EmbeddedDomain,
    pub index: usize,
    pub name: &'static str,
    pub mixins: &'static [&'static str],
}

#[derive(Clone, Copy)]
pub struct MixinEntry {
    pub name: &'static str,
    pub init_domain: Option<fn(&ub_meta::Domain) -> Result<()>>,
    /// Picks its entities, in place of their metas naming it.
    pub applies: Option<fn(&Setup<'_>) -> bool>,
    pub create: fn(&Setup<'_>) -> Result<Box<dyn Any + Send + Sync>>,
    pub hooks: &'static [Hook],
}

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
    Skip(bool),
    Subjects(Vec<i64>),
}

/// What a `#[rule]` function can return.
#[diagnostic::on_unimplemented(
    message = "a rule on `{E}` cannot answer with `{Self}`",
    note = "`rls` takes a `Filter<{E}>`; `skipIfFn` a `bool`; `subjectIDsFn` a `Vec<i64>`"
)]
pub trait RuleOutput<E> {
    const IS_FILTER: bool = false;

    fn into_verdict(self) -> Verdict;
}

impl<E> RuleOutput<E> for Filter<E> {
    const IS_FILTER: bool = true;

    fn into_verdict(self) -> Verdict {
        Verdict::Filter(self.0)
    }
}

impl<E> RuleOutput<E> for bool {
    fn into_verdict(self) -> Verdict {
        Verdict::Skip(self)
    }
}

impl<E> RuleOutput<E> for Vec<i64> {
    fn into_verdict(self) -> Verdict {
        Verdict::Subjects(self)
    }
}

/// The entity in a context's type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an entity",
    label = "expected a generated entity, or `AnyEntity`"
)]
pub trait Keyed {
    const KEY: Option<EntityKey>;
}

#[diagnostic::do_not_recommend]
impl<E: Entity> Keyed for E {
    const KEY: Option<EntityKey> =
        Some(EntityKey { domain: E::domain, index: E::INDEX, name: E::NAME, mixins: E::MIXINS });
}

#[diagnostic::do_not_recommend]
impl Keyed for AnyEntity {
    const KEY: Option<EntityKey> = None;
}

/// The argument of a handler or method.
pub trait Context<'a> {
    fn wrap(call: Call<'a>) -> Self;
}

impl<'a, E> Context<'a> for Call<'a, E> {
    fn wrap(call: Call<'a>) -> Self {
        call.cast()
    }
}

macro_rules! contexts {
    ($($context:ident),*) => {$(
        impl<'a, E> Context<'a> for $context<'a, E> {
            fn wrap(call: Call<'a>) -> Self {
                Self(call.cast())
            }
        }

        impl<'a, E> std::ops::Deref for $context<'a, E> {
            type Target = Call<'a, E>;

            fn deref(&self) -> &Call<'a, E> {
                &self.0
            }
        }

        impl<'a, E> std::ops::DerefMut for $context<'a, E> {
            fn deref_mut(&mut self) -> &mut Call<'a, E> {
                &mut self.0
            }
        }
    )*};
}

contexts!(Select, AddNew, Insert, Update, Delete);

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handler",
    label = "it needs `#[on(…)]`"
)]
pub trait IsHandler {
    const HOOK: Hook;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a method",
    label = "it needs `#[method]`"
)]
pub trait IsMethod {
    const HOOK: Hook;
}

#[diagnostic::on_unimplemented(message = "`{Self}` is not a rule", label = "it needs `#[rule]`")]
pub trait IsRule {
    const RULE: RuleEntry;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a mixin",
    label = "it needs `#[mixin(name = \"…\")]` on an `impl` block"
)]
pub trait IsMixin {
    const MIXIN: MixinEntry;
}

/// `app!` implements it for each function that it lists.
#[diagnostic::on_unimplemented(
    message = "`{F}` is missing from `app!`, so it would never run",
    label = "not listed",
    note = "add it to `handlers`, `methods` or `rules` in `app!`; in a library, add `library` to its attribute"
)]
pub trait Lists<F> {}

pub const fn assert_listed<A: Lists<F>, F>() {}

/// Code that a domain's metadata names. The fields are the name, the entity and the message.
pub enum Need {
    Mixin(&'static str, &'static str, &'static str),
    Rule(&'static str, &'static str, &'static str),
    Expression(&'static str, &'static str, &'static str),
    Method(&'static str, &'static str, &'static str),
}

/// `Iterator::any`, for constants.
macro_rules! any {
    ($item:ident in $items:expr => $test:expr) => {{
        let (items, mut at) = ($items, 0);
        while at < items.len()
            && !{
                let $item = &items[at];
                $test
            }
        {
            at += 1;
        }
        at < items.len()
    }};
}

const fn same(left: &str, right: &str) -> bool {
    let (left, right, mut at) = (left.as_bytes(), right.as_bytes(), 0);
    while at < left.len() && at < right.len() && left[at] == right[at] {
        at += 1;
    }
    at == left.len() && at == right.len()
}

const fn serves(key: Option<EntityKey>, entity: &str) -> bool {
    match key {
        Some(key) => same(key.name, entity),
        None => true,
    }
}

impl RuleEntry {
    pub const STAND_IN: RuleEntry =
        RuleEntry { name: "", entity: None, is_filter: false, run: |_| Ok(Verdict::Skip(false)) };

    pub(crate) const fn is_named(&self, name: &str, entity: &str) -> bool {
        serves(self.entity, entity) && same(self.name, name)
    }

    pub(crate) const fn replaces_expression(&self, entity: &str) -> bool {
        self.is_filter && self.entity.is_some() && serves(self.entity, entity)
    }
}

impl AppTable {
    /// The message for the first of `needs` that the app does not meet.
    pub const fn unmet(&self, needs: &[Need]) -> Option<&'static str> {
        let mut at = 0;
        while at < needs.len() && !self.denies_unwired {
            let (is_met, message) = match needs[at] {
                Need::Mixin(name, _, message) => {
                    (any!(mixin in self.mixins => same(mixin.name, name)), message)
                }
                Need::Rule(name, entity, message) => {
                    (any!(rule in self.rules => rule.is_named(name, entity)), message)
                }
                Need::Expression(name, entity, message) => (
                    any!(rule in self.rules => rule.is_named(name, entity) || rule.replaces_expression(entity)),
                    message,
                ),
                Need::Method(name, entity, message) => {
                    (self.has_own_method(name, Some(entity)), message)
                }
            };
            if !is_met {
                return Some(message);
            }
            at += 1;
        }
        None
    }

    const fn has_own_method(&self, name: &str, entity: Option<&str>) -> bool {
        any!(hook in self.hooks => matches!(hook.phase, Phase::Body) && same(hook.method, name) && match entity {
            Some(entity) => serves(hook.entity, entity),
            None => true,
        })
    }

    /// The message for the first of `hooks` that waits for a method that does not exist.
    pub const fn unknown_event(&self, hooks: &[Hook]) -> Option<&'static str> {
        const fn gives(mixins: &[MixinEntry], wanted: &Hook) -> bool {
            any!(mixin in mixins => any!(hook in mixin.hooks => matches!(hook.phase, Phase::Body) && same(hook.method, wanted.method))
            && match wanted.entity {
                Some(key) if mixin.applies.is_none() => any!(name in key.mixins => same(name, mixin.name)),
                _ => true,
            })
        }
        let mut at = 0;
        while at < hooks.len() {
            let hook = &hooks[at];
            let entity = if let Some(key) = hook.entity { Some(key.name) } else { None };
            let is_known = matches!(hook.phase, Phase::Body | Phase::Join)
                || any!(standard in &STANDARD_METHODS => same(standard.0, hook.method))
                || self.has_own_method(hook.method, entity)
                || gives(self.mixins, hook)
                || gives(crate::mixins::BUILT_IN, hook);
            if !is_known {
                return Some(hook.if_unknown);
            }
            at += 1;
        }
        None
    }
}
