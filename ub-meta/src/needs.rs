//! The code that an entity's metadata names and an app must supply.

use crate::Entity;
use crate::mixins::{AclRls, BUILT_IN, Fts, Rls};

/// UnityBase's own rules, which are built in: for `rls`, `skipIfFn` and `subjectIDsFn`.
pub const STOCK_RULES: [&str; 3] = [
    "RLS.allowForAdminOwnerAndAdmTable",
    "RLS.isSuperUserOrInAdminGroup",
    "RLS.getDefaultAclRlsSubjects",
];

/// One piece of such code.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// A mixin of that name.
    Mixin(String),
    /// A rule of that name.
    Rule(String),
    /// A rule in place of this JavaScript: one of that name, or any filter rule for the entity.
    Expression(String),
    /// A method of that name.
    Method(String),
}

/// Everything that `entity` needs.
pub fn needs(entity: &Entity) -> Vec<Need> {
    let own = entity.mixins.keys().filter(|name| !BUILT_IN.contains(&name.as_str()));
    let mut needs: Vec<Need> = own.cloned().map(Need::Mixin).collect();
    let is_own = |name: &String| !STOCK_RULES.contains(&name.trim_end_matches("()"));
    match entity.mixin::<Rls>() {
        Some(Rls { func: Some(name), .. }) => {
            needs.extend(Some(name).filter(is_own).map(Need::Rule))
        }
        Some(Rls { expression, .. }) => {
            needs.extend(expression.filter(is_own).map(Need::Expression))
        }
        None => {}
    }
    if let Some(acl) = entity.mixin::<AclRls>() {
        needs.extend(
            [acl.skip_if_fn, acl.subject_ids_fn]
                .into_iter()
                .flatten()
                .filter(is_own)
                .map(Need::Rule),
        );
    }
    if entity
        .mixin::<Fts>()
        .is_some_and(|fts| fts.data_provider == crate::mixins::FtsProvider::Entity)
    {
        needs.push(Need::Method("getFTSData".into()));
    }
    needs
}

impl Need {
    /// Says that the app lacks it, and what to write.
    pub fn message(&self, entity: &str) -> String {
        match self {
            Need::Mixin(name) => format!(
                "`{entity}.meta` names the mixin `{name}`, which the app lacks; list a `#[mixin(name = \"{name}\")]` type under `mixins` in `app!`"
            ),
            Need::Rule(name) => format!(
                "`{entity}.meta` names the rule `{name}`, which the app lacks; list a `#[rule(name = \"{name}\")]` function under `rules` in `app!`"
            ),
            Need::Expression(_) => format!(
                "`{entity}.meta` has a row rule in JavaScript; list a `#[rule]` function for that entity under `rules` in `app!`"
            ),
            Need::Method(name) => format!(
                "`{entity}.meta` needs the method `{name}`, which the app lacks; list a `#[method(name = \"{name}\")]` function under `methods` in `app!`"
            ),
        }
    }
}
