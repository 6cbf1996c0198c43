//! What a mixin sees when a database is opened, and the app's rules that it can find then.

use super::Call;
use super::table::{RuleEntry, Verdict};
use crate::query::Node;
use crate::schema::{EntityInfo, Schema};
use crate::{Error, ErrorKind, Result};
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use ub_meta::extend::Need;

/// What a mixin sees when it is set up for an entity.
pub struct Setup<'a> {
    pub(super) schema: &'a Schema,
    pub(super) info: &'a EntityInfo,
    pub(super) rules: &'static [RuleEntry],
    pub(super) mixin: &'static str,
}

impl Setup<'_> {
    /// The entity.
    pub fn entity(&self) -> &ub_meta::Entity {
        self.info
    }

    /// The whole domain.
    pub fn domain(&self) -> &ub_meta::Domain {
        &self.schema.domain
    }

    /// The entity's settings for this mixin.
    ///
    /// # Errors
    /// If they do not fit `T`.
    pub fn config<T: DeserializeOwned>(&self) -> Result<T> {
        let empty = Json::Object(Default::default());
        let settings = self.info.mixins.get(self.mixin).unwrap_or(&empty);
        T::deserialize(settings).or_else(|error| {
            // A unit struct reads from null, and a meta has `{}` for it.
            let unit = (*settings == empty).then(|| T::deserialize(&Json::Null).ok());
            unit.flatten().ok_or_else(|| Error::invalid(error.to_string()))
        })
    }

    /// The entity, with its names resolved to positions.
    pub fn info(&self) -> &EntityInfo {
        self.info
    }

    /// The whole domain, likewise.
    pub fn schema(&self) -> &Schema {
        self.schema
    }

    /// The app's `#[rule]` that a meta asks for. It gives none if the meta names `stock`, the mixin's
    /// own rule, and the app has no rule of that name. A rule that the app lacks refuses each call.
    pub fn rule(&self, need: &Need, stock: &str) -> Option<Rule> {
        let entity = self.info.name.as_str();
        let mut found = None;
        if let Need::Rule(name) | Need::Expression(name) = need {
            found = self.rules.iter().find(|rule| rule.is_named(name, entity));
            if found.is_none() && name.trim_end_matches("()") == stock {
                return None;
            }
        }
        if let Need::Expression(_) = need {
            found =
                found.or_else(|| self.rules.iter().find(|rule| rule.replaces_expression(entity)));
        }
        Some(Rule(found.ok_or_else(|| need.message(entity))))
    }
}

/// A `#[rule]` function of the app. Each way to ask it fails as `unwired` if the app lacks it, or
/// if it answers with another type.
pub struct Rule(Result<&'static RuleEntry, String>);

impl Rule {
    /// The condition that it gives.
    pub fn filter(&self, ctx: &mut Call<'_>) -> Result<Node> {
        let Verdict::Filter(mut condition) = self.run(ctx)? else {
            return Err(self.misfit(ctx, "a `Filter`"));
        };
        condition.resolve(ctx.info(), ctx.tx.schema(), false);
        Ok(condition)
    }

    /// The flag that it gives.
    pub fn flag(&self, ctx: &mut Call<'_>) -> Result<bool> {
        let Verdict::Flag(flag) = self.run(ctx)? else { return Err(self.misfit(ctx, "a `bool`")) };
        Ok(flag)
    }

    /// The IDs that it gives.
    pub fn ids(&self, ctx: &mut Call<'_>) -> Result<Vec<i64>> {
        let Verdict::Ids(ids) = self.run(ctx)? else {
            return Err(self.misfit(ctx, "a `Vec<i64>`"));
        };
        Ok(ids)
    }

    fn run(&self, ctx: &mut Call<'_>) -> Result<Verdict> {
        match &self.0 {
            Ok(rule) => (rule.run)(ctx.reborrow()),
            Err(missing) => {
                Err(Error::new(ErrorKind::Unwired, missing).in_entity(&ctx.info().name))
            }
        }
    }

    fn misfit(&self, ctx: &Call<'_>, expected: &str) -> Error {
        let problem = format!("the rule `{}` must answer with {expected}", self.name());
        Error::new(ErrorKind::Unwired, problem).in_entity(&ctx.info().name)
    }

    fn name(&self) -> &str {
        self.0.as_ref().map_or("", |rule| rule.name)
    }
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Rule").field(&self.name()).finish()
    }
}
