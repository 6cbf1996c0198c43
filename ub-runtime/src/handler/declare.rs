//! The traits that the macros implement or ask for, so that a slip is a compile error.

use super::{AddNew, Delete, Insert, Select, Update};
use crate::call::Extension;
use crate::call::table::{EntityKey, ExtensionEntry, Hook, MixinEntry, RuleEntry, Verdict};
use crate::typed::EntityType;
use crate::{AnyEntity, Call, Filter};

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
        Verdict::Flag(self)
    }
}

impl<E> RuleOutput<E> for Vec<i64> {
    fn into_verdict(self) -> Verdict {
        Verdict::Ids(self)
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
impl<E: EntityType> Keyed for E {
    const KEY: Option<EntityKey> = Some(E::__KEY);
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

/// Finds out whether the mixin `M` implements [`Extension`]. If it does, `ExtensionOf::<M>::ENTRY`
/// is the inherent constant, and otherwise the one of [`NoExtension`].
pub struct ExtensionOf<M>(std::marker::PhantomData<M>);

impl<M: Extension> ExtensionOf<M> {
    pub const ENTRY: Option<ExtensionEntry> = Some(ExtensionEntry::new::<M>());
}

pub trait NoExtension {
    const ENTRY: Option<ExtensionEntry> = None;
}

impl<M> NoExtension for ExtensionOf<M> {}

/// `app!` implements it for each function and mixin that it lists.
#[diagnostic::on_unimplemented(
    message = "`{F}` is missing from `app!`, so it would never run",
    label = "not listed",
    note = "add it to `handlers`, `methods`, `rules` or `mixins` in `app!`; in a library, add `library` to its attribute"
)]
pub trait Lists<F> {}

pub const fn assert_listed<A: Lists<F>, F>() {}
