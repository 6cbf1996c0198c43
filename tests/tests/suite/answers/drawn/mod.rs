//! Draws a domain with two or three mixins, makes random writes and selects, and compares each outcome
//! with that of a plain model in memory. Both databases get the same draws, so they agree too.
//!
//! `PROPTEST_CASES` sets the number of domains, and `PROPTEST_RNG_SEED` gives other ones.

mod domain;
mod model;
mod selects;

use super::*;
use crate::support::dice::Dice;
use domain::Domain;
use model::{Change, Item, Model, Node, OPEN};

const WRITES: i64 = 60;

#[on_both]
fn the_database_answers_as_a_plain_model_does(env: &Env) -> Result<()> {
    let domains = std::env::var("PROPTEST_CASES").map_or(12, |count| count.parse().unwrap());
    let (mut dice, mut done, mut refusals) = (Dice::new(), 0, 0);
    for number in 0..domains {
        let (env, domain) = (env.another(), Domain::draw(&mut dice));
        let office = Office::new(&env, domain.files())?;
        let mut run = Run {
            office,
            model: Model::new(domain),
            dice: &mut dice,
            log: vec![format!("{number}: {domain:?}")],
        };
        for id in 1..=WRITES {
            *(if run.write(id) { &mut done } else { &mut refusals }) += 1;
            selects::compare(&mut run);
        }
    }
    assert!(done > refusals && refusals > done / 20, "{done} writes, and {refusals} refusals");
    Ok(())
}

struct Run<'d> {
    office: Office,
    model: Model,
    dice: &'d mut Dice,
    /// The domain and the writes so far, for the message of a failure.
    log: Vec<String>,
}

/// Periods start and end with a year.
fn start_of(year: i64) -> String {
    format!("{year}-01-01")
}

impl Run<'_> {
    /// Mostly a row that is there, be it deleted or not.
    fn one_of(&mut self, ids: Vec<i64>) -> i64 {
        if ids.is_empty() || self.dice.one_in(25) { 999 } else { self.dice.pick(&ids) }
    }

    fn node(&mut self) -> i64 {
        let all = self.model.nodes.iter().filter(|node| !node.is_deleted || self.dice.one_in(3));
        let ids = all.map(|node| node.id).collect();
        self.one_of(ids)
    }

    fn item(&mut self) -> i64 {
        self.one_of(self.model.items.iter().map(|item| item.id).collect())
    }

    fn maybe(&mut self, row: fn(&mut Self) -> i64) -> Option<i64> {
        (!self.dice.one_in(3)).then(|| row(self))
    }

    fn name(&mut self) -> String {
        format!("{}{}", self.dice.pick(&["a", "B", "я"]), self.dice.below(6))
    }

    fn change(&mut self) -> Change {
        match self.dice.below(5) {
            0 => Change::Name(self.name()),
            1 => Change::Main(self.maybe(Self::item)),
            _ => Change::Up(self.maybe(Self::node)),
        }
    }

    /// Makes one random write in the database and in the model, and tells whether it succeeded. A new
    /// row gets the ID `new`.
    fn write(&mut self, new: i64) -> bool {
        let (mut after, year) = (self.model.clone(), 2001 + self.dice.below(8) as i64);
        let kind = if new < 4 { 0 } else { self.dice.below(12) };
        let (outcome, mut faults) = match kind {
            0 | 1 => {
                let (name, up) = (self.name(), self.maybe(Self::node).filter(|_| new > 1));
                let (n, from) = ((new % 4 != 0).then_some(new % 3), 2000 + year % 2);
                let mut row = json!({"ID": new, "name": name, "n": n, "up": up});
                if after.domain.history {
                    row["mi_dateFrom"] = start_of(from).into();
                }
                let node = Node {
                    id: new,
                    record: new,
                    name,
                    n,
                    up,
                    main: None,
                    from,
                    to: OPEN,
                    is_deleted: false,
                };
                (self.send("x_node", "insert", row, json!({})), after.insert_node(node))
            }
            2 | 3 if after.domain.history => {
                let (id, change) = (self.node(), self.change());
                let more = merged(as_of(&start_of(year)), json!({"fieldList": ["ID"]}));
                let outcome = self.send("x_node", "newversion", change.row(id), more);
                let made = outcome
                    .as_ref()
                    .ok()
                    .and_then(|response| response["resultData"]["data"][0][0].as_i64());
                (outcome, after.new_version(id, year, &change, made.unwrap_or(-1)))
            }
            2..=5 => {
                let (id, change) = (self.node(), self.change());
                (
                    self.send("x_node", "update", change.row(id), json!({})),
                    after.update_node(id, &change),
                )
            }
            6 | 7 => {
                let item = Item {
                    id: new,
                    node: self.node(),
                    peer: self.maybe(Self::item).filter(|&id| id != 999),
                    is_deleted: false,
                };
                let row = json!({"ID": new, "node": item.node, "peer": item.peer});
                (self.send("x_item", "insert", row, json!({})), after.insert_item(item))
            }
            8 => {
                let (id, peer) = (self.item(), self.maybe(Self::item));
                (
                    self.send("x_item", "update", json!({"ID": id, "peer": peer}), json!({})),
                    after.update_item(id, peer),
                )
            }
            9 if self.dice.one_in(2) => {
                let id = self.item();
                (self.send("x_item", "delete", json!({"ID": id}), json!({})), after.delete_item(id))
            }
            _ => {
                let id = self.node();
                (self.send("x_node", "delete", json!({"ID": id}), json!({})), after.delete_node(id))
            }
        };
        faults.extend(after.has_endless_path().then_some(ErrorKind::Value));
        let holds = outcome
            .as_ref()
            .map_or_else(|error| faults.contains(&error.kind()), |_| faults.is_empty());
        assert!(holds, "{}\nThe model has {faults:?}", self.log.join("\n"));
        if outcome.is_ok() {
            self.model = after;
        }
        outcome.is_ok()
    }

    fn send(&mut self, entity: &str, method: &str, row: Json, more: Json) -> Result<Json> {
        let line = format!("{entity}.{method} {row} {more}");
        let outcome = self.office.write(entity, method, row, more);
        self.log.push(format!(
            "{line} {:?}",
            outcome.as_ref().map(|response| &response["resultData"]["data"])
        ));
        outcome
    }
}
