//! Each request of the corpus, in process and over HTTP.

use super::{corpus, fill, open};
use crate::support::http::{Client, Running};
use crate::support::schema::schema;
use crate::support::*;
use serde_json::{Value as Json, json};
use std::collections::{BTreeMap, BTreeSet};
use ub_runtime::prelude::*;
use ub_runtime::{Params, Value};
use ub_tests::{Env, on_both};

pub fn lines(file: &str) -> Vec<Json> {
    let text = std::fs::read_to_string(corpus("ubql").join(file)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn all() -> Vec<Json> {
    [lines("recorded.jsonl"), lines("built.jsonl")].concat()
}

fn has_table(db: &Db, request: &Json) -> bool {
    db.domain().entity(request["entity"].as_str().unwrap()).unwrap().has_mixin("mStorage")
}

/// Two rows for each entity that the requests read.
fn fill_all(db: &Db) -> Result<()> {
    let all = all();
    let read = all.iter().map(|line| &line["request"]).filter(|request| has_table(db, request));
    let entities: BTreeSet<_> = read.map(|request| request["entity"].as_str().unwrap()).collect();
    db.transaction(&Session::system(), |tx| {
        let mut entities = entities.iter().flat_map(|&entity| [entity; 2]);
        entities.try_for_each(|entity| fill::insert(tx, entity, fill::Row::new()).map(drop))
    })
}

/// The original name of the file, if the value describes an upload.
fn upload_name(value: &Json) -> Option<String> {
    Some(serde_json::from_str::<Json>(value.as_str()?).ok()?["origName"].as_str()?.to_owned())
}

/// Makes the rows that a write is about, and gives it the stamp and lock that a client would have.
fn prepare(tx: &Tx, request: &mut Json) -> Result<()> {
    let text = |key: &str| request[key].as_str().unwrap().to_owned();
    let (entity, method) = (text("entity"), text("method"));
    let meta = tx.db().domain().entity(&entity).unwrap();
    if let Some(row) =
        request.get_mut("execParams").and_then(Json::as_object_mut).filter(|_| method != "addnew")
    {
        fill::referenced(tx, &entity, row)?;
    }
    let row = request["execParams"].as_object().cloned().unwrap_or_default();
    let uploads: Vec<_> = row
        .iter()
        .filter_map(|(attribute, value)| Some((attribute, upload_name(value)?)))
        .collect();
    let id = [&request["execParams"]["ID"], &request["ID"], &request["lockID"]]
        .into_iter()
        .find_map(Json::as_i64);
    let is_about_a_row = !["insert", "addnew", "select"].contains(&&*method)
        || request.get("lockType").is_some_and(|kind| kind != "None");
    let Some(mut id) = id else { return Ok(()) };
    if is_about_a_row {
        // A form's files are named after its code.
        let code = uploads
            .iter()
            .filter_map(|(_, name)| Some(("code".into(), json!(name.split_once("-fm")?.0))));
        id = fill::ensure(tx, &entity, id, code.collect())?;
        request.pointer_mut("/execParams/ID").into_iter().for_each(|own| *own = json!(id));
    }
    for (attribute, name) in uploads {
        let document = ub_runtime::__private::upload_from_client(
            tx,
            &entity,
            attribute,
            &id.to_string(),
            &name,
        )?
        .finish()?;
        request["execParams"][attribute] = json!(json!(document).to_string());
    }
    if !is_about_a_row {
        return Ok(());
    }
    if row.contains_key("mi_modifyDate") && meta.attribute("mi_modifyDate").is_some() {
        let stored =
            tx.repo(&entity)?.attrs_named(["mi_modifyDate"]).select_by_id(tx, Id::new(id))?;
        request["execParams"]["mi_modifyDate"] = stored.unwrap()[0].to_json();
    }
    if meta.has_mixin("softLock") {
        let taken =
            tx.ubql(json!({"entity": entity, "method": "lock", "ID": id, "lockType": "Temp"}))?;
        if method == "renewLock" {
            request["lockID"] = taken["resultLock"]["lockValue"].clone();
        }
    }
    Ok(())
}

/// Runs `work`, and rolls it back.
pub fn undone<T>(db: &Db, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
    let mut outcome = None;
    let _ = db.transaction(&Session::system(), |tx| {
        outcome = Some(work(tx));
        Err::<(), _>(Error::user("undo"))
    });
    outcome.unwrap()
}

fn execute_all(db: &Db, statements: &[String]) {
    let outcome = db.transaction(&Session::system(), |tx| {
        statements
            .iter()
            .try_for_each(|sql| tx.store_named("uba_user")?.exec_sql(sql, ()).map(drop))
    });
    outcome.unwrap();
}

/// Copies all rows aside, and gives a function that puts them back and removes the stored files.
fn snapshot(env: &Env, db: &Db) -> impl Fn() {
    let tables: BTreeSet<String> =
        schema(env).iter().map(|line| line.split(' ').next().unwrap().to_owned()).collect();
    let each =
        |pattern: &str| tables.iter().map(|table| pattern.replace("{}", table)).collect::<Vec<_>>();
    execute_all(db, &each("CREATE TABLE ubrs_old_{} AS SELECT * FROM {}"));
    let steps = ["DELETE FROM {}", "INSERT INTO {} SELECT * FROM ubrs_old_{}"];
    // The tables refer to each other. PostgreSQL checks references at the end of a statement, so
    // each step is one statement. SQLite is told to check them at the commit.
    let statements: Vec<String> = match env.is_postgres() {
        true => steps
            .map(|step| {
                format!("WITH {} SELECT 1", each(&format!("w_{{}} AS ({step})")).join(", "))
            })
            .into(),
        false => {
            [vec!["PRAGMA defer_foreign_keys = ON".into()], each(steps[0]), each(steps[1])].concat()
        }
    };
    move || {
        execute_all(db, &statements);
        let _ = std::fs::remove_dir_all(env.folder().join("app"));
    }
}

/// Says how the outcome of a line's request differs from what the corpus expects, if it does.
fn surprise(line: &Json, outcome: Result<Json, String>) -> Option<String> {
    match (outcome, line["refused"] == true) {
        (Ok(_), true) => Some("it was not refused".to_owned()),
        // The one exception: today's metas let no client but `root` write a password hash.
        (Err(error), false)
            if error.contains("may not write")
                && line["request"]["execParams"]["uPasswordHashHexa"].is_string() =>
        {
            None
        }
        (Err(error), false) => Some(format!("{error} {}", line["request"])),
        _ => None,
    }
}

/// The outcomes that differ from what the corpus expects, by the line's position.
fn surprises(
    outcomes: impl Iterator<Item = (usize, Json, Result<Json, String>)>,
) -> BTreeMap<usize, String> {
    outcomes.filter_map(|(at, line, outcome)| Some((at, surprise(&line, outcome)?))).collect()
}

fn send(tx: &Tx, line: &Json) -> Result<Json> {
    let mut request = line["request"].clone();
    prepare(tx, &mut request).map_err(|error| Error::user(format!("while preparing: {error}")))?;
    if line["side"] == "server" { tx.ubql(request) } else { tx.ubql_from_client(request) }
}

/// A date as UnityBase binds it: as text on SQLite, and as an instant on PostgreSQL.
fn date_value(db: &Db, text: &str) -> Value {
    if db.dialect() == Some(ub_meta::Dialect::Sqlite) {
        text.trim_end_matches(".000Z").trim_end_matches("T00:00:00").into()
    } else {
        Value::from(at(text))
    }
}

/// The values for the `?` of a recorded SELECT. The column before each `?` tells its value.
pub fn bound(sql: &str, request: &Json, db: &Db) -> Params {
    let entity = db.domain().entity(request["entity"].as_str().unwrap()).unwrap();
    let mut clauses = operands(request);
    let pieces: Vec<&str> = sql.split('?').collect();
    pieces[..pieces.len() - 1].iter().fold(Params::new(), |params, before| {
        let column = before
            .replace(" LIKE (", "")
            .trim_end_matches(['=', '<', '>', ' '])
            .rsplit(['.', ' '])
            .next()
            .unwrap()
            .to_owned();
        let date = |text: &str| date_value(db, text);
        let own = clauses
            .iter()
            .position(|(name, _)| *name == column || format!("{name}_uk") == column)
            .map(|at| clauses.remove(at));
        params.positional(match (&*column, own) {
            ("mi_deleteDate", _) => date("9999-12-31"),
            (_, Some((_, value))) if before.ends_with(" LIKE (") => {
                format!("%{}%", value.as_str().unwrap()).into()
            }
            (_, Some((name, value))) => {
                match (entity.attribute(&name).map(|one| one.data_type), value) {
                    (Some(kind), Json::String(text)) if kind.is_date() => date(&text),
                    (Some(kind), Json::String(text)) if kind.is_integer() => {
                        text.parse::<i64>().unwrap().into()
                    }
                    (_, Json::String(text)) => text.into(),
                    (_, other) => other.as_i64().or(other.as_bool().map(i64::from)).into(),
                }
            }
            ("mi_owner" | "UserID", None) => 10.into(),
            _ => date("2030-01-01"),
        })
    })
}

/// A clause's attribute and operand.
fn operand(clause: &Json) -> Option<(String, Json)> {
    let value = clause.get("value").or_else(|| clause["values"].as_object()?.values().next())?;
    Some((
        clause["expression"].as_str()?.trim_matches(['[', ']']).rsplit('.').next()?.to_owned(),
        value.clone(),
    ))
}

/// Each clause's attribute and operand.
fn operands(request: &Json) -> Vec<(String, Json)> {
    let clauses = request["whereList"]
        .as_object()
        .into_iter()
        .flat_map(|list| list.values())
        .filter_map(operand);
    clauses.chain(request.get("ID").map(|id| ("ID".into(), id.clone()))).collect()
}

/// The statement that fetched a recorded select's rows.
pub fn row_sql(line: &Json) -> Option<&str> {
    let from = format!(" FROM {} A01", line["request"]["entity"].as_str()?);
    let statements = line["sql"]
        .as_array()?
        .iter()
        .filter_map(Json::as_str)
        .filter(|_| line["request"]["method"] == "select");
    statements.into_iter().find(|sql| {
        sql.contains(&from)
            && !sql.starts_with("SELECT COUNT(")
            && !sql.starts_with("SELECT ( (")
            && !sql.contains("(truncated)")
    })
}

/// A cell as text, with a date spelt the same whichever side gave it.
fn spell(cell: &Json) -> String {
    match cell.as_str() {
        Some(text)
            if text.len() <= 26
                && text.get(..10).is_some_and(|start| start.parse::<NaiveDate>().is_ok()) =>
        {
            let whole_seconds = text.get(..19).unwrap_or(text);
            whole_seconds.trim_end_matches("T00:00:00").to_owned()
        }
        Some(text) => text.to_owned(),
        None => cell.to_string(),
    }
}

/// Our rows and those of UnityBase's SQL, spelt alike. `None` if that SQL needs columns that the
/// current metas lack.
pub fn both_answers(tx: &Tx, line: &Json) -> Result<Option<[Vec<Vec<String>>; 2]>> {
    let (mut request, sql) = (line["request"].clone(), row_sql(line).unwrap());
    let mut store = tx.store_named(request["entity"].as_str().unwrap())?;
    let entity = store.entity()?;
    if ["mi_dateFrom", "mi_deleteDate"]
        .iter()
        .any(|name| sql.contains(&format!("A01.{name}")) && entity.attribute(name).is_none())
    {
        return Ok(None);
    }
    // A page with no order may have any rows there, and has the first by ID here.
    let has_order = sql.contains("ORDER BY") || sql.contains("GROUP BY");
    let ordered =
        if has_order { sql.to_owned() } else { sql.replace(" LIMIT ", " ORDER BY A01.ID LIMIT ") };
    store.run_sql(&ordered, bound(sql, &request, tx.db()))?;
    request.as_object_mut().unwrap().remove("version");
    // The recorded SQL shows whether attribute restrictions bound that call.
    let ours =
        if sql.contains("null AS C") { tx.ubql_from_client(request)? } else { tx.ubql(request)? };
    Ok(Some([data(ours), store.to_array()["data"].take()].map(|rows| {
        let mut rows: Vec<Vec<String>> = rows
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row.as_array().unwrap().iter().map(spell).collect())
            .collect();
        // Rows that the order leaves tied may come either way, and the databases place nulls apart.
        if !sql.contains("ORDER BY") || tx.db().dialect() != Some(ub_meta::Dialect::Sqlite) {
            rows.sort();
        }
        rows
    })))
}

/// Inserts a row that the request's clauses find, as far as there can be one.
pub fn add_match(tx: &Tx, request: &Json) {
    let row = operands(request)
        .into_iter()
        .map(|(name, value)| (name, value.get(0).unwrap_or(&value).clone()))
        .collect();
    let _ = tx.savepoint(|tx| fill::insert(tx, request["entity"].as_str().unwrap(), row));
}

#[on_both]
fn every_request_runs_or_is_refused(env: &Env) -> Result<()> {
    let db = open(env)?;
    fill_all(&db)?;
    let all = all();
    assert_eq!(all.len(), 592);
    let outcomes = all.into_iter().enumerate().map(|(at, line)| {
        let outcome = undone(&db, |tx| send(tx, &line));
        (at, line, outcome.map_err(|error| error.to_string()))
    });
    let found = surprises(outcomes);
    assert!(found.is_empty(), "{found:#?}");
    Ok(())
}

#[on_both]
fn every_client_request_runs_over_http(env: &Env) -> Result<()> {
    let db = open(env)?;
    fill_all(&db)?;
    let server = Running::with_admin(&db)?;
    let client = Client::signed_in(&server.url, "admin");
    let restore = snapshot(env, &db);
    let outcomes = all().into_iter().enumerate().filter(|(_, line)| line["side"] != "server").map(
        |(at, line)| {
            let mut request = line["request"].clone();
            db.transaction(&Session::system(), |tx| prepare(tx, &mut request)).unwrap();
            let reply = client.ubql(json!([request])).json();
            if request["method"] != "select" || request.get("lockType").is_some() {
                restore();
            }
            (at, line, if reply.is_array() { Ok(reply) } else { Err(reply["message"].to_string()) })
        },
    );
    let found = surprises(outcomes);
    assert!(found.is_empty(), "{found:#?}");
    Ok(())
}

#[on_both]
fn our_rows_equal_those_of_the_recorded_sql(env: &Env) -> Result<()> {
    let db = open(env)?;
    fill_all(&db)?;
    let (mut compared, mut with_rows) = (0, 0);
    for line in lines("recorded.jsonl").iter().filter(|line| row_sql(line).is_some()) {
        let answers = undone(&db, |tx| {
            add_match(tx, &line["request"]);
            both_answers(tx, line)
        });
        if let Some([ours, theirs]) = answers.unwrap_or_else(|error| panic!("{error}: {line}")) {
            assert_eq!(ours, theirs, "{line}");
            (compared, with_rows) = (compared + 1, with_rows + usize::from(!ours.is_empty()));
        }
    }
    assert_eq!((compared, with_rows), (165, 165));
    Ok(())
}
