//! Lays the hooks of an app out for each entity and method, when a database is opened.
//!
//! Each entity gets a [`Plan`], and each of its methods a [`Pipeline`]: the before handlers, the
//! implementations of the method, and the after handlers, in the order in which they run. A call then
//! only walks its pipeline, and looks nothing else up.

use super::span::Label;
use super::table::{
    AppTable, ExtensionEntry, Hook, Instance, MixinEntry, Phase, RuleEntry, STANDARD_METHODS, Shape,
};
use super::{Extension, Setup};
use crate::query::QueryFunction;
use crate::schema::{EntityId, EntityInfo, Schema};
use crate::transaction::Scoping;
use crate::{Error, Result};
use std::sync::Arc;
use ub_meta::extend::Need;

/// Everything that runs in one database.
pub(crate) struct Wiring {
    /// By entity.
    pub plans: Vec<Plan>,
    /// The mixins that implement `Extension`, whether or not an entity has them.
    pub extensions: Vec<ExtensionEntry>,
    pub functions: Vec<&'static QueryFunction>,
    /// What it was made from.
    parts: (&'static [MixinEntry], &'static [Combined], Option<AppTable>),
}

/// Everything that runs for one entity.
pub(crate) struct Plan {
    pub methods: Vec<Pipeline>,
    pub on_join: Vec<Step>,
    pub extensions: Vec<Arc<dyn Extension>>,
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
    pub label: Label,
    /// The methods that an untrusted caller must have the right to as well.
    pub stands_for: &'static [&'static str],
}

/// One hook, for one entity.
#[derive(Clone)]
pub(crate) struct Step {
    pub hook: &'static Hook,
    pub owner: Owner,
    /// The entity's instance of the hook's mixin.
    pub instance: Instance,
    pub extension: Option<Arc<dyn Extension>>,
    /// What the mixin's `Extension::log` gave.
    pub log: Option<EntityId>,
    pub label: Label,
}

/// A method that is made of calls of others, such as `upsert`.
pub(crate) struct Combined {
    pub hook: Hook,
    pub stands_for: &'static [&'static str],
    pub applies: fn(&EntityInfo) -> bool,
}

/// Whose hook a step is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    App,
    Mixin(&'static str),
    BuiltIn(&'static str),
}

/// What the app and the crate bring.
struct Parts<'a> {
    hooks: &'static [Hook],
    rules: &'static [RuleEntry],
    mixins: Vec<(&'a MixinEntry, Owner)>,
    combined: &'static [Combined],
}

impl Wiring {
    /// Without an app, only the built-in mixins run.
    pub(crate) fn new(
        schema: &Schema,
        built_in: &'static [MixinEntry],
        combined: &'static [Combined],
        app: Option<AppTable>,
    ) -> Result<Self> {
        let mut parts = Parts {
            combined,
            hooks: app.map_or(&[], |app| app.hooks),
            rules: app.map_or(&[], |app| app.rules),
            mixins: built_in.iter().map(|mixin| (mixin, Owner::BuiltIn(mixin.name))).collect(),
        };
        let of_hooks = parts.hooks.iter().filter_map(|hook| hook.entity);
        for key in of_hooks.chain(parts.rules.iter().filter_map(|rule| rule.entity)) {
            key.domain().check(key.index, schema)?;
        }
        for mixin in app.iter().flat_map(|app| app.mixins) {
            parts.add_mixin(mixin, schema)?;
        }
        let plans = schema
            .entities
            .iter()
            .map(|info| parts.plan(info, schema).map_err(|error| error.in_entity(&info.name)));
        let extensions: Vec<ExtensionEntry> =
            parts.mixins.iter().filter_map(|(mixin, _)| mixin.extension).collect();
        Ok(Self {
            plans: plans.collect::<Result<_>>()?,
            functions: extensions.iter().flat_map(|own| (own.functions)()).copied().collect(),
            extensions,
            parts: (built_in, combined, app),
        })
    }

    /// The same mixins with none of the app's other code, for another domain.
    pub(crate) fn of_mixins_for(&self, schema: &Schema) -> Result<Self> {
        let (built_in, combined, app) = self.parts;
        Self::new(
            schema,
            built_in,
            combined,
            app.map(|app| AppTable { hooks: &[], rules: &[], ..app }),
        )
    }

    /// What the mixins ask of every write and every transaction.
    pub(crate) fn scoping(&self, schema: &Schema) -> Scoping {
        let partitions =
            self.plans.iter().map(|plan| plan.extensions.iter().find_map(|own| own.partition()));
        let settings =
            self.extensions.iter().flat_map(|own| (own.transaction_settings)(&schema.domain));
        Scoping { partitions: partitions.collect(), settings: settings.collect() }
    }
}

impl<'a> Parts<'a> {
    fn has_mixin(&self, name: &str) -> bool {
        self.mixins.iter().any(|(mixin, _)| mixin.name == name)
    }

    fn add_mixin(&mut self, mixin: &'a MixinEntry, schema: &Schema) -> Result<()> {
        if self.has_mixin(mixin.name) {
            return Err(Error::invalid(format!("there are two mixins named `{}`", mixin.name)));
        }
        self.mixins.push((mixin, Owner::Mixin(mixin.name)));
        let checked = mixin.init_domain.map_or(Ok(()), |init| init(&schema.domain));
        checked.map_err(|error| {
            error.reworded(|why| format!("the mixin `{}` rejects the domain: {why}", mixin.name))
        })
    }

    fn plan(&self, info: &EntityInfo, schema: &Schema) -> Result<Plan> {
        let mut steps = steps_of(self.hooks, info, Owner::App, &(Arc::new(()) as Instance), None);
        let mut extensions = Vec::new();
        for &(mixin, owner) in &self.mixins {
            let setup = Setup { schema, info, rules: self.rules, mixin: mixin.name };
            let Some(instance) = instantiate(mixin, &setup)? else { continue };
            let extension = mixin.extension.and_then(|own| (own.of)(instance.clone()));
            steps.extend(steps_of(mixin.hooks, info, owner, &instance, extension.as_ref()));
            extensions.extend(extension);
        }
        if extensions.iter().filter(|own| own.partition().is_some()).count() > 1 {
            return Err(Error::invalid("two of its mixins give it a partition"));
        }
        steps.sort_by_key(Step::rank);
        let mut methods = pipelines(&steps)?;
        add_combined(&mut methods, self.combined, info);
        steps.retain(|step| step.hook.phase == Phase::Join);
        // A mixin that picks its own entities is not one that a meta can name.
        let is_wired = |name: &String| {
            self.mixins.iter().any(|&(mixin, owner)| {
                mixin.name == name && (mixin.applies.is_none() || matches!(owner, Owner::Mixin(_)))
            })
        };
        let missing = info.mixins.keys().find(|name| !is_wired(name));
        let unwired = missing.map(|name| Need::Mixin(name.clone()).message(&info.name));
        Ok(Plan { methods, on_join: steps, extensions, unwired })
    }
}

impl Plan {
    pub(crate) fn pipeline(&self, method: &str) -> Option<&Pipeline> {
        self.methods.iter().find(|pipeline| pipeline.name == method)
    }
}

impl Step {
    /// Built-in mixins wrap the others: they prepare first, and store last.
    fn rank(&self) -> u8 {
        match (self.hook.prepend, self.owner) {
            (true, Owner::BuiltIn(_)) => 0,
            (true, Owner::Mixin(_)) => 1,
            (true, Owner::App) => 2,
            (false, Owner::App) => 3,
            (false, Owner::Mixin(_)) => 4,
            (false, Owner::BuiltIn(_)) => 5,
        }
    }
}

/// The steps of those hooks that are for this entity.
fn steps_of(
    hooks: &'static [Hook],
    info: &EntityInfo,
    owner: Owner,
    instance: &Instance,
    extension: Option<&Arc<dyn Extension>>,
) -> Vec<Step> {
    let log = extension.and_then(|own| own.log());
    let own = hooks.iter().filter(|hook| hook.entity.is_none_or(|key| key.index == info.id));
    own.map(|hook| Step {
        hook,
        owner,
        instance: instance.clone(),
        log,
        extension: extension.cloned(),
        label: Label::default(),
    })
    .collect()
}

/// The entity's instance of a mixin, if it has that mixin.
fn instantiate(mixin: &MixinEntry, setup: &Setup<'_>) -> Result<Option<Instance>> {
    if !mixin.applies.map_or_else(|| setup.info.has_mixin(mixin.name), |applies| applies(setup)) {
        return Ok(None);
    }
    match (mixin.create)(setup) {
        Ok(instance) => Ok(Some(instance.into())),
        Err(error) => {
            Err(error
                .reworded(|why| format!("the mixin `{}` rejects its settings: {why}", mixin.name)))
        }
    }
}

/// A pipeline for each method that has an implementation among the steps, which must be sorted.
fn pipelines(steps: &[Step]) -> Result<Vec<Pipeline>> {
    let mut methods: Vec<Pipeline> = Vec::new();
    for step in steps.iter().filter(|step| step.hook.phase == Phase::Body) {
        if methods.iter().all(|known| known.name != step.hook.method) {
            methods.push(Pipeline::new(step.hook, steps));
        }
    }
    methods.iter().try_for_each(Pipeline::check)?;
    Ok(methods)
}

/// Adds the combined methods whose parts the entity has, unless it has a method of that name. They have
/// no handlers of their own, as those of the parts run.
fn add_combined(methods: &mut Vec<Pipeline>, combined: &'static [Combined], info: &EntityInfo) {
    for own in combined.iter().filter(|own| (own.applies)(info)) {
        let has = |name: &str| methods.iter().any(|known| known.name == name);
        if !has(own.hook.method) && own.stands_for.iter().all(|part| has(part)) {
            let steps = steps_of(
                std::slice::from_ref(&own.hook),
                info,
                Owner::BuiltIn("ub"),
                &(Arc::new(()) as Instance),
                None,
            );
            methods
                .push(Pipeline { stands_for: own.stands_for, ..Pipeline::new(&own.hook, &steps) });
        }
    }
}

impl Pipeline {
    /// The pipeline of the method that `first` implements.
    fn new(first: &Hook, steps: &[Step]) -> Self {
        let own = steps.iter().filter(|step| step.hook.method == first.method);
        let [before, body, after]: [Vec<Step>; 3] = [Phase::Before, Phase::Body, Phase::After]
            .map(|phase| own.clone().filter(|step| step.hook.phase == phase).cloned().collect());
        let standard = STANDARD_METHODS.iter().find(|(name, _)| *name == first.method);
        Self {
            name: first.method,
            shape: standard.map_or(first.shape, |(_, shape)| *shape),
            is_public: body.iter().all(|step| step.hook.is_public),
            before,
            body,
            after,
            label: Label::default(),
            stands_for: &[],
        }
    }

    /// Whether it is the `select` that answers from the table, with no handler after it.
    pub(crate) fn is_plain_select(&self) -> bool {
        let is_built_in = self.body.iter().all(|step| matches!(step.owner, Owner::BuiltIn(_)));
        self.name == "select" && is_built_in && self.after.is_empty()
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.before.iter().chain(&self.body).chain(&self.after)
    }

    fn check(&self) -> Result<()> {
        let (method, shape) = (self.name, self.shape);
        let of_app =
            self.body.iter().filter(|step| step.owner == Owner::App && step.hook.entity.is_some());
        if of_app.count() > 1 {
            return Err(Error::invalid(format!("the app has two methods named `{method}` for it")));
        }
        match self.steps().find(|step| ![Shape::Call, shape].contains(&step.hook.shape)) {
            Some(step) => Err(Error::invalid(format!(
                "`{}` must take `{shape:?}`, as the method `{method}` does",
                step.hook.function
            ))),
            None => Ok(()),
        }
    }
}
