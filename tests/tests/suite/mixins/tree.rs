//! The mixin `tree`.

use crate::support::shop::*;
use crate::support::*;
use ub_runtime::Draft;
use ub_runtime::prelude::*;
use ub_tests::app::events;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn node((id, parent): (i64, Option<i64>)) -> Draft<MixCategory> {
    NewMixCategory { name: format!("n{id}") }
        .with_id(Id::new(id))
        .set(|c| c.parent, parent.map(Id::new))
}

/// Inserts two roots, 1 and 12. The children of 1 are 2 and 4, and the child of 2 is 3.
fn plant(tx: &Tx) -> Result<()> {
    tx.store()
        .insert_many([(1, None), (2, Some(1)), (3, Some(2)), (4, Some(1)), (12, None)].map(node))
        .map(drop)
}

fn move_to(tx: &Tx, node: i64, parent: Option<i64>) -> Result<()> {
    tx.store().update(
        Id::new(node).skip_lock(),
        MixCategory::change().set(|c| c.parent, parent.map(Id::new)),
    )
}

fn paths(tx: &Tx) -> Result<Vec<String>> {
    MixCategory::repo()
        .attrs(|c| c.mi_tree_path)
        .allow_select_safe_deleted()
        .order_by(|c| c.id)
        .select(tx)
}

#[in_shop]
fn a_move_changes_the_paths_of_all_descendants(tx: &Tx) -> Result<()> {
    plant(tx)?;
    assert_eq!(paths(tx)?, ["/1/", "/1/2/", "/1/2/3/", "/1/4/", "/12/"]);
    tx.store::<MixCategory>().delete(Id::new(3))?;
    move_to(tx, 2, Some(12))?;
    assert_eq!(paths(tx)?, ["/1/", "/12/2/", "/12/2/3/", "/1/4/", "/12/"]);
    assert_eq!(events(), ["n3 updated", "n2 updated"]);
    move_to(tx, 2, None)?;
    assert_eq!(paths(tx)?[1..3], ["/2/", "/2/3/"]);
    Ok(())
}

#[in_shop]
fn a_subtree_is_a_node_and_all_below_it(tx: &Tx) -> Result<()> {
    plant(tx)?;
    let names = || MixCategory::repo().attrs(|c| c.name).order_by(|c| c.id);
    assert_eq!(names().subtree_of(Id::new(1)).select(tx)?, ["n1", "n2", "n3", "n4"]);
    assert_eq!(names().where_(|_| !Filter::subtree_of(Id::new(2))).count(tx)?, 3);
    assert_eq!(names().subtree_of(Id::new(99)).count(tx)?, 0);
    assert_eq!(
        data(tx.ubql(names().subtree_of(Id::new(2)).ubql()?)?),
        serde_json::json!([["n2"], ["n3"]])
    );
    Ok(())
}

#[in_shop]
fn the_ancestors_of_a_node_do_not_include_it(tx: &Tx) -> Result<()> {
    plant(tx)?;
    let names = || MixCategory::repo().attrs(|c| c.name).order_by(|c| c.id);
    assert_eq!(names().ancestors_of(Id::new(3)).select(tx)?, ["n1", "n2"]);
    Ok(())
}

#[in_shop]
fn cycles_and_orphans_are_refused(tx: &Tx) -> Result<()> {
    plant(tx)?;
    for parent in [1, 3] {
        refused(move_to(tx, 1, Some(parent)), ErrorKind::Value, &["below itself"]);
    }
    refused(move_to(tx, 1, Some(99)), ErrorKind::Reference, &["parent"]);
    refused(tx.store::<MixCategory>().delete(Id::new(2)), ErrorKind::Reference, &["child"]);
    tx.store::<MixCategory>().delete(Id::new(3))?;
    tx.store::<MixCategory>().delete(Id::new(2))?;
    refused(move_to(tx, 4, Some(2)), ErrorKind::Reference, &["parent"]);
    Ok(())
}

#[in_shop]
fn a_path_can_be_made_of_another_attribute(tx: &Tx) -> Result<()> {
    let store = tx.store::<MixFolder>();
    let top = store.insert(NewMixFolder { code: "a_".into() })?;
    let below = store.insert(NewMixFolder { code: "b".into() }.set(|f| f.parent, top))?;
    store.insert(NewMixFolder { code: "AX".into() })?;
    assert_eq!(MixFolder::repo().subtree_of(top).count(tx)?, 2);
    store.update(top, MixFolder::change().set(|f| f.code, "z"))?;
    assert_eq!(
        MixFolder::repo().attrs(|f| f.mi_tree_path).select_by_id(tx, below)?.unwrap(),
        ".z.b."
    );
    refused(store.insert(NewMixFolder { code: "x.y".into() }), ErrorKind::Value, &["code"]);
    Ok(())
}

#[on_both]
fn concurrent_moves_make_no_cycle(env: &Env) -> Result<()> {
    env.run(plant)?;
    for _ in 0..10 {
        let attempt = |node, parent| {
            env.db().transaction_with_retry(&Session::system(), 10, |tx| {
                move_to(tx, node, Some(parent))
            })
        };
        let (one, other) = std::thread::scope(|scope| {
            let one = scope.spawn(|| attempt(1, 12));
            let other = attempt(12, 3);
            (one.join().unwrap(), other)
        });
        assert!(one.is_ok() != other.is_ok(), "{one:?} {other:?}");
        env.run(|tx| move_to(tx, 1, None).and(move_to(tx, 12, None)))?;
    }
    Ok(())
}
