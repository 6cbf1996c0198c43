#![no_main]

use serde_json::json;
use ub_runtime::ErrorKind;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let clause = |condition| json!({"a": {"expression": text, "condition": condition, "value": 1}});
    let named = json!({"a": {"expression": "note", "condition": "isNull"}});
    for mut request in [
        json!({"fieldList": [text]}),
        json!({"fieldList": ["ID"], "whereList": clause("custom")}),
        json!({"fieldList": ["ID"], "whereList": clause("equal")}),
        json!({"fieldList": ["ID"], "whereList": named, "logicalPredicates": [text]}),
    ] {
        (request["entity"], request["method"]) = (json!("shop_order"), json!("select"));
        ub_fuzz::read(|tx| {
            let _ = tx.db().repo_from_ubql(&request).map(|repo| (repo.ubql(), repo.to_sql(tx)));
            // What a client may send is checked by us, and so never fails in the database.
            let outcome = tx.ubql_from_client(request);
            assert!(
                !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Database),
                "{outcome:?}"
            );
        });
    }
});
