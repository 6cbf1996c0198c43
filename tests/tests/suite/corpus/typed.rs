//! Typed programs on the platform's entities.

use super::platform::*;
use super::{fill, open};
use crate::support::*;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// The trail of one ID, as `entity ACTION`.
fn audit(tx: &Tx, id: impl Into<i64>) -> Result<Vec<String>> {
    let id = id.into();
    let trail = UbaAuditTrail::repo()
        .attrs(|a| (a.entity, a.action_type))
        .where_(|a| a.entityinfo_id.eq(id));
    Ok(trail
        .order_by(|a| a.id)
        .select(tx)?
        .iter()
        .map(|(entity, action)| format!("{entity} {action}"))
        .collect())
}

/// Runs a test in one transaction on the platform's empty database.
fn on_platform(env: &Env, test: fn(&Tx) -> Result<()>) -> Result<()> {
    open(env)?.transaction(&Session::system(), test)
}

#[on_both(on_platform)]
fn cdn_entities_insert_join_update_and_delete(tx: &Tx) -> Result<()> {
    let currency = tx.store().insert(NewCdnCurrency {
        int_code: 980,
        code3: "UAH".into(),
        name: "Hryvnia".into(),
        description: "-".into(),
    })?;
    let (code, name, full_name) = ("UA".to_owned(), "Ukraine".to_owned(), "Ukraine".to_owned());
    let country = NewCdnCountry {
        code,
        name,
        full_name,
        int_code: 804,
        symbol2: "UA".into(),
        symbol3: "UKR".into(),
    };
    let country = tx.store().insert(country.set(|c| c.currency_id, currency))?;
    let city = tx.store().insert_as_object(NewCdnCity {
        parent_admin_unit_id: Id::new(country.get()),
        code: "KV".into(),
        name: "Kiev".into(),
    })?;
    tx.store().update(&city, CdnCity::change().set(|c| c.name, "Kyiv"))?;
    let joined = CdnCity::repo().attrs(|c| {
        (
            c.name,
            c.parent_admin_unit_id.name,
            c.parent_admin_unit_id.as_descendant::<CdnCountry, _>(|c| c.currency_id.code3),
        )
    });
    assert_eq!(joined.select(tx)?, [("Kyiv".into(), "Ukraine".into(), Some("UAH".into()))]);
    tx.store().delete(city.id)?;
    assert_eq!(CdnAdminunit::repo().attrs(|u| u.name).select(tx)?, ["Ukraine"]);
    Ok(())
}

#[on_both(on_platform)]
fn main_data_stacks_unity_history_many_and_a_rule(tx: &Tx) -> Result<()> {
    let words = tx.store().insert_many(
        [1, 2].map(|filter_value| NewTstDictionary { code: "w".into(), filter_value }),
    )?;
    let store = tx.store::<TstMaindata>();
    let new = NewTstMaindata { code: "m".into(), non_null_dict_id: words[0] }
        .set(|m| m.many_value, words.clone());
    let first = store.insert_as_object(
        new.set(|m| m.caption, "one").set(|m| m.mi_date_from, at("2020-01-01")),
    )?;
    let first = store.update_as_object(&first, TstMaindata::change().set(|m| m.caption, "two"))?;
    let second = store.newversion(
        &first,
        at("2021-01-01"),
        TstMaindata::change().set(|m| m.caption, "three"),
    )?;
    let parents =
        || TstMainunity::repo().attrs(|u| (u.id, u.caption)).order_by(|u| u.id).select(tx);
    assert_eq!(
        parents()?,
        [
            (Id::new(first.id.get()), Some("two".into())),
            (Id::new(second.get()), Some("three".into()))
        ]
    );
    assert_eq!(TstMaindata::repo().attrs(|m| (m.id, m.many_value)).select(tx)?, [(second, words)]);
    store.delete(second)?;
    assert_eq!(
        (parents()?.len(), TstMaindata::repo().count(tx)?, TstDictionaryDict::repo().count(tx)?),
        (1, 0, 4)
    );
    assert_eq!(
        audit(tx, second)?,
        [
            "tst_mainunity INSERT",
            "tst_maindata INSERT",
            "tst_mainunity DELETE",
            "tst_maindata DELETE"
        ]
    );
    Ok(())
}

#[on_both(on_platform)]
fn a_document_stacks_locks_search_suffixes_and_files(tx: &Tx) -> Result<()> {
    let store = tx.store::<TstDocument>().lock_type(LockType::Temp);
    let file = store.put_document(|d| d.file_store_simple, "a.txt", &b"a"[..])?;
    let new = NewTstDocument { code: "2014-01-01".into(), doc_date: day("2014-01-01") };
    let row = store
        .insert_as_object(new.set(|d| d.description, "draft").set(|d| d.file_store_simple, file))?;
    store.update(
        &row,
        TstDocument::change().set(|d| d.description, "final").set(|d| d.code, "2015/02-03"),
    )?;
    let found =
        |word, part| TstDocument::repo().matches(word).where_(|d| d.code.contains(part)).count(tx);
    assert_eq!(
        [found("final", "02-03")?, found("draft", "02-03")?, found("final", "01-01")?],
        [1, 0, 0]
    );
    assert!(store.open_document(|d| d.file_store_simple, row.id)?.is_some());
    store.delete(row.id)?;
    let tails =
        tx.store::<TstDocument>().run_sql("SELECT 1 FROM TST_DOCUMENT_CODE_SU", ())?.row_count();
    assert_eq!(
        (tails, UbsSoftLock::repo().count(tx)?, TstDocument::repo().matches("final").count(tx)?),
        (0, 0, 0)
    );
    assert_eq!(
        audit(tx, row.id)?,
        ["tst_document INSERT", "tst_document UPDATE", "tst_document DELETE"]
    );
    Ok(())
}

#[on_both(on_platform)]
fn org_units_stack_unity_history_and_tree(tx: &Tx) -> Result<()> {
    let organization = |code: &str| {
        tx.store().insert(NewOrgOrganization {
            code: code.into(),
            name: code.into(),
            full_name: code.into(),
        })
    };
    let (old, new) = (
        Id::<OrgUnit>::new(organization("a")?.get()),
        Id::<OrgUnit>::new(organization("b")?.get()),
    );
    let department =
        NewOrgDepartment { name: "d".into(), full_name: "d".into(), caption: "d".into() }
            .set(|d| d.code, "d");
    let department = tx
        .store()
        .insert(department.set(|d| d.parent_id, old).set(|d| d.mi_date_from, at("2020-01-01")))?;
    let post = fill::insert(
        tx,
        "org_staffunit",
        fill::Row::from_iter([("parentID".into(), department.get().into())]),
    )?;
    let unit = |id: i64| {
        OrgUnit::repo()
            .attrs(|u| (u.mi_tree_path, u.caption, u.mi_date_to))
            .select_by_id(tx, Id::new(id))
            .map(Option::unwrap)
    };
    tx.store().update(department.skip_lock(), OrgDepartment::change().set(|d| d.parent_id, new))?;
    assert_eq!(unit(post)?.0, format!("/{new}/{department}/{post}/"));

    let next = tx.store().newversion(
        department.skip_lock(),
        at("2021-01-01"),
        OrgDepartment::change().set(|d| d.caption, "e"),
    )?;
    assert_eq!(
        unit(department.get())?,
        (format!("/{new}/{department}/"), "d".into(), at("2020-12-31T23:59:59Z"))
    );
    assert_eq!(unit(next.get())?, (format!("/{new}/{department}/"), "e".into(), at("9999-12-31")));
    assert_eq!(OrgUnit::repo().record_history(Id::new(next.get())).count(tx)?, 2);
    tx.store().delete(department)?;
    refused(tx.store().delete(next), ErrorKind::Reference, &["children"]);
    tx.store::<OrgStaffunit>().delete(Id::new(post))?;
    tx.store().delete(next)?;
    assert_eq!(OrgUnit::repo().record_history_all().count(tx)?, 2);
    Ok(())
}

#[on_both(on_platform)]
fn a_user_is_a_subject(tx: &Tx) -> Result<()> {
    let user = tx.store().insert_as_object(NewUbaUser { name: "ann".into() })?;
    let subject = || {
        UbaSubject::repo()
            .attrs(|s| (s.code, s.name, s.s_type))
            .select_by_id(tx, Id::new(user.id.get()))
    };
    tx.store().update(&user, UbaUser::change().set(|u| u.full_name, "Ann A."))?;
    assert_eq!(subject()?, Some(("ann".into(), "Ann A.".into(), "U".into())));
    tx.store().insert(NewUbaUserrole { user_id: user.id, role_id: Id::new(1) })?;
    tx.store().delete(user.id)?;
    assert_eq!(
        (subject()?, UbaUserrole::repo().where_(|r| r.user_id.eq(user.id)).count(tx)?),
        (None, 0)
    );
    Ok(())
}
