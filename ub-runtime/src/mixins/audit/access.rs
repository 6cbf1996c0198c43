//! What a caller may do with the trail, beyond the rule of the row that an entry is about.

use super::super::followers::Follower;
use super::TRAIL;
use super::parents::RestrictedParents;
use crate::extend::{AttrId, EntityInfo, Extension, Node, QueryFunction, QueryWriter, Sql};
use crate::{AnyEntity, Call, Comparison, Error, Result, Setup, Value, mixin};
use serde_json::json;
use std::sync::OnceLock;
use ub_meta::{About, DataType};

pub(in super::super) struct Trail {
    subjects: Follower,
    /// `fromValue` and `toValue`.
    texts: Vec<AttrId>,
    parents: RestrictedParents,
    /// `parentEntityInfo_id` and `parentEntityInfo_key`, if they can hold a restricted value.
    parent_keys: Vec<AttrId>,
}

/// The members of entries that the session may read, each as `entity.key` in lower case.
#[derive(Default)]
struct ReadableKeys {
    /// The entities of which it may not read everything.
    restricted: Vec<Value>,
    of_restricted: Vec<String>,
    of_others: Vec<String>,
}

static READABLE_PART: QueryFunction =
    QueryFunction::new("READABLE_PART", DataType::Text, write_part);

fn is_trail(setup: &Setup<'_>) -> bool {
    setup.entity().name == TRAIL
}

#[mixin(name = "audit trail", applies = is_trail, library)]
impl Trail {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let info = setup.info();
        let with_twins = |names: [&str; 2]| -> Vec<AttrId> {
            let attrs = names.into_iter().filter_map(|name| info.find(name));
            attrs.flat_map(|attr| info.twins(attr)).collect()
        };
        let (texts, parents) =
            (with_twins(["fromValue", "toValue"]), RestrictedParents::of(setup.schema()));
        let parent_keys = match parents.is_empty() {
            true => Vec::new(),
            false => with_twins(["parentEntityInfo_id", "parentEntityInfo_key"]),
        };
        Ok(Self { subjects: Follower::of(setup), texts, parents, parent_keys })
    }

    #[on(insert_before, prepend)]
    #[on(update_before, prepend)]
    #[on(delete_before, prepend)]
    fn refuse_client(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() {
            return Err(
                Error::denied("an untrusted caller cannot write the trail").in_entity(TRAIL)
            );
        }
        Ok(())
    }
}

impl Extension for Trail {
    /// A caller can give a new row the ID of a removed one. To see the new row must not open the
    /// entries of the old one, so those up to a removal are left out.
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        if ctx.flags().skips_row_rules() {
            return Ok(Node::TRUE);
        }
        let schema = ctx.tx().schema();
        let hiding = self.subjects.hiding_entities(ctx)?;
        let (soft, hard): (Vec<_>, Vec<_>) =
            hiding.iter().map(|&one| &schema[one]).partition(|one| one.deleted_at.is_some());
        let mut all = Node::TRUE;
        if soft.is_empty() && hard.is_empty() {
            return Ok(all);
        }
        // An entry shows with its parent, and would so tell which rows a restricted reference can name.
        let hides = |parent: Option<_>| parent.is_some_and(|parent| hiding.contains(&parent));
        if ctx.is_from_client()
            && let Some(is_unreadable) = self.parents.is_unreadable(ctx, hides)?
        {
            all = is_unreadable.negated();
        }
        let (entity, to) = (ctx.info().attr("entity")?, ctx.info().attr("toValue")?);
        let is_of = |entities: Vec<&EntityInfo>| {
            Node::attr(entity)
                .in_values(entities.iter().map(|one| one.name.as_str().into()).collect())
        };
        let is_removal = is_of(hard).or(is_of(soft).and(Node::attr(to).is_null().negated()));
        for about in &ctx.info().facts.about {
            all = all.and(is_removed_later(ctx, about, is_removal.clone())?.negated());
        }
        Ok(all)
    }

    fn has_stand_in(&self, attr: AttrId) -> bool {
        self.texts.contains(&attr) || self.parent_keys.contains(&attr)
    }

    fn stand_in(&self, ctx: &mut Call<'_>, attr: AttrId) -> Result<Option<Node>> {
        if self.parent_keys.contains(&attr) {
            let is_unreadable = self.parents.is_unreadable(ctx, |_| true)?;
            let null = Node::value(Value::Null);
            return Ok(is_unreadable.map(|own| own.negated().choose(Node::attr(attr), null)));
        }
        let known = ctx.tx().local::<OnceLock<ReadableKeys>>();
        let keys = match known.get() {
            Some(keys) => keys,
            None => {
                let keys = readable_keys(ctx)?;
                known.get_or_init(|| keys)
            }
        };
        let part = |keys: &[String], keeps_other_text: bool| {
            let argument = Value::from_json(json!([attr, keys, keeps_other_text]));
            Node::call(&READABLE_PART, Node::value(argument))
        };
        // An attribute that the model has lost may have been restricted.
        let hides_unknown = ctx.is_from_client() && !ctx.session().is_admin();
        let of_others = hides_unknown.then(|| part(&keys.of_others, true));
        if keys.restricted.is_empty() {
            return Ok(of_others);
        }
        let is_restricted =
            Node::attr(ctx.info().attr("entity")?).in_values(keys.restricted.clone());
        let of_others = of_others.unwrap_or(Node::attr(attr));
        Ok(Some(is_restricted.choose(part(&keys.of_restricted, false), of_others)))
    }
}

/// The condition that the row which an entry is `about` was removed then or later. `is_removal` tells
/// which entries of a delete count.
fn is_removed_later(ctx: &Call<'_>, about: &About, is_removal: Node) -> Result<Node> {
    let trail = ctx.info();
    let own = |name: &str| trail.attr(name).map(Node::attr);
    let outer = |name: &str| trail.attr(name).map(Node::outer_attr);
    let removals = own("entity")?
        .compare(Comparison::Eq, outer(&about.entity)?)
        .and(is_removal)
        .and(own("actionType")?.equals("DELETE"))
        .and(own("actionTime")?.compare(Comparison::Ge, outer("actionTime")?))
        .and(ctx.tx().raw().in_partition(trail));
    let removed = |name: &str, of_entry: &str| {
        let is_same_row = own(name)?.compare(Comparison::Eq, outer(of_entry)?);
        Ok::<_, Error>(Node::exists(
            ctx.tx().query(trail).unfiltered().filtered(is_same_row.and(removals.clone())),
        ))
    };
    let by_id = removed("entityinfo_id", &about.id)?;
    match &about.key {
        Some(key) => Ok(own(key)?.is_null().and(by_id).or(removed("entityinfo_key", key)?)),
        None => Ok(by_id),
    }
}

fn readable_keys(ctx: &Call<'_>) -> Result<ReadableKeys> {
    let mut all = ReadableKeys::default();
    for entity in ctx.tx().schema().entities().iter().filter(|entity| entity.name != TRAIL) {
        let (mut keys, mut is_whole) = (Vec::new(), true);
        for attr in entity.attr_ids() {
            let meta = entity.meta(attr);
            if !is_readable(ctx, entity, attr)? {
                is_whole = false;
                continue;
            }
            let langs = entity.langs().filter(|_| meta.is_multi_lang);
            let name = format!("{}.{}", entity.name, meta.name);
            keys.extend(langs.map(|lang| format!("{name}_{lang}^").to_lowercase()));
            keys.push(name.to_lowercase());
        }
        if is_whole {
            all.of_others.extend(keys);
        } else {
            all.restricted.push(entity.name.as_str().into());
            all.of_restricted.extend(keys);
        }
    }
    Ok(all)
}

/// An entry lists all the links of a Many attribute, also those that a select would leave out.
fn is_readable(ctx: &Call<'_>, entity: &EntityInfo, attr: AttrId) -> Result<bool> {
    let (tx, info) = (ctx.tx(), entity.info(attr));
    if let Some((link, target)) = info.link.zip(info.target) {
        let own_rule = Some(link).filter(|&link| tx.schema()[link].facts.hides_rows);
        for end in own_rule.into_iter().chain([target]).map(|end| &tx.schema()[end]) {
            if end.facts.is_stored
                && ctx.sees_row(end, Node::attr(ctx.info().id_attr))? != Node::TRUE
            {
                return Ok(false);
            }
        }
    }
    tx.reads_whole(entity, attr)
}

/// Writes an attribute of the trail with only the readable members. The argument is that attribute's
/// position, their keys, and whether a text that is no JSON object stays as it is.
fn write_part(
    writer: &mut dyn QueryWriter,
    trail: &EntityInfo,
    argument: &Node,
    out: &mut Sql,
) -> Result<()> {
    let parts = match argument.as_value() {
        Some(Value::Json(json)) => serde_json::from_value((**json).clone()).ok(),
        _ => None,
    };
    let (attr, keys, keeps_other_text): (AttrId, Vec<String>, bool) =
        parts.ok_or_else(|| Error::invalid("READABLE_PART is not for callers"))?;
    let [mut text, mut entity] = [""; 2].map(|start| writer.spelling().sql(start));
    writer.write_value(&Node::attr(attr), &mut text)?;
    writer.write_value(&Node::attr(trail.attr("entity")?), &mut entity)?;
    if keeps_other_text {
        writer.spelling().json_members(text.clone(), entity, &keys, out.push("coalesce("));
        out.push(",").append(text).push(")");
    } else {
        writer.spelling().json_members(text, entity, &keys, out);
    }
    Ok(())
}
