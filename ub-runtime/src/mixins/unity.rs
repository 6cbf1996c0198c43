//! `unity`: each row of a child entity has a row with the same ID in its parent.

use super::storage::check_values;
use crate::call::{Origin, State};
use crate::schema::Values;
use crate::schema::values::default_of;
use crate::schema::{AttrId, EntityId, EntityInfo, Schema};
use crate::value::coerce;
use crate::{AnyEntity, Call, Error, Result, Setup, Value, mixin};
use ub_meta::mixins::{MStorage, Unity};

/// What a child gives its parent.
pub(crate) struct Child {
    pub parent: EntityId,
    /// Pairs of the child's attribute and the parent's.
    pub shared: Vec<(AttrId, AttrId)>,
    pub constants: Vec<(AttrId, Value)>,
}

impl Child {
    pub(crate) fn of(info: &EntityInfo, schema: &Schema) -> Result<Self> {
        let config: Unity = info.mixin().unwrap_or_default();
        let parent = schema.entity(&config.entity)?;
        let mut names: Vec<&str> = config
            .attribute_list
            .iter()
            .chain(config.mapping.values())
            .map(String::as_str)
            .collect();
        if info.has_mixin("dataHistory") && parent.has_mixin("dataHistory") {
            names.extend(["mi_data_id", "mi_dateFrom", "mi_dateTo"]);
        }
        names.sort_unstable();
        names.dedup();
        let shared =
            names.iter().map(|name| Ok((info.attr(config.source_of(name))?, parent.attr(name)?)));
        let constant = |(name, value): (&String, &serde_json::Value)| {
            let attr = parent.attr(name)?;
            let value =
                coerce::to_type(Value::from_json(value.clone()), parent.info(attr).data_type);
            Ok((attr, value.map_err(|problem| parent.blame(attr, Error::value(problem)))?))
        };
        let own_name = Ok((parent.attr("mi_unityEntity")?, info.name.as_str().into()));
        let constants = config.defaults.iter().map(constant).chain([own_name]);
        Ok(Self {
            parent: parent.id,
            shared: shared.collect::<Result<_>>()?,
            constants: constants.collect::<Result<_>>()?,
        })
    }
}

#[mixin(name = "unity")]
impl Child {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Self::of(setup.info, setup.schema)
    }

    fn parents_values(&self, ctx: &Call<'_>, is_new: bool) -> Result<Values> {
        let (info, parent, given) = (ctx.info(), &ctx.tx.schema()[self.parent], &ctx.state.values);
        let mut values = Values::default();
        for &(own, theirs) in &self.shared {
            let mut entries: Vec<(Option<&str>, Value)> = given
                .iter()
                .filter(|entry| entry.attr == own)
                .map(|entry| (entry.lang.as_deref(), entry.value.clone()))
                .collect();
            if is_new && entries.is_empty() {
                entries.extend(
                    Some(default_of(info, own))
                        .filter(|default| !default.is_null())
                        .map(|default| (None, default)),
                );
            }
            // A user with no full name is listed among the subjects by login: where the parent needs
            // a value and the mapped attribute has none, the one of the parent's name stands in.
            let is_missing =
                entries.iter().all(|(_, value)| value.is_null()) && (is_new || !entries.is_empty());
            let stand_in = info
                .find(&parent.meta(theirs).name)
                .filter(|&same| is_missing && same != own && !parent.meta(theirs).allow_null);
            if let Some(same) = stand_in {
                entries = vec![(
                    None,
                    if is_new {
                        given.get(same).cloned().unwrap_or_default()
                    } else {
                        ctx.new_of(same)?
                    },
                )];
            }
            for (lang, value) in entries {
                let value = coerce::to_type(value, parent.info(theirs).data_type)
                    .map_err(|problem| parent.blame(theirs, Error::value(problem)))?;
                let written_lang = lang.unwrap_or_else(|| info.lang_of(ctx.session()));
                match (info.meta(own).is_multi_lang, parent.meta(theirs).is_multi_lang) {
                    (true, true) => values.set_in(theirs, lang, value),
                    (false, true) if !is_new => parent
                        .langs()
                        .for_each(|lang| values.set_in(theirs, Some(lang), value.clone())),
                    // A parent without languages follows the child's default one.
                    (true, false)
                        if info.langs().next() != Some(written_lang)
                            && (!is_new || values.has(theirs)) => {}
                    _ => values.set(theirs, value),
                }
            }
        }
        self.constants.iter().for_each(|(attr, value)| values.set(*attr, value.clone()));
        Ok(values)
    }

    fn call_parent(&self, ctx: &Call<'_>, method: &str, values: Values) -> Result<()> {
        let query =
            ctx.tx.query(&ctx.tx.schema()[self.parent]).by_id(ctx.row_id()).flagged(|flags| {
                flags.inherit(ctx.flags());
                flags.skip_optimistic_lock = true;
            });
        ctx.tx.call(method, &mut State::writing(query, values, Origin::Unity), None)
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // First, so that a wrong value is blamed on the entity that the caller wrote.
        check_values(ctx)?;
        self.call_parent(ctx, "insert", self.parents_values(ctx, true)?)
    }

    #[on(update_after, prepend)]
    fn update_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() {
            Ok(())
        } else {
            self.call_parent(ctx, "update", self.parents_values(ctx, false)?)
        }
    }

    #[on(delete_after, prepend)]
    fn delete_parent(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let is_soft = |entity: &EntityInfo| {
            entity.mixin::<MStorage>().is_some_and(|storage| storage.safe_delete)
        };
        // A child that is only marked as deleted still refers to its parent.
        match ctx.is_default_prevented()
            || (is_soft(ctx.info()) && !is_soft(&ctx.tx.schema()[self.parent]))
        {
            true => Ok(()),
            false => self.call_parent(ctx, "delete", Values::default()),
        }
    }
}

/// An entity that others name as their unity parent.
pub(super) struct Parent {
    child_name: AttrId,
}

fn is_parent(setup: &Setup<'_>) -> bool {
    setup.entity().attribute("mi_unityEntity").is_some_and(|attribute| attribute.added_by.is_some())
}

#[mixin(name = "unity parent", applies = is_parent, library)]
impl Parent {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self { child_name: setup.info.attr("mi_unityEntity")? })
    }

    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn refuse_direct_write(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        match ctx.state.origin {
            Origin::Unity | Origin::Tree | Origin::Cascade => Ok(()),
            _ => Err(Error::invalid("it is a unity parent; write the child entity instead")
                .in_entity(&ctx.info().name)
                .with_code(50)),
        }
    }

    /// A cascade that reaches the parent's row deletes the child, which deletes the parent in turn.
    #[method]
    fn delete(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.state.origin != Origin::Cascade {
            return Ok(());
        }
        let (tx, name) = (ctx.tx, ctx.old_of(self.child_name)?.to_string());
        let is_child = |other: &&EntityInfo| {
            other.unity_parent == Some(ctx.info().id) && other.name.eq_ignore_ascii_case(&name)
        };
        let Some(child) = tx.schema().entities.iter().find(is_child) else { return Ok(()) };
        ctx.prevent_default();
        let query = tx.query(child).by_id(ctx.row_id()).flagged(|flags| flags.inherit(ctx.flags()));
        tx.call("delete", &mut State::writing(query, Values::default(), Origin::Cascade), None)
    }
}
