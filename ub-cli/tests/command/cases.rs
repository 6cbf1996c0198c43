//! Plays the files of `tests/cases`, whose README has their format.

use super::{lines, text, with_input};
use serde_json::{Value as Json, json};
use std::path::{Path, PathBuf};
use ub_runtime::Result;
use ub_tests::{Env, on_both};

/// What a step gave in place of the right result.
type Outcome = Result<(), String>;

#[on_both]
fn the_access_cases_hold(env: &Env) -> Result<()> {
    play_all(env, "access")
}

#[on_both]
fn the_cases_of_right_answers_hold(env: &Env) -> Result<()> {
    play_all(env, "answers")
}

#[on_both]
fn the_cases_of_existing_tables_hold(env: &Env) -> Result<()> {
    play_all(env, "tables")
}

#[on_both]
fn the_cases_of_migration_hold(env: &Env) -> Result<()> {
    play_all(env, "migration")
}

#[on_both]
fn the_cases_of_checkpoints_hold(env: &Env) -> Result<()> {
    play_all(env, "checkpoints")
}

fn play_all(env: &Env, folder: &str) -> Result<()> {
    let engine = json!(if env.is_postgres() { "postgres" } else { "sqlite" });
    let (mut played, mut failures) = (0, Vec::new());
    for file in Path::new("../tests/cases").join(folder).read_dir()? {
        let path = file?.path();
        let case: Json = serde_json::from_slice(&std::fs::read(&path)?).unwrap();
        if case["engines"].as_array().is_none_or(|engines| engines.contains(&engine)) {
            let outcome = Player::new(env, case.get("engines").is_some())
                .play(case["steps"].as_array().unwrap());
            failures.extend(outcome.err().map(|why| format!("{}: {why}", path.display())));
            played += 1;
        }
    }
    assert!(played > 0 && failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

struct Player {
    env: Env,
    folder: PathBuf,
}

fn texts(list: &Json) -> Vec<&str> {
    list.as_array().into_iter().flatten().map(|item| item.as_str().unwrap()).collect()
}

impl Player {
    /// A case for one engine may change the settings of its database, and so gets a whole one.
    fn new(like: &Env, is_for_one_engine: bool) -> Self {
        let env = if is_for_one_engine && like.is_postgres() {
            Env::postgres_database("")
        } else {
            like.another()
        };
        Self { folder: env.write(&[]), env }
    }

    fn play(&self, steps: &[Json]) -> Outcome {
        let mut numbered = steps.iter().zip(1..);
        numbered.try_for_each(|(step, number)| {
            self.step(step).map_err(|why| format!("step {number} gave {why}"))
        })
    }

    fn step(&self, step: &Json) -> Outcome {
        let known = [
            "files", "sql", "ubrs", "request", "flags", "kind", "data", "says", "never", "lines",
            "exit",
        ];
        assert!(
            step.as_object().unwrap().keys().all(|key| known.contains(&key.as_str())),
            "{step}"
        );
        for (name, content) in step["files"].as_object().into_iter().flatten() {
            let path = self.folder.join(name);
            if content.is_null() {
                std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path)).unwrap();
                continue;
            }
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content.as_str().map_or(content.to_string(), str::to_owned))
                .unwrap();
        }
        let engine = if self.env.is_postgres() { "postgres" } else { "sqlite" };
        if let Some(sql) = step["sql"].as_str().or(step["sql"][engine].as_str()) {
            if step.get("lines").is_none() {
                self.env.script(sql);
            } else {
                let found: Vec<String> = self
                    .env
                    .query(&self.as_texts(sql, step))
                    .iter()
                    .map(|row| row.join("|"))
                    .collect();
                return if found == texts(&step["lines"]) {
                    Ok(())
                } else {
                    Err(format!("{found:?}"))
                };
            }
        }
        if let [command, flags @ ..] = &texts(&step["ubrs"])[..] {
            let run = self.ubrs(command, flags, "");
            let said = format!("{}{}", run.out, run.err);
            let has_said = step["says"].as_str().is_none_or(|wanted| said.contains(wanted))
                && step["never"].as_str().is_none_or(|never| !said.contains(never));
            return if run.status.map(i64::from) == step["exit"].as_i64().or(Some(0)) && has_said {
                Ok(())
            } else {
                Err(format!("{run:?}"))
            };
        }
        step.get("request").map_or(Ok(()), |request| self.request(request, step))
    }

    /// The query with each column as the database's own text for it.
    fn as_texts(&self, sql: &str, step: &Json) -> String {
        if !self.env.is_postgres() {
            return sql.to_owned();
        }
        let width = texts(&step["lines"]).first().map_or(1, |line| line.split('|').count());
        let names: Vec<String> = (0..width).map(|at| format!("c{at}")).collect();
        format!("SELECT {}::text FROM ({sql}) found ({})", names.join("::text, "), names.join(", "))
    }

    fn ubrs(&self, command: &str, flags: &[&str], input: &str) -> super::Run {
        let config = self.folder.join("ubConfig.json");
        let model = if config.exists() { &config } else { &self.folder };
        let places: &[&str] = match command {
            "check" | "checkpoint" => &[text(model)],
            "import" => &["--db", &self.env.url, "--out", text(model)],
            _ => &[text(model), "--db", &self.env.url],
        };
        with_input(&[&[command], places, flags].concat(), input.as_bytes())
    }

    fn request(&self, request: &Json, step: &Json) -> Outcome {
        let run = self.ubrs("query", &texts(&step["flags"]), &request.to_string());
        let reply = lines(&run).pop().ok_or_else(|| format!("{run:?}"))?;
        let last = reply.as_array().and_then(|all| all.last()).unwrap_or(&reply);
        let has_failed = last["success"] == false;
        let kind = if has_failed { &last["kind"] } else { &Json::Null };
        let holds =
            step["kind"].as_array().map_or(step["kind"] == *kind, |kinds| kinds.contains(kind))
                && step["says"]
                    .as_str()
                    .is_none_or(|said| last.to_string().contains(&said.replace("\": ", "\":")))
                && step["never"].as_str().is_none_or(|never| !last.to_string().contains(never))
                && (has_failed
                    || step.get("data").is_none_or(|rows| *rows == last["resultData"]["data"]));
        if holds { Ok(()) } else { Err(last.to_string()) }
    }
}
