//! Items that have become more general, used as the release declared them. They only have to compile.
//!
//! `.ci/public-api` reads the comments, each of which names an item and the start of a declaration.
#![allow(dead_code, reason = "compiling is the test")]
#![allow(clippy::type_complexity, reason = "each type is spelt as the release has it")]

use std::collections::BTreeMap;
use std::fmt::Debug;
use ub_runtime::prelude::*;
use ub_runtime::typed::{
    Attribute, Expression, NotNull, Ref, Root, Selection, Source, Target, Via, has,
};
use ub_runtime::{
    AttributeRights, DataStore, Document, DocumentFile, Draft, Repository, SkipLock, TrailEntry,
};

// Released: DataStore, `pub fn insert(`
// Released: DataStore, `pub fn insert_as_object(`
// Released: DataStore, `pub fn insert_returning<`
// Released: DataStore, `pub fn insert_many<`
fn insert<E: Entity, N: NewRow<Entity = E> + Clone, S: Selection<E>>(
    tx: &Tx,
    row: N,
    selection: impl FnOnce(&'static E::Markers) -> S,
) -> Result<(Id<E>, E, S::Row, Vec<Id<E>>)> {
    Ok((
        tx.store().insert(row.clone())?,
        tx.store().insert_as_object(row.clone())?,
        tx.store().insert_returning(row.clone(), selection)?,
        tx.store().insert_many::<N>([row])?,
    ))
}

// Released: DataStore, `pub fn delete(`
// Released: Repository, `pub fn select_by_id(`
fn by_id<E, R>(
    tx: &Tx,
    store: DataStore<E>,
    query: Repository<E, R>,
    id: Id<E>,
) -> Result<Option<R>> {
    store.delete(id)?;
    store.delete(Id::new(1))?;
    store.delete("1".parse().unwrap())?;
    query.select_by_id(tx, id)
}

// Released: DataStore, `pub fn trail(`
// Released: DataStore, `pub fn attribute_rights(`
fn of_mixins<E: has::Audit + has::Als>(
    store: DataStore<E>,
    id: Id<E>,
) -> Result<(Vec<TrailEntry<E>>, BTreeMap<String, AttributeRights>)> {
    Ok((store.trail(id)?, store.attribute_rights(id)?))
}

// Released: DataStore, `pub fn open_document<`
// Released: DataStore, `pub fn open_revision<`
// Released: DataStore, `pub fn revisions<`
fn documents<E: Entity, A: Attribute<E, Type = Document>>(
    tx: &Tx,
    attr: fn(&'static E::Markers) -> A,
    id: Id<E>,
) -> Result<([Option<DocumentFile>; 2], Vec<Document>)> {
    let files = [tx.store().open_document(attr, id)?, tx.store().open_revision(attr, id, 1)?];
    Ok((files, tx.store().revisions(attr, id)?))
}

// Released: Select, `pub fn answer<`
fn answer<E: Entity, N: NewRow<Entity = E>>(ctx: &mut Select<E>, rows: Vec<N>) -> Result<()> {
    ctx.answer::<N>(rows)
}

// Released: Draft, `impl<E: Entity> NewRow for Draft<E>`
// Released: Draft, `type Entity = E`
fn draft<E: Entity>(draft: Draft<E>) -> impl NewRow<Entity = E> {
    draft
}

// Released: Entity, `pub trait Entity`
// Released: Entity, `the supertrait`
// Released: NewRow, `the supertrait`
fn supertraits<N: NewRow>(
    row: N,
) -> (N, Option<impl Source<Markers = <N::Entity as Entity>::Attrs<Root<N::Entity>>> + 'static>) {
    (row, None::<N::Entity>)
}

// Released: SkipLock, `pub struct SkipLock<E>`
// Released: SkipLock, `impl<E> `
fn skip_lock<E>(row: SkipLock<E>) -> impl Target<E> + Copy + Debug {
    row
}

// Released: Ref, `type Target`
fn beyond<O: 'static, E: Entity>(
    reference: &Ref<Root<O>, 1, E>,
) -> &E::Attrs<Via<Root<O>, 1, NotNull>> {
    reference
}

// Released: Repository, `pub fn correlation<`
fn correlation<E: Source, R, X: Expression<Entity = E>, M: Expression<Type = X::Type>>(
    query: Repository<E, R>,
    own: fn(&'static E::Markers) -> X,
    master: M,
) -> ub_runtime::Correlated<M::Entity, E, R> {
    query.correlation::<X, M>(own, master)
}

/// A trait of the user's may have types with common names, beside those of ours.
trait Cached {
    type Key;
    type Of;
}

fn own_types<E: Entity + Cached, N: NewRow + Cached>(key: E::Key, of: N::Of) -> (E::Key, N::Of) {
    (key, of)
}
