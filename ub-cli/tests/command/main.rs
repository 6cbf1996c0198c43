//! `ubrs`, run as a user runs it.

mod backend;
mod cases;
mod own_binary;
#[cfg(unix)]
mod permissions;

use serde_json::{Value as Json, json};
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};
use ub_runtime::{Result, Session};
use ub_tests::{Env, corpus, on_both};

const PROGRAM: &str = env!("CARGO_BIN_EXE_ubrs");
const TEMPLATE: &str = "template/models";

#[derive(Debug)]
struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

fn with_input(arguments: &[&str], input: &[u8]) -> Run {
    let mut command = Command::new("sh");
    // A request that takes memory without bound then fails its test, and not the machine.
    command.args(["-c", "ulimit -d 2000000; exec \"$@\"", "sh", PROGRAM]);
    command.args(arguments).env_remove("UBRS_DB").stdin(Stdio::piped());
    let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The write may fail, as the program can refuse its arguments before it reads its input.
    let _ = process.stdin.take().unwrap().write_all(input);
    let output = process.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

#[track_caller]
fn succeeds(arguments: &[&str]) -> String {
    let run = with_input(arguments, b"");
    assert_eq!(run.status, Some(0), "{run:?}");
    run.out
}

#[track_caller]
fn fails(arguments: &[&str], status: i32, text: &str) {
    let run = with_input(arguments, b"");
    assert!(run.status == Some(status) && run.out.is_empty() && run.err.contains(text), "{run:?}");
    assert!(!run.err.contains('\u{1B}'), "a pipe gets no colour");
}

/// A running `ubrs serve`. Dropping this kills it.
struct Serving {
    process: Child,
    url: String,
    log: Lines<BufReader<ChildStderr>>,
}

impl Serving {
    fn start(arguments: &[&str]) -> Self {
        let mut command = Command::new(PROGRAM);
        command.arg("serve").args(arguments).args(["--listen", "127.0.0.1:0"]);
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines();
        let url =
            log.find_map(|line| Some(line.unwrap().split_once("listening on ")?.1.to_owned()));
        Self { process, url: url.unwrap(), log }
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

fn lines(run: &Run) -> Vec<Json> {
    run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn item(size: u32) -> String {
    let attribute =
        json!({"name": "name", "dataType": "String", "size": size, "isMultiLang": true});
    json!({"caption": "<b>Items</b>", "attributes": [attribute], "mixins": {"mStorage": {}}})
        .to_string()
}

#[test]
fn check_passes_a_sound_model() {
    assert!(succeeds(&["check", TEMPLATE]).contains("no errors"));
}

#[test]
fn check_names_the_place_of_a_mistake() {
    let env = Env::sqlite();
    let wrong = env.write(&[("item.meta", &item(5).replace("String", "Strng"))]);
    fails(&["check", text(&wrong)], 1, "item.meta:1:");
    fails(&["check", "nowhere"], 1, "nowhere");
}

#[test]
fn a_missing_argument_shows_the_usage() {
    fails(&["migrate"], 2, "Usage");
}

#[test]
fn completions_list_the_options() {
    assert!(succeeds(&["completions", "bash"]).contains("--allow-destructive"));
}

#[test]
fn docs_are_one_site_with_the_user_s_text_as_text() {
    let env = Env::sqlite();
    let site = env.folder().join("site");
    succeeds(&["docs", text(&env.write(&[("item.meta", &item(5))])), "--out", text(&site)]);
    let pages = std::fs::read_dir(site)
        .unwrap()
        .filter_map(|page| std::fs::read_to_string(page.unwrap().path()).ok());
    let all: String = pages.collect();
    assert!(all.contains("<svg") && all.contains("&lt;b&gt;Items") && !all.contains("<b>Items"));
    assert!(!all.contains("src=\"http") && !all.contains("href=\"http"));
}

#[test]
fn new_names_the_package_after_its_folder() {
    let env = Env::sqlite();
    let project = env.folder().join("My App");
    succeeds(&["new", text(&project)]);
    assert!(
        std::fs::read_to_string(project.join("Cargo.toml")).unwrap().contains("name = \"my-app\"")
    );
}

#[test]
fn new_leaves_a_folder_that_is_in_use_alone() {
    let env = Env::sqlite();
    let project = env.folder().join("My App");
    succeeds(&["new", text(&project)]);
    fails(&["new", text(&project)], 1, "not empty");
}

/// Imports the database, and checks that the result would change none of its tables.
fn import_back(env: &Env) {
    let out = env.folder().join("imported");
    succeeds(&["import", "--db", &env.url, "--out", text(&out)]);
    let plan = succeeds(&["migrate", text(&out), "--db", &env.url, "--dry-run"]);
    let changes = ["ALTER TABLE", "DROP ", "CREATE INDEX", "CREATE UNIQUE", "CREATE TABLE"];
    let changing: Vec<_> = plan
        .lines()
        .filter(|line| {
            changes.iter().any(|word| line.contains(word))
                && !line.contains("ubrs_")
                && !line.contains("seq_ubmain")
        })
        .collect();
    assert!(changing.is_empty(), "{plan}");
}

#[on_both]
fn a_dry_run_shows_only_what_is_left_to_migrate(env: &Env) -> Result<()> {
    let wide = env.write(&[("item.meta", &item(9))]);
    let migrate = |model, flag| ["migrate", text(model), "--db", &env.url, flag];
    assert!(succeeds(&migrate(&wide, "--dry-run")).contains("CREATE TABLE"));
    succeeds(&migrate(&wide, "--keep-unused"));
    assert_eq!(succeeds(&migrate(&wide, "--dry-run")), "");
    Ok(())
}

#[on_both]
fn migrate_loses_data_only_when_allowed_to(env: &Env) -> Result<()> {
    let (wide, narrow) =
        (env.write(&[("item.meta", &item(9))]), env.write(&[("item.meta", &item(2))]));
    let migrate = |model, flag| ["migrate", text(model), "--db", &env.url, flag];
    succeeds(&migrate(&wide, "--keep-unused"));
    env.execute(&["INSERT INTO item VALUES (1, 'longer')"]);
    fails(&migrate(&narrow, "--keep-unused"), 1, "1 row");
    succeeds(&migrate(&narrow, "--allow-destructive"));
    assert_eq!(env.column("SELECT name FROM item"), ["lo"]);
    Ok(())
}

/// Migrates to a model in English and Ukrainian, and gives its folder.
fn migrate_bilingual(env: &Env) -> PathBuf {
    let config = r#"{"application": {
        "domain": {"models": [{"path": "m"}]},
        "connections": [{"name": "main", "supportLang": ["en", "uk"]}]
    }}"#;
    let model = env.write(&[
        ("ubConfig.json", config),
        ("m/item.meta", &item(9)),
        ("m/owned.meta", &item(9).replace("{}", r#"{"simpleAudit": true}"#)),
    ]);
    succeeds(&["migrate", text(&model), "--db", &env.url]);
    model
}

fn run_query(env: &Env, model: &Path, more: &[&str], input: &[u8]) -> Run {
    with_input(&[&["query", text(model), "--db", &env.url], more].concat(), input)
}

/// The requests that insert an item in two languages, and that select the names.
fn insert_and_select() -> (serde_json::Value, serde_json::Value) {
    let insert = json!({
        "entity": "item",
        "method": "insert",
        "execParams": {"name": "one", "name_uk^": "один"},
    });
    let select = json!({"entity": "item", "method": "select", "fieldList": ["name"]});
    (insert, select)
}

#[on_both]
fn query_answers_each_line(env: &Env) -> Result<()> {
    let model = migrate_bilingual(env);
    let query = |more: &[&str], input: &[u8]| run_query(env, &model, more, input);
    let (insert, select) = insert_and_select();
    let run = query(&[], format!("{insert}\n[{insert}, {{}}]\nnot JSON\n\n{select}").as_bytes());
    let answers = lines(&run);
    assert_eq!(
        (run.status, answers.len(), &answers[1]["kind"], &answers[2]["kind"]),
        (Some(1), 4, &json!("invalid"), &json!("invalid"))
    );
    assert_eq!(answers[3]["resultData"]["data"], json!([["one"]]));
    Ok(())
}

#[on_both]
fn query_reads_utf_8_and_utf_16_and_answers_in_the_language_asked_for(env: &Env) -> Result<()> {
    let model = migrate_bilingual(env);
    let query = |more: &[&str], input: &[u8]| run_query(env, &model, more, input);
    let (insert, select) = insert_and_select();
    query(&[], insert.to_string().as_bytes());
    let saved = format!("\u{FEFF}{select}\r\n");
    for input in [saved.encode_utf16().flat_map(u16::to_le_bytes).collect(), saved.into_bytes()] {
        assert_eq!(
            lines(&query(&["--lang", "uk"], &input))[0]["resultData"]["data"],
            json!([["один"]])
        );
    }
    Ok(())
}

#[on_both]
fn query_acts_as_the_user_that_it_is_given(env: &Env) -> Result<()> {
    let model = migrate_bilingual(env);
    let query = |more: &[&str], input: &[u8]| run_query(env, &model, more, input);
    let select = json!({"entity": "item", "method": "select", "fieldList": ["name"]});
    assert_eq!(
        lines(&query(&["--client", "--user", "anonymous"], select.to_string().as_bytes()))[0]["kind"],
        "denied"
    );
    fails(&["query", text(&model), "--db", &env.url, "--user", "nobody"], 1, "nobody");
    Ok(())
}

#[on_both]
fn query_takes_requests_as_editors_indent_them(env: &Env) -> Result<()> {
    let model = env.write(&[("item.meta", &item(9))]);
    succeeds(&["migrate", text(&model), "--db", &env.url]);
    let query = |input: &[u8]| lines(&run_query(env, &model, &[], input));
    let insert = |name| json!({"entity": "item", "method": "insert", "execParams": {"name": name}});
    let select = json!({"entity": "item", "method": "select", "fieldList": ["name"]});
    let (odd, long) = (insert("\"}]\\Ž"), insert("far too long"));

    // Neither an array that fails nor one that is cut short leaves any of its rows behind.
    let answers =
        query(format!("[\n{long},\n{odd}\n]\n[[\n{{\n{select}\n[{odd},\n{odd}\n").as_bytes());
    assert_eq!(
        answers.iter().map(|one| one["kind"].as_str()).collect::<Vec<_>>(),
        [Some("value"), Some("invalid"), Some("invalid"), None, Some("invalid")]
    );

    let saved = format!("\u{FEFF}{odd:#}\n{select:#}").replace('\n', "\r\n");
    let units = || saved.encode_utf16();
    let inputs = [
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        saved.clone().into_bytes(),
    ];
    for (rows, input) in (1..).zip(inputs) {
        assert_eq!(query(&input)[1]["resultData"]["data"], json!(vec![["\"}]\\Ž"]; rows]));
    }
    Ok(())
}

#[on_both]
fn serve_takes_the_password_that_passwd_set(env: &Env) -> Result<()> {
    let database = [
        "../tests/models",
        "--db",
        &env.url,
        "--connection",
        &format!("archive={}/a.db", text(env.folder())),
    ];
    succeeds(&[&["migrate"], &database[..]].concat());
    assert_eq!(with_input(&[&["passwd"], &database[..]].concat(), b"a secret\r\n").status, Some(0));
    let mut server = Serving::start(&database);
    let remote =
        ub_server::Remote::new(&server.url).password("admin", "a secret").open::<ub_tests::App>();
    let count =
        remote.and_then(|db| db.read(&Session::system(), |tx| tx.repo("shop_tag")?.count(tx)));
    Command::new("sh").args(["-c", &format!("kill -TERM {}", server.process.id())]).status()?;
    assert_eq!((server.process.wait()?.code(), count?), (Some(0), 0));
    assert!(!server.log.any(|line| line.unwrap().contains("secret")));
    Ok(())
}

#[cfg(feature = "postgres")]
#[test]
fn serve_stops_though_postgres_hangs() -> Result<()> {
    let env = Env::postgres();
    let (relay, model) = (ub_tests::Relay::to(&env.url), "../examples/tasks/models");
    succeeds(&["migrate", model, "--db", &env.url]);
    let mut server = Serving::start(&[model, "--db", &relay.url]);
    relay.hang();
    let remote = ub_server::Remote::new(&server.url).password("admin", "any");
    std::thread::spawn(move || {
        remote
            .open::<ub_tests::App>()?
            .read(&Session::system(), |tx| tx.repo("shop_tag")?.count(tx))
    });
    while !relay.has_kept_bytes() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    Command::new("sh").args(["-c", &format!("kill -TERM {}", server.process.id())]).status()?;
    assert_eq!(server.process.wait()?.code(), Some(0));
    Ok(())
}

#[on_both]
fn importing_our_own_schema_plans_no_change(env: &Env) -> Result<()> {
    env.db();
    import_back(env);
    Ok(())
}

#[on_both]
fn importing_the_platform_s_schema_plans_no_change(env: &Env) -> Result<()> {
    let Some(corpus) = corpus() else { return Ok(()) };
    succeeds(&["migrate", text(&corpus.join("platform")), "--db", &env.url]);
    import_back(env);
    Ok(())
}

#[on_both]
fn importing_again_audits_only_what_the_trail_has_entries_of(env: &Env) -> Result<()> {
    env.script(
        "CREATE TABLE pot (id INTEGER PRIMARY KEY); CREATE TABLE lid (id INTEGER PRIMARY KEY); \
         CREATE TABLE tag (code VARCHAR(9) PRIMARY KEY)",
    );
    let [first, second] = ["first", "second"].map(|name| env.folder().join(name));
    let insert_into_each = |model: &Path, id: i64| {
        succeeds(&["migrate", text(model), "--db", &env.url]);
        let requests = json!([
            {"entity": "pot", "method": "insert", "execParams": {"ID": id}},
            {"entity": "lid", "method": "insert", "execParams": {"ID": id}},
            {"entity": "tag", "method": "insert", "execParams": {"code": id.to_string()}},
        ]);
        let run = run_query(env, model, &[], requests.to_string().as_bytes());
        assert_eq!(run.status, Some(0), "{run:?}");
    };
    succeeds(&["import", "--db", &env.url, "--out", text(&first)]);
    for path in ["pot.meta", "tag.meta"].map(|name| first.join(name)) {
        let meta = std::fs::read_to_string(&path)?;
        std::fs::write(path, meta.replace("\"enabled\": false", "\"enabled\": true"))?;
    }
    insert_into_each(&first, 1);
    succeeds(&["import", "--db", &env.url, "--out", text(&second)]);
    insert_into_each(&second, 2);
    let audited = env.query("SELECT entity FROM uba_auditTrail ORDER BY entity").concat();
    assert_eq!(audited, ["pot", "pot", "tag", "tag"]);
    Ok(())
}

#[on_both]
fn another_program_s_tables_can_be_imported_and_queried(env: &Env) -> Result<()> {
    env.execute(&[
        "CREATE TABLE authors (author_id INTEGER PRIMARY KEY, \"full name\" VARCHAR(50) \
         NOT NULL UNIQUE, active BOOLEAN NOT NULL DEFAULT true)",
        "CREATE TABLE books (id BIGINT PRIMARY KEY, author INTEGER REFERENCES authors \
         (author_id), price NUMERIC(8, 2), issued DATE, lent TIMESTAMP, liked BOOLEAN)",
        "INSERT INTO authors VALUES (1, 'Lesya', true)",
        "INSERT INTO books VALUES (2, 1, 9.5, '1911-07-25', '2020-01-02 10:11:12', true)",
    ]);
    let model = env.folder().join("imported");
    succeeds(&["import", "--db", &env.url, "--out", text(&model)]);
    succeeds(&["migrate", text(&model), "--db", &env.url]);
    let insert = json!({
        "entity": "authors",
        "method": "insert",
        "execParams": {"ID": 5, "full_name": "Ivan", "active": false},
    });
    let select = json!({
        "entity": "books",
        "method": "select",
        "fieldList": ["author.full_name", "author.active", "price", "issued", "liked"],
        "whereList": {
            "c": {"expression": "lent", "condition": "more", "value": "2020-01-02T09:00:00Z"},
        },
    });
    let run = with_input(
        &["query", text(&model), "--db", &env.url],
        format!("{insert}\n{select}").as_bytes(),
    );
    assert_eq!(run.status, Some(0), "{run:?}");
    assert_eq!(
        lines(&run)[1]["resultData"]["data"],
        json!([["Lesya", 1, "9.5", "1911-07-25T00:00:00Z", 1]])
    );
    Ok(())
}

/// What `ubrs` shows on a terminal. `script` gives a command a terminal, and copies its output.
#[cfg(target_os = "linux")]
fn shown_on_terminal(env: &Env, arguments: &str) -> String {
    let mut script = Command::new("script");
    script.args(["-qec", &format!("\"$UBRS\" {arguments}"), "/dev/null"]).env_remove("NO_COLOR");
    let output =
        script.env("UBRS", PROGRAM).env("UBRS_DB", &env.url).stdin(Stdio::null()).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_colour_and_progress() {
    let env = Env::sqlite();
    let on_terminal = |arguments: &str| shown_on_terminal(&env, arguments);
    assert!(on_terminal(&format!("migrate {TEMPLATE}")).contains("\r\u{1B}[K[1/"));
    assert!(on_terminal("check nowhere").contains("\u{1B}[1m"));
}

#[test]
fn a_dry_run_leaves_a_sqlite_file_unchanged() {
    let env = Env::sqlite();
    std::fs::write(&env.url, "").unwrap();
    assert!(
        succeeds(&["migrate", TEMPLATE, "--db", &env.url, "--dry-run"]).contains("CREATE TABLE")
    );
    assert_eq!(std::fs::read(&env.url).unwrap(), [] as [u8; 0]);
}

#[test]
fn query_does_not_create_a_missing_sqlite_file() {
    let env = Env::sqlite();
    let missing = format!("file:{}?cache=private", text(&env.folder().join("missing.db")));
    fails(&["query", TEMPLATE, "--db", &missing], 1, "does not exist");
}

#[test]
fn an_integer_of_another_program_s_sqlite_file_has_64_bits() {
    let env = Env::sqlite();
    env.execute(&["CREATE TABLE event (id INTEGER PRIMARY KEY, created INTEGER)"]);
    let out = env.folder().join("models");
    succeeds(&["import", "--db", &env.url, "--out", text(&out)]);
    let meta = std::fs::read_to_string(out.join("event.meta")).unwrap();
    assert!(meta.contains(r#""name": "created", "dataType": "BigInt""#), "{meta}");
}
