//! The same calls in UBQL, from clients, and through a server.

use super::*;
use crate::support::http::Running;

fn pots(env: &Env, domain: Json) -> Result<Office> {
    let secret = merged(
        with(attribute("pin", "String"), "isUnique"),
        json!({"restrictions": {"S": "Admin", "replaceBy": "'*'"}}),
    );
    let fixed = merged(attribute("kind", "String"), json!({"restrictions": {"U": "Admin"}}));
    let attributes =
        [with(attribute("code", "String"), "isUnique"), attribute("n", "Int"), secret, fixed];
    let meta = meta(attributes, soft());
    Office::new(env, json!({"domain.json": domain, "x_pot.meta": meta, "y_pot.meta": meta}))
}

fn upsert(office: &Office, entity: &str, row: Json) -> Result<Json> {
    let request = json!({"entity": entity, "method": "upsert", "conflictKey": "code", "execParams": row, "fieldList": ["ID", "n"]});
    office.send(request).map(|response| data(response)[0].clone())
}

#[on_both]
fn a_request_says_what_it_did_and_drops_nothing(env: &Env) -> Result<()> {
    let ann = pots(env, json!({}))?.ann();
    assert_eq!(
        upsert(&ann, "x_pot", json!({"ID": 1, "code": "a", "n": 1, "kind": "k"}))?,
        json!([1, 1])
    );
    assert_eq!(upsert(&ann, "x_pot", json!({"ID": 2, "code": "a", "n": 2}))?, json!([1, 2]));
    let response =
        ann.write("x_pot", "upsert", json!({"code": "a"}), json!({"conflictKey": ["code"]}))?;
    assert_eq!(response["execParams"]["ID"], 1);
    let stale = json!({"code": "a", "mi_modifyDate": "2020-01-01T00:00:00Z"});
    refused(upsert(&ann, "x_pot", stale), ErrorKind::Invalid, &["x_pot.mi_modifyDate"]);
    refused(
        upsert(&ann, "x_pot", json!({"code": "a", "kind": "other"})),
        ErrorKind::Denied,
        &["x_pot.kind"],
    );
    refused(
        ann.write("x_pot", "upsert", json!({"pin": "*"}), json!({"conflictKey": "pin"})),
        ErrorKind::Denied,
        &["x_pot.pin"],
    );
    refused(
        ann.write("x_pot", "upsert", json!({"code": "a"}), json!({})),
        ErrorKind::Invalid,
        &["conflictKey"],
    );

    let all = || filter("[ID]", "notIsNull", Json::Null);
    let update = |values, more| ann.write("x_pot", "updateWhere", values, more);
    assert_eq!(update(json!({"n": 3}), all())?["rowsAffected"], 1);
    assert_eq!(update(json!({"n": 4}), filter("[ID]", "in", json!([])))?["rowsAffected"], 0);
    for (values, more, kind, text) in [
        (json!({"n": 5}), json!({}), ErrorKind::Invalid, "whereList"),
        (json!({"n": 5}), json!({"whereList": {}}), ErrorKind::Invalid, "whereList"),
        (json!({}), all(), ErrorKind::Invalid, "execParams"),
        (json!({"ID": 1, "n": 5}), all(), ErrorKind::Invalid, "ID"),
        (
            json!({"n": 5}),
            merged(all(), json!({"options": {"limit": 1}})),
            ErrorKind::Invalid,
            "options",
        ),
        (json!({"n": 5}), merged(all(), json!({"ID": null})), ErrorKind::Invalid, "`ID`"),
        (
            json!({"n": 5}),
            merged(all(), json!({"__allowSelectSafeDeleted": true})),
            ErrorKind::Invalid,
            "deleted",
        ),
        (json!({"kind": "k"}), all(), ErrorKind::Denied, "x_pot.kind"),
    ] {
        refused(update(values, more), kind, &[text]);
    }
    refused(
        ann.write("x_pot", "deleteWhere", json!({"n": 9}), all()),
        ErrorKind::Invalid,
        &["execParams"],
    );
    assert_eq!(ann.write("x_pot", "deleteWhere", json!({}), all())?["rowsAffected"], 1);
    refused(
        ann.write("x_pot", "undelete", json!({"ID": 1, "n": 9}), json!({})),
        ErrorKind::Invalid,
        &["x_pot.n"],
    );
    assert_eq!(
        data(ann.write("x_pot", "undelete", json!({"ID": 1}), json!({"fieldList": ["n"]}))?),
        json!([[3]])
    );
    Ok(())
}

#[on_both]
fn a_client_needs_the_rights_that_a_method_stands_for(env: &Env) -> Result<()> {
    let office = pots(env, json!({}))?;
    let allowed = || {
        let methods = office
            .db
            .read(&office.ann().session, |tx| ub_runtime::__private::allowed_methods(tx, "y_pot"));
        let combined = ["upsert", "updateWhere", "deleteWhere", "undelete"];
        methods.unwrap().into_iter().filter(|name| combined.contains(name)).collect::<Vec<_>>()
    };
    ["upsert", "*Where", "undelete", "update"]
        .iter()
        .try_for_each(|methods| office.allow("y_pot", methods))?;
    refused(upsert(&office.ann(), "y_pot", json!({"code": "a"})), ErrorKind::Denied, &["`insert`"]);
    refused(
        office.ann().write("y_pot", "updateWhere", json!({"n": 1}), filter("[n]", "equal", 1)),
        ErrorKind::Denied,
        &["`select`"],
    );
    assert!(allowed().is_empty());
    office.allow("y_pot", "delete")?;
    assert_eq!(allowed(), ["undelete"]);
    office.allow("y_pot", "select")?;
    assert_eq!(allowed(), ["updateWhere", "deleteWhere", "undelete"]);
    Ok(())
}

#[on_both]
fn each_tenant_writes_only_its_own_rows(env: &Env) -> Result<()> {
    for audit in [true, false] {
        let mixins = merged(soft(), json!({"multitenancy": {}, "audit": {"enabled": audit}}));
        let pot =
            meta([with(attribute("code", "String"), "isUnique"), attribute("n", "Int")], mixins);
        let env = env.another();
        let office =
            Office::new(&env, json!({"domain.json": {"multitenancy": true}, "x_pot.meta": pot}))?;
        let [one, two] =
            [1, 2].map(|tenant| office.client(Session::system().with_tenant(tenant)).trusted());
        assert_eq!(upsert(&one, "x_pot", json!({"ID": 1, "code": "a", "n": 1}))?, json!([1, 1]));
        assert_eq!(upsert(&two, "x_pot", json!({"ID": 2, "code": "a", "n": 2}))?, json!([2, 2]));
        for (method, values) in [("updateWhere", json!({"n": 5})), ("deleteWhere", json!({}))] {
            assert_eq!(
                two.write("x_pot", method, values, filter("[n]", "more", 0))?["rowsAffected"],
                1
            );
        }
        refused(
            one.write("x_pot", "undelete", json!({"ID": 2}), json!({})),
            ErrorKind::NotFound,
            &[],
        );
        assert_eq!(one.rows("x_pot", &["ID", "n"])?, json!([[1, 1]]));
    }
    Ok(())
}

#[on_both]
fn a_remote_server_runs_them(env: &Env) -> Result<()> {
    fill(env)?;
    let server = Running::with_admin(env.db())?;
    server.remote()?.transaction(&Session::system(), |tx| {
        let customers = tx.store::<ShopCustomer>();
        assert_eq!(customers.upsert(|c| c.email, customer("H", "h@example.com"))?, HOMER);
        assert_eq!(
            customers
                .upsert_many(|c| c.email, [customer("L", "l"), customer("J", "h@example.com")])?[1],
            HOMER
        );
        assert_eq!(
            customers.update_where(|_| Filter::all(), ShopCustomer::change().set(|c| c.age, 1))?,
            5
        );
        assert_eq!(customers.delete_where(|c| c.name.eq("J") | c.name.eq("L"))?, 2);
        customers.undelete(HOMER)?;
        assert_eq!((read(tx, HOMER)?.age, ShopOrder::repo().count(tx)?), (Some(1), 4));
        let older = ShopCustomer::change().set_with(|c| c.age, |c| c.age + 1);
        refused(customers.update(HOMER.skip_lock(), older), ErrorKind::Invalid, &["remote"]);
        refused(
            customers.insert_if_absent(|c| c.email, customer("x", "x")),
            ErrorKind::Invalid,
            &["remote"],
        );
        refused(ShopCustomer::repo().page(tx, 1, None), ErrorKind::Invalid, &["cursors"]);
        Ok(())
    })
}

mod own {
    use super::*;

    #[method(name = "upsert", app = App)]
    fn own_upsert(_: &mut Call<ShopTag>) -> Result<String> {
        Ok("the app's".into())
    }

    ub_runtime::app! { domain: ub_tests::domain, methods: [own_upsert], unwired: deny }

    #[on_both]
    fn an_app_s_own_method_wins(env: &Env) -> Result<()> {
        env.db();
        env.options().open::<App>()?.transaction(&Session::system(), |tx| {
            assert_eq!(
                tx.ubql(json!({"entity": "shop_tag", "method": "upsert"}))?["result"],
                "the app's"
            );
            refused(
                tx.ubql(json!({"entity": "shop_city", "method": "upsert"})),
                ErrorKind::Invalid,
                &["conflictKey"],
            );
            Ok(())
        })
    }
}
