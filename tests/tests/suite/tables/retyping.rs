//! Migrations between types, and to and from a generated ID or a key.

use super::*;
use ub_runtime::meta::Loader;

/// Migrates `x_pot` to these attributes, and checks that a second migration has nothing to do.
fn change(env: &Env, attributes: impl IntoIterator<Item = Json>) -> Result<Office> {
    change_to(env, plain(attributes))
}

fn change_to(env: &Env, meta: Json) -> Result<Office> {
    let db = env.open(Loader::new(env.write(&[("x_pot.meta", &meta.to_string())])));
    db.migrate()?;
    let again = db.migrate()?;
    assert!(again.steps.is_empty(), "{again:?}");
    Ok(Office { db, session: Session::system(), is_trusted: true })
}

fn retype(env: &Env, data_type: &str) -> Result<Office> {
    change(env, [attribute("own", data_type)])
}

#[on_both]
fn times_change_their_type_without_loss(env: &Env) -> Result<()> {
    let times = json!(["2024-03-05T00:00:00Z", "2024-03-05T23:59:59.999999Z", null]);
    let office = retype(env, "DateTime")?;
    office.insert("x_pot", json!({"ID": 1, "own": times[0]}))?;
    let office = retype(env, "Timestamp")?;
    office.insert("x_pot", json!({"ID": 2, "own": times[1]}))?;
    office.insert("x_pot", json!({"ID": 3}))?;
    refused(retype(env, "DateTime").map(drop), ErrorKind::Invalid, &["would lose data in 1 row"]);
    for data_type in ["String", "Timestamp"] {
        let office = retype(env, data_type)?;
        assert_eq!(values(&office, "own", json!({}))?, times);
        assert_eq!(values(&office, "ID", filter("own", "equal", times[0].clone()))?, json!([1]));
    }
    retype(env, "Timestamp")?.delete("x_pot", 2)?;
    assert_eq!(values(&retype(env, "DateTime")?, "own", json!({}))?, json!([times[0], null]));
    Ok(())
}

#[on_both]
fn numbers_change_their_type_without_loss(env: &Env) -> Result<()> {
    retype(env, "BigInt")?.insert("x_pot", json!({"ID": 1, "own": (1_i64 << 53) + 1}))?;
    refused(retype(env, "Double").map(drop), ErrorKind::Invalid, &["would lose data in 1 row"]);
    retype(env, "BigInt")?.update("x_pot", json!({"ID": 1, "own": 7}))?;
    retype(env, "Float")?;
    let office = retype(env, "Double")?;
    assert_eq!(values(&office, "own", json!({}))?, json!([7]));
    office.update("x_pot", json!({"ID": 1, "own": 0.1 + 0.2}))?;
    refused(retype(env, "Float").map(drop), ErrorKind::Invalid, &["would lose data in 1 row"]);
    let text = values(&retype(env, "String")?, "own", json!({}))?;
    assert_eq!(text[0].as_str().unwrap().parse(), Ok(0.1 + 0.2));
    Ok(())
}

#[on_both]
fn defaults_are_made_once(env: &Env) -> Result<()> {
    let with = |name, data_type, default| {
        merged(attribute(name, data_type), json!({"defaultValue": default}))
    };
    change(env, [])?.insert("x_pot", json!({"ID": 1}))?;
    let office = change(
        env,
        [
            with("since", "Timestamp", "currentDate"),
            with("until", "Timestamp", "maxDate"),
            with("level", "Double", "-0.00000012"),
            generated(attribute("made", "Timestamp"), "default"),
        ],
    )?;
    office.insert("x_pot", json!({"ID": 2}))?;
    let recent = "[since] > '2020-01-01' AND [made] > '2020-01-01' AND [until] = '9999-12-31'";
    assert_eq!(
        values(&office, "level", filter(recent, "custom", Json::Null))?,
        json!([-1.2e-7, -1.2e-7])
    );
    Ok(())
}

#[on_both]
fn an_id_can_become_generated_and_stop_being_so(env: &Env) -> Result<()> {
    let id = || generated(attribute("ID", "ID"), "default");
    change(env, [])?.insert("x_pot", json!({"ID": 7}))?;
    change(env, [id()])?.insert("x_pot", json!({}))?;
    let office = change(env, [])?;
    office.insert("x_pot", json!({}))?;
    assert!(matches!(office.ids("x_pot")?[..], [7, 8, ours] if ours > 1 << 40));
    Ok(())
}

#[on_both]
fn a_table_remembers_its_highest_id_through_a_migration(env: &Env) -> Result<()> {
    let with =
        |data_type| [generated(attribute("ID", "ID"), "default"), attribute("own", data_type)];
    let office = change(env, with("Int"))?;
    office.insert("x_pot", json!({}))?;
    office.delete("x_pot", 1)?;
    let office = change(env, with("String"))?;
    office.insert("x_pot", json!({}))?;
    assert_eq!(office.ids("x_pot")?, [2]);
    Ok(())
}

#[track_caller]
fn would_lose_data(outcome: Result<Office>) {
    refused(outcome.map(drop), ErrorKind::Invalid, &["would lose data in 1 row"]);
}

#[on_both]
fn texts_become_uuids_and_times_only_if_all_are_such(env: &Env) -> Result<()> {
    for (data_type, text) in
        [("Uuid", "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"), ("Time", "10:11:12.5")]
    {
        let env = env.another();
        let office = retype(&env, "String")?;
        office.insert("x_pot", json!({"ID": 1, "own": text.to_uppercase()}))?;
        office.insert("x_pot", json!({"ID": 2, "own": "neither"}))?;
        would_lose_data(retype(&env, data_type));
        office.delete("x_pot", 2)?;
        for data_type in [data_type, "String"] {
            let found = values(&retype(&env, data_type)?, "own", filter("own", "equal", text))?;
            assert_eq!(found, json!([text]));
        }
    }
    Ok(())
}

#[on_both]
fn a_decimal_changes_its_type_without_loss(env: &Env) -> Result<()> {
    let sized = |precision: u32, scale: u32| {
        change(env, [merged(decimal("own"), json!({"precision": precision, "scale": scale}))])
    };
    retype(env, "Currency")?.insert("x_pot", json!({"ID": 1, "own": 120.25}))?;
    assert_eq!(values(&sized(28, 8)?, "own", json!({}))?, json!(["120.25"]));
    would_lose_data(sized(28, 1));
    would_lose_data(sized(4, 2));
    would_lose_data(retype(env, "Int"));
    assert_eq!(values(&retype(env, "Double")?, "own", json!({}))?, json!([120.25]));
    let long = "12345678901234567890.00000001";
    sized(28, 8)?.update("x_pot", json!({"ID": 1, "own": long}))?;
    would_lose_data(retype(env, "Double"));
    assert_eq!(values(&retype(env, "String")?, "own", json!({}))?, json!([long]));
    assert_eq!(values(&sized(28, 8)?, "own", json!({}))?, json!([long]));
    Ok(())
}

#[on_both]
fn required_columns_of_each_type_join_a_filled_table(env: &Env) -> Result<()> {
    let office = change(env, [])?;
    (1..=2).try_for_each(|id| office.insert("x_pot", json!({"ID": id})).map(drop))?;
    let required = |attribute, more| merged(merged(attribute, json!({"allowNull": false})), more);
    let office = change(
        env,
        [
            required(attribute("token", "Uuid"), json!({"generated": "default", "isUnique": true})),
            required(decimal("amount"), json!({"defaultValue": "1.50"})),
            required(attribute("size", "Enum"), json!({"values": ["S", "M"], "defaultValue": "M"})),
        ],
    )?;
    office.insert("x_pot", json!({"ID": 3}))?;
    let rows =
        office.rows_with("x_pot", &["size", "LENGTH([token])"], filter("amount", "equal", 1.5))?;
    assert_eq!(rows, json!([["M", 36], ["M", 36], ["M", 36]]));
    Ok(())
}

#[on_both]
fn a_table_without_a_key_can_get_one_and_must_keep_its_own(env: &Env) -> Result<()> {
    let with = |key: Json| {
        merged(plain([attribute("a", "Int"), attribute("b", "Int")]), json!({"key": key}))
    };
    let office = change_to(env, with(json!([])))?;
    (1..=2).try_for_each(|b| office.insert("x_pot", json!({"a": 1, "b": b})).map(drop))?;
    refused(change_to(env, with(json!(["a"]))).map(drop), ErrorKind::Invalid, &["x_pot"]);
    let office = change_to(env, with(json!(["b", "a"])))?;
    refused(office.insert("x_pot", json!({"a": 1, "b": 2})), ErrorKind::Unique, &[]);

    let other = env.another();
    change(&other, [attribute("a", "Int")])?;
    refused(change_to(&other, with(json!(["a"]))).map(drop), ErrorKind::Invalid, &["primary key"]);
    Ok(())
}
