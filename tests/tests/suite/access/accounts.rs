//! Administrators, the trail, other users' details, and tenants.

use super::*;
use crate::support::refused;
use ub_tests::on_both;

#[test]
fn a_number_alone_makes_no_administrator() {
    let sessions =
        [(10, "admin"), (7, "root"), (10, "alice"), (7, "bob"), (11, "admin"), (10, "root")];
    let admins = sessions.map(|(id, login)| Session::new(id, login).is_admin());
    assert_eq!(admins, [true, true, false, false, false, false]);
}

#[on_both]
fn only_the_real_root_passes_restrictions(env: &Env) -> Result<()> {
    let pay = merged(attribute("pay", "Int"), json!({"restrictions": {"S": "Supervisor"}}));
    let office = Office::new(env, json!({"x_staff.meta": meta([pay], json!({}))}))?;
    office.client(Session::new(7, "root")).rows("x_staff", &["pay"])?;
    refused(
        office.client(Session::new(7, "bob")).rows("x_staff", &["pay"]),
        ErrorKind::Denied,
        &["pay"],
    );
    Ok(())
}

#[on_both]
fn not_even_an_administrator_writes_the_trail_as_a_client(env: &Env) -> Result<()> {
    let office = Office::new(env, json!({"x_doc.meta": meta([], json!({}))}))?;
    let (admin, before) = (office.client(Session::system()), office.ids("uba_auditTrail")?);
    let entry = json!({
        "entity": "x_doc", "entityinfo_id": 1, "actionType": "INSERT", "actionUser": ANN, "actionTime": "#currentdate",
    });
    refused(admin.insert("uba_auditTrail", entry), ErrorKind::Denied, &[]);
    refused(
        admin.update("uba_auditTrail", json!({"ID": before[0], "actionUser": ANN})),
        ErrorKind::Denied,
        &[],
    );
    refused(admin.delete("uba_auditTrail", before[0]), ErrorKind::Denied, &[]);
    assert_eq!(admin.ids("uba_auditTrail")?, before);
    office.delete("uba_auditTrail", before[0]).map(drop)
}

#[on_both]
fn a_join_shows_another_user_s_details_only_with_the_right_to_select_users(
    env: &Env,
) -> Result<()> {
    let office = Office::new(env, json!({"x_doc.meta": meta([], json!({}))}))?;
    office.update("uba_user", json!({"ID": BOB, "uData": "{}"}))?;
    office.ann().insert("x_doc", json!({"ID": 1}))?;
    office.bob().insert("x_doc", json!({"ID": 2}))?;
    let owners =
        || office.ann().rows("x_doc", &["mi_owner.name", "mi_owner.email", "mi_owner.uData"]);
    let guess =
        || office.ann().rows_with("x_doc", &["ID"], filter("mi_owner.email", "startWith", "bob"));
    assert_eq!(owners()?, json!([["ann", "ann@example.com", null], ["bob", null, null]]));
    assert_eq!(guess()?, json!([]));
    office.allow("uba_user", "select")?;
    assert_eq!((&owners()?[1], guess()?), (&json!(["bob", "bob@example.com", "{}"]), json!([[2]])));
    Ok(())
}

#[on_both]
fn a_tenant_s_administrator_cannot_change_what_all_tenants_share(env: &Env) -> Result<()> {
    let shared = meta([], json!({"multitenancy": {"enabled": false}}));
    let files = json!({"domain.json": {"multitenancy": true}, "x_shared.meta": shared, "x_own.meta": meta([], json!({}))});
    let office = Office::new(env, files)?;
    office.insert("x_shared", json!({"ID": 1}))?;
    let of_second = Office { session: Session::system().with_tenant(2), ..office.clone() };
    of_second.insert("uba_user", json!({"ID": 201, "name": "boss"}))?;
    let boss = office.client(Session::new(201, "boss").with_role(1, "Admin").with_tenant(2));
    boss.insert("x_own", json!({}))?;
    assert_eq!(boss.ids("x_shared")?, [1]);
    let deny = json!({"description": "d", "entityMask": "*", "methodMask": "*", "ruleRole": 3, "ruleType": "D"});
    refused(boss.insert("uba_els", deny), ErrorKind::Denied, &[]);
    refused(boss.update("uba_role", json!({"ID": 3, "name": "Admin"})), ErrorKind::Denied, &[]);
    refused(boss.update("uba_user", json!({"ID": ANN, "name": "mine"})), ErrorKind::NotFound, &[]);
    refused(
        boss.insert("uba_userrole", json!({"userID": ANN, "roleID": 1})),
        ErrorKind::Reference,
        &[],
    );
    Ok(())
}
