use super::*;
use crate::support::dice::Dice;
use std::fmt::Debug;
use ub_runtime::{Cursor, Order, Repository};

/// Walks forward and back in pages of `size`, and checks that both give the rows of the unpaged query.
fn walk<E, R: PartialEq + Debug>(tx: &Tx, query: &Repository<E, R>, size: u64) -> Result<()> {
    let whole = query.clone().limit(10_000).select(tx)?;
    let turn = |cursor: Option<&Cursor>| {
        let parsed: Option<Cursor> = cursor.map(|cursor| cursor.to_string().parse()).transpose()?;
        query.clone().page(tx, size, parsed.as_ref())
    };
    let (mut page, mut seen) = (turn(None)?, 0);
    assert_eq!(page.previous, None);
    loop {
        assert_eq!(page.rows[..], whole[seen..whole.len().min(seen + size as usize)], "{query:?}");
        let Some(next) = &page.next else { break };
        (seen, page) = (seen + page.rows.len(), turn(Some(next))?);
        assert!(!page.rows.is_empty());
    }
    assert_eq!(seen + page.rows.len(), whole.len(), "{query:?}");
    while let Some(previous) = &page.previous {
        page = turn(Some(previous))?;
        assert_eq!(page.rows[..], whole[seen - size as usize..seen], "{query:?}");
        seen -= page.rows.len();
    }
    assert_eq!(seen, 0, "{query:?}");
    Ok(())
}

#[on_both]
fn any_order_gives_each_row_once(env: &Env) -> Result<()> {
    let types = [
        ("Int", json!([1, 2, -1])),
        ("String", json!(["a", "B", "я", "", "a b"])),
        ("Float", json!([0.1, 0.100001, -2])),
        ("Double", json!([0.1, 0.10000000000000002, 1e300])),
        ("Currency", json!([1.1, 1.11, 90071992547409931_i64])),
        ("Decimal", json!(["9.5", "10", "10.000000000000000001"])),
        ("Boolean", json!([true, false])),
        ("Date", json!(["2020-01-01", "1999-12-31"])),
        ("DateTime", json!(["2020-01-01T00:00:00Z", "2020-01-01T00:00:01Z"])),
        ("Timestamp", json!(["2020-01-01T00:00:00.000001Z", "2020-01-01T00:00:00.000002Z"])),
        ("Time", json!(["10:00:00.000001", "10:00:00"])),
        (
            "Uuid",
            json!(["00000000-0000-0000-0000-00000000000a", "f0000000-0000-0000-0000-000000000001"]),
        ),
        ("BLOB", json!(["AA==", "/w=="])),
        ("Enum", json!(["small", "large"])),
        ("Json", json!([{"k": 10}, {"k": 9.5}, {"k": "t"}, {"k": true}, {"k": [1]}, {}])),
    ];
    let attributes = types.iter().map(|(name, _)| {
        let own = merged(attribute(&format!("a{name}"), name), json!({"allowNull": true}));
        match *name {
            "Enum" => merged(own, json!({"values": ["small", "large"]})),
            "Decimal" => merged(own, json!({"precision": 28, "scale": 20})),
            _ => own,
        }
    });
    let office = Office::new(
        env,
        json!({"domain.json": {"strict": true}, "x_pot.meta": meta(attributes.chain([reference("up", "x_pot")]), bare())}),
    )?;
    let mut dice = Dice::new();
    for id in 1..=12 {
        let mut row = json!({"ID": id, "up": (id > 2).then(|| 1 + dice.below(id - 1))});
        for (name, values) in dice.some(&types, 1) {
            row[format!("a{name}")] =
                if dice.one_in(4) { Json::Null } else { dice.pick(values.as_array().unwrap()) };
        }
        office.insert("x_pot", row)?;
    }
    let mut keys: Vec<String> =
        types.iter().map(|(name, _)| format!("a{name}").replace("aJson", "aJson.k")).collect();
    keys.push("up.aString".into());
    office.db.read(&office.session, |tx| {
        for first in &keys {
            for round in 0..4 {
                let order = |dice: &mut Dice| dice.pick(&[Order::Asc, Order::Desc]);
                let mut query = tx
                    .repo("x_pot")?
                    .attrs(|p| p.attr("ID"))
                    .order(|p| p.attr(first), [Order::Asc, Order::Desc][round % 2]);
                for _ in 0..round / 2 * 2 {
                    let key = dice.pick(&keys);
                    query = query.order(|p| p.attr(key), order(&mut dice));
                }
                walk(tx, &query, 1 + round as u64 / 3)?;
            }
        }
        Ok(())
    })
}

#[in_shop]
fn expressions_groups_and_repeated_rows_have_pages(tx: &Tx) -> Result<()> {
    walk(tx, &ShopOrder::repo().order_by_desc(|o| o.total * 3 / 7), 1)?;
    walk(tx, &ShopOrder::repo().order_by(expr!(bool: [total] > 50)), 1)?;
    walk(tx, &ShopOrder::repo().attrs(|o| (o.id, o.lines.quantity)), 1)?;
    walk(
        tx,
        &ShopOrder::repo()
            .attrs(|o| (o.customer.name, o.total.avg()))
            .group_by(|o| o.customer.name)
            .order_by_desc(|o| o.id.count()),
        1,
    )?;
    walk(tx, &ShopOrder::repo().attrs(|o| o.status).distinct(), 1)?;
    walk(
        tx,
        &ShopCustomer::repo().attrs(|c| (c.id, c.city.row())).order_by(|c| c.name.lower()),
        3,
    )?;
    // A handler sees the rows of this entity before the caller does.
    walk(tx, &ShopCountry::repo(), 1)?;
    // The trail's times read in whole seconds, and sort by their microseconds.
    walk(
        tx,
        &tx.repo("uba_auditTrail")?.attrs(|t| t.attr("ID")).order_by_desc(|t| t.attr("actionTime")),
        2,
    )
}

#[on_both]
fn paging_goes_on_after_its_row_has_gone(env: &Env) -> Result<()> {
    env.run(|tx| {
        let countries = tx.store::<ShopCountry>();
        countries.insert_many(
            (1..=9).map(|n| NewShopCountry { name: "c".into() }.with_id(Id::new(n))),
        )?;
        let page = |size, cursor: &Option<Cursor>| {
            ShopCountry::repo().attrs(|c| c.id).order_by(|c| c.name).page(tx, size, cursor.as_ref())
        };
        let ids = |page: &ub_runtime::CursorPage<Id<ShopCountry>>| {
            Vec::from_iter(page.rows.iter().map(|id| id.get()))
        };
        let first = page(6, &None)?;
        let from_seven = page(2, &first.next)?;
        assert_eq!(
            (ids(&from_seven), ids(&page(2, &from_seven.previous)?)),
            (vec![7, 8], vec![5, 6])
        );
        countries.delete(Id::new(6))?;
        assert_eq!(ids(&page(2, &first.next)?), [7, 8]);
        countries.delete(Id::new(9))?;
        let beyond = page(2, &from_seven.next)?;
        assert_eq!(
            (ids(&beyond), &beyond.next, ids(&page(2, &beyond.previous)?)),
            (vec![], &None, vec![7, 8])
        );
        Ok(())
    })
}

#[in_shop]
fn a_cursor_from_elsewhere_is_refused(tx: &Tx) -> Result<()> {
    let by_total = || ShopOrder::repo().order_by(|o| o.total);
    let cursor = by_total().page(tx, 1, None)?.next.unwrap();
    refused(
        ShopOrder::repo().order_by_desc(|o| o.total).page(tx, 1, Some(&cursor)),
        ErrorKind::Invalid,
        &["another entity or order"],
    );
    refused(
        ShopLine::repo().page(tx, 1, Some(&cursor)),
        ErrorKind::Invalid,
        &["another entity or order"],
    );
    refused(by_total().page(tx, 0, None), ErrorKind::Invalid, &["size"]);
    refused(by_total().start(1).page(tx, 1, None), ErrorKind::Invalid, &["`start`"]);
    refused("'; DROP TABLE".parse::<Cursor>(), ErrorKind::Invalid, &["not a cursor"]);
    assert_eq!(serde_json::from_value::<Cursor>(json!(cursor)).unwrap(), cursor);
    assert_eq!(
        by_total()
            .where_(|o| o.customer.name.eq("Homer"))
            .page(tx, u64::MAX, Some(&cursor))?
            .rows
            .len(),
        1
    );
    // With any one character changed, it is refused or it names another place.
    let text = cursor.to_string();
    for (at, other) in (0..text.len()).flat_map(|at| "AIc0z".chars().map(move |other| (at, other)))
    {
        let changed = format!("{}{other}{}", &text[..at], &text[at + 1..]);
        let outcome = changed.parse().and_then(|cursor| by_total().page(tx, 1, Some(&cursor)));
        assert!(
            outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Invalid),
            "{outcome:?}"
        );
    }
    Ok(())
}
