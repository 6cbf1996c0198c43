//! What `rls` adds to the model.

use super::rule::Condition;
use super::{Rls, types};
use crate::extend::{Check, Mixin, Need, Shape, did_you_mean};
use crate::mixins::{AclRls, Config};
use crate::{Entity, Facts};

pub(crate) struct RlsMixin;

impl Mixin for RlsMixin {
    fn name(&self) -> &'static str {
        Rls::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("func", Shape::NAME),
            ("expression", Shape::NAME),
            ("allow", Shape::map(Shape::LITERAL)),
            ("checkWrites", Shape::FLAG),
        ])
    }

    /// The settings are the rules, or name the server's code.
    fn shows_settings(&self) -> bool {
        false
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        facts.judges_each_method = entity.mixin::<Rls>().is_some_and(|rls| rls.allow.is_some());
        facts.hides_rows = true;
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(rls) = check.settings::<Rls>() else { return };
        let has_code = rls.func.is_some() || rls.expression.is_some();
        let keys = ["mixins", Rls::NAME, "allow"];
        match &rls.allow {
            Some(_) if has_code => {
                check
                    .error(&keys, "`rls` has both `allow` and a rule in Rust")
                    .help("keep one of them");
            }
            Some(rules) => {
                rules.iter().for_each(|(method, text)| check_rule(entity, method, text, check));
            }
            None if has_code || check.has_error(&keys) => {}
            None => {
                check.error(&["mixins", Rls::NAME, "func"], "`rls` needs `func` or `allow`").help(
                    r#"add "allow": {"select": "<rule>"}, or "func": "<name of a rule in Rust>""#,
                );
            }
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

fn check_rule(entity: &Entity, method: &str, text: &str, check: &mut Check<'_>) {
    let keys = ["mixins", Rls::NAME, "allow", method];
    if !Rls::METHODS.contains(&method) {
        let help = did_you_mean(method, Rls::METHODS.iter().copied())
            .unwrap_or_else(|| format!("use one of {}", Rls::METHODS.join(", ")));
        return check.error(&keys, format!("`{method}` cannot have a rule")).help(help);
    }
    let mistakes = match Condition::parse(text) {
        Ok(rule) => types::mistakes(&rule, entity, check),
        Err(mistake) => vec![mistake],
    };
    for mistake in mistakes {
        check.error_in_text(&keys, text, mistake.place, mistake.message).help = mistake.help;
    }
}

/// Whether it names one of UnityBase's own rules, with or without the parentheses of a call.
fn is_stock(name: &str) -> bool {
    [Rls::STOCK_RULE, AclRls::STOCK_SKIP_IF, AclRls::STOCK_SUBJECTS]
        .contains(&name.trim_end_matches("()"))
}
