//! The generated code, and what does not compile against it.

use crate::loading::{CLEAN, folder};
use crate::support::*;
use ub_codegen::Builder;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// The code and the data that are generated for one small entity, in a new folder each time.
fn generate() -> (String, impl std::fmt::Debug + PartialEq) {
    let folder = folder(&[("geo/city.meta", CLEAN.replace("\"safeDelete\": true", ""))]);
    let generated =
        Builder::new(folder.path().join("geo")).implicit_mixins([""; 0]).generate().unwrap();
    (generated.code, generated.data)
}

#[test]
fn the_output_is_readable_and_the_same_everywhere() {
    assert_eq!(generate(), generate());
    insta::assert_snapshot!(generate().0);
}

#[test]
fn names_that_collide_show_the_rename_that_mends_them() {
    let folder = folder(&[(
        "city.meta",
        CLEAN.replace("\"size\", ", "\"userID\", \"dataType\": \"Int\"}, {\"name\": \"user_id\", "),
    )]);
    let report = Builder::new(folder.path()).generate().unwrap_err().render(false);
    mentions(&report, &["city.meta:5", ".rename(\"city.user_id\""]);
    assert!(
        Builder::new(folder.path())
            .rename("city.user_id", "other")
            .generate()
            .unwrap()
            .code
            .contains("pub other:")
    );
    mentions(
        &Builder::new(folder.path())
            .rename("city.usr_id", "other")
            .generate()
            .unwrap_err()
            .render(false),
        &["usr_id"],
    );
}

#[test]
fn rows_clone_and_print_as_derives_would() {
    use ub_tests::sample::{NewShopCustomer, ShopCustomer};
    assert_eq!(
        format!("{:?}", NewShopCustomer { name: "a".into() }.clone()),
        r#"NewShopCustomer { name: "a" }"#
    );
    let row = ShopCustomer { id: Id::new(1), name: "a".into(), slug: Some("b".into()) };
    assert_eq!(
        format!("{:?}", row.clone()),
        r#"ShopCustomer { id: Id(1), name: "a", slug: Some("b") }"#
    );
    assert!(format!("{row:#?}").starts_with("ShopCustomer {\n    id: Id(1),\n"));
}

#[test]
fn what_outlives_a_transaction_can_go_to_another_thread() {
    use ub_runtime::{Change, DataSet, DbOptions, Draft, Repository, Upload};
    use ub_tests::domain::ShopOrder;
    fn shared<T: Send + Sync + 'static>() {}
    shared::<(Db, DbOptions, Session, Error, DataSet, Upload, ShopOrder)>();
    shared::<(Repository<ShopOrder>, Filter<ShopOrder>, Change<ShopOrder>, Draft<ShopOrder>)>();
    let query = ShopOrder::repo().where_(|o| o.total.gt(1));
    assert_eq!(
        query.ubql().unwrap(),
        std::thread::spawn(move || query.ubql().unwrap()).join().unwrap()
    );
}

#[test]
fn serde_derives_are_opt_in() {
    let row = ub_tests::sample::ShopCustomer { id: Id::new(1), name: "a".into(), slug: None };
    let json = serde_json::json!({"ID": 1, "name": "a", "slug": null});
    assert_eq!(serde_json::to_value(&row).unwrap(), json);
    assert_eq!(serde_json::from_value::<ub_tests::sample::ShopCustomer>(json).unwrap().id, row.id);
    let more = serde_json::json!({"name": "a", "slug": "lost"});
    mentions(
        &serde_json::from_value::<ub_tests::sample::NewShopCustomer>(more).unwrap_err().to_string(),
        &["slug"],
    );
}

#[on_both]
fn a_wide_row_prints_each_field_under_its_name(env: &Env) -> Result<()> {
    use ub_tests::domain::NewKitTypes;
    let new = NewKitTypes {}.set(|t| t.int, 7).set(|t| t.free_enum, "X").set(|t| t.blob, vec![1]);
    let row = env.run(|tx| tx.store().insert_as_object(new))?;
    mentions(
        &format!("{:?}", row.clone()),
        &[" int: Some(7), ", " enum: None, free_enum: Some(\"X\"), ", " blob: Some([1]) }"],
    );
    Ok(())
}

#[on_both]
fn an_entity_of_another_domain_is_refused(env: &Env) -> Result<()> {
    refused(
        env.run(|tx| ub_tests::sample::ShopCustomer::repo().select(tx)),
        ErrorKind::Invalid,
        &["domain"],
    );
    Ok(())
}

#[test]
fn mistakes_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
fn each_compile_error_is_short_and_points_at_the_user_s_code() {
    for name in files("tests/ui".as_ref()).iter().filter(|name| name.ends_with(".stderr")) {
        let report = std::fs::read_to_string(format!("tests/ui/{name}")).unwrap();
        for error in report.split("\n\nerror") {
            let place = error.lines().find(|line| line.contains("-->")).unwrap();
            assert!(error.lines().count() <= 30 && place.contains("tests/ui/"), "{name}: {error}");
        }
    }
}
