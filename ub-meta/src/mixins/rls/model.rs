//! What `rls` adds to the model.

use super::Rls;
use crate::extend::{Check, Mixin, Need, Shape};
use crate::mixins::{AclRls, Config};
use crate::{Entity, Facts};

pub(crate) struct RlsMixin;

impl Mixin for RlsMixin {
    fn name(&self) -> &'static str {
        Rls::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("func", Shape::NAME), ("expression", Shape::NAME)])
    }

    /// The settings name the server's code.
    fn shows_settings(&self) -> bool {
        false
    }

    fn facts(&self, _entity: &Entity, facts: &mut Facts) {
        facts.hides_rows = true;
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(rls) = check.settings::<Rls>() else { return };
        if rls.func.is_none() && rls.expression.is_none() {
            check.missing(&["mixins", Rls::NAME, "func"], "`rls`", "\"<rule name>\"");
        }
    }

    fn needs(&self, entity: &Entity) -> Vec<Need> {
        let rls = entity.mixin::<Rls>().unwrap_or_default();
        match (rls.func, rls.expression) {
            (Some(name), _) if !is_stock(&name) => vec![Need::Rule(name)],
            (None, Some(code)) if !is_stock(&code) => vec![Need::Expression(code)],
            _ => Vec::new(),
        }
    }
}

/// Whether it names one of UnityBase's own rules, with or without the parentheses of a call.
fn is_stock(name: &str) -> bool {
    [Rls::STOCK_RULE, AclRls::STOCK_SKIP_IF, AclRls::STOCK_SUBJECTS]
        .contains(&name.trim_end_matches("()"))
}
