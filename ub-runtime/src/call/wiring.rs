//! Lays the hooks of an app's table out per entity and method, when a database is opened.

use super::AfterStorage;
use super::span::Label;
use super::table::{AppTable, Hook, MixinEntry, Phase, RuleEntry, STANDARD_METHODS, Shape};
use crate::schema::{EntityInfo, Schema};
use crate::{Error, ErrorKind, Result};
use serde::de::DeserializeOwned;
use std::any::Any;
use std::sync::Arc;
use ub_meta::__private::{Need, needs};

/// What a mixin sees when it is set up for an entity.
pub struct Setup<'a> {
    pub(crate) schema: &'a Schema,
    pub(crate) info: &'a EntityInfo,
    pub(crate) rules: &'static [RuleEntry],
    mixin: &'static str,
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
        let empty = serde_json::Value::Object(Default::default());
        let settings = self.info.mixins.get(self.mixin).unwrap_or(&empty);
        // A unit struct reads from null, and a meta has `{}` for it.
        let as_unit = |error| {
            if *settings == empty {
                T::deserialize(&serde_json::Value::Null).or(Err(error))
            } else {
                Err(error)
            }
        };
        T::deserialize(settings).or_else(as_unit).map_err(|error| Error::invalid(error.to_string()))
    }
}

/// Everything that runs for one entity.
pub(crate) struct Plan {
    pub methods: Vec<Pipeline>,
    pub on_join: Vec<Step>,
    /// Why it refuses every call.
    pub unwired: Option<String>,
}

/// Everything that runs for one method.
pub(crate) struct Pipeline {
    pub name: &'static str,
    pub shape: Shape,
    pub is_public: bool,
    pub before: Vec<Step>,
    pub body: Vec<Step>,
    pub after: Vec<Step>,
    pub after_storage: AfterStorage,
    pub label: Label,
}

#[derive(Clone)]
pub(crate) struct Step {
    pub hook: &'static Hook,
    pub mixin: Option<&'static str>,
    pub instance: Arc<dyn Any + Send + Sync>,
    pub is_built_in: bool,
    pub label: Label,
}

impl Plan {
    pub(crate) fn pipeline(&self, method: &str) -> Option<&Pipeline> {
        self.methods.iter().find(|pipeline| pipeline.name == method)
    }
}

impl Step {
    /// Built-in mixins wrap the others: they prepare first and store last.
    fn rank(&self) -> u8 {
        match (self.mixin, self.hook.prepend, self.is_built_in) {
            (Some(_), true, true) => 0,
            (Some(_), true, false) => 1,
            (None, true, _) => 2,
            (None, false, _) => 3,
            (Some(_), false, false) => 4,
            (Some(_), false, true) => 5,
        }
    }
}

/// The plan of each entity. Without an app, only the built-in mixins run.
pub(crate) fn wire(
    schema: &Schema,
    built_in: &[MixinEntry],
    app: Option<AppTable>,
) -> Result<Vec<Plan>> {
    let (hooks, mixins, rules) =
        app.map_or((&[][..], &[][..], &[][..]), |app| (app.hooks, app.mixins, app.rules));
    for key in hooks
        .iter()
        .filter_map(|hook| hook.entity)
        .chain(rules.iter().filter_map(|rule| rule.entity))
    {
        key.domain().check(key.index, schema)?;
    }
    for (at, mixin) in mixins.iter().enumerate() {
        if built_in.iter().chain(&mixins[..at]).any(|other| other.name == mixin.name) {
            return Err(Error::invalid(format!("there are two mixins named `{}`", mixin.name)));
        }
        let rejected = |error: Error| {
            error.reworded(|why| format!("the mixin `{}` rejects the domain: {why}", mixin.name))
        };
        mixin.init_domain.map_or(Ok(()), |init| init(&schema.domain)).map_err(rejected)?;
    }
    let no_instance: Arc<dyn Any + Send + Sync> = Arc::new(());
    let plan = |info: &EntityInfo| {
        let mut steps = Vec::new();
        let mut add =
            |hooks: &'static [Hook], mixin, instance: &Arc<dyn Any + Send + Sync>, is_built_in| {
                let own =
                    hooks.iter().filter(|hook| hook.entity.is_none_or(|key| key.index == info.id));
                steps.extend(own.map(|hook| Step {
                    hook,
                    mixin,
                    instance: instance.clone(),
                    is_built_in,
                    label: Label::default(),
                }));
            };
        add(hooks, None, &no_instance, false);
        let all = built_in
            .iter()
            .map(|mixin| (mixin, true))
            .chain(mixins.iter().map(|mixin| (mixin, false)));
        for (mixin, is_built_in) in all {
            if let Some(instance) =
                instantiate(mixin, &Setup { schema, info, rules, mixin: mixin.name })?
            {
                add(mixin.hooks, Some(mixin.name), &instance, is_built_in);
            }
        }
        let is_missing = |need: &Need| matches!(need, Need::Mixin(name) if mixins.iter().all(|mixin| mixin.name != name));
        arrange(
            steps,
            needs(info).into_iter().find(is_missing).map(|need| need.message(&info.name)),
        )
    };
    schema
        .entities
        .iter()
        .map(|info| plan(info).map_err(|error: Error| error.in_entity(&info.name)))
        .collect()
}

fn instantiate(
    mixin: &MixinEntry,
    setup: &Setup<'_>,
) -> Result<Option<Arc<dyn Any + Send + Sync>>> {
    if !mixin.applies.map_or_else(|| setup.info.has_mixin(mixin.name), |applies| applies(setup)) {
        return Ok(None);
    }
    let rejected = |error: Error| {
        error.reworded(|why| format!("the mixin `{}` rejects its settings: {why}", mixin.name))
    };
    (mixin.create)(setup).map(|instance| Some(instance.into())).map_err(rejected)
}

fn arrange(mut steps: Vec<Step>, unwired: Option<String>) -> Result<Plan> {
    steps.sort_by_key(Step::rank);
    let mut methods: Vec<Pipeline> = Vec::new();
    for step in steps.iter().filter(|step| step.hook.phase == Phase::Body) {
        let hook = step.hook;
        if methods.iter().all(|known| known.name != hook.method) {
            let of = |phase| {
                steps
                    .iter()
                    .filter(|one| one.hook.phase == phase && one.hook.method == hook.method)
                    .cloned()
                    .collect()
            };
            let standard = STANDARD_METHODS.iter().find(|(name, _)| *name == hook.method);
            let body: Vec<Step> = of(Phase::Body);
            if body.iter().filter(|one| one.mixin.is_none() && one.hook.entity.is_some()).count()
                > 1
            {
                return Err(Error::invalid(format!(
                    "the app has two methods named `{}` for it",
                    hook.method
                )));
            }
            let after: Vec<Step> = of(Phase::After);
            let mixin = |step: Option<&Step>| step.map(|step| step.mixin);
            let after_storage = match (mixin(body.last()), mixin(after.first())) {
                (Some(Some("mStorage")), None) => AfterStorage::Nothing,
                (Some(Some("mStorage")), Some(Some("audit"))) => AfterStorage::Audit,
                _ => AfterStorage::Other,
            };
            methods.push(Pipeline {
                name: hook.method,
                shape: standard.map_or(hook.shape, |(_, shape)| *shape),
                is_public: body.iter().all(|one| one.hook.is_public),
                before: of(Phase::Before),
                body,
                after,
                after_storage,
                label: Label::default(),
            });
        }
    }
    for pipeline in &methods {
        let mut all = pipeline.before.iter().chain(&pipeline.body).chain(&pipeline.after);
        if let Some(step) =
            all.find(|step| ![Shape::Call, pipeline.shape].contains(&step.hook.shape))
        {
            let (function, method, shape) = (step.hook.function, pipeline.name, pipeline.shape);
            return Err(Error::new(
                ErrorKind::Invalid,
                format!("`{function}` must take `{shape:?}`, as the method `{method}` does"),
            ));
        }
    }
    steps.retain(|step| step.hook.phase == Phase::Join);
    Ok(Plan { methods, on_join: steps, unwired })
}
