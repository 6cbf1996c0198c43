#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| ub_fuzz::read(|tx| {
    let mut store = tx.store_named("shop_tag").unwrap();
    let _ = store.run_sql(&format!("SELECT {text}"), serde_json::json!({"a": 1, "b": "text"}));
}));
