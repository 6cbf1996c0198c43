//! A call on many rows leaves the database as the same writes made row by row would.
//!
//! `PROPTEST_CASES` sets the number of domains, and `PROPTEST_RNG_SEED` gives other ones.

use super::*;
use crate::support::dice::Dice;
use ub_runtime::Draft;
use ub_runtime::extend::{EntityInfo, Node};

/// Every row of the entities with that prefix, of their search indexes and of the trail, as lines of text.
/// Times and the trail's own IDs differ between any two runs, so of a stamp it keeps only whether it moved.
fn contents(tx: &Tx, prefixes: &[&str], stamps: &mut Option<Vec<Value>>) -> Result<Vec<String>> {
    let is_wanted = |name: &str| {
        name == "uba_auditTrail" || prefixes.iter().any(|prefix| name.starts_with(prefix))
    };
    let (mut lines, mut found) = (Vec::new(), Vec::new());
    for entity in tx
        .schema()
        .entities()
        .iter()
        .filter(|entity| entity.facts.is_stored && is_wanted(&entity.name))
    {
        // The trail keeps the order of each row's changes, and not that among rows.
        let order = ["entity", "entityinfo_id", "actionTime", "ID"]
            .into_iter()
            .filter_map(|name| entity.find(name))
            .map(Node::attr);
        for row in
            tx.raw().select(order.fold(tx.query(entity), |query, key| query.ordered_by(key)))?
        {
            let mut line = entity.name.clone();
            for (&attr, value) in entity.row.iter().zip(&row) {
                if Some(attr) == entity.stamp {
                    let stamp = Value::from(format!("{} {} {value}", entity.name, row[0]));
                    line += &format!(
                        " moved:{}",
                        stamps.as_ref().is_some_and(|before| !before.contains(&stamp))
                    );
                    found.push(stamp);
                }
                line += &format!(" {}", comparable(entity, &entity.meta(attr).name, value));
            }
            lines.push(line);
        }
        if entity.has_mixin("fts") {
            let sql = format!("SELECT rowid, body FROM ubrs_{}_fts ORDER BY rowid", entity.name);
            lines.extend(
                tx.store_named(&entity.name)?
                    .run_sql(&sql, ())?
                    .rows()
                    .map(|row| format!("{row:?}")),
            );
        }
    }
    stamps.get_or_insert(found);
    Ok(lines)
}

fn comparable(entity: &EntityInfo, name: &str, value: &Value) -> String {
    let is_time = |name: &str| {
        ["mi_createDate", "mi_modifyDate", "mi_deleteDate", "mi_dateFrom"].contains(&name)
    };
    match name {
        "ID" | "request_id" | "actionTime" if entity.name == "uba_auditTrail" => String::new(),
        "fromValue" | "toValue" if !value.is_null() => {
            let mut values: serde_json::Map<String, Json> =
                serde_json::from_str(&value.to_string()).unwrap();
            values.retain(|name, _| !is_time(name));
            values.sort_keys();
            json!(values).to_string()
        }
        _ if is_time(name) => value.to_string().starts_with("9999").to_string(),
        _ => format!("{value:?}"),
    }
}

/// Runs both ways from the same start, checks that they end alike, and keeps the second. It tells
/// whether they succeeded.
fn compare<T: PartialEq + std::fmt::Debug>(
    tx: &Tx,
    prefixes: &[&str],
    what: &str,
    row_by_row: impl FnOnce() -> Result<T>,
    at_once: impl FnOnce() -> Result<T>,
) -> Result<bool> {
    let (mut stamps, mut expected) = (None, None);
    let before = contents(tx, prefixes, &mut stamps)?;
    let undone = tx.savepoint(|tx| {
        expected = Some((row_by_row()?, contents(tx, prefixes, &mut stamps)?));
        Err::<(), _>(Error::user("undone"))
    });
    let (outcome, after) = (at_once(), contents(tx, prefixes, &mut stamps)?);
    let lines = match (expected, outcome) {
        (Some((expected, lines)), outcome) => {
            assert_eq!(
                outcome.unwrap_or_else(|error| panic!("{what}: {error}")),
                expected,
                "{what}"
            );
            lines
        }
        (None, outcome) => {
            assert_eq!(
                outcome.map_err(|error| error.kind()),
                Err(undone.unwrap_err().kind()),
                "{what}"
            );
            before.clone()
        }
    };
    let difference = after.iter().zip(&lines).find(|(found, expected)| found != expected);
    assert_eq!((difference, after.len()), (None, lines.len()), "{what}");
    Ok(after != before)
}

fn draw_domain(dice: &mut Dice) -> Json {
    let storage = |dice: &mut Dice| json!({"mStorage": {"simpleAudit": !dice.one_in(4), "safeDelete": dice.one_in(2)}, "audit": {"enabled": dice.one_in(2)}});
    let (mut mixins, tenants) = (storage(dice), dice.one_in(4));
    let allow = json!({"select": "[n] is null or [n] != 3", "insert": "true", "update": "true", "delete": "true"});
    let choices = [
        ("dataHistory", json!({})),
        ("tree", json!({"parentAttr": "up"})),
        ("unity", json!({"entity": "x_base", "attributeList": ["name"]})),
        ("fts", json!({"indexedAttributes": ["name", "note"]})),
        ("rls", json!({"allow": allow})),
    ];
    for (name, settings) in dice.some(&choices, 4) {
        mixins[name] = settings;
    }
    let [base, item] = [soft(), storage(dice)];
    let [mixins, base, item] = [mixins, base, item]
        .map(|own| if tenants { merged(own, json!({"multitenancy": {}})) } else { own });
    let name = attribute("name", "String");
    let node = [
        with(name.clone(), "isUnique"),
        attribute("note", "String"),
        attribute("n", "Int"),
        reference("up", "x_node"),
    ];
    json!({
        "domain.json": {"strict": dice.one_in(2), "multitenancy": tenants},
        "x_base.meta": meta([name], base),
        "x_node.meta": meta(node, mixins),
        "x_item.meta": meta([merged(reference("node", "x_node"), json!({"cascadeDelete": !dice.one_in(3)}))], item),
    })
}

struct Run<'a> {
    tx: &'a Tx,
    dice: &'a mut Dice,
    domain: &'a Json,
}

impl Run<'_> {
    fn send(&self, method: &str, row: Json, more: Json) -> Result<Json> {
        let request = json!({"entity": "x_node", "method": method, "execParams": row, "__skipOptimisticLock": true});
        self.tx.ubql(merged(request, more))
    }

    fn ids(&self, filter: Json) -> Result<Vec<Json>> {
        let request = json!({"entity": "x_node", "method": "select", "fieldList": ["ID"], "orderList": {"0": {"expression": "ID"}}});
        Ok(data(self.tx.ubql(merged(request, filter))?)
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[0].clone())
            .collect())
    }

    fn values(&mut self) -> Result<Json> {
        let ups = [self.ids(json!({}))?, vec![Json::Null]].concat();
        let choices = [
            ("n", json!(self.dice.below(3))),
            ("note", json!(self.dice.pick(&["red", "blue"]))),
            ("up", self.dice.pick(&ups)),
        ];
        let first = self.dice.pick(&choices);
        Ok(self.dice.some(&choices, 3).into_iter().chain([first]).collect())
    }

    fn filter(&mut self) -> Json {
        let number = self.dice.below(3);
        self.dice.pick(&[
            filter("[n]", "moreEqual", number),
            filter("[up.n]", "equal", number),
            filter("[up]", "isNull", Json::Null),
            filter("[note]", "equal", "red"),
        ])
    }

    /// Makes one random call, and tells whether it changed anything. A new row gets the ID `new`.
    fn step(&mut self, new: i64) -> Result<bool> {
        let (tx, values, filter, kind) =
            (self.tx, self.values()?, self.filter(), self.dice.below(if new < 6 { 4 } else { 8 }));
        let what = format!("{}\n{new}: {kind} {values} {filter}", self.domain);
        let count = |response: Json| response["rowsAffected"].as_u64().unwrap() as usize;
        match kind {
            0..4 => {
                let name = format!("n{}", self.dice.below(12));
                let row = merged(values.clone(), json!({"ID": new, "name": name}));
                let by_hand = || match self
                    .ids(super::filter("[name]", "equal", name.as_str()))?
                    .pop()
                {
                    Some(id) => self.send("update", merged(values, json!({"ID": id})), json!({})),
                    None => self.send("insert", row.clone(), json!({})),
                };
                let id = |response: Json| response["execParams"]["ID"].clone();
                let upsert =
                    || self.send("upsert", row.clone(), json!({"conflictKey": "name"})).map(id);
                let is_changed = compare(tx, &["x_"], &what, || by_hand().map(id), upsert)?;
                if self.dice.one_in(3) && self.ids(json!({}))?.contains(&json!(new)) {
                    tx.store_named("x_item")?
                        .insert_named([("ID", (new + 1000).into()), ("node", new.into())])?;
                }
                Ok(is_changed)
            }
            4..7 => {
                let update = |id: &Json| {
                    self.send("update", merged(values.clone(), json!({"ID": id})), json!({}))
                        .map(drop)
                };
                let by_hand = || {
                    self.ids(filter.clone())
                        .and_then(|ids| ids.iter().try_for_each(update).map(|()| ids.len()))
                };
                compare(tx, &["x_"], &what, by_hand, || {
                    self.send("updateWhere", values.clone(), filter.clone()).map(count)
                })
            }
            _ => {
                let at_once = || self.send("deleteWhere", json!({}), filter.clone()).map(count);
                compare(tx, &["x_"], &what, || self.delete_by_hand(filter.clone()), at_once)
            }
        }
    }

    /// A row that another still refers to waits for its turn.
    fn delete_by_hand(&self, filter: Json) -> Result<usize> {
        let mut left = self.ids(filter)?;
        let count = left.len();
        while !left.is_empty() {
            let outcomes = left
                .iter()
                .map(|id| (id.clone(), self.send("delete", json!({"ID": id}), json!({}))));
            let (mut refused, mut errors): (Vec<_>, Vec<_>) =
                outcomes.filter_map(|(id, outcome)| Some((id, outcome.err()?))).unzip();
            if refused.len() == left.len() {
                return Err(errors.remove(0));
            }
            refused.reverse();
            left = refused;
        }
        Ok(count)
    }
}

#[on_both]
fn in_random_domains(env: &Env) -> Result<()> {
    let domains = std::env::var("PROPTEST_CASES").map_or(16, |count| count.parse().unwrap());
    let (mut dice, mut changes) = (Dice::new(), 0);
    for _ in 0..domains {
        let (env, domain) = (env.another(), draw_domain(&mut dice));
        let office = Office::new(&env, domain.clone())?;
        office.db.transaction(&office.session, |tx| {
            let mut run = Run { tx, dice: &mut dice, domain: &domain };
            (1..=30).try_for_each(|new| {
                run.step(new).map(|is_changed| changes += usize::from(is_changed))
            })
        })?;
    }
    assert!(changes > domains * 12, "only {changes} calls changed anything");
    Ok(())
}

/// Upserts random batches by ID. `draw` makes the row that has a number.
fn batches<E: Entity, A: ub_runtime::typed::Attributes<E>>(
    tx: &Tx,
    id: fn(&'static E::Markers) -> A,
    draw: impl Fn(&mut Dice, i64) -> Draft<E>,
) -> Result<()> {
    let (mut dice, store, mut changes) = (Dice::new(), tx.store::<E>(), 0);
    for _ in 0..8 {
        let numbers = dice.some(&Vec::from_iter(1..=10), 2);
        let rows: Vec<Draft<E>> = numbers
            .into_iter()
            .map(|number| draw(&mut dice, number).with_id(Id::new(number)))
            .collect();
        let what = format!("{:?}", rows.iter().map(|row| json!(row)).collect::<Vec<_>>());
        let copies =
            || rows.iter().map(|row| serde_json::from_value::<Draft<E>>(json!(row)).unwrap());
        let one_by_one = || copies().map(|row| store.upsert(id, row)).collect();
        changes += usize::from(compare(tx, &["shop_", "mix_", "sec_"], &what, one_by_one, || {
            store.upsert_many(id, copies())
        })?);
    }
    assert!(changes > 1, "{}", E::NAME);
    Ok(())
}

#[in_shop]
fn for_batches_of_upserts(tx: &Tx) -> Result<()> {
    let word = |dice: &mut Dice| format!("w{}", dice.below(30));
    let earlier = |dice: &mut Dice, number: i64| {
        (number > 1 && dice.one_in(3)).then(|| 1 + dice.below(number as usize - 1) as i64 / 3)
    };
    batches::<ShopCustomer, _>(tx, |c| c.id, |dice, _| customer(&word(dice), &word(dice)))?;
    batches::<ShopOrder, _>(
        tx,
        |o| o.id,
        |dice, number| {
            NewShopOrder { customer: HOMER, total: number.into() }
                .set(|o| o.tags, dice.some(&[RUSH, GIFT], 2))
                .set(|o| o.number, word(dice))
        },
    )?;
    batches::<ShopProduct, _>(
        tx,
        |p| p.id,
        |dice, _| NewShopProduct { name: word(dice) }.set(|p| p.about, word(dice)),
    )?;
    batches::<MixPrice, _>(
        tx,
        |p| p.id,
        |dice, number| NewMixPrice { code: word(dice), amount: number.into() }.into_draft(),
    )?;
    batches::<MixCategory, _>(
        tx,
        |c| c.id,
        |dice, number| {
            NewMixCategory { name: word(dice) }
                .set(|c| c.parent, earlier(dice, number).map(Id::new))
        },
    )
}
