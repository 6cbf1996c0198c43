use super::*;
use ub_runtime::Comparison;

fn totals() -> ub_runtime::Repository<ShopOrder, Decimal> {
    ShopOrder::repo().attrs(|o| o.total)
}

fn amounts(texts: &[&str]) -> Vec<Decimal> {
    texts.iter().map(|text| money(text)).collect()
}

#[in_shop]
fn each_parent_gets_its_own_first_children(tx: &Tx) -> Result<()> {
    let gone = tx.store().insert(NewShopOrder { customer: HOMER, total: 999.into() })?;
    tx.store().insert(NewShopOrder { customer: HOMER, total: 50.into() })?;
    tx.store().delete(gone)?;
    let page = ShopCustomer::repo()
        .attrs(|c| {
            let own = || totals().correlation(|o| o.customer, c.id);
            let by_name =
                totals().correlation(|o| o.customer.name, c.name).order_by_desc(|o| o.total);
            (
                c.row(),
                own().order_by_desc(|o| o.total).limit(2).list(),
                by_name.start(1).limit(1).list(),
                own().where_(|o| o.total.lt(100)).first(),
            )
        })
        .where_(|c| c.id.ne(TARAS))
        .limit(3)
        .select_with_total(tx)?;
    assert_eq!(page.total, 3);
    assert_eq!(
        page.rows[0],
        (read(tx, HOMER)?, amounts(&["120", "50"]), amounts(&["50"]), Some(money("7.5")))
    );
    assert_eq!(page.rows[1], (read(tx, MARGE)?, amounts(&["30.25"]), vec![], Some(money("30.25"))));
    assert_eq!(page.rows[2], (read(tx, NOBODY)?, vec![], vec![], None));
    Ok(())
}

#[in_shop]
fn children_can_be_groups_distinct_rows_or_matched_by_any_comparison(tx: &Tx) -> Result<()> {
    let rows = ShopCustomer::repo()
        .attrs(|c| {
            let sums =
                ShopOrder::repo().attrs(|o| (o.status, o.total.sum())).group_by(|o| o.status);
            let sources = ShopOrder::repo().attrs(|o| o.source).distinct().limit(5);
            let younger = ShopCustomer::repo().attrs(|c| c.id).correlation_by(
                |other| other.age,
                Comparison::Lt,
                c.age,
            );
            (
                sums.correlation(|o| o.customer, c.id).limit(1).list(),
                sources.correlation(|o| o.customer, c.id).list(),
                younger.list(),
            )
        })
        .select_by_id(tx, HOMER)?;
    assert_eq!(
        rows,
        Some((vec![(OrderStatus::New, Some(money("120")))], vec![Some("web".into())], vec![MARGE]))
    );
    let by_city = ShopCustomer::repo()
        .attrs(|c| (c.id.count(), c.city.row()))
        .group_by(|c| c.city)
        .order_by(|c| c.city)
        .select(tx)?;
    assert_eq!(by_city, [(1, None), (2, Some(read(tx, SPRINGFIELD)?)), (1, Some(read(tx, KYIV)?))]);
    Ok(())
}

#[in_shop]
fn a_many_attribute_loads_in_both_directions(tx: &Tx) -> Result<()> {
    // A handler hides this tag from every select.
    tx.store::<ShopOrder>().link(ORDERS[2], |o| o.tags, [Id::new(403)])?;
    let names = || ShopTag::repo().attrs(|t| t.name).order_by(|t| t.name);
    let tags = ShopOrder::repo()
        .attrs(|o| names().correlation(|t| t.id, o.tags).list())
        .order_by(|o| o.id)
        .select(tx)?;
    assert_eq!(tags, [vec!["gift", "rush"], vec![], vec!["gift"], vec![]]);
    let first = ShopOrder::repo()
        .attrs(|o| names().correlation(|t| t.id, o.tags).first())
        .select_by_id(tx, ORDERS[0])?;
    assert_eq!(first, Some(Some("gift".into())));
    let orders =
        ShopTag::repo().attrs(|t| totals().correlation(|o| o.tags, t.id).list()).order_by(|t| t.id);
    assert_eq!(orders.clone().select(tx)?, [amounts(&["120"]), amounts(&["120", "30.25"])]);
    tx.store().delete(ORDERS[0])?;
    assert_eq!(orders.select(tx)?, [vec![], amounts(&["30.25"])]);
    let tagged = ShopOrder::repo()
        .attrs(|o| o.id)
        .where_(|o| ShopTag::repo().correlation(|t| t.id, o.tags).any());
    assert_eq!(tagged.select(tx)?, [ORDERS[2]]);
    Ok(())
}

#[in_shop(remote)]
fn a_subquery_is_a_filter_that_combines(tx: &Tx) -> Result<()> {
    let big = |c: &ShopCustomerAttrs<ub_runtime::typed::Root<ShopCustomer>>| {
        ShopOrder::repo().correlation(|o| o.customer, c.id).where_(|o| o.total.gt(150)).any()
    };
    let ids = ShopCustomer::repo().attrs(|c| c.id).order_by(|c| c.id);
    assert_eq!(ids.clone().where_(|c| c.vip.is_true() | big(c)).select(tx)?, [HOMER, TARAS]);
    assert_eq!(ids.where_(|c| !big(c) & ShopTag::repo().any()).select(tx)?, [HOMER, MARGE, NOBODY]);
    Ok(())
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopCustomer)]
struct CustomerPage {
    name: String,
    #[ub(attr = city)]
    home: Option<CityCard>,
    #[ub(by = customer, where_ = |o| o.total.gt(10), order_by_desc = total, limit = 3)]
    orders: Vec<OrderCard>,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopCity)]
struct CityCard {
    name: String,
    country: Option<ShopCountry>,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopOrder)]
struct OrderCard {
    id: Id<ShopOrder>,
    #[ub(order_by = quantity)]
    lines: Vec<LineCard>,
    tags: Vec<ShopTag>,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = ShopLine)]
struct LineCard {
    quantity: i32,
}

#[on_both]
fn derived_structs_nest_with_one_statement_for_each_field(env: &Env) -> Result<()> {
    fill(env)?;
    let pages = || CustomerPage::repo().order_by(|c| c.id);
    // The first such load on SQLite also asks the catalogue whether the table has rowids.
    env.run(|tx| pages().select(tx))?;
    let ((one, few), (all, many)) = (
        statements(|| env.run(|tx| pages().limit(1).select(tx))),
        statements(|| env.run(|tx| pages().select(tx))),
    );
    assert_eq!((few.len(), many.len(), all?.len()), (6, 6, 4));
    let [rush, gift] = [RUSH, GIFT].map(|id| env.run(|tx| read(tx, id)).unwrap());
    let home = Some(CityCard {
        name: "Springfield".into(),
        country: Some(ShopCountry { id: USA, name: "USA".into() }),
    });
    let order = OrderCard {
        id: ORDERS[0],
        lines: vec![LineCard { quantity: 1 }, LineCard { quantity: 12 }],
        tags: vec![rush, gift],
    };
    assert_eq!(one?, [CustomerPage { name: "Homer".into(), home, orders: vec![order] }]);
    Ok(())
}

#[derive(Debug, Entity)]
#[ub(entity = SecComment)]
#[allow(dead_code, reason = "it is only refused")]
struct Needy {
    note: SecNote,
}

#[derive(Debug, Entity)]
#[ub(entity = MixCategory)]
#[allow(dead_code, reason = "it is only refused")]
struct Endless {
    #[ub(by = parent)]
    children: Vec<Endless>,
}

#[on_both]
fn nested_rows_pass_the_gate_before_the_limit(env: &Env) -> Result<()> {
    let (ann, bob) = (user(env, "ann")?, user(env, "bob")?);
    let note = |session, title: &str, parent: Option<Id<SecNote>>| {
        env.db().transaction(session, |tx| {
            tx.store().insert(NewSecNote { title: title.into() }.set(|n| n.parent, parent))
        })
    };
    let top = note(&bob, "top", None)?;
    let hidden = note(&ann, "a", Some(top))?;
    note(&bob, "b", Some(top))?;
    env.run(|tx| {
        tx.store().insert(
            NewSecComment { text: "c".into() }
                .set(|c| c.note, hidden)
                .set(|c| c.see_also, [top, hidden]),
        )
    })?;
    env.db().read(&bob, |tx| {
        let titles = || SecNote::repo().attrs(|n| n.title).order_by(|n| n.title);
        let below =
            SecNote::repo().attrs(|n| titles().correlation(|own| own.parent, n.id).limit(1).list());
        assert_eq!(below.select_by_id(tx, top)?, Some(vec!["b".into()]));
        let comments = SecComment::repo()
            .attrs(|c| (c.note.row(), titles().correlation(|n| n.id, c.see_also).list()));
        assert_eq!(comments.select(tx)?, [(None, vec!["top".into()])]);
        refused(Needy::repo().select(tx), ErrorKind::NotFound, &["sec_note", "`Option`"]);
        Ok(())
    })
}

#[in_shop]
fn what_cannot_hold_nested_rows_says_so(tx: &Tx) -> Result<()> {
    refused(Endless::repo().select(tx), ErrorKind::Invalid, &["Endless", "nested in itself"]);
    refused(CustomerPage::repo().select_as_store(tx), ErrorKind::Invalid, &["nested"]);
    refused(CustomerPage::repo().ubql(), ErrorKind::Invalid, &["nested"]);
    assert_eq!(CustomerPage::repo().count(tx)?, 4);
    let new = NewShopOrder { customer: MARGE, total: 1.into() };
    assert_eq!(
        tx.store::<ShopOrder>().insert_returning(new, |o| o.customer.row())?,
        Some(read(tx, MARGE)?)
    );
    Ok(())
}

#[on_both]
fn two_lists_fetch_only_their_own_rows(env: &Env) -> Result<()> {
    fill(env)?;
    env.run(|tx| {
        tx.store().insert_many((0..100).map(|n| NewShopOrder { customer: NOBODY, total: n.into() }))
    })?;
    let both = ShopCustomer::repo().attrs(|c| {
        let list = totals().correlation(|o| o.customer, c.id).list();
        (list.clone(), list)
    });
    let (rows, log) = statements(|| env.run(|tx| both.select_by_id(tx, NOBODY)));
    assert_eq!(rows?.map(|(one, other)| one.len() + other.len()), Some(200));
    assert_eq!(
        log.iter().map(|line| line.contains(" rows=100 ")).collect::<Vec<_>>(),
        [false, true, true]
    );
    Ok(())
}

/// The children have no index, so a plan that compares each with each parent would never end.
#[on_both]
fn there_can_be_any_number_of_parents(env: &Env) -> Result<()> {
    let pair = || [attribute("a", "Int"), attribute("b", "String")];
    let office = Office::new(
        env,
        json!({"x_pot.meta": meta(pair(), bare()), "x_lid.meta": meta(pair(), bare())}),
    )?;
    env.execute(&[
        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 70000) \
         INSERT INTO x_pot (ID, a, b) SELECT i, i / 7, 'b' || (i % 7) FROM n",
        "INSERT INTO x_lid (ID, a, b) SELECT ID, a, b FROM x_pot",
    ]);
    let lids = office.db.repo("x_lid")?.attrs(|l| l.attr("ID"));
    let pots = office.db.repo("x_pot")?.attrs(|p| {
        let own = || {
            lids.clone()
                .correlation(|l| l.attr("a"), p.attr("a"))
                .correlation(|l| l.attr("b"), p.attr("b"))
        };
        (p.attr("ID"), own().list(), own().first())
    });
    let rows = office.db.read(&office.session, |tx| pots.select(tx))?;
    assert_eq!(
        rows.iter()
            .filter(|(id, all, first)| all[..] == [id.clone()] && first.as_ref() == Some(id))
            .count(),
        70_000
    );
    Ok(())
}

#[in_shop]
fn a_past_version_that_is_asked_for_by_id_survives_a_limit(tx: &Tx) -> Result<()> {
    let prices = tx.store::<MixPrice>();
    let first = NewMixPrice { code: "a".into(), amount: 5.into() };
    let first = prices.insert(first.set(|p| p.mi_date_from, at("2020-01-01")))?;
    prices.newversion(first.skip_lock(), at("2021-01-01"), MixPrice::change())?;
    let past = MixPrice::repo().attrs(|p| p.id).where_(|p| p.id.eq(first));
    let found =
        MixPrice::repo().attrs(|now| past.correlation(|p| p.mi_data_id, now.mi_data_id).first());
    assert_eq!(found.select(tx)?, [Some(first)]);
    Ok(())
}

/// A rival commits after the parents were read, and before their children are.
#[on_both]
fn children_are_of_their_parents_snapshot(env: &Env) -> Result<()> {
    use ub_runtime::Isolation::{ReadCommitted, RepeatableRead, Serializable};
    fill(env)?;
    let kinds = [
        (false, ReadCommitted),
        (true, RepeatableRead),
        (true, Serializable),
        (true, ReadCommitted),
    ];
    // On SQLite no rival can commit during a transaction that writes.
    for (writes, level) in kinds.into_iter().filter(|own| !own.0 || env.is_postgres()) {
        env.execute(&["UPDATE shop_order SET total = 1", "UPDATE shop_tag SET name = 'old' || ID"]);
        let hold = ub_tests::Hold::begin();
        let names = ShopTag::repo().attrs(|t| t.name).order_by(|t| t.id).misc("hold", hold.0);
        let page = ShopOrder::repo()
            .attrs(|o| (o.id, names.correlation(|t| t.id, o.tags).list()))
            .where_(|o| o.id.is_in([ORDERS[0], ORDERS[2]]))
            .order_by(|o| o.total)
            .limit(1);
        let (db, admin) = (env.db().with_isolation(level), Session::system());
        let rows = std::thread::scope(|scope| {
            scope.spawn(move || {
                hold.wait_for_a_call();
                let other = format!("UPDATE shop_order SET total = 0 WHERE ID = {}", ORDERS[2]);
                env.execute(&[&other, "UPDATE shop_tag SET name = 'new' || ID"]);
            });
            match writes {
                true => db.transaction(&admin, |tx| page.select(tx)),
                false => db.read(&admin, |tx| page.select(tx)),
            }
        })?;
        let age = if writes && level == ReadCommitted { "new" } else { "old" };
        assert_eq!(rows, [(ORDERS[0], vec![format!("{age}{RUSH}"), format!("{age}{GIFT}")])]);
    }
    Ok(())
}
