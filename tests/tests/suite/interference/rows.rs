//! Fills one of the two databases. What the spy may see is fixed, and all the rest is random.

use super::model::{Hider, Model};
use crate::support::dice::Dice;
use crate::support::{data, merged};
use serde_json::{Value as Json, json};
use std::io::Write;
use ub_runtime::prelude::*;

pub const SPY: i64 = 101;
pub const BOB: i64 = 102;
/// A user of the second tenant.
const EVE: i64 = 103;

pub const VISIBLE: [i64; 4] = [1, 2, 3, 4];
/// A visible row that starts out deleted, in a model with `safeDelete`.
pub const DELETED: i64 = 5;
/// Hidden rows that both databases have. A foreign key tells that they exist, so only these are
/// named as the value of a reference.
pub const HIDDEN: [i64; 3] = [11, 12, 13];
/// Hidden rows, each of which only one database has.
pub const IN_ONE: [i64; 4] = [21, 22, 23, 24];
pub const TAGS: [i64; 3] = [31, 32, 33];
pub const NOTES: [i64; 4] = [41, 42, 43, 44];
/// A row's grant or lock has this ID, and the row's own added to it.
pub const GRANTS: i64 = 500;
pub const FORMS: [&str; 3] = ["own", "hidden", "maybe"];

pub const WORDS: [&str; 6] = ["alpha", "beta", "gamma", "alpha beta", "beta-gamma-x", "77"];

struct Filler<'a> {
    db: &'a Db,
    model: &'a Model,
    dice: &'a mut Dice,
    side: usize,
}

/// `side` is 0 for the first database, and 1 for the second.
pub fn fill(db: &Db, model: &Model, side: usize, dice: &mut Dice) -> Result<()> {
    let mut filler = Filler { db, model, dice, side };
    filler.accounts()?;
    filler.visible_rows()?;
    let in_this_one = IN_ONE.into_iter().skip(side).step_by(2);
    HIDDEN.into_iter().chain(in_this_one).try_for_each(|id| filler.hidden_row(id))?;
    filler.references_to_hidden_rows()?;
    for (code, team) in FORMS.into_iter().zip([1, 2, 2]).take(2 + side) {
        let name = if team == 1 { WORDS[0] } else { filler.dice.pick(&WORDS) };
        filler.write(1, "p_form", "insert", json!({"code": code, "name": name, "team": team}))?;
    }
    Ok(())
}

/// The rule that hides a row. Where there are several, each row is hidden by only one of them.
fn hider_of(model: &Model, id: i64) -> Option<Hider> {
    (!VISIBLE.contains(&id) && id != DELETED)
        .then(|| model.hiders[id as usize % model.hiders.len()])
}

fn tenant_of(model: &Model, id: i64) -> i64 {
    if hider_of(model, id) == Some(Hider::Tenants) { 2 } else { 1 }
}

fn run(db: &Db, tenant: i64, request: Json) -> Result<Json> {
    db.transaction(&Session::system().with_tenant(tenant), |tx| tx.ubql(request))
}

impl Filler<'_> {
    fn write(&self, tenant: i64, entity: &str, method: &str, row: Json) -> Result<()> {
        let request = json!({
            "entity": entity, "method": method, "execParams": row,
            "__skipOptimisticLock": true, "lockType": "Temp", "__mip_ondate": "2010-01-01T00:00:00Z",
        });
        run(self.db, tenant, request)?;
        self.db.transaction(&Session::system().with_tenant(tenant), |tx| {
            match self.model.has("softLock") {
                true => tx
                    .store_named("p_doc")?
                    .exec_sql("DELETE FROM ubs_softLock WHERE lockUser = 10", ())
                    .map(drop),
                false => Ok(()),
            }
        })
    }

    fn accounts(&mut self) -> Result<()> {
        self.write(1, "uba_user", "insert", json!({"ID": SPY, "name": "spy"}))?;
        let (email, data) = (self.dice.pick(&WORDS), json!({"a": self.dice.pick(&WORDS)}));
        let bob = json!({"ID": BOB, "name": "bob", "email": email, "uData": data.to_string()});
        self.write(1, "uba_user", "insert", bob)?;
        if self.model.hides_by(Hider::Tenants) {
            self.write(2, "uba_user", "insert", json!({"ID": EVE, "name": "eve"}))?;
        }
        for entities in ["p_*", "fts_*", "uba_auditTrail", "ubs_softLock", "ub_blobHistory"] {
            let rule = json!({"description": "d", "entityMask": entities, "methodMask": "*", "ruleRole": 3});
            self.write(1, "uba_els", "insert", rule)?;
        }
        let attributes = ["name", "amount", "team", "body", "parent", "tags", "peers", "mi_owner"];
        for attribute in attributes.into_iter().filter(|_| self.model.has("als")) {
            for role in ["User", "Admin"] {
                let rule = json!({
                    "entity": "p_doc", "attribute": attribute, "state": "open", "roleName": role, "actions": 3,
                });
                self.write(1, "uba_als", "insert", rule)?;
            }
        }
        Ok(())
    }

    fn visible_rows(&mut self) -> Result<()> {
        for (id, name) in TAGS.into_iter().zip(WORDS) {
            self.write(1, "p_tag", "insert", json!({"ID": id, "name": name}))?;
        }
        for (id, word) in VISIBLE.into_iter().zip(WORDS) {
            let row = json!({
                "name": word, "body": word, "number": WORDS[4], "amount": id, "data": {"a": word},
                "state": "open", "tags": [TAGS[0]], "parent": (id == 2).then_some(1),
            });
            self.insert_doc(id, row)?;
        }
        if self.model.has("safeDelete") {
            let row = json!({"name": WORDS[0], "body": WORDS[0], "amount": 1, "state": "open"});
            self.insert_doc(DELETED, row)?;
            self.write(1, "p_doc", "delete", json!({"ID": DELETED}))?;
        }
        Ok(())
    }

    fn hidden_row(&mut self, id: i64) -> Result<()> {
        let (tenant, is_in_both) = (tenant_of(self.model, id), HIDDEN.contains(&id));
        let mut row = json!({
            "amount": self.dice.pick(&[None, Some(1), Some(5)]),
            "data": {"a": self.dice.pick(&WORDS)},
            "state": "open",
        });
        for attribute in ["name", "body", "number"] {
            row[attribute] = self.dice.pick(&WORDS).into();
        }
        if tenant == 1 {
            row["tags"] = self.dice.some(&TAGS, 2).into();
            row["parent"] = match id {
                // A reference to a visible row stops its delete, so that must be the same in both.
                _ if id == HIDDEN[0] => Some(VISIBLE[1]),
                _ if id == HIDDEN[2] && self.side == 1 => Some(HIDDEN[1]),
                _ => None,
            }
            .into();
            let earlier =
                HIDDEN.into_iter().filter(|&other| other < id && tenant_of(self.model, other) == 1);
            row["peers"] = self.dice.some(&earlier.collect::<Vec<_>>(), 2).into();
        }
        self.insert_doc(id, row)?;

        let changed = json!({"ID": id, "name": self.dice.pick(&WORDS)});
        if self.dice.one_in(2) {
            self.write(tenant, "p_doc", "update", changed.clone())?;
        }
        if self.model.has("dataHistory") && self.dice.one_in(2) {
            self.write(tenant, "p_doc", "newversion", changed)?;
        } else if !is_in_both && self.dice.one_in(3) {
            let tags = json!({"ID": id, "tags": [], "peers": []});
            self.write(tenant, "p_doc", "update", tags)?;
            return self.write(tenant, "p_doc", "delete", json!({"ID": id}));
        }
        if self.model.has("softLock") && self.dice.one_in(2) {
            let lock = json!({
                "ID": GRANTS + id, "entity": "p_doc", "lockID": id, "lockType": "Temp",
                "lockUser": if tenant == 1 { BOB } else { EVE }, "lockTime": "2001-01-01T00:00:00Z",
            });
            self.write(tenant, "ubs_softLock", "insert", lock)?;
        }
        Ok(())
    }

    /// Inserts a row with a file, so that all rules but its own [`hider_of`] let the spy see it.
    fn insert_doc(&mut self, id: i64, row: Json) -> Result<()> {
        let (hider, tenant) = (hider_of(self.model, id), tenant_of(self.model, id));
        let scan = self.db.read(&Session::system().with_tenant(tenant), |tx| {
            let mut upload = ub_runtime::__private::upload_from_client(
                tx,
                "p_doc",
                "scan",
                &id.to_string(),
                "a.txt",
            )?;
            upload.write_all(row["body"].to_string().as_bytes())?;
            upload.finish()
        })?;
        let user = |rule| match hider {
            Some(Hider::Tenants) => EVE,
            Some(own) if own == rule => BOB,
            _ => SPY,
        };
        let access = json!({
            "ID": id,
            "mi_owner": if id == VISIBLE[3] { BOB } else { user(Hider::Owner) },
            "team": if hider == Some(Hider::Allow) { 2 } else { 1 },
            "pay": self.dice.pick(&WORDS),
            "scan": serde_json::to_string(&scan).unwrap(),
        });
        let mut row = merged(row, access);
        if self.model.has("dataHistory") {
            row["mi_dateFrom"] = "2000-01-01T00:00:00Z".into();
        }
        self.write(tenant, "p_doc", "insert", row)?;
        for (rule, grants, subject) in
            [(Hider::Owner, "p_doc_adm", "admSubjID"), (Hider::Grants, "p_doc_acl", "subjID")]
        {
            if self.model.hides_by(rule) {
                let grant = json!({"ID": GRANTS + id, "instanceID": id, subject: user(rule)});
                self.write(tenant, grants, "insert", grant)?;
            }
        }
        Ok(())
    }

    /// A visible row's reference is the same in both databases. Its links to hidden rows are not.
    fn references_to_hidden_rows(&mut self) -> Result<()> {
        let hidden: Vec<i64> =
            HIDDEN.into_iter().filter(|&id| tenant_of(self.model, id) == 1).collect();
        let targets = hidden.iter().chain(&VISIBLE[..2]).cycle();
        for ((id, text), doc) in NOTES.into_iter().zip(WORDS).zip(targets) {
            let docs = [self.dice.some(&hidden, 2), vec![VISIBLE[0]]].concat();
            self.write(
                1,
                "p_note",
                "insert",
                json!({"ID": id, "text": text, "doc": doc, "docs": docs}),
            )?;
        }
        let peers = [self.dice.some(&hidden, 2), vec![VISIBLE[0]]].concat();
        let row = json!({"ID": VISIBLE[2], "parent": hidden.last(), "peers": peers});
        self.write(1, "p_doc", "update", row)
    }
}

/// The hidden rows with their links, grants and locks. Their paths and stamps are left out, since
/// those follow when the spy moves a node above them.
pub fn hidden_data(db: &Db, model: &Model) -> Result<Vec<Json>> {
    let ids = [&HIDDEN[..], &IN_ONE].concat();
    let mut tables = vec![
        (
            "p_doc",
            "ID",
            "ID name number state amount team body data scan pay parent tags peers mi_owner",
        ),
        ("p_form", "team", "code name"),
    ];
    let optional = [
        (model.has("safeDelete"), ("p_doc", "ID", "ID mi_deleteDate")),
        (model.has("dataHistory"), ("p_doc", "mi_data_id", "ID mi_dateFrom mi_dateTo")),
        (model.has("unity"), ("p_party", "ID", "ID name")),
        (model.has("softLock"), ("ubs_softLock", "lockID", "ID lockID lockUser lockType lockTime")),
        (model.hides_by(Hider::Owner), ("p_doc_adm", "instanceID", "ID instanceID admSubjID")),
        (model.hides_by(Hider::Grants), ("p_doc_acl", "instanceID", "ID instanceID subjID")),
    ];
    tables.extend(optional.into_iter().filter_map(|(is_there, table)| is_there.then_some(table)));
    let mut found = Vec::new();
    for (entity, key, fields) in tables {
        for tenant in [1, 2] {
            let mut keys = ids.clone();
            keys.retain(|&id| tenant_of(model, id) == tenant);
            let select = json!({
                "entity": entity, "method": "select", "fieldList": fields.split(' ').collect::<Vec<_>>(),
                "whereList": {"c": {
                    "expression": key, "condition": "in", "value": if key == "team" { vec![2] } else { keys },
                }},
                "orderList": {"0": {"expression": "ID"}},
                "__allowSelectSafeDeleted": true, "__mip_recordhistory_all": true,
            });
            found.push(data(run(db, tenant, select)?));
        }
    }
    Ok(found)
}
