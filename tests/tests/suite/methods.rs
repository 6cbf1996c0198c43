//! What goes into and comes out of an app's own methods and handlers.

use crate::support::shop::*;
use crate::support::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use ub_runtime::prelude::*;
use ub_tests::domain::{self, *};
use ub_tests::{Env, on_both};

ub_runtime::app! {
    name: Own,
    domain: domain,
    handlers: [keep_ukrainian],
    methods: [echo, echo_again, state, roles],
    mixins: [Closed],
    unwired: deny,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
struct Word {
    text: String,
}

#[method(app = Own)]
fn echo(_: &mut Call<ShopTag>, word: Option<Word>) -> Result<Option<String>> {
    Ok(word.map(|word| word.text))
}

#[method(app = Own)]
fn echo_again(ctx: &mut Call<ShopTag>) -> Result<()> {
    ctx.forward("echo")
}

#[on(update_before, app = Own)]
fn keep_ukrainian(ctx: &mut Update<ShopCity>) -> Result<()> {
    assert_eq!(ctx.old_value(|c| c.name.lang("en"))?, "Kyiv");
    refused(ctx.old_value(|c| c.name.lang("uk")), ErrorKind::Invalid, &["language"]);
    ctx.unset(|c| c.name.lang("uk"));
    Ok(())
}

#[derive(Deserialize)]
struct Row {
    #[serde(rename = "ID")]
    id: Id<SecTicket>,
}

#[method(name = "getRecordCurrState", app = Own)]
fn state(_: &mut Call<SecTicket>, row: Row) -> Result<&'static str> {
    Ok(if row.id.get() == 1 { "OPEN" } else { "SHUT" })
}

#[method(name = "getRecordCurrDynRoles", app = Own)]
fn roles(ctx: &mut Call<SecTicket>) -> Result<Vec<&'static str>> {
    Ok(if ctx.session().login() == "ann" { vec!["Author"] } else { Vec::new() })
}

#[derive(Deserialize)]
struct Closed {}

fn is_country(setup: &Setup<'_>) -> bool {
    setup.entity().name == "shop_country"
}

#[mixin(name = "closed", applies = is_country, app = Own)]
impl Closed {
    #[on(insert_before)]
    fn refuse(&self, _: &mut Insert<AnyEntity>) -> Result<()> {
        Err(Error::user("the list is closed"))
    }
}

fn open(env: &Env) -> Result<Db> {
    fill(env).and_then(|()| env.options().open::<Own>())
}

#[on_both]
fn optional_parameters_and_forwarded_results_arrive(env: &Env) -> Result<()> {
    open(env)?.read(&Session::system(), |tx| {
        let store = tx.store::<ShopTag>();
        assert_eq!(
            (store.call::<echo>(Some(Word { text: "a".into() }))?, store.call::<echo>(None)?),
            (Some("a".into()), None)
        );
        let request = |method, text| json!({"entity": "shop_tag", "method": method, "text": text});
        refused(tx.ubql(request("echo", json!(5))), ErrorKind::Invalid, &["echo"]);
        assert_eq!(tx.ubql(request("echo_again", json!("b")))?["result"], "b");
        Ok(())
    })?;
    Ok(())
}

#[on_both]
fn a_handler_can_leave_one_language_out(env: &Env) -> Result<()> {
    let change =
        ShopCity::change().set(|c| c.name.lang("en"), "Kiev").set(|c| c.name.lang("uk"), "x");
    let names = open(env)?.transaction(&Session::system(), |tx| {
        tx.store().update_returning(KYIV, change, |c| (c.name.lang("en"), c.name.lang("uk")))
    })?;
    assert_eq!(names, ("Kiev".into(), "Київ".into()));
    Ok(())
}

#[on_both]
fn a_mixin_can_pick_its_own_entities(env: &Env) -> Result<()> {
    open(env)?.transaction(&Session::system(), |tx| {
        refused(
            tx.store().insert(NewShopCountry { name: "x".into() }),
            ErrorKind::User,
            &["closed"],
        );
        tx.store().insert(NewShopTag { name: "x".into() })
    })?;
    Ok(())
}

#[on_both]
fn an_app_s_methods_give_the_state_and_roles_for_attribute_rights(env: &Env) -> Result<()> {
    let db = open(env)?;
    env.run(|tx| {
        tx.store().insert_many([1, 2].map(|id| NewSecTicket {}.with_id(Id::new(id))))?;
        tx.store().insert(NewUbaAls {
            entity: "sec_ticket".into(),
            attribute: "subject".into(),
            state: "OPEN".into(),
            role_name: "Author".into(),
            actions: 3,
        })
    })?;
    let write = |login, id| {
        db.transaction(&Session::new(10, login), |tx| {
            tx.store().update(Id::new(id), SecTicket::change().set(|t| t.subject, "x"))
        })
    };
    write("ann", 1)?;
    refused(write("ann", 2), ErrorKind::Denied, &["SHUT"]);
    refused(write("bob", 1), ErrorKind::Denied, &["OPEN"]);
    Ok(())
}
