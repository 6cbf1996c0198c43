//! The trait that a mixin implements.

use super::{Capability, Check, Need, NewAttributes, NewEntities, Shape, SideEntity};
use crate::{Domain, Entity, Facts};

/// What a mixin adds to the model.
///
/// Only [`name`](Mixin::name) is required. From [`prepare`](Mixin::prepare) on, the methods are
/// listed in the order of the loader's steps, and are called for each entity that the mixin
/// [applies to](Mixin::applies_to). Those before [`check`](Mixin::check) may see settings that are
/// wrong. They should then add what they can, and leave the report to `check`.
///
/// ```
/// use ub_meta::extend::{Capability, Check, Mixin, NewAttributes, Shape};
/// use ub_meta::mixins::{Config, MStorage};
/// use ub_meta::{AddedIndex, Attribute, DataType, Domain, Entity, Facts, Loader};
///
/// /// The settings: `"mixins": {"ranked": {"within": "list"}}`.
/// #[derive(serde::Deserialize)]
/// struct Ranked {
///     within: String,
/// }
///
/// impl Config for Ranked {
///     const NAME: &'static str = "ranked";
/// }
///
/// struct RankedMixin;
///
/// impl Mixin for RankedMixin {
///     fn name(&self) -> &'static str {
///         Ranked::NAME
///     }
///
///     fn shape(&self) -> Shape {
///         Shape::object([("within", Shape::NAME)])
///     }
///
///     fn requires(&self) -> &[&str] {
///         &[MStorage::NAME]
///     }
///
///     fn attributes(&self, _entity: &Entity, new: &mut NewAttributes<'_>) {
///         new.add("Rank", Attribute::new("rank", DataType::Int).not_null());
///     }
///
///     fn facts(&self, entity: &Entity, facts: &mut Facts) {
///         let Some(ranked) = entity.mixin::<Ranked>() else { return };
///         let name = format!("IDX_{}_RANK", entity.alias().to_uppercase());
///         facts.indexes.push(AddedIndex::new(name, [ranked.within.as_str(), "rank"]));
///     }
///
///     fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
///         let Some(ranked) = check.settings::<Ranked>() else { return };
///         let keys = ["mixins", Ranked::NAME, "within"];
///         if check.attribute(&keys, &ranked.within).is_some_and(|one| one.allow_null) {
///             check.error(&keys, "every row must be in a list").help(r#"add "allowNull": false"#);
///         }
///     }
///
///     fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
///         vec![Capability::new("::ranked::IsRanked")]
///     }
/// }
///
/// let loader = Loader::new("models").mixin(RankedMixin);
/// ```
#[allow(unused_variables)]
pub trait Mixin {
    /// Its key under `mixins`. No two mixins may have the same, whatever the letter case.
    fn name(&self) -> &'static str;

    /// The object that its settings must be. By default any keys are accepted.
    ///
    /// The loader adds the key `enabled`, and removes it again before any mixin reads the settings.
    fn shape(&self) -> Shape {
        Shape::map(Shape::ANY)
    }

    /// The names of the mixins that an entity must have in order to have this one.
    fn requires(&self) -> &[&str] {
        &[]
    }

    /// Whether clients may see its settings. By default they see only its name.
    fn shows_settings(&self) -> bool {
        false
    }

    /// Whether its `mixinsDefaults` in `ubConfig.json` also hold for the entities that the loader
    /// and the mixins add. By default they do.
    fn defaults_reach_added_entities(&self) -> bool {
        true
    }

    /// Changes the settings of mixins in the declared entities, before anything is added to them. It
    /// is called once, and must not rename an entity.
    fn adjust(&self, entities: &mut [Entity], is_strict: bool) {}

    /// Whether the methods below are called for `entity`. By default they are if it has this mixin.
    fn applies_to(&self, entity: &Entity) -> bool {
        entity.has_mixin(self.name())
    }

    /// Changes an entity before its list of mixins is final, as by turning this mixin on or off.
    ///
    /// Settings still have their key `enabled`, and lack the config's defaults. `domain` has no
    /// entities yet.
    fn prepare(&self, entity: &mut Entity, domain: &Domain) {}

    /// Passes on to a new side entity what it should inherit from its owner.
    ///
    /// Unlike the other methods, this is called for every side entity, whichever mixins its owner
    /// has. [`prepare`](Mixin::prepare) follows.
    fn prepare_side(&self, side: &mut SideEntity<'_>) {}

    /// The names of the entities that this mixin, or an attribute that it adds, will refer to.
    ///
    /// Those that are system entities, such as `uba_user`, are added if the domain lacks them.
    /// `domain` has no entities yet.
    fn refers_to(&self, entity: &Entity, domain: &Domain) -> Vec<String> {
        Vec::new()
    }

    /// Adds the entities that `entity` brings with it.
    fn entities(&self, entity: &Entity, new: &mut NewEntities<'_>) {}

    /// Adds attributes. `entity` has its `ID`, and none of the attributes that mixins add.
    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {}

    /// Tells the rest of `ub` about the entity, and adds indexes and checks to its table.
    ///
    /// `entity` has all its attributes. `facts` holds what earlier mixins told, and becomes
    /// [`Entity::facts`]. A name in it that the domain does not have is an error at this mixin's
    /// key.
    fn facts(&self, entity: &Entity, facts: &mut Facts) {}

    /// Reports mistakes. It usually begins with [`Check::settings`].
    fn check(&self, entity: &Entity, check: &mut Check<'_>) {}

    /// The rules and methods that the app must supply for `entity`. The other half of a mixin that
    /// is not built in is always needed, and is not listed here.
    ///
    /// This is called only when code is generated, and only for a domain without errors.
    fn needs(&self, entity: &Entity) -> Vec<Need> {
        Vec::new()
    }

    /// The marker traits that generated code implements for `entity`.
    ///
    /// This is called only when code is generated, and only for a domain without errors.
    fn capabilities(&self, entity: &Entity, domain: &Domain) -> Vec<Capability> {
        Vec::new()
    }
}
