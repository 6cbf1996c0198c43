//! From files to a domain.

use crate::limits::soup;
use crate::support::*;
use std::path::Path;
use tempfile::TempDir;
use ub_meta::{DataType, Dialect, Domain, Loader};
use ub_runtime::Result;
use ub_tests::{Env, on_both};

pub fn folder<C: AsRef<[u8]>>(files: &[(&str, C)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

fn load(path: impl AsRef<Path>) -> Domain {
    let loaded = Loader::new(path.as_ref()).load().unwrap();
    assert!(loaded.warnings.is_empty(), "{:?}", loaded.warnings);
    loaded.domain
}

pub fn report<C: AsRef<[u8]>>(files: &[(&str, C)]) -> String {
    let folder = folder(files);
    Loader::new(folder.path())
        .load()
        .unwrap_err()
        .render(false)
        .replace(&format!("{}/", folder.path().display()), "")
}

fn names(domain: &Domain, entity: &str) -> String {
    domain
        .entity(entity)
        .unwrap()
        .attributes
        .iter()
        .map(|one| &*one.name)
        .collect::<Vec<_>>()
        .join(" ")
}

pub const CLEAN: &str = r#"{
  "caption": "Міста",
  "attributes": [
    {"name": "name", "dataType": "String", "size": 5, "mapping": [{"name": "AnsiSQL", "expression": "c_name"}]},
    {"name": "size", "dataType": "Int"}
  ],
  "mixins": {"mStorage": {"safeDelete": true}}
}"#;

const CONFIG: &str = r#"{"application": {"defaultLang": "uk", "domain": {"models": [{"name": "Місто", "path": "m"}]}}}"#;

/// The same text as editors and shells save it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{FEFF}{text}");
    vec![
        marked.clone().into(),
        text.replace('\n', "\r\n").into(),
        format!("// note\r{}", text.replace('\n', "\r")).into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        format!("/* a\n note */ {text} // end").into(),
        text.replace("}]", "},]").into(),
    ]
}

/// The domain that a config and one meta load to, as text that does not name their folder.
fn domain(config: &[u8], name: &str, meta: &[u8]) -> String {
    let mut domain = load(folder(&[("ubConfig.json", config), (name, meta)]).path());
    domain.root.clear();
    format!("{domain:?}")
}

#[test]
fn files_load_in_the_encodings_and_styles_that_people_save() {
    let clean = domain(CONFIG.as_bytes(), "m/city.meta", CLEAN.as_bytes());
    for (config, meta) in savings(CONFIG).iter().zip(savings(CLEAN)) {
        assert_eq!(domain(config, "m/city.meta", &meta), clean);
    }
}

#[test]
fn letter_case_the_older_form_and_spaces_in_a_file_s_name_make_no_difference() {
    let clean = domain(CONFIG.as_bytes(), "m/city.meta", CLEAN.as_bytes());
    let any_case = CLEAN
        .replace("dataType", "DATATYPE")
        .replace("\"String\"", "\"string\"")
        .replace("safeDelete", "SafeDelete")
        .replace("mStorage", "mstorage");
    let older_form = r#"{"caption": "Міста", "mixins": {"mStorage": {"safeDelete": true}},
        "attributes": {
            "name": {"dataType": "String", "size": 5,
                "mapping": {"AnsiSql": {"expression": "c_name"}}},
            "size": {"dataType": "Int"}
        }}"#;
    for (name, meta) in
        [("m/city.meta", &*any_case), ("m/city.meta", older_form), ("m/ city .meta ", CLEAN)]
    {
        assert_eq!(domain(CONFIG.as_bytes(), name, meta.as_bytes()), clean);
    }
}

#[test]
fn a_legacy_code_page_is_named_and_not_guessed() {
    let bytes: Vec<u8> = CLEAN.chars().map(|c| if c.is_ascii() { c as u8 } else { 0xCC }).collect();
    mentions(&report(&[("city.meta", bytes)]), &["city.meta:2:15", "UTF-8", "code page"]);
}

#[test]
fn every_mistake_is_reported_in_one_run() {
    let order = r#"{
  "caption": "Orders",
  "attributes": [
    {"name": "total", "dataType": "Curency"},
    {"name": "note", "dataType": "String", "size": 10, "alowNull": false},
    {"name": "note", "dataType": "Text"},
    {"name": "town", "dataType": "Entity", "associatedEntity": "citty"},
    {"name": "count", "dataType": "Int", "defaultValue": "many"}
  ],
  "mixins": {"mStorage": {}, "tree": {"parentAttr": "twon"}}
}"#;
    insta::assert_snapshot!(report(&[
        ("city.meta", CLEAN),
        ("order.meta", order),
        ("broken.meta", "{\n  \"caption\": \"A\"\n  \"attributes\": []\n}")
    ]));
}

/// Loads a model, a second one that overrides it, and files that must not be read.
fn load_layered_models() -> ub_meta::Loaded {
    let folder = folder(&[
        (
            "ubConfig.json",
            r#"{"application": {
                "domain": {"models": [
                    {"path": "base"}, {"name": "B", "path": "more"}, {"path": "ui"}
                ]},
            "connections": [{"name": "main", "supportLang": ["en", "uk"]}]}}"#,
        ),
        ("base/package.json", r#"{"config": {"ubmodel": {"name": "Base"}}}"#),
        (
            "base/ubConfig-partial.json",
            r#"{"application": {"blobStores": [{"name": "partial", "path": "p"}]}}"#,
        ),
        ("base/sub/city.meta", CLEAN),
        (
            "base/meta_locale/city.meta.uk",
            r#"{"caption": "Переклад", "attributes": [{"name": "size", "caption": "Розмір"}]}"#,
        ),
        ("base/city.meta.fr", "not read"),
        ("base/sub/deeper/a.meta", "not read"),
        ("base/_old/a.meta", "not read"),
        ("base/public/a.meta", "not read"),
        (
            "more/city.meta",
            r#"{"attributes": [{"name": "name", "size": 9}, {"name": "extra", "dataType": "Date"}],
                "mixins": {"audit": {"enabled": false}}}"#,
        ),
        ("ui/package.json", r#"{"config": {"ubmodel": {"name": "UI", "isPublic": true}}}"#),
        ("ui/a.meta", "not read"),
    ]);
    Loader::new(folder.path()).load().unwrap()
}

#[test]
fn discovery_skips_private_and_public_folders_and_warns_of_deep_ones() {
    let warnings = load_layered_models().warnings;
    assert!(warnings.len() == 1 && warnings[0].message.contains("too deep"), "{warnings:?}");
}

#[test]
fn a_later_model_overrides_an_entity_of_an_earlier_one() {
    let domain = load_layered_models().domain;
    let city = domain.entity("city").unwrap();
    assert_eq!(names(&domain, "city"), "ID name size extra mi_deleteDate mi_deleteUser");
    let name = city.attribute("name").unwrap();
    assert_eq!(
        (&*city.model, name.size, name.column(Dialect::Sqlite), city.has_mixin("audit")),
        ("Base", Some(9), Some("c_name"), false)
    );
}

#[test]
fn translations_are_read_from_meta_locale() {
    let domain = load_layered_models().domain;
    let city = domain.entity("city").unwrap();
    assert_eq!(
        (city.texts_in("uk").caption, city.attribute_texts_in(&city.attributes[2], "uk").caption),
        ("Переклад".into(), "Розмір".into())
    );
}

#[test]
fn a_model_s_partial_config_is_merged() {
    let domain = load_layered_models().domain;
    assert_eq!(domain.blob_stores[0].name, "partial");
}

#[test]
fn a_config_takes_variables_conditionals_and_includes() {
    // Cargo sets CARGO_PKG_NAME for a test.
    let config = r##"{"application": {
      "domain": "#include(domain.json)",
      "connections": [
        //#ifdef(%CARGO_PKG_NAME%=ub-tests)
          //#ifndef1(%UB_TEST_UNSET%)
          {"name": "%CARGO_PKG_NAME%", "supportLang": %UB_TEST_UNSET||["en", "de"]%},
          //#endif1
        //#endif
        //#ifdef(%UB_TEST_UNSET%)
        {"name": "dropped"},
        //#endif
      ]}}"##;
    let folder = folder(&[
        ("ubConfig.json", config),
        ("domain.json", r#"{"models": [{"path": "m"}]}"#),
        ("m/city.meta", CLEAN),
    ]);
    let loaded = Loader::new(folder.path().join("ubConfig.json")).load().unwrap();
    assert_eq!(
        (loaded.domain.connections.len(), &*loaded.domain.connections[0].name),
        (1, "ub-tests")
    );
    assert_eq!(loaded.domain.languages, ["en", "de"]);
    assert!(
        loaded.env_vars.contains(&"UB_TEST_UNSET".into())
            && loaded.inputs.iter().any(|path| path.ends_with("domain.json"))
    );
}

#[test]
fn an_unclosed_conditional_is_reported() {
    mentions(&report(&[("ubConfig.json", "{\n//#ifdef(a)\n}")]), &["ubConfig.json:2", "#endif"]);
}

#[test]
fn a_config_that_includes_itself_is_reported() {
    mentions(&report(&[("ubConfig.json", r##"{"a": "#include(ubConfig.json)"}"##)]), &["include"]);
}

#[test]
fn system_entities_come_only_as_mixins_need_them() {
    let folder = folder(&[("city.meta", CLEAN.replace("\"safeDelete\": true", ""))]);
    let entities = |loader: Loader<'_>| {
        loader.load().unwrap().domain.entities.into_iter().map(|one| one.name).collect::<Vec<_>>()
    };
    assert_eq!(entities(Loader::new(folder.path()).implicit_mixins([""; 0])), ["city"]);
    assert!(entities(Loader::new(folder.path())).contains(&"uba_auditTrail".into()));
}

#[test]
fn a_transform_can_add_an_attribute() {
    let folder = folder(&[("city.meta", CLEAN.replace("\"safeDelete\": true", ""))]);
    let hooked = Loader::new(folder.path()).transform(|domain| {
        domain.entities[0].attributes.push(ub_meta::Attribute::new("added", DataType::Json))
    });
    assert_eq!(names(&hooked.load().unwrap().domain, "city"), "ID name size added");
}

#[test]
fn input_past_the_limits_gets_a_located_error() {
    for (meta, text) in [
        ("[".repeat(100_000), "nesting"),
        (format!("{CLEAN}{}", " ".repeat(9 << 20)), "8"),
        (CLEAN.replace("\"size\", ", &format!("\"{}\", ", "я".repeat(40))), "63"),
        (CLEAN.replace("\"size\", ", "\"a\\\"; DROP\", "), "name"),
        (CLEAN.replace("\"size\": 5", "\"size\": 99999999999"), "size"),
    ] {
        mentions(&report(&[("city.meta", meta)]), &["city.meta", text]);
    }
}

/// Writes the file and generates code for `model`. That may fail, but only with a report.
fn generate_with(file: &Path, text: &str, model: &Path) {
    std::fs::write(file, text).unwrap();
    if let Err(errors) = ub_codegen::Builder::new(model).generate() {
        assert!(!errors.is_empty() && !errors.render(true).is_empty());
    }
}

#[test]
fn no_config_panics() {
    const CONFIG: &[&str] = &[
        "{",
        "}",
        "\"application\":",
        "%",
        "||",
        "%A%",
        "\n//#ifdef(",
        "\n//#ifndef1(",
        ")",
        "\n//#endif",
        "1",
        "\n",
        "=",
        "\"#include(",
        "ubConfig.json",
        ")\"",
        "\"",
        "ї",
        "\\",
    ];
    let folder = folder(&[("m/city.meta", CLEAN)]);
    let outcome = seeded(1000).run(&soup(CONFIG), |text| {
        generate_with(&folder.path().join("ubConfig.json"), &text, folder.path());
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn no_meta_with_one_value_replaced_panics() {
    const VALUES: &[&str] = &[
        "null",
        "[]",
        "{}",
        "-1",
        "1e99",
        "\"\"",
        "\"ї\"",
        "true",
        "[[]]",
        "{\"name\": 1}",
        "\"ID\"",
        "\"city\"",
        "\"Many\"",
        "\"[\"",
    ];
    let folder = folder(&[("m/city.meta", CLEAN)]);
    let metas: Vec<_> = files(Path::new("models"))
        .iter()
        .map(|name| std::fs::read_to_string(format!("models/{name}")).unwrap())
        .collect();
    let cases = (proptest::sample::select(metas), 0..200_usize, proptest::sample::select(VALUES));
    let model = folder.path().join("m");
    let outcome = seeded(400).run(&cases, |(meta, at, value)| {
        let start = meta.match_indices("\": ").cycle().nth(at).unwrap().0 + 3;
        let text = format!("{}{value}, \"ignored\": {}", &meta[..start], &meta[start..]);
        generate_with(&model.join("city.meta"), &text, &model);
        Ok(())
    });
    outcome.unwrap();
}

fn warnings(files: &[(&str, &str)]) -> String {
    let folder = folder(files);
    Loader::new(folder.path()).load().unwrap().warnings.iter().map(ToString::to_string).collect()
}

#[test]
fn a_slip_that_would_lose_a_constraint_or_a_setting_is_warned_about() {
    for (extension, text) in [
        (r#"{"type": "CHECK", "check": "size > 0"}"#, "inside \"definition\""),
        (r#"{"type": "INDEX", "definiton": {"keys": {"size": {}}}}"#, "did you mean `definition`"),
        (r#"{"definition": {"keys": {"size": {}}, "isUnique": true}}"#, "has no `type`"),
    ] {
        let meta = CLEAN
            .replace(r#""mixins""#, &format!(r#""dbExtensions": {{"x": {extension}}}, "mixins""#));
        mentions(&warnings(&[("city.meta", &meta)]), &["city.meta:7", text]);
    }
    let meta = CLEAN.replace(r#""mStorage""#, r#""datahistroy": {}, "mStorage""#);
    mentions(&warnings(&[("city.meta", &meta)]), &["did you mean `dataHistory`"]);
    for (security, meant) in [
        (r#"{"multitenacy": {}}"#, "`multitenancy`"),
        (r#"{"multitenancy": {"enable": true}}"#, "`enabled`"),
    ] {
        let config = CONFIG.replacen('{', &format!(r#"{{"security": {security}, "#), 1);
        mentions(
            &warnings(&[("ubConfig.json", &config), ("m/city.meta", CLEAN)]),
            &["ubConfig.json:1", meant],
        );
    }
}

/// The URL that the loader makes of a PostgreSQL connection with that `databaseName`.
fn url(database: &str) -> Option<String> {
    let connections = format!(
        r#""connections": [{{"name": "main", "dialect": "PostgreSQL",
            "databaseName": "{database}", "password": "p"}}], "domain""#
    );
    let folder = folder(&[
        ("ubConfig.json", &*CONFIG.replace(r#""domain""#, &connections)),
        ("m/city.meta", CLEAN),
    ]);
    Loader::new(folder.path()).load().unwrap().connection_url("main").map(str::to_owned)
}

#[test]
fn only_a_url_is_taken_for_a_postgres_address() {
    assert_eq!(
        [url("postgres"), url("postgres://db/app")],
        [None, Some("postgres://db/app?password=%70".into())]
    );
}

#[on_both]
fn default_stamps_leave_the_audit_trail_and_links_writable(env: &Env) -> Result<()> {
    let config = CONFIG.replace(
        r#""domain""#,
        r#""mixinsDefaults": {"mStorage": {"simpleAudit": true}}, "domain""#,
    );
    let many = r#""Many", "associatedEntity": "city", "associationManyData": "city_twin""#;
    let db =
        env.open(Loader::new(env.write(&[
            ("ubConfig.json", &config),
            ("m/city.meta", &CLEAN.replace(r#""Int""#, many)),
        ])));
    db.migrate()?;
    db.transaction(&ub_runtime::Session::system(), |tx| {
        tx.store_named("city")?.insert_named([("ID", 1.into()), ("size", 1.into())])
    })?;
    assert_eq!(
        env.query(
            "SELECT c.mi_owner, l.destID, t.actionType FROM city c, city_twin l, uba_auditTrail t"
        ),
        [["10", "1", "INSERT"]]
    );
    Ok(())
}
