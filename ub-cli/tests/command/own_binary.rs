//! The commands in an app's own binary, and the files of a checkpoint.

use super::{succeeds, text};
use serde_json::{Value as Json, json};
use std::process::ExitCode;
use ub_cli::Commands;
use ub_runtime::{Result, Tx, sql};
use ub_tests::people::App;
use ub_tests::{Env, on_both};

fn split(tx: &Tx) -> Result<()> {
    sql!("UPDATE person SET first = name, last = name").execute(tx).map(drop)
}

#[on_both]
fn an_app_migrates_with_its_own_domain_and_steps(env: &Env) -> Result<()> {
    env.execute(&[
        "CREATE TABLE person (id bigint PRIMARY KEY, name varchar(40))",
        "INSERT INTO person VALUES (1, 'Ann')",
    ]);
    let run = |commands: Commands<'_, App>, flags: &[&str]| {
        commands.run_from([&["app", "migrate", "--db", &env.url], flags].concat())
    };
    let with_step = || Commands::new().data_step("split_name", split);
    assert_eq!(run(Commands::new(), &[]), ExitCode::FAILURE);
    assert_eq!(run(with_step(), &[]), ExitCode::SUCCESS);
    assert_eq!(run(Commands::new(), &["--check"]), ExitCode::SUCCESS);
    assert_eq!(env.column("SELECT initials FROM person"), ["AA"]);
    Ok(())
}

#[test]
fn an_app_s_checkpoint_has_its_domain_and_notes_its_function() -> Result<()> {
    let env = Env::sqlite();
    let commands = Commands::<App>::new().model(env.folder()).data_step("own", split);
    assert_eq!(commands.run_from(["app", "checkpoint", "own"]), ExitCode::SUCCESS);
    let read = |name| std::fs::read_to_string(env.folder().join("_migrations/0001_own").join(name));
    let settings: Json = serde_json::from_str(&read("checkpoint.json")?).unwrap();
    assert_eq!(settings, json!({"format": 1, "allowDestructive": false, "rustStep": true}));
    assert!(read("model.json")?.contains("initials"));
    Ok(())
}

#[test]
fn a_checkpoint_shows_the_sql_from_the_one_before_in_each_dialect() -> Result<()> {
    let env = Env::sqlite();
    let meta = |attributes: Json| {
        json!({"caption": "T", "attributes": attributes, "mixins": {"mStorage": {}}}).to_string()
    };
    let model = env.write(&[(
        "item.meta",
        &meta(json!([{"name": "n", "dataType": "Int"}, {"name": "old", "dataType": "Int"}])),
    )]);
    succeeds(&["checkpoint", text(&model), "start"]);
    std::fs::write(model.join("item.meta"), meta(json!([{"name": "n", "dataType": "Text"}])))?;
    let folder = succeeds(&["checkpoint", text(&model), "text", "--allow-destructive"]);
    assert!(folder.trim_end().ends_with("0002_text"), "{folder}");
    for (file, change) in
        [("postgres.sql", r#"ALTER COLUMN "n" TYPE text"#), ("sqlite.sql", "ubrs_rebuilt")]
    {
        let sql = std::fs::read_to_string(std::path::Path::new(folder.trim_end()).join(file))?;
        for part in [change, r#"DROP COLUMN "old""#, "locks and rewrites item"] {
            assert!(sql.contains(part), "{sql}");
        }
        assert!(!sql.contains("create the"), "{sql}");
    }
    Ok(())
}
