//! An untrusted caller's own writes of links, grants and locks. Each changes the row that it is
//! about, so the caller must see that row, and be allowed to update it.

use super::subjects::{Subject, Tie};
use crate::extend::{AttrId, EntityId, EntityInfo, Node, Trust};
use crate::{AnyEntity, AnyKey, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The rows that untrusted calls of this transaction have inserted. A new row of `aclRls` is hidden
/// from its own creator, who must still be able to give it its first grants.
#[derive(Default)]
struct Inserted(Mutex<HashSet<(EntityId, AnyKey)>>);

impl Inserted {
    fn rows(&self) -> MutexGuard<'_, HashSet<(EntityId, AnyKey)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(in super::super) struct NewRows;

fn hides_rows(setup: &Setup<'_>) -> bool {
    setup.entity().facts.hides_rows
}

#[mixin(name = "new hidden rows", applies = hides_rows, library)]
impl NewRows {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    #[on(insert_after)]
    fn remember(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_from_client() && !ctx.is_default_prevented() {
            let rows = ctx.tx().schema().lineage(ctx.info()).map(|one| (one.id, ctx.row_key()));
            ctx.tx().local::<Inserted>().rows().extend(rows);
        }
        Ok(())
    }
}

pub(super) fn check_before(subjects: &[Subject], ctx: &Call<'_>) -> Result<()> {
    let (info, is_new) = (ctx.info(), ctx.method() == "insert");
    if !is_new {
        // Storage loads the old row as trusted code, which some of these subjects do not bind.
        let row = ctx.own_row().written_by(Trust::Client);
        if ctx.tx().select(row.selecting([Node::attr(info.id_attr)]))?.is_empty() {
            let code = if ctx.method() == "update" { 28 } else { 34 };
            return Err(info.not_found(&ctx.row_key()).with_code(code));
        }
    }
    for subject in subjects {
        let [old, new] = subject.rows(ctx)?;
        if let Some(key) = new.as_ref().filter(|_| new != old) {
            subject.check_visible(ctx, key)?;
        }
        old.into_iter().chain(new).try_for_each(|key| subject.check_change(ctx, &key))?;
    }
    Ok(())
}

/// The owner of a link must meet its rule afterwards too, as after an update.
pub(super) fn check_after(subjects: &[Subject], ctx: &Call<'_>) -> Result<()> {
    for subject in subjects.iter().filter(|subject| matches!(subject.tie, Tie::Source(_))) {
        subject
            .rows(ctx)?
            .into_iter()
            .flatten()
            .try_for_each(|key| subject.check_change(ctx, &key))?;
    }
    Ok(())
}

/// What an attribute holds before the call's write, and after it.
fn old_and_new(ctx: &Call<'_>, attr: AttrId) -> Result<[Value; 2]> {
    let (info, values) = (ctx.info(), &ctx.state().values);
    let given = info.twins(attr).find_map(|twin| values.get(twin)).cloned();
    if ctx.method() == "insert" {
        return Ok([Value::Null, given.unwrap_or_else(|| info.default_of(attr))]);
    }
    let old = ctx.old_of(attr)?;
    Ok([old.clone(), given.unwrap_or(old)])
}

impl Subject {
    /// The key of the subject's row that the call's row is about, before the write and after it.
    fn rows(&self, ctx: &Call<'_>) -> Result<[Option<AnyKey>; 2]> {
        let entity = &ctx.tx().schema()[self.entity];
        let keys = old_and_new(ctx, self.id_attr)?.map(|held| match entity.has_id() {
            true => held.as_i64().map(AnyKey::from),
            false => entity.parse_key(held.as_str()?).ok(),
        });
        let Tie::Named(name) = self.tie else { return Ok(keys) };
        let names = old_and_new(ctx, name)?;
        Ok([0, 1].map(|at| keys[at].clone().filter(|_| names[at].as_str() == Some(&entity.name))))
    }

    /// A hidden row gets the same refusal as one that does not exist.
    fn check_visible(&self, ctx: &Call<'_>, key: &AnyKey) -> Result<()> {
        let (tx, entity) = (ctx.tx(), &ctx.tx().schema()[self.entity]);
        let own_id = if entity.has_id() {
            Node::attr(entity.id_attr)
        } else {
            Node::key_text(entity, Node::attr)
        };
        let is_seen = self.sees(ctx, entity, own_id.clone())?;
        if is_seen == Node::TRUE
            || tx.local::<Inserted>().rows().contains(&(entity.id, key.clone()))
        {
            return Ok(());
        }
        let row = tx.query(entity).by_key(key).filtered(is_seen.and(tx.raw().in_partition(entity)));
        if !entity.facts.is_stored || tx.raw().select(row.selecting([own_id]))?.is_empty() {
            let error = Error::new(ErrorKind::Reference, "a reference would point at no row");
            return Err(ctx.info().blame(self.id_attr, error));
        }
        Ok(())
    }

    fn check_change(&self, ctx: &Call<'_>, key: &AnyKey) -> Result<()> {
        let entity = &ctx.tx().schema()[self.entity];
        match self.tie {
            Tie::Source(many) => {
                entity.check_write(many, false, ctx.session())?;
                check_family(ctx, entity, key, Some(many))
            }
            Tie::Granted | Tie::Named(_) => check_family(ctx, entity, key, None),
            Tie::Target => Ok(()),
        }
    }
}

/// Checks a change of a row, if it exists, and of the rows that have it as their unity parent.
fn check_family(
    ctx: &Call<'_>,
    entity: &EntityInfo,
    key: &AnyKey,
    attr: Option<AttrId>,
) -> Result<()> {
    let tx = ctx.tx();
    let row = tx.query(entity).by_key(key).filtered(tx.raw().in_partition(entity));
    if !entity.facts.is_stored
        || tx.raw().select(row.selecting([Node::attr(entity.id_attr)]))?.is_empty()
    {
        return Ok(());
    }
    ctx.check_change(entity, key, attr)?;
    entity.children.iter().try_for_each(|&child| check_family(ctx, &tx.schema()[child], key, None))
}
