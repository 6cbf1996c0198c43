//! Attributes with a text for each language.

use super::names;
use crate::support::shop::*;
use crate::support::*;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

#[on_both]
fn a_session_reads_and_writes_in_its_own_language(env: &Env) -> Result<()> {
    fill(env)?;
    let city = || ShopCity::repo().attrs(|c| (c.name, c.name.lang("en"), c.name.lang("uk")));
    env.db().transaction(&Session::system().with_lang("uk"), |tx| {
        assert_eq!(
            city().select_by_id(tx, KYIV)?.unwrap(),
            ("Київ".into(), "Kyiv".into(), "Київ".into())
        );
        assert_eq!(names().where_(|c| c.city.name.starts_with("КИ")).count(tx)?, 1);
        tx.store().update(KYIV, ShopCity::change().set(|c| c.name, "Місто"))?;
        assert_eq!(
            city().select_by_id(tx, KYIV)?.unwrap(),
            ("Місто".into(), "Kyiv".into(), "Місто".into())
        );
        let both = tx.store().insert(NewShopCity { name: "Lviv".into() })?;
        assert_eq!(
            city().select_by_id(tx, both)?.unwrap(),
            ("Lviv".into(), "Lviv".into(), "Lviv".into())
        );
        refused(
            city().where_(|c| c.name.lang("fr").eq("x")).select(tx),
            ErrorKind::Invalid,
            &["fr"],
        );
        Ok(())
    })?;
    Ok(())
}

#[on_both]
fn an_unknown_language_cannot_overwrite_the_default_one(env: &Env) -> Result<()> {
    fill(env)?;
    env.db().transaction(&Session::system().with_lang("uk-UA"), |tx| {
        let change = ShopCity::change().set(|c| c.name, "Місто");
        assert_eq!(format!("{change:?}"), r#"shop_city { name: Text("Місто") }"#);
        refused(tx.store().update(KYIV, change), ErrorKind::Invalid, &["name", "uk-UA"]);
        tx.store().update(
            KYIV,
            ShopCity::change().set(|c| c.code, "K").set(|c| c.name.lang("uk"), "Місто"),
        )?;
        assert_eq!(ShopCity::repo().attrs(|c| c.name).select_by_id(tx, KYIV)?.unwrap(), "Kyiv");
        Ok(())
    })?;
    Ok(())
}

#[on_both]
fn the_trail_keeps_each_language_apart(env: &Env) -> Result<()> {
    fill(env)?;
    let ukrainian = Session::system().with_lang("uk");
    let last = |tx: &Tx| Ok(tx.store::<ShopCity>().trail(KYIV)?.pop().unwrap());
    let own = env.db().transaction(&ukrainian, |tx| {
        tx.store().update(KYIV, ShopCity::change().set(|c| c.name, "Місто"))?;
        last(tx)
    })?;
    assert_eq!(
        (own.before(|c| c.name), own.after(|c| c.name)),
        (Some("Київ".into()), Some("Місто".into()))
    );
    env.run(|tx| {
        let entry = last(tx)?;
        assert_eq!((entry.before(|c| c.name), entry.after(|c| c.name.lang("en"))), (None, None));
        assert_eq!(entry.after(|c| c.name.lang("uk")).unwrap(), "Місто");
        tx.store().update(KYIV, ShopCity::change().set(|c| c.name.lang("uk"), "Столиця"))?;
        assert_eq!(last(tx)?.before(|c| c.name.lang("uk")), None);
        Ok(())
    })?;
    Ok(())
}
