//! A row's entry has the texts of the rows that its indexed paths lead to. It is one text, so a caller
//! who may not see one of those rows cannot find the entry at all.

use crate::extend::{AttrId, EntityInfo, Node, Path};
use crate::{Call, Result};
use ub_meta::DataType;

/// The condition that the caller sees every row and attribute that these paths read.
pub(super) fn sees_all_sources(ctx: &mut Call<'_>, paths: &[Path]) -> Result<Node> {
    if !ctx.is_from_client() {
        // Row rules do not filter the joins of trusted code, but tenants do.
        ctx.state_mut().query.flags.skip_row_rules();
    }
    let (tx, mut conditions) = (ctx.tx(), Vec::new());
    for path in paths {
        let steps: Vec<_> = path.walk(ctx.info(), tx.schema()).collect();
        for (at, &(entity, attr)) in steps.iter().enumerate() {
            if ctx.is_from_client() && !reads_whole(ctx, entity, attr)? {
                return Ok(Node::FALSE);
            }
            let linked = entity.info(attr).link.and(entity.info(attr).target);
            let target = steps.get(at + 1).map(|step| step.0).or(linked.map(|id| &tx.schema()[id]));
            let Some(target) = target.filter(|target| target.facts.is_stored) else { continue };
            let id = id_of(path.start(at + 1), entity, attr, target)?;
            let is_seen = sees(ctx, target, id.clone())?;
            let none_hidden =
                id.is_null().negated().and(is_seen.clone().negated()).for_any_stored().negated();
            if is_seen != Node::TRUE && !conditions.contains(&none_hidden) {
                conditions.push(none_hidden);
            }
        }
    }
    Ok(conditions.into_iter().fold(Node::TRUE, Node::and))
}

fn reads_whole(ctx: &Call<'_>, entity: &EntityInfo, attr: AttrId) -> Result<bool> {
    let link = entity.info(attr).link.map(|link| &ctx.tx().schema()[link]);
    if let Some(link) = link.filter(|link| link.facts.hides_rows)
        && ctx.sees_row(link, Node::attr(ctx.info().id_attr))? != Node::TRUE
    {
        return Ok(false);
    }
    ctx.tx().reads_whole(entity, attr)
}

/// The ID, or the key's text, of the row of `target` that a path leads to, whose last step is `entity`'s `attr`.
fn id_of(path: Path, entity: &EntityInfo, attr: AttrId, target: &EntityInfo) -> Result<Node> {
    let (meta, info) = (entity.meta(attr), entity.info(attr));
    if !target.has_id() {
        return Ok(Node::key_text(target, |part| {
            path.clone().then(&Path::to(part)).map_or_else(Node::from, Node::path)
        }));
    }
    let holds_id = meta.data_type != DataType::Enum
        && meta.joins_on() == "ID"
        && info.target == Some(target.id);
    Ok(Node::path(if holds_id { path } else { path.then(&Path::to(target.id_attr))? }))
}

fn sees(ctx: &Call<'_>, target: &EntityInfo, id: Node) -> Result<Node> {
    let (tx, is_from_client) = (ctx.tx(), ctx.is_from_client());
    if is_from_client && tx.schema().domain().strict && !tx.has_right(target, "select")? {
        return Ok(Node::FALSE);
    }
    if !is_from_client && tx.raw().partition(target).is_none() {
        return Ok(Node::TRUE);
    }
    ctx.sees_row(target, id)
}
