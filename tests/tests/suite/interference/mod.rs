//! Non-interference: nothing that a user can send tells of what that user may not see.
//!
//! Two databases differ only in what one user, the spy, may not see. Both get the same random
//! requests from the spy. The replies must be equal, errors included, and the hidden data must stay as
//! it was. The requests keep clear of the exceptions that `docs/security.md` lists.

mod model;
mod rows;
mod selects;
mod writes;

use crate::support::dice::Dice;
use model::{Hider, MIXINS, Model};
use serde_json::{Value as Json, json};
use std::collections::BTreeSet;
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// The requests to each model, unless `PROPTEST_CASES` gives another number.
const REQUESTS: u32 = 350;

/// How the spy's requests are run.
type Road = fn(&Tx, Json) -> Result<Json>;

/// What the requests to one model showed.
#[derive(Default)]
struct Findings {
    differences: Vec<String>,
    /// The methods that were called with success.
    methods: BTreeSet<String>,
}

/// Each rule and each pair of rules with all the mixins, and so with every pair of them. One mixin
/// can mask another's fault, so each rule also gets some of them.
fn models(dice: &mut Dice) -> Vec<Model> {
    use Hider::*;
    let alone: [&[Hider]; 4] = [&[Owner], &[Allow], &[Grants], &[Tenants]];
    let together: [&[Hider]; 2] = [&[Owner, Grants, Tenants], &[Allow, Grants, Tenants]];
    let mut models = Vec::new();
    let mut is_strict = dice.one_in(2);
    for hiders in alone.into_iter().chain(together) {
        is_strict = !is_strict;
        models.push(Model { hiders: hiders.to_vec(), mixins: MIXINS.to_vec(), is_strict });
        if hiders.len() == 1 {
            let mixins = dice.some(&MIXINS, 2);
            models.push(Model { hiders: hiders.to_vec(), mixins, is_strict: !is_strict });
        }
    }
    models
}

fn as_client(tx: &Tx, request: Json) -> Result<Json> {
    if request["method"] != "getDocument" {
        return tx.ubql_from_client(request);
    }
    let (id, revision) =
        (request["ID"].as_i64().unwrap(), request["revision"].as_u64().map(|n| n as u32));
    let file =
        ub_runtime::__private::document_for_client(tx, "p_doc", "scan", &id.to_string(), revision)?;
    Ok(json!({"file": file.map(std::io::read_to_string).transpose()?}))
}

/// Replaces what the two databases need not agree on: new IDs, the present time, and the names of
/// files, which have the time in them.
fn without_ids_and_times(text: &str) -> String {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == ':';
    let words = text.split_inclusive(|c| !is_in_word(c)).map(|piece| {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        let number = word.trim_start_matches(':');
        let is_new_id = number.len() > 11 && number.bytes().all(|byte| byte.is_ascii_digit());
        let is_fraction = word.strip_suffix('Z').is_some_and(|rest| rest.parse::<u32>().is_ok());
        let is_present = ("2020".."2500").contains(&word) && word.get(10..11) == Some("T");
        if is_fraction {
            piece.replacen(word, "", 1)
        } else if is_present {
            piece.replacen(word, "#", 1).replace('.', "")
        } else if is_new_id || word.contains("-scan") {
            piece.replacen(word, "#", 1)
        } else {
            piece.into()
        }
    });
    words.collect()
}

fn reply(db: &Db, road: Road, request: &Json) -> Result<Json> {
    let outcome = db.transaction(&db.session("spy")?, |tx| road(tx, request.clone()));
    let mut reply = outcome.unwrap_or_else(|error| error.to_json());
    assert_ne!(reply["kind"], "database", "{request}\n{reply}");
    if let Some(Json::Array(rows)) = reply.pointer_mut("/resultData/data")
        && request.get("orderList").is_none()
    {
        rows.sort_by_cached_key(|row| without_ids_and_times(&row.to_string()));
    }
    Ok(reply)
}

/// Some of `text`, from a little before the first place at which it differs from `other`.
fn from_difference(text: &str, other: &str) -> String {
    let same = text.chars().zip(other.chars()).take_while(|(one, other)| one == other).count();
    text.chars().skip(same.saturating_sub(200)).take(500).collect()
}

fn compare(env: &Env, model: &Model, road: Road, dice: &mut Dice) -> Result<Findings> {
    let envs = [env.another(), env.another()];
    let dbs = envs.each_ref().map(|env| model.open(env));
    dbs.iter().enumerate().try_for_each(|(side, db)| rows::fill(db, model, side, dice))?;
    let hidden_data =
        || dbs.iter().map(|db| rows::hidden_data(db, model)).collect::<Result<Vec<_>>>();
    let (before, sources) = (hidden_data()?, selects::sources(&dbs[0], model));
    assert_ne!(before[0], before[1]);

    let mut findings = Findings::default();
    for number in 0..crate::support::seeded(REQUESTS).config().cases {
        let request = match dice.one_in(2) {
            true => selects::select(&sources, dice),
            false => writes::write(&sources, i64::from(number), dice),
        };
        let replies = [reply(&dbs[0], road, &request)?, reply(&dbs[1], road, &request)?];
        if replies[0]["success"] != false {
            findings.methods.extend(request["method"].as_str().map(str::to_owned));
        }
        let [one, other] = replies.map(|reply| without_ids_and_times(&reply.to_string()));
        if one != other {
            let (one, other) = (from_difference(&one, &other), from_difference(&other, &one));
            findings
                .differences
                .push(format!("{model:?}\n{request}\n  gave {one}\n  and  {other}"));
        }
    }
    let after = hidden_data()?;
    let tables = before.concat().into_iter().zip(after.concat());
    for (before, after) in tables.filter(|(before, after)| before != after) {
        findings.differences.push(format!("{model:?}\n  hidden {before}\n  became {after}"));
    }
    Ok(findings)
}

#[on_both]
fn no_request_tells_of_hidden_data_or_changes_it(env: &Env) -> Result<()> {
    let (mut dice, mut methods) = (Dice::new(), BTreeSet::new());
    for model in models(&mut dice) {
        let findings = compare(env, &model, as_client, &mut dice)?;
        let first: Vec<_> = findings.differences.into_iter().take(3).collect();
        assert!(first.is_empty(), "{}", first.join("\n\n"));
        methods.extend(findings.methods);
    }
    let all = "addnew delete deleteWhere fts ftsreindex getDocument getallroles getallstates insert \
               isLocked lock newversion renewLock select undelete unlock update updateWhere upsert";
    assert_eq!(Vec::from_iter(methods).join(" "), all, "each method must also be seen to work");
    Ok(())
}

/// The gate lets the joins of trusted code through, so this is the same test with one road left open.
#[on_both]
fn the_comparison_notices_a_road_without_the_gate(env: &Env) -> Result<()> {
    fn with_open_joins(tx: &Tx, request: Json) -> Result<Json> {
        let is_plain = request["method"] == "select" && request.get("__skipRls").is_none();
        if is_plain && request["entity"] == "p_note" {
            tx.ubql(request)
        } else {
            as_client(tx, request)
        }
    }
    let model = Model { hiders: vec![Hider::Owner], mixins: Vec::new(), is_strict: false };
    let differences = compare(env, &model, with_open_joins, &mut Dice::new())?.differences;
    assert!(!differences.is_empty());
    let is_on_that_road = |difference: &String| difference.contains(r#"{"entity":"p_note""#);
    assert!(differences.iter().all(is_on_that_road), "{}", differences.join("\n\n"));
    Ok(())
}
