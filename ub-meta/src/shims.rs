//! The older forms of what mixins now tell through [`crate::extend`] and [`crate::Facts`].

use crate::Entity;
use crate::extend;
use crate::mixins::{AclRls, BUILT_IN, Fts, FtsProvider, Rls};

/// UnityBase's own rules, which are built in: for `rls`, `skipIfFn` and `subjectIDsFn`.
pub const STOCK_RULES: [&str; 3] = [Rls::STOCK_RULE, AclRls::STOCK_SKIP_IF, AclRls::STOCK_SUBJECTS];

/// The attributes that a mixin adds, and that a caller may set all the same.
pub const OPEN_TO_CALLERS: [&str; 3] = ["mi_owner", "mi_dateFrom", "mi_dateTo"];

/// [`extend::Need`], in a form that other crates can match exhaustively.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Need {
    Mixin(String),
    Rule(String),
    Expression(String),
    Method(String),
}

impl Need {
    /// As [`extend::Need::message`].
    pub fn message(&self, entity: &str) -> String {
        let need = match self.clone() {
            Need::Mixin(name) => extend::Need::Mixin(name),
            Need::Rule(name) => extend::Need::Rule(name),
            Need::Expression(name) => extend::Need::Expression(name),
            Need::Method(name) => extend::Need::Method(name),
        };
        need.message(entity)
    }
}

/// Everything that `entity` needs.
pub fn needs(entity: &Entity) -> Vec<Need> {
    let own = entity.mixins.keys().filter(|name| !BUILT_IN.contains(&name.as_str()));
    let mut needs: Vec<Need> = own.cloned().map(Need::Mixin).collect();
    let is_own = |name: &String| !STOCK_RULES.contains(&name.trim_end_matches("()"));
    let rls = entity.mixin::<Rls>().unwrap_or_default();
    match rls.func {
        Some(name) => needs.extend(Some(name).filter(is_own).map(Need::Rule)),
        None => needs.extend(rls.expression.filter(is_own).map(Need::Expression)),
    }
    if let Some(acl) = entity.mixin::<AclRls>() {
        let rules = acl.skip_if_fn.into_iter().chain(acl.subject_ids_fn);
        needs.extend(rules.filter(is_own).map(Need::Rule));
    }
    if entity.mixin::<Fts>().is_some_and(|fts| fts.data_provider == FtsProvider::Entity) {
        needs.push(Need::Method("getFTSData".into()));
    }
    needs
}
