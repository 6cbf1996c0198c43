//! A day in the shop.

use crate::domain::*;
use crate::logic::{Payment, pay};
use std::io::Read;
use ub_runtime::chrono::TimeDelta;
use ub_runtime::prelude::*;
use ub_runtime::serde_json::json;

/// Our own struct over an entity, checked against the metadata field by field.
#[derive(Entity)]
#[ub(entity = ShopLine)]
struct Receipt {
    quantity: i32,
    #[ub(attr = product.name)]
    product: String,
    #[ub(attr = order.customer.name)]
    customer: String,
}

pub fn run(db: &Db) -> Result<()> {
    let admin = Session::system();
    let donut = db.transaction(&admin, catalogue)?;
    db.transaction(&admin, |tx| prices(tx, donut))?;
    db.transaction(&admin, |tx| orders(tx, donut))?;
    access(db)
}

fn catalogue(tx: &Tx) -> Result<Id<ShopProduct>> {
    println!("\nThe catalogue: a tree, a custom mixin, full-text search and a document");
    let (categories, products) = (tx.store::<ShopCategory>(), tx.store::<ShopProduct>());
    let food = categories.insert(NewShopCategory { name: "Food".into() })?;
    let pastry =
        categories.insert(NewShopCategory { name: "Pastry".into() }.set(|c| c.parent, food))?;
    let leaflet =
        products.put_document(|p| p.leaflet, "leaflet.txt", "Best eaten at once.".as_bytes())?;
    let donut = NewShopProduct { name: "Pink Donut".into(), category: pastry }
        .set(|p| p.about, "A ring of dough with pink frosting and sprinkles")
        .set(|p| p.leaflet, leaflet);
    let donut = products.insert_as_object(donut)?;
    println!(
        "  {} has the slug {} and starts with {:?}",
        donut.name,
        donut.slug,
        donut.mi_tr_about.unwrap_or_default()
    );

    let below_food = ShopCategory::repo().attrs(|c| c.id).subtree_of(food);
    println!(
        "  under Food: {:?}",
        ShopProduct::repo()
            .attrs(|p| p.name)
            .where_(|p| p.category.is_in(below_food))
            .select(tx)?
    );
    for hit in ShopProduct::repo().limit(1).search(tx, "sprinkl*")? {
        println!("  a search for sprinkl* finds: {}", hit.snippet);
    }
    if let Some(mut file) = products.open_document(|p| p.leaflet, donut.id)? {
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        println!("  {} says: {text}", file.document.original_name);
    }
    Ok(donut.id)
}

fn prices(tx: &Tx, donut: Id<ShopProduct>) -> Result<()> {
    println!("\nPrices: history");
    let prices = tx.store::<ShopPrice>();
    let price = prices.insert_as_object(NewShopPrice { product: donut, amount: 2.into() })?;
    let next_week = Utc::now() + TimeDelta::weeks(1);
    prices.newversion(
        &price,
        next_week,
        ShopPrice::change().set(|p| p.amount, Decimal::new(250, 2)),
    )?;
    for (when, date) in [("today", Utc::now()), ("next week", next_week)] {
        let price =
            ShopPrice::repo().attrs(|p| p.amount).where_(|p| p.product.eq(donut)).on_date(date);
        println!("  {when}: {}", price.select_scalar(tx)?.unwrap_or_default());
    }
    Ok(())
}

fn orders(tx: &Tx, donut: Id<ShopProduct>) -> Result<()> {
    println!("\nOrders: a handler, joins, the optimistic lock, a method, soft deletion and audit");
    let orders = tx.store::<ShopOrder>();
    let customer = tx.store::<ShopCustomer>().insert(NewShopCustomer { name: "Homer".into() })?;
    if let Err(error) = orders.insert(NewShopOrder { customer, total: (-1).into() }) {
        println!("  refused: {error}");
    }
    let order = orders.insert_as_object(
        NewShopOrder { customer, total: 24.into() }.set(|o| o.number, "2026-12-7"),
    )?;
    tx.store::<ShopLine>().insert(NewShopLine { order: order.id, product: donut, quantity: 12 })?;

    let found = ShopOrder::repo()
        .attrs(|o| (o.customer.name, o.total, o.source))
        .where_(|o| o.total.gt(20) & (o.customer.name.contains("HOM") | o.note.is_not_null()))
        .where_(|o| o.number.contains("12-7"));
    println!("  found: {:?}", found.select(tx)?);
    for line in Receipt::repo().select(tx)? {
        println!("  {} buys {} of {}", line.customer, line.quantity, line.product);
    }

    orders.update(&order, ShopOrder::change().set(|o| o.note, "gift"))?;
    if let Err(error) =
        orders.update(&order, ShopOrder::change().set(|o| o.note, "from a stale copy"))
    {
        println!("  refused: {error}");
    }
    println!("  paid: {}", orders.call::<pay>(Payment { order: order.id })?);
    orders.delete(order.id)?;
    let kept = ShopOrder::repo().allow_select_safe_deleted().select_by_id(tx, order.id)?;
    println!(
        "  deleted: {} lines are left, and the order is kept: {}",
        ShopLine::repo().count(tx)?,
        kept.is_some()
    );
    for entry in orders.trail(order.id)? {
        println!(
            "  audit: {:?} of {} by {}",
            entry.action,
            entry.entity,
            entry.login.unwrap_or_default()
        );
    }
    Ok(())
}

fn access(db: &Db) -> Result<()> {
    println!("\nAccess: unity, a row rule, grants, soft locks, attribute rights and restrictions");
    let contract = db.transaction(&Session::system(), |tx| {
        let known =
            UbaUser::repo().attrs(|u| u.id).where_(|u| u.name.eq("clerk")).select_scalar(tx)?;
        let clerk = known.map_or_else(|| hire_clerk(tx), Ok)?;
        let supplier = tx
            .store::<ShopSupplier>()
            .insert(NewShopSupplier { name: "Lard Lad".into() }.set(|s| s.iban, "XX00 1234"))?;
        println!(
            "  parties: {:?}",
            ShopParty::repo()
                .attrs(|p| (p.name, p.kind))
                .distinct()
                .order_by(|p| p.name)
                .select(tx)?
        );
        let contract = tx
            .store::<ShopContract>()
            .insert(NewShopContract { supplier, terms: "Daily, at six".into() })?;
        tx.store::<ShopContract>().grant(contract, clerk)?;
        tx.store::<ShopContract>().lock(contract, LockType::Temp)?;
        Ok(contract)
    })?;
    db.transaction(&db.session("clerk")?, |tx| {
        let contracts = tx.store::<ShopContract>();
        println!("  the clerk sees {} orders", ShopOrder::repo().allow_select_safe_deleted().count(tx)?);
        println!("  the clerk may change the granted contract's terms: {}", contracts.attribute_rights(contract)?["terms"].update);
        if let Err(error) = contracts.lock(contract, LockType::Temp) {
            println!("  refused: {error}");
        }
        let request = json!({"entity": "shop_contract", "method": "select", "fieldList": ["supplier.name", "supplier.iban"], "ID": contract});
        println!("  over UBQL the clerk reads: {}", tx.ubql_from_client(request)?["resultData"]["data"]);
        Ok(())
    })
}

/// A user who may read the shop's entities over UBQL, and change the terms of draft contracts.
fn hire_clerk(tx: &Tx) -> Result<Id<UbaUser>> {
    tx.store::<UbaEls>().insert(NewUbaEls {
        description: "Users read the shop".into(),
        entity_mask: "shop_*".into(),
        method_mask: "select".into(),
        rule_role: Id::new(3),
    })?;
    tx.store::<UbaAls>().insert(NewUbaAls {
        entity: "shop_contract".into(),
        attribute: "terms".into(),
        state: "draft".into(),
        role_name: "User".into(),
        actions: 3,
    })?;
    tx.store::<UbaUser>().insert(NewUbaUser { name: "clerk".into() })
}
