use ub_runtime::prelude::*;

mod domain {
    ub_runtime::include_domain!();
}
use domain::*;

// Defines `App`. Handlers run in the order listed; both lists may be left out.
ub_runtime::app! { domain: domain, handlers: [check_total], mixins: [Slug] }

#[on(insert_before)]
fn check_total(ctx: &mut Insert<ShopOrder>) -> Result<()> {
    if ctx.get(|o| o.total).is_some_and(|total| total.is_sign_negative()) {
        return Err(Error::user("the total cannot be negative"));
    }
    ctx.set(|o| o.source, "web");
    Ok(())
}

/// Configured by `"mixins": {"slug": {"from": "name"}}`.
#[derive(serde::Deserialize)]
struct Slug { from: String }

#[mixin(name = "slug")]
impl Slug {
    #[on(insert_before, prepend)]
    fn fill(&self, ctx: &mut Insert<AnyEntity>) -> Result<()> {
        // Reads `self.from` and writes "slug", by name.
        Ok(())
    }
}

/// Your own struct over an entity, checked against the metadata field by field.
#[derive(Entity)]
#[ub(entity = ShopOrder)]
struct OrderLine {
    id: Id<ShopOrder>,
    #[ub(attr = customer.name)]
    customer: String,
}

fn main() -> Result<()> {
    let db = Db::open::<App>("shop.db")?; // or ":memory:", or "postgres://…"
    db.migrate()?;
    db.transaction(&Session::system(), |tx| {
        let customer = tx.store::<ShopCustomer>().insert(NewShopCustomer { name: "Homer".into() })?;
        let new = NewShopOrder { customer, total: 120.into() }.set(|o| o.note, "rush");
        let id: Id<ShopOrder> = tx.store::<ShopOrder>().insert(new)?;

        let rows: Vec<(String, Option<String>)> = ShopOrder::repo()
            .attrs(|o| (o.customer.name, o.note))
            .where_(|o| o.total.gt(100) & (o.customer.name.contains("hom") | o.note.is_null()))
            .order_by_desc(|o| o.total)
            .limit(10)
            .select(tx)?;
        let lines: Vec<OrderLine> = OrderLine::repo().select(tx)?;

        let order: ShopOrder = ShopOrder::repo().select_by_id(tx, id)?.expect("just inserted");
        tx.store::<ShopOrder>().update(&order, ShopOrder::change().set(|o| o.note, "gift"))?;
        tx.store::<ShopOrder>().delete(id)
    })
}
