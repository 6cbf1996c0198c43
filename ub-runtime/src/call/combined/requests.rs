//! `upsert`, `updateWhere`, `deleteWhere` and `undelete` in UBQL.

use super::{OnMatch, Upsert};
use crate::call::request::{read_call, read_filtered_write};
use crate::call::respond::response;
use crate::call::table::{Hook, Phase, Shape};
use crate::call::wiring::Combined;
use crate::call::{Call, CallState};
use crate::schema::AttrId;
use crate::ubql::{Object, wrong};
use crate::{Error, Result};
use serde_json::{Value as Json, json};

const fn method(method: &'static str, run: fn(&dyn std::any::Any, Call<'_>) -> Result<()>) -> Hook {
    Hook { function: method, method, phase: Phase::Body, is_public: true, run, ..Hook::STAND_IN }
}

/// Which rows a filter finds is something that only a reader may learn, so those need `select` too.
pub(crate) static COMBINED: &[Combined] = &[
    Combined {
        hook: method("upsert", |_, ctx| upsert(ctx)),
        stands_for: &["insert", "update"],
        applies: |_| true,
    },
    Combined {
        hook: method("updateWhere", |_, ctx| by_filter(ctx, "update")),
        stands_for: &["update", "select"],
        applies: |_| true,
    },
    Combined {
        hook: method("deleteWhere", |_, ctx| by_filter(ctx, "delete")),
        stands_for: &["delete", "select"],
        applies: |_| true,
    },
    Combined {
        hook: method("undelete", |_, ctx| undelete(ctx)),
        stands_for: &["update", "delete"],
        applies: |entity| entity.facts.deletes_softly,
    },
];

/// The call's request, read as one for `method`.
fn read_as(ctx: &Call<'_>, method: &str, request: &Object) -> Result<CallState> {
    let mut request = request.clone();
    ctx.flags().write(&mut request);
    read_call(ctx.tx(), ctx.info(), method, &request, ctx.state.query.trust)
}

/// Answers as `write`, an insert or an update, would have.
fn answer(ctx: &mut Call<'_>, shape: Shape, write: &mut CallState) -> Result<()> {
    (ctx.state.params, ctx.state.result) =
        response(ctx.tx(), shape, ctx.params().clone(), &[], write)?;
    Ok(())
}

fn upsert(mut ctx: Call<'_>) -> Result<()> {
    let (tx, entity, mut request) = (ctx.tx(), ctx.info(), ctx.params().clone());
    let unique = conflict_key(&ctx, request.shift_remove("conflictKey"))
        .map_err(|error| error.in_entity(&entity.name))?;
    let stamp = entity.stamp.and_then(|attr| {
        request.get("execParams")?.get(&entity.meta(attr).name).map(|value| (attr, value))
    });
    if let Some((attr, _)) = stamp.filter(|(_, value)| !value.is_null()) {
        return Err(entity.blame(
            attr,
            Error::invalid("an upsert checks no stamp; leave it out, or use `update`"),
        ));
    }
    let new = read_as(&ctx, "insert", &request)?;
    let Some(mut write) = Upsert::new(tx, entity, unique, OnMatch::Overwrite)?.one(&new)?.call
    else {
        return Ok(());
    };
    for (&attr, value) in
        entity.key_attrs.iter().zip(write.query.key.clone().iter().flat_map(|key| key.values()))
    {
        write.values.set(attr, value.clone());
    }
    answer(&mut ctx, Shape::Insert, &mut write)
}

fn conflict_key(ctx: &Call<'_>, given: Option<Json>) -> Result<Vec<AttrId>> {
    let names = match given {
        Some(Json::Array(names)) if !names.is_empty() => names,
        other => vec![other.unwrap_or_default()],
    };
    let attr = |name: &Json| {
        let name = name.as_str().ok_or_else(|| {
            wrong("conflictKey", "the name of a unique attribute, or an array of names")
        })?;
        let attr = ctx.info().attr(name)?;
        if ctx.is_from_client() && !ctx.tx().reads_whole(ctx.info(), attr)? {
            return Err(ctx.info().blame(attr, Error::denied("the session may not read it")));
        }
        Ok(attr)
    };
    names.iter().map(attr).collect()
}

fn by_filter(ctx: Call<'_>, method: &str) -> Result<()> {
    let mut request = ctx.params().clone();
    ctx.flags().write(&mut request);
    let call = read_filtered_write(ctx.tx(), ctx.info(), method, &request, ctx.state.query.trust)?;
    ctx.state.output = Some(json!({"rowsAffected": ctx.tx().write_by_filter(method, &call)?}));
    Ok(())
}

fn undelete(mut ctx: Call<'_>) -> Result<()> {
    let mut update = read_as(&ctx, "update", ctx.params())?;
    if let Some(entry) = update.values.iter().next() {
        return Err(ctx
            .info()
            .blame(entry.attr, Error::invalid("`undelete` takes the row's key, and no value")));
    }
    update.is_undelete = true;
    update.query.flags.skip_optimistic_lock |= update.stamp.is_none();
    ctx.tx().dispatch("update", &mut update, None)?;
    answer(&mut ctx, Shape::Update, &mut update)
}
