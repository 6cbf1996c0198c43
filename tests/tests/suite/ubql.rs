//! UBQL's requests and responses, and what an untrusted caller may not send.

use crate::support::shop::*;
use crate::support::*;
use serde_json::{Value as Json, json};
use ub_runtime::prelude::*;

/// A select of the customers' IDs, with `more` keys.
pub fn customers(more: Json) -> Json {
    merged(
        json!({
            "entity": "shop_customer",
            "method": "select",
            "fieldList": ["ID"],
            "orderList": {"0": {"expression": "ID"}},
        }),
        more,
    )
}

pub fn with_clause(clause: Json) -> Json {
    customers(json!({"whereList": {"c": clause}}))
}

/// The last digits of the IDs.
fn found(response: Json) -> String {
    data(response)
        .as_array()
        .unwrap()
        .iter()
        .map(|row| (row[0].as_i64().unwrap() % 10).to_string())
        .collect()
}

#[in_shop]
fn every_condition_and_alias_works_in_v1_and_v2(tx: &Tx) -> Result<()> {
    for (aliases, expression, value, expected) in [
        ("equal = eq", "[age]", json!(39), "1"),
        ("notEqual <> != !== ne neq", "age", json!("39"), "23"),
        ("more > gt", "[age]", json!(39), "3"),
        ("less < lt", "[born]", json!("1959-10-01T00:00:00.000Z"), "13"),
        ("moreEqual >= ge geq", "[age]", json!(39), "13"),
        ("lessEqual <= le leq", "[mi_deleteDate]", json!("#maxdate"), "1234"),
        ("like contains", "[name]", json!("O_E"), "1"),
        ("notLike notContains", "[name]", json!("m"), "34"),
        ("startWith beginWith startsWith startswith", "[city.name]", json!("s%D"), "12"),
        ("notStartWith notBeginWith notStartsWith", "[name]", json!("m"), "134"),
        ("in includes", "[age]", json!([36, 47]), "23"),
        ("notIn notIncludes", "[name]", json!(["Homer", "#maxdate"]), "234"),
        ("equal", "[vip]", json!(1), "1"),
        ("equal", "[vip]", json!(false), "234"),
        ("less", "[born]", json!("#currentdate"), "123"),
        ("equal", "[age] - 10", json!({"age": 29}), "1"),
        ("custom", "[age] % 2 = ? OR [age] = :(47):", json!(0), "23"),
    ] {
        for condition in aliases.split(' ') {
            let v2 = json!({"expression": expression, "condition": condition, "value": value});
            assert_eq!(found(tx.ubql(with_clause(v2))?), expected, "{expression} {condition}");
            let values = if value.is_object() { value.clone() } else { json!({"any": value}) };
            let v1 = json!({"expression": expression, "condition": condition, "values": values});
            assert_eq!(found(tx.ubql(with_clause(v1))?), expected, "{expression} {condition}, v1");
        }
    }
    for (aliases, expression, expected) in [
        ("isNull null", "[age]", "4"),
        ("notIsNull notNull isNotNull", "[age]", "123"),
        ("isTrue", "vip", "1"),
        ("isFalse", "vip", "234"),
        ("custom", "0=1", ""),
    ] {
        for condition in aliases.split(' ') {
            assert_eq!(
                found(tx.ubql_from_client(with_clause(
                    json!({"expression": expression, "condition": condition})
                ))?),
                expected
            );
        }
    }
    Ok(())
}

#[in_shop]
fn a_subquery_can_refer_to_itself_and_to_its_master(tx: &Tx) -> Result<()> {
    let orders = |clause: &str| {
        json!({
            "entity": "shop_order",
            "fieldList": ["customer"],
            "whereList": {"c": {"expression": clause, "condition": "custom"}},
        })
    };
    for (kind, expression, clause, expected) in [
        ("in", "[ID]", "[total] > 100", "13"),
        ("notIn", "[ID]", "[total] > 100", "24"),
        ("exists", "", "[customer]=[{master}.ID]", "123"),
        ("notExists", "", "{self}.customer = {master}.ID", "4"),
    ] {
        let clause = json!({
            "expression": expression,
            "condition": "subquery",
            "subQueryType": kind,
            "value": orders(clause),
        });
        assert_eq!(found(tx.ubql(with_clause(clause))?), expected);
    }
    Ok(())
}

#[in_shop]
fn mistakes_name_the_nearest_match_and_nothing_is_dropped(tx: &Tx) -> Result<()> {
    let clause = |clause| json!({"whereList": {"mine": clause}});
    for (more, texts) in [
        (json!({"entity": "shop_custome"}), &["`shop_custome`", "`shop_customer`"][..]),
        (json!({"method": "selct"}), &["`selct`", "`select`"]),
        (json!({"fieldList": ["city.countyr.name"]}), &["`countyr`", "`country`"]),
        (json!({"fieldList": ["name", "*"]}), &["*"]),
        (json!({"fieldList": ["name_fr^"]}), &["shop_customer.name", "languages"]),
        (
            json!({"orderList": {"0": {"expression": "age", "order": "down"}}}),
            &["`order`", "`desc`"],
        ),
        (json!({"options": {"limit": -1}}), &["limit"]),
        (json!({"joinAs": ["none"]}), &["`none`"]),
        (
            json!({
                "whereList": {"mine": {"expression": "age", "condition": "isNull"}},
                "logicalPredicates": ["[mien]"],
            }),
            &["`mien`", "`mine`"],
        ),
        (
            json!({
                "whereList": {"a": {"expression": "age", "condition": "isNull"}},
                "logicalPredicates": ["[a]) OR (1=1"],
            }),
            &[],
        ),
        (
            clause(json!({"expression": "age", "condition": "equals", "value": 1})),
            &["`equals`", "`equal`"],
        ),
        (clause(json!({"expression": "age", "condition": "equal"})), &["mine"]),
        (clause(json!({"expression": "age", "condition": "more", "value": null})), &["mine"]),
        (clause(json!({"expression": "age", "condition": "in"})), &["mine"]),
        (clause(json!({"expression": "name", "condition": "like", "values": {}})), &["mine"]),
        (clause(json!({"expression": "age", "value": 1})), &["mine", "condition"]),
        (clause(json!({"expression": "1=1) OR (1=1", "condition": "custom"})), &[]),
        (clause(json!({"expression": "1=1; DELETE FROM shop_line", "condition": "custom"})), &[]),
    ] {
        refused(tx.ubql(customers(more)), ErrorKind::Invalid, texts);
    }
    refused(
        tx.ubql(with_clause(json!({"expression": "age", "condition": "equal", "value": "old"}))),
        ErrorKind::Value,
        &["age"],
    );
    Ok(())
}

#[in_shop]
fn a_select_s_response_has_unitybase_s_shape(tx: &Tx) -> Result<()> {
    let response = tx.ubql(customers(json!({
        "fieldList": ["vip", "born", "COUNT([ID])"],
        "groupList": ["vip", "born"],
        "orderList": {},
        "ID": HOMER,
        "idProperty": "x",
    })))?;
    assert_eq!(
        (&response["idProperty"], &response["entity"]),
        (&json!("x"), &json!("shop_customer"))
    );
    assert_eq!(
        response["resultData"],
        json!({
            "fields": ["vip", "born", "COUNT([ID])"],
            "rowCount": 1,
            "data": [[1, "1956-05-12T00:00:00Z", 1]],
        })
    );
    let order = json!({
        "entity": "shop_order",
        "method": "select",
        "fieldList": ["tags", "tags.name", "total"],
        "ID": ORDERS[0],
    });
    assert_eq!(data(tx.ubql(order)?), json!([["401,402", "rush,gift", 120]]));
    let all = tx.ubql(json!({
        "entity": "shop_city",
        "method": "select",
        "fieldList": ["*", "name_uk^"],
        "ID": KYIV,
    }))?;
    assert_eq!(all["resultData"]["fields"], json!(["ID", "name", "code", "country", "name_uk^"]));
    Ok(())
}

#[in_shop]
fn a_write_s_response_has_unitybase_s_shape(tx: &Tx) -> Result<()> {
    let write = |method, more: Json| {
        tx.ubql(customers(json!({
            "method": method,
            "fieldList": ["name", "mi_deleteDate"],
            "orderList": {},
            "execParams": more,
        })))
    };
    assert_eq!(
        data(write("addnew", json!({"name": "Draft"}))?),
        json!([["Draft", "9999-12-31T00:00:00Z"]])
    );
    let inserted = write("insert", json!({"name": "Bart"}))?;
    let (id, stamp) = (&inserted["execParams"]["ID"], &inserted["execParams"]["mi_modifyDate"]);
    let updated = write("update", json!({"ID": id, "mi_modifyDate": stamp, "name": "El Barto"}))?;
    assert!(updated["execParams"]["mi_modifyDate"].as_str() > stamp.as_str());
    assert_eq!(data(updated)[0][0], "El Barto");
    let deleted = write("delete", json!({"ID": id}))?;
    assert_eq!((&deleted["ID"], deleted.get("resultData")), (id, None));
    Ok(())
}

#[in_shop]
fn a_batch_fails_as_one(tx: &Tx) -> Result<()> {
    let insert = |name: Json| {
        json!({
            "entity": "shop_tag",
            "method": "insert",
            "execParams": {"name": name},
        })
    };
    refused(
        tx.ubql(json!([insert(json!("fine")), insert(Json::Null)])),
        ErrorKind::Value,
        &["name"],
    );
    assert_eq!(
        tx.ubql(json!([insert(json!("a")), insert(json!("b"))]))?.as_array().map(Vec::len),
        Some(2)
    );
    assert_eq!(tx.repo("shop_tag")?.count(tx)?, 4);
    Ok(())
}

#[in_shop]
fn clients_send_no_sql(tx: &Tx) -> Result<()> {
    let custom = |sql| with_clause(json!({"expression": sql, "condition": "custom"}));
    let requests = [
        customers(json!({"fieldList": ["(SELECT 1)"]})),
        customers(json!({"fieldList": ["*", "name"]})),
        customers(json!({"fieldList": ["replace([name], 'a', 'b')"]})),
        customers(json!({"orderList": {"0": {"expression": "(SELECT 1)"}}})),
        customers(json!({
            "fieldList": ["COUNT([ID])"],
            "orderList": {},
            "groupList": ["replace([name], 'a', 'b')"],
        })),
        custom("[age] > 3 OR EXISTS (SELECT 1 FROM uba_user)"),
        with_clause(
            json!({"expression": "replace([name], 'a', 'b')", "condition": "equal", "value": "x"}),
        ),
        with_clause(json!({
            "condition": "subquery",
            "subQueryType": "exists",
            "value": custom("EXISTS (SELECT 1)"),
        })),
    ];
    for request in requests {
        tx.ubql(request.clone())?;
        let error = refused(tx.ubql_from_client(request), ErrorKind::Denied, &[]);
        assert_eq!(error.to_json()["errMsg"], "<<<Access deny>>>");
    }
    let allowed = customers(json!({
        "fieldList": ["SUM([age])", "MAX(COALESCE([age], 0))", "CAST(MIN([age]) AS varchar(10))"],
        "orderList": {},
    }));
    assert_eq!(data(tx.ubql_from_client(allowed)?), json!([[122, 47, "36"]]));
    let relayed = json!({"entity": "sec_account", "method": "relay", "fieldList": ["(SELECT 1)"]});
    refused(tx.ubql_from_client(relayed), ErrorKind::Denied, &[]);
    Ok(())
}

#[in_shop]
fn postgis_calls_pass_within_their_restriction(tx: &Tx) -> Result<()> {
    let sql = |expression| {
        tx.db().repo_from_ubql(&customers(json!({"fieldList": [expression]})))?.to_sql(tx)
    };
    let from_client =
        tx.ubql_from_client(customers(json!({"fieldList": ["ST_Buffer([name], 5)"]})));
    if tx.db().dialect() == Some(ub_meta::Dialect::Postgres) {
        mentions(&sql("ST_Buffer([name], 5)")?, &["ST_BUFFER(A01.\"name\",(5))"]);
        // The test database has no PostGIS, so a call that passes is one that reaches it.
        refused(from_client, ErrorKind::Database, &["st_buffer"]);
    } else {
        refused(from_client, ErrorKind::Invalid, &["PostGIS"]);
    }
    for call in
        ["ST_Buffer(5, [name])", "ST_Buffer([name], (SELECT 1))", "ST_Buffer([name], version())"]
    {
        refused(
            tx.ubql_from_client(customers(json!({"fieldList": [call]}))),
            ErrorKind::Denied,
            &[],
        );
    }
    Ok(())
}

#[in_shop]
fn server_only_flags_have_no_effect_for_clients(tx: &Tx) -> Result<()> {
    let insert = json!({
        "entity": "shop_tag",
        "method": "insert",
        "execParams": {"name": "a"},
        "fieldList": ["ID"],
        "__skipSelectAfterInsert": true,
    });
    let update = json!({
        "entity": "shop_tag",
        "method": "update",
        "execParams": {"ID": RUSH, "name": "b"},
        "fieldList": ["ID"],
        "__skipSelectAfterUpdate": true,
    });
    for request in [insert, update] {
        assert_eq!(tx.ubql(request.clone())?.get("resultData"), None);
        assert_eq!(tx.ubql_from_client(request)?["resultData"]["rowCount"], 1);
    }
    let hidden = json!({
        "entity": "shop_tag",
        "method": "update",
        "execParams": {"ID": 403, "name": "c"},
        "__skipSelectBeforeUpdate": true,
    });
    refused(tx.ubql_from_client(hidden.clone()), ErrorKind::NotFound, &[]);
    tx.ubql(hidden)?;
    Ok(())
}

#[in_shop]
fn a_cached_entity_is_not_sent_again_until_it_changes(tx: &Tx) -> Result<()> {
    let ask = |version: &Json, more: bool| {
        tx.ubql_from_client(json!({
            "entity": "shop_city",
            "method": "select",
            "fieldList": ["name"],
            "version": version,
            "__mip_disablecache": more,
        }))
    };
    let first = ask(&json!("-1"), false)?;
    assert_eq!(first["resultData"]["rowCount"], 2);
    assert_eq!(ask(&first["version"], false)?["resultData"], json!({"notModified": true}));
    assert_eq!(ask(&first["version"], true)?["resultData"]["rowCount"], 2);
    tx.store_named("shop_city")?.update_named(Id::new(KYIV.get()), [("name", "Kyїv".into())])?;
    let later = ask(&first["version"], false)?;
    assert!(later["version"] != first["version"] && later["resultData"]["rowCount"] == 2);
    Ok(())
}
