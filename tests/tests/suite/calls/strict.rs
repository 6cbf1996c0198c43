//! The calls in a strict domain with tenants.

use super::*;
use ub_runtime::{Isolation, RowKey};
use ub_tests::tenants::{self, *};

/// A session with the name `worker` sees slugs only while there is no fee.
#[on(select_before, app = App)]
fn hide_paid_slugs(ctx: &mut Select<Slug>) -> Result<()> {
    if ctx.session().login() == "worker" {
        ctx.where_(|_| !Fee::repo().any());
    }
    Ok(())
}

ub_runtime::app! { domain: tenants, handlers: [hide_paid_slugs] }

fn open(env: &Env) -> Result<Db> {
    let db = DbOptions::new(&env.url).open::<App>()?;
    db.migrate().map(|_| db)
}

fn slug(name: &str) -> ub_runtime::Draft<Slug> {
    NewSlug { name: RowKey::new(name.into()) }.set(|s| s.code, "c")
}

#[on_both]
fn a_key_that_another_tenant_has_is_not_absent(env: &Env) -> Result<()> {
    let (db, other) = (open(env)?, Session::system().with_tenant(2));
    db.transaction(&Session::system(), |tx| tx.store().insert(slug("a")))?;
    for level in [Isolation::ReadCommitted, Isolation::RepeatableRead] {
        db.with_isolation(level).transaction(&other, |tx| {
            let slugs = tx.store::<Slug>();
            assert_eq!(slugs.insert_if_absent(|s| s.name, slug("a"))?, None);
            refused(slugs.upsert(|s| s.name, slug("a")), ErrorKind::Unique, &["slug.name"]);
            Ok(())
        })?;
    }
    db.transaction(&other, |tx| {
        // Each tenant has codes of its own, so only the key is in the way.
        let slugs = tx.store::<Slug>();
        refused(slugs.insert_if_absent(|s| s.code, slug("a")), ErrorKind::Unique, &["slug.name"]);
        assert!(slugs.insert_if_absent(|s| s.code, slug("b"))?.is_some());
        Ok(())
    })
}

#[on_both]
fn a_row_that_a_handler_hides_meanwhile_is_not_claimed(env: &Env) -> Result<()> {
    let (db, has_written) = (open(env)?, std::sync::Barrier::new(2));
    db.transaction(&Session::system(), |tx| tx.store().insert(slug("a")))?;
    let claim = |tx: &Tx| {
        tx.store::<Slug>().update_where(|_| Filter::all(), Slug::change().set(|s| s.code, "mine"))
    };
    let claims = at_once(2, |worker| {
        if worker == 1 {
            has_written.wait();
            return db.transaction(&Session::new(Session::system().user_id(), "worker"), claim);
        }
        db.transaction(&Session::system(), |tx| {
            let fee = tx.store().insert(NewFee { code: "a".into(), amount: 1 });
            let claimed = fee.and_then(|_| claim(tx));
            has_written.wait();
            std::thread::sleep(std::time::Duration::from_millis(300));
            claimed
        })
    })?;
    assert_eq!(claims, [1, 0]);
    Ok(())
}

#[on_both]
fn nested_rows_are_of_their_parent_s_date(env: &Env) -> Result<()> {
    open(env)?.transaction(&Session::system(), |tx| {
        let first =
            NewFee { code: "a".into(), amount: 1 }.set(|f| f.mi_date_from, at("2020-01-01"));
        let first = tx.store().insert_as_object(first)?;
        tx.store::<Fee>().newversion(
            &first,
            at("2021-01-01"),
            Fee::change().set(|f| f.amount, 2),
        )?;
        let amounts = || Fee::repo().attrs(|f| f.amount);
        let fees = Fee::repo().attrs(|f| {
            let deeper =
                Fee::repo().attrs(|own| amounts().correlation(|f| f.code, own.code).list());
            (
                amounts().correlation(|own| own.code, f.code).limit(1).list(),
                deeper.correlation(|own| own.code, f.code).list(),
                amounts().on_date(at("2022-01-01")).correlation(|own| own.code, f.code).list(),
            )
        });
        assert_eq!(fees.clone().select(tx)?, [(vec![2], vec![vec![2]], vec![2])]);
        assert_eq!(fees.on_date(at("2020-06-01")).select(tx)?, [(vec![1], vec![vec![1]], vec![2])]);
        Ok(())
    })
}
