//! The tour of `example-app` on sea-orm. What mixins do there is written out here, as far as the
//! tour needs it. The benchmark checks that both print the same.

mod entities;
mod store;

use chrono::{TimeDelta, Utc};
use entities::*;
use sea_orm::ActiveValue::Set;
use sea_orm::entity::prelude::*;
use sea_orm::{
    Database, DatabaseTransaction as Tx, DbBackend, ExprTrait, JoinType::InnerJoin, QueryOrder,
    QuerySelect, QueryTrait, Statement, TransactionTrait,
};
use serde_json::json;
use store::{ADMIN, delete, insert, live, next_id, update};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// An `ActiveModel` with these values set.
macro_rules! new {
    ($entity:ident { $($field:ident: $value:expr),* }) => {
        $entity::ActiveModel { $($field: Set($value.into()),)* ..Default::default() }
    };
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let db = Database::connect("sqlite::memory:").await?;
    entities::create(&db).await?;
    let tx = db.begin().await?;
    insert(&tx, new!(user { name: "admin", is_supervisor: true })).await?;
    let donut = catalogue(&tx).await?;
    prices(&tx, donut).await?;
    orders(&tx, donut).await?;
    access(&tx).await?;
    Ok(tx.commit().await?)
}

async fn add_category(
    tx: &Tx,
    name: &str,
    parent: Option<&category::Model>,
) -> Outcome<category::Model> {
    let id = next_id();
    let path = format!("{}{id}/", parent.map_or("/", |parent| &parent.path));
    let parent = parent.map(|parent| parent.id);
    insert(tx, new!(category { id: id, name: name, parent: parent, path: path })).await
}

async fn catalogue(tx: &Tx) -> Outcome<i64> {
    println!("\nThe catalogue: a tree, a custom mixin, full-text search and a document");
    let food = add_category(tx, "Food", None).await?;
    let pastry = add_category(tx, "Pastry", Some(&food)).await?;
    let file = std::env::temp_dir().join(format!("sea-shop-{}", std::process::id()));
    std::fs::write(&file, "Best eaten at once.")?;
    let (name, about) = ("Pink Donut", "A ring of dough with pink frosting and sprinkles");
    let donut = new!(product {
        name: name,
        slug: name.to_lowercase().replace(' ', "-"),
        category: pastry.id,
        about: about.to_owned(),
        short_about: about.chars().take(24).collect::<String>(),
        leaflet: json!("leaflet.txt")
    });
    let donut = insert(tx, donut).await?;
    let sql =
        |text, value: &str| Statement::from_sql_and_values(DbBackend::Sqlite, text, [value.into()]);
    tx.execute_raw(sql("INSERT INTO search VALUES (?)", about)).await?;
    let start = donut.short_about.unwrap_or_default();
    println!("  {} has the slug {} and starts with {start:?}", donut.name, donut.slug);

    let below_food = live(category::Entity)?
        .select_only()
        .column(category::Column::Id)
        .filter(category::Column::Path.starts_with(food.path));
    let names = live(product::Entity)?
        .select_only()
        .column(product::Column::Name)
        .filter(product::Column::Category.in_subquery(below_food.into_query()));
    println!("  under Food: {:?}", names.into_tuple::<String>().all(tx).await?);
    let search = "SELECT snippet(search, 0, '<b>', '</b>', '…', 7) FROM search(?) LIMIT 1";
    for hit in tx.query_all_raw(sql(search, "sprinkl*")).await? {
        println!("  a search for sprinkl* finds: {}", hit.try_get_by_index::<String>(0)?);
    }
    if let Some(Json::String(name)) = donut.leaflet {
        println!("  {name} says: {}", std::fs::read_to_string(&file)?);
    }
    std::fs::remove_file(file)?;
    Ok(donut.id)
}

async fn prices(tx: &Tx, donut: i64) -> Outcome {
    use price::Column::*;
    println!("\nPrices: history");
    let (record, today) = (next_id(), Utc::now());
    let next_week = today + TimeDelta::weeks(1);
    let from = |date: DateTimeUtc, amount: Decimal| {
        new!(price { product: donut, amount: amount, record: record, date_from: date })
    };
    let first = insert(tx, from(today, 2.into())).await?;
    update(tx, price::ActiveModel { date_to: Set(Some(next_week)), ..first.into() }).await?;
    insert(tx, from(next_week, Decimal::new(250, 2))).await?;
    for (when, date) in [("today", today), ("next week", next_week)] {
        let price = live(price::Entity)?
            .filter(Product.eq(donut).and(DateFrom.lte(date)))
            .filter(DateTo.is_null().or(DateTo.gt(date)));
        println!("  {when}: {:.2}", price.one(tx).await?.map(|one| one.amount).unwrap_or_default());
    }
    Ok(())
}

async fn add_party(tx: &Tx, name: &str, kind: &str) -> Outcome<i64> {
    Ok(insert(tx, new!(party { name: name, kind: kind })).await?.id)
}

async fn add_order(tx: &Tx, customer: i64, total: Decimal, number: &str) -> Outcome<order::Model> {
    if total.is_sign_negative() {
        return Err("the total cannot be negative".into());
    }
    let order = new!(order {
        customer: customer,
        total: total,
        status: "NEW",
        number: number.to_owned(),
        source: "web".to_owned()
    });
    let order = insert(tx, order).await?;
    let starts = number.match_indices('-').map(|(at, _)| at + 1).chain([0]);
    let tails =
        starts.map(|at| new!(suffix { id: next_id(), tail: &number[at..], source: order.id }));
    suffix::Entity::insert_many(tails).exec(tx).await?;
    Ok(order)
}

async fn orders(tx: &Tx, donut: i64) -> Outcome {
    use order::Column::*;
    println!("\nOrders: a handler, joins, the optimistic lock, a method, soft deletion and audit");
    let homer = add_party(tx, "Homer", "customer").await?;
    insert(tx, new!(customer { id: homer, name: "Homer" })).await?;
    if let Err(error) = add_order(tx, homer, (-1).into(), "").await {
        println!("  refused: {error}");
    }
    let order = add_order(tx, homer, 24.into(), "2026-12-7").await?;
    insert(tx, new!(line { order: order.id, product: donut, quantity: 12 })).await?;

    let numbered = suffix::Entity::find()
        .select_only()
        .column(suffix::Column::Source)
        .filter(suffix::Column::Tail.starts_with("12-7"));
    let found = live(order::Entity)?
        .join(InnerJoin, order::Relation::Customer.def())
        .select_only()
        .column(customer::Column::Name)
        .columns([Total, Source])
        .filter(Total.gt(20).and(customer::Column::Name.contains("HOM").or(Note.is_not_null())))
        .filter(Id.in_subquery(numbered.into_query()));
    let mut found = found.into_tuple::<(String, Decimal, Option<String>)>().all(tx).await?;
    found.iter_mut().for_each(|(_, total, _)| total.rescale(2));
    println!("  found: {found:?}");
    let receipts = live(line::Entity)?
        .join(InnerJoin, line::Relation::Product.def())
        .join(InnerJoin, line::Relation::Order.def())
        .join(InnerJoin, order::Relation::Customer.def())
        .select_only()
        .column(customer::Column::Name)
        .column(line::Column::Quantity)
        .column(product::Column::Name);
    for (buyer, quantity, product) in receipts.into_tuple::<(String, i32, String)>().all(tx).await?
    {
        println!("  {buyer} buys {quantity} of {product}");
    }

    let noted =
        |note: &str| order::ActiveModel { note: Set(Some(note.into())), ..order.clone().into() };
    let gift = update(tx, noted("gift")).await?;
    if let Err(error) = update(tx, noted("from a stale copy")).await {
        println!("  refused: {error}");
    }
    let paid = update(tx, order::ActiveModel { status: Set("PAID".into()), ..gift.into() }).await?;
    println!("  paid: {:.2}", paid.total);
    for line in live(line::Entity)?.filter(line::Column::Order.eq(paid.id)).all(tx).await? {
        delete(tx, line::ActiveModel::from(line)).await?;
    }
    delete(tx, order::ActiveModel::from(paid)).await?;
    let left = live(line::Entity)?.count(tx).await?;
    let kept = order::Entity::find_by_id(order.id).one(tx).await?.is_some();
    println!("  deleted: {left} lines are left, and the order is kept: {kept}");
    let entries = trail::Entity::find()
        .join(InnerJoin, trail::Relation::User.def())
        .select_only()
        .columns([trail::Column::Action, trail::Column::Entity])
        .column(user::Column::Name)
        .filter(trail::Column::Row.eq(order.id).or(trail::Column::Parent.eq(order.id)))
        .order_by_asc(trail::Column::Id);
    for (action, entity, login) in entries.into_tuple::<(String, String, String)>().all(tx).await? {
        println!("  audit: {action} of {entity} by {login}");
    }
    Ok(())
}

async fn access(tx: &Tx) -> Outcome {
    println!("\nAccess: unity, a row rule, grants, soft locks, attribute rights and restrictions");
    insert(tx, new!(rule { entity_mask: "shop_*", method_mask: "select" })).await?;
    new!(right { id: next_id(), attribute: "terms", state: "draft", actions: 3 })
        .insert(tx)
        .await?;
    let clerk = insert(tx, new!(user { name: "clerk", is_supervisor: false })).await?;
    let lard = add_party(tx, "Lard Lad", "supplier").await?;
    insert(tx, new!(supplier { id: lard, name: "Lard Lad", iban: "XX00 1234".to_owned() })).await?;
    let parties = live(party::Entity)?
        .select_only()
        .columns([party::Column::Name, party::Column::Kind])
        .distinct()
        .order_by_asc(party::Column::Name);
    println!("  parties: {:?}", parties.into_tuple::<(String, String)>().all(tx).await?);
    let contract = new!(contract { supplier: lard, terms: "Daily, at six", state: "draft" });
    let contract = insert(tx, contract).await?;
    new!(grant { id: next_id(), contract: contract.id, subject: clerk.id }).insert(tx).await?;
    new!(lock { id: next_id(), row: contract.id, user: ADMIN, since: Utc::now() })
        .insert(tx)
        .await?;

    let own = order::Entity::find().filter(order::Column::Owner.eq(clerk.id)).count(tx).await?;
    println!("  the clerk sees {own} orders");
    let rights = right::Entity::find()
        .filter(right::Column::Attribute.eq("terms").and(right::Column::State.eq(contract.state)));
    let may_change = rights.all(tx).await?.iter().any(|right| right.actions & 2 != 0);
    println!("  the clerk may change the granted contract's terms: {may_change}");
    if let Some(lock) =
        lock::Entity::find().filter(lock::Column::Row.eq(contract.id)).one(tx).await?
        && let Some(holder) = user::Entity::find_by_id(lock.user).one(tx).await?
    {
        println!("  refused: shop_contract: the row is locked by {}", holder.name);
    }
    let is_allowed =
        |rule: &rule::Model| "shop_contract".starts_with(rule.entity_mask.trim_end_matches('*'));
    if !live(rule::Entity)?.all(tx).await?.iter().any(is_allowed) {
        return Err("access is denied".into());
    }
    let granted = grant::Entity::find()
        .select_only()
        .column(grant::Column::Contract)
        .filter(grant::Column::Subject.eq(clerk.id));
    let iban = if clerk.is_supervisor {
        Expr::col(supplier::Column::Iban)
    } else {
        Expr::value("(hidden)")
    };
    let read = live(contract::Entity)?
        .join(InnerJoin, contract::Relation::Supplier.def())
        .select_only()
        .column(supplier::Column::Name)
        .expr(iban)
        .filter(contract::Column::Id.in_subquery(granted.into_query()));
    println!(
        "  over UBQL the clerk reads: {}",
        json!(read.into_tuple::<(String, String)>().all(tx).await?)
    );
    Ok(())
}
