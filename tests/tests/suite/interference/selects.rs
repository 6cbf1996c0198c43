//! Random selects, on every entity that can tell something of a hidden row.

use super::model::{Hider, Model};
use super::rows::*;
use crate::support::dice::Dice;
use crate::support::merged;
use serde_json::{Value as Json, json};
use ub_runtime::Db;
use ub_runtime::meta::{DataType, Domain};

/// The paths that are asked for, by entity. Those that a model lacks are left out.
const PATHS: [(&str, &str); 13] = [
    (
        "p_doc",
        "ID name number amount body data.a scan pay payTwin parent parent.name parent.amount \
         parent.parent.name parent.data.a parent.tags parent.mi_treePath tags tags.name peers peers.name \
         peers.tags notes.text mi_owner.name mi_owner.email mi_owner.uData mi_treePath mi_tr_body ID.name \
         mi_data_id",
    ),
    (
        "p_note",
        "ID text doc doc.name doc.amount doc.body doc.data.a doc.scan doc.pay doc.tags doc.tags.name \
         doc.parent doc.mi_treePath doc.mi_tr_body doc.ID.name docs docs.name docs.amount docs.peers",
    ),
    ("p_doc_tag", "ID sourceID destID sourceID.name destID.name"),
    ("p_doc_peer", "ID sourceID destID sourceID.name destID.name destID.amount"),
    ("p_note_doc", "ID sourceID destID sourceID.text destID.name"),
    ("p_doc_adm", "ID instanceID admSubjID instanceID.name"),
    ("p_doc_acl", "ID instanceID subjID instanceID.name"),
    ("p_party", "ID name mi_unityEntity"),
    ("p_form", "ID code name team"),
    ("uba_auditTrail", "entity entityinfo_id actionType fromValue toValue parentEntityInfo_id"),
    ("ubs_softLock", "entity lockID lockUser lockType"),
    ("ub_blobHistory", "instance attribute revision blobInfo"),
    ("fts_ftsDefault", "ID entity entitydescr snippet rank"),
];

/// These hold new IDs and times, which the two databases need not agree on. So they are shown and
/// searched for words, and not sorted or measured.
const WITH_TIMES: [&str; 5] = ["fromValue", "toValue", "blobInfo", "scan", "mi_treePath"];

#[derive(Clone)]
pub struct Path {
    pub text: &'static str,
    data_type: DataType,
}

#[derive(Clone)]
pub struct Source {
    pub entity: &'static str,
    pub paths: Vec<Path>,
}

/// The type at the end of a path, if the domain has it. A path past a Many attribute gives text.
fn type_of(domain: &Domain, entity: &str, path: &str) -> Option<DataType> {
    let (first, rest) = path.split_once('.').unwrap_or((path, ""));
    let entity = domain.entity(entity)?;
    let attribute = entity.attribute(first)?;
    let target = attribute.associated_entity.as_ref().or(entity.facts.parent.as_ref());
    match attribute.data_type {
        data_type if rest.is_empty() => Some(data_type),
        DataType::Json | DataType::Many => Some(DataType::Text),
        _ => type_of(domain, target?, rest),
    }
}

pub fn sources(db: &Db, model: &Model) -> Vec<Source> {
    // Without `strict`, a unity parent keeps its own rule.
    let hides_parents = model.is_strict || model.hiders == [Hider::Tenants];
    let sources = PATHS.into_iter().filter(|(entity, _)| *entity != "p_party" || hides_parents);
    let sources = sources.map(|(entity, paths)| {
        let typed = |text| Some(Path { text, data_type: type_of(db.domain(), entity, text)? });
        Source { entity, paths: paths.split_whitespace().filter_map(typed).collect() }
    });
    sources.filter(|source| !source.paths.is_empty()).collect()
}

impl Path {
    fn has_times(&self) -> bool {
        WITH_TIMES.iter().any(|name| self.text.ends_with(name))
    }

    fn is_id(&self) -> bool {
        self.data_type.is_integer() || self.data_type == DataType::Many
    }
}

pub fn any_id(dice: &mut Dice) -> i64 {
    let ids = dice.pick(&[&VISIBLE[..], &VISIBLE, &HIDDEN, &IN_ONE, &NOTES]);
    dice.pick(ids)
}

pub fn fields(source: &Source, dice: &mut Dice) -> Vec<String> {
    (0..=dice.below(3)).map(|_| dice.pick(&source.paths).text.to_owned()).collect()
}

pub fn select(sources: &[Source], dice: &mut Dice) -> Json {
    let source = if dice.one_in(2) { dice.pick(&sources[..2]) } else { dice.pick(sources) };
    let mut request = filtered(&source, sources, dice);
    request["method"] = "select".into();
    if source.entity.starts_with("fts_") {
        request["method"] = "fts".into();
        request["whereList"]["found"] = search(dice);
        request.as_object_mut().unwrap().remove("logicalPredicates");
    }
    let key = dice.pick(&source.paths);
    let shape = match dice.below(8) {
        _ if key.has_times() => json!({}),
        0 => json!({"fieldList": [key.text, "COUNT([ID])"], "groupList": [key.text]}),
        1 => {
            json!({"fieldList": [format!("{}([{}])", dice.pick(&["MAX", "MIN", "COUNT", "SUM"]), key.text)]})
        }
        2 => json!({"fieldList": [key.text], "options": {"distinct": true, "totalRequired": true}}),
        3 => json!({
            "orderList": {"0": {"expression": key.text, "order": "desc"}, "1": {"expression": "ID"}},
            "options": {"limit": 2, "start": dice.below(2), "totalRequired": true},
        }),
        4 => json!({"ID": any_id(dice)}),
        _ => json!({}),
    };
    merged(merged(request, shape), flags(dice))
}

fn flags(dice: &mut Dice) -> Json {
    match dice.below(14) {
        0 => json!({"__allowSelectSafeDeleted": true, "__mip_recordhistory_all": true}),
        1 => json!({"__mip_recordhistory": true, "ID": any_id(dice)}),
        2 => json!({"__mip_ondate": "2005-01-01T00:00:00Z"}),
        3 => json!({"__skipRls": true, "__skipAclRls": true}),
        4 => json!({"alsNeed": true, "ID": any_id(dice)}),
        5 => json!({"lockType": "Temp", "ID": any_id(dice)}),
        _ => json!({}),
    }
}

pub fn filtered(source: &Source, sources: &[Source], dice: &mut Dice) -> Json {
    let mut request =
        json!({"entity": source.entity, "fieldList": fields(source, dice), "whereList": {}});
    let count = dice.below(4);
    for number in 0..count {
        request["whereList"][format!("c{number}")] = clause(source, sources, dice);
    }
    if count > 1 && dice.one_in(2) {
        request["logicalPredicates"] = json!(["[c0] OR [c1]"]);
    } else if count > 0 && dice.one_in(10) {
        request["joinAs"] = json!(["c0"]);
    }
    request
}

fn condition(expression: &str, condition: &str, value: impl Into<Json>) -> Json {
    json!({"expression": expression, "condition": condition, "value": value.into()})
}

fn search(dice: &mut Dice) -> Json {
    condition("", "match", dice.pick(&["alpha", "beta", "gam*", "alpha OR 77"]))
}

fn clause(source: &Source, sources: &[Source], dice: &mut Dice) -> Json {
    let path = dice.pick(&source.paths);
    let (text, word) = (path.text, dice.pick(&WORDS[..5]));
    match dice.below(10) {
        0 => json!({"expression": text, "condition": dice.pick(&["isNull", "notIsNull"])}),
        1 if !sources.is_empty() => subquery(&path, &dice.pick(sources), dice),
        2 if ["p_doc", "p_note"].contains(&source.entity) => search(dice),
        _ if path.has_times() => condition(text, "like", dice.pick(&[word, "/1/", "/12/", "/13/"])),
        // This overflows for a row that has no amount. Only hidden rows have none.
        _ if text == "amount" => {
            condition("CAST(COALESCE([amount],99999999999999999999.5) AS BIGINT)", ">", 0)
        }
        3 | 4 if path.is_id() => {
            condition(text, dice.pick(&["in", "notIn"]), [any_id(dice), any_id(dice)])
        }
        _ if path.is_id() => condition(text, dice.pick(&["=", "<>", ">"]), any_id(dice)),
        3 => condition(&format!("LENGTH([{text}])"), ">", 4),
        4 => condition(&format!("CAST([{text}] AS INT)"), "=", 77),
        _ => condition(text, dice.pick(&["=", "<>", ">", "like", "notLike", "startWith"]), word),
    }
}

fn subquery(outer: &Path, source: &Source, dice: &mut Dice) -> Json {
    let (mut inner, key) = (filtered(source, &[], dice), dice.pick(&source.paths));
    inner["fieldList"] = json!([key.text]);
    let kind = match dice.below(3) {
        0 if key.is_id() && outer.is_id() => dice.pick(&["in", "notIn"]),
        1 if key.is_id() => {
            let correlation = format!("[{}]=[{{master}}.ID]", key.text);
            inner["whereList"]["same"] = json!({"expression": correlation, "condition": "custom"});
            "exists"
        }
        _ => dice.pick(&["exists", "notExists"]),
    };
    let expression = if kind.ends_with("xists") { "" } else { outer.text };
    merged(condition(expression, "subquery", inner), json!({"subQueryType": kind}))
}
