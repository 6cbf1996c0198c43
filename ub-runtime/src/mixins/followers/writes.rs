//! An untrusted caller's own writes of links, grants and locks. Each changes the row that it is
//! about, so the caller must see that row, and be allowed to update it.

use super::subjects::{Subject, Tie};
use crate::extend::{AttrId, EntityId, EntityInfo, Node, Trust};
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The rows that untrusted calls of this transaction have inserted. A new row of `aclRls` is hidden
/// from its own creator, who must still be able to give it its first grants.
#[derive(Default)]
struct Inserted(Mutex<HashSet<(EntityId, i64)>>);

impl Inserted {
    fn rows(&self) -> MutexGuard<'_, HashSet<(EntityId, i64)>> {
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
            let rows = ctx.tx().schema().lineage(ctx.info()).map(|one| (one.id, ctx.row_id()));
            ctx.tx().local::<Inserted>().rows().extend(rows);
        }
        Ok(())
    }
}

pub(super) fn check_before(subjects: &[Subject], ctx: &Call<'_>) -> Result<()> {
    let (info, is_new) = (ctx.info(), ctx.method() == "insert");
    if !is_new {
        // Storage loads the old row as trusted code, which some of these subjects do not bind.
        let row = ctx.own_query().written_by(Trust::Client).by_id(ctx.row_id());
        if ctx.tx().select(row.selecting([Node::attr(info.id_attr)]))?.is_empty() {
            let code = if ctx.method() == "update" { 28 } else { 34 };
            return Err(Error::not_found(&info.name, ctx.row_id()).with_code(code));
        }
    }
    for subject in subjects {
        let [old, new] = subject.rows(ctx)?;
        if let Some(id) = new.filter(|_| new != old) {
            subject.check_visible(ctx, id)?;
        }
        old.into_iter().chain(new).try_for_each(|id| subject.check_change(ctx, id))?;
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
            .try_for_each(|id| subject.check_change(ctx, id))?;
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
    /// The ID of the subject's row that the call's row is about, before the write and after it.
    fn rows(&self, ctx: &Call<'_>) -> Result<[Option<i64>; 2]> {
        let ids = old_and_new(ctx, self.id_attr)?.map(|id| id.as_i64());
        let Tie::Named(name) = self.tie else { return Ok(ids) };
        let own = Some(ctx.tx().schema()[self.entity].name.as_str());
        let names = old_and_new(ctx, name)?;
        Ok([0, 1].map(|at| ids[at].filter(|_| names[at].as_str() == own)))
    }

    /// A hidden row gets the same refusal as one that does not exist.
    fn check_visible(&self, ctx: &Call<'_>, id: i64) -> Result<()> {
        let (tx, entity) = (ctx.tx(), &ctx.tx().schema()[self.entity]);
        let own_id = Node::attr(entity.id_attr);
        let is_seen = self.sees(ctx, entity, own_id.clone())?;
        if is_seen == Node::TRUE || tx.local::<Inserted>().rows().contains(&(entity.id, id)) {
            return Ok(());
        }
        let row = tx.query(entity).by_id(id).filtered(is_seen.and(tx.raw().in_partition(entity)));
        if !entity.facts.is_stored || tx.raw().select(row.selecting([own_id]))?.is_empty() {
            let error = Error::new(ErrorKind::Reference, "a reference would point at no row");
            return Err(ctx.info().blame(self.id_attr, error));
        }
        Ok(())
    }

    fn check_change(&self, ctx: &Call<'_>, id: i64) -> Result<()> {
        let entity = &ctx.tx().schema()[self.entity];
        match self.tie {
            Tie::Source(many) => {
                entity.check_write(many, false, ctx.session())?;
                check_family(ctx, entity, id, Some(many))
            }
            Tie::Granted | Tie::Named(_) => check_family(ctx, entity, id, None),
            Tie::Target => Ok(()),
        }
    }
}

/// Checks a change of a row, if it exists, and of the rows that have it as their unity parent.
fn check_family(ctx: &Call<'_>, entity: &EntityInfo, id: i64, attr: Option<AttrId>) -> Result<()> {
    let tx = ctx.tx();
    let row = tx.query(entity).by_id(id).filtered(tx.raw().in_partition(entity));
    if !entity.facts.is_stored
        || tx.raw().select(row.selecting([Node::attr(entity.id_attr)]))?.is_empty()
    {
        return Ok(());
    }
    ctx.check_change(entity, id, attr)?;
    entity.children.iter().try_for_each(|&child| check_family(ctx, &tx.schema()[child], id, None))
}
