//! What `app!` checks of its table at compile time.

use crate::call::table::{AppTable, Hook, MixinEntry, Phase, STANDARD_METHODS, same, serves};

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
