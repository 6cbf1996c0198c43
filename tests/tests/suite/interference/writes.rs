//! Random calls of every method but `select`.

use super::rows::*;
use super::selects::{Source, any_id, fields, filtered};
use crate::support::dice::Dice;
use crate::support::merged;
use serde_json::{Value as Json, json};

/// `number` is the request's own, and makes the ID of a new row.
pub fn write(sources: &[Source], number: i64, dice: &mut Dice) -> Json {
    let source = if dice.one_in(2) { sources[0].clone() } else { dice.pick(sources) };
    let (entity, new_id) = (source.entity, 1000 + number);
    let mut request = json!({"entity": entity, "__skipOptimisticLock": true, "lockType": "Temp"});
    if entity == "p_doc" && dice.one_in(3) {
        return merged(request, method_of_mixin(dice));
    }
    if dice.one_in(5) {
        return merged(request, by_filter(&source, sources, number, dice));
    }
    let methods = [
        "addnew", "insert", "insert", "update", "update", "update", "delete", "upsert", "upsert",
        "undelete",
    ];
    let method = match dice.pick(&methods) {
        "update" if entity == "p_doc" && dice.one_in(3) => "newversion",
        method => method,
    };
    let mut row = values(entity, number, dice);
    match method {
        "insert" if source.paths.iter().any(|path| path.text == "sourceID") => {}
        "insert" => row["ID"] = new_id.into(),
        "upsert" => {
            request["conflictKey"] = "ID".into();
            row["ID"] =
                row_in_both(entity, dice).filter(|_| !dice.one_in(3)).unwrap_or(new_id).into();
        }
        "undelete" if entity == "p_doc" && dice.one_in(3) => row = json!({"ID": DELETED}),
        "undelete" => row = json!({"ID": row_of(entity, method, dice)}),
        _ => row["ID"] = row_of(entity, method, dice).into(),
    }
    let may_be_new = method == "insert" || method == "upsert";
    if entity == "p_doc" && may_be_new {
        row = merged(json!({"team": 1, "amount": 3, "state": "open"}), row);
    }
    if entity == "p_form" && may_be_new {
        row["code"] = format!("new{number}").into();
    }
    if method == "addnew" || dice.one_in(2) {
        request["fieldList"] = fields(&source, dice).into();
    }
    let start = format!("{}-01-01T00:00:00Z", 3000 - number);
    merged(request, json!({"method": method, "execParams": row, "__mip_ondate": start}))
}

fn by_filter(source: &Source, sources: &[Source], number: i64, dice: &mut Dice) -> Json {
    let mut request = filtered(source, sources, dice);
    request["fieldList"] = Json::Null;
    let deletes = dice.one_in(3);
    // The spy would soon have nothing left to see.
    let is_sparing =
        (deletes || ["p_doc_adm", "p_doc_acl"].contains(&source.entity)) && !dice.one_in(10);
    let spared = [&VISIBLE[..], &VISIBLE.map(|id| GRANTS + id), &NOTES].concat();
    request["whereList"]["spared"] = json!({
        "expression": "ID", "condition": "notIn", "value": if is_sparing { spared } else { vec![0] },
    });
    let call = match deletes {
        true => json!({"method": "deleteWhere"}),
        false => {
            json!({"method": "updateWhere", "execParams": values(source.entity, number, dice)})
        }
    };
    merged(request, call)
}

/// The ID of a visible or a hidden row that both databases have. A key tells whether a row exists.
fn row_in_both(entity: &str, dice: &mut Dice) -> Option<i64> {
    let doc = dice.pick(&[&VISIBLE[..], &HIDDEN].concat());
    match entity {
        "p_doc" | "p_party" => Some(doc),
        "p_doc_adm" | "p_doc_acl" => Some(GRANTS + doc),
        "p_note" => Some(dice.pick(&NOTES)),
        "p_form" => Some(crc32fast::hash(dice.pick(&FORMS[..2]).as_bytes()).into()),
        _ => None,
    }
}

fn method_of_mixin(dice: &mut Dice) -> Json {
    let methods = [
        "lock",
        "unlock",
        "isLocked",
        "renewLock",
        "ftsreindex",
        "getallroles",
        "getallstates",
        "getDocument",
    ];
    let id = any_id(dice);
    json!({
        "method": dice.pick(&methods),
        "ID": id,
        "lockID": GRANTS + id,
        "revision": dice.pick(&[None, Some(1)]),
    })
}

/// The ID of a row that may be visible, hidden or missing.
fn row_of(entity: &str, method: &str, dice: &mut Dice) -> i64 {
    match entity {
        "p_form" => crc32fast::hash(dice.pick(&FORMS).as_bytes()).into(),
        "p_note" => dice.pick(&NOTES),
        "p_doc_tag" => any_id(dice) * 100 + dice.pick(&TAGS),
        "p_doc_peer" | "p_note_doc" => any_id(dice) * 100 + any_id(dice),
        // The spy would soon have nothing left to see.
        "p_doc_adm" | "p_doc_acl" | "p_doc" if method == "delete" && !dice.one_in(5) => {
            dice.pick(&[&HIDDEN[..], &IN_ONE].concat()) + if entity == "p_doc" { 0 } else { GRANTS }
        }
        "p_doc_adm" | "p_doc_acl" | "ubs_softLock" => GRANTS + any_id(dice),
        _ => any_id(dice),
    }
}

fn values(entity: &str, number: i64, dice: &mut Dice) -> Json {
    let (word, user) = (dice.pick(&WORDS), dice.pick(&[SPY, BOB]));
    let targets = [&VISIBLE[..], &HIDDEN].concat();
    let all = match entity {
        "p_doc_tag" => return json!({"sourceID": any_id(dice), "destID": dice.pick(&TAGS)}),
        "p_doc_peer" | "p_note_doc" => {
            return json!({"sourceID": any_id(dice), "destID": any_id(dice)});
        }
        "p_doc_adm" => return json!({"instanceID": any_id(dice), "admSubjID": user}),
        "p_doc_acl" => return json!({"instanceID": any_id(dice), "subjID": user}),
        "p_form" => return json!({"name": word, "team": dice.pick(&[1, 1, 2])}),
        "ubs_softLock" => {
            return json!({
                "entity": "p_doc", "lockID": any_id(dice), "lockUser": SPY, "lockType": "Temp",
                "lockTime": "2001-01-01T00:00:00Z",
            });
        }
        "p_note" => {
            json!({"text": word, "doc": dice.pick(&targets), "docs": dice.some(&targets, 3)})
        }
        "p_doc" if dice.one_in(8) => {
            json!({"pay": word, "payTwin": word, "team": 2, "number": word})
        }
        "p_doc" => json!({
            "name": word, "body": word, "amount": number, "parent": dice.pick(&targets),
            "tags": dice.some(&TAGS, 2), "peers": dice.some(&targets, 3),
        }),
        _ => json!({"name": word}),
    };
    let members = all.as_object().unwrap().clone().into_iter();
    Json::Object(members.filter(|_| dice.one_in(3)).collect())
}
