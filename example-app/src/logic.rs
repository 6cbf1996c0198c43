//! The shop's own rules: a handler, a method, a row rule and a mixin.

use crate::domain::*;
use serde::{Deserialize, Serialize};
use ub_runtime::prelude::*;

#[on(insert_before)]
pub fn check_total(ctx: &mut Insert<ShopOrder>) -> Result<()> {
    if ctx.get(|o| o.total).is_some_and(|total| total.is_sign_negative()) {
        return Err(Error::user("the total cannot be negative"));
    }
    ctx.set(|o| o.source, "web");
    Ok(())
}

#[derive(Serialize, Deserialize)]
pub struct Payment {
    pub order: Id<ShopOrder>,
}

/// Marks an order as paid, and gives its total.
#[method]
pub fn pay(ctx: &mut Call<ShopOrder>, payment: Payment) -> Result<Decimal> {
    let paid = ShopOrder::change().set(|o| o.status, OrderStatus::Paid);
    ctx.tx().store::<ShopOrder>().update_returning(payment.order.skip_lock(), paid, |o| o.total)
}

/// A clerk sees the orders that they took.
#[rule]
pub fn own_orders(ctx: &Select<ShopOrder>) -> Result<Filter<ShopOrder>> {
    let user = Id::new(ctx.session().user_id());
    Ok(if ctx.session().is_admin() {
        Filter::all()
    } else {
        ShopOrder::filter(|o| o.mi_owner.eq(user))
    })
}

/// Fills `slug` in any entity that has `"mixins": {"slug": {"from": "name"}}`.
#[derive(Deserialize)]
pub struct Slug {
    from: String,
}

#[mixin(name = "slug")]
impl Slug {
    #[init_entity]
    fn check(&mut self, setup: &Setup) -> Result<()> {
        match [&self.from, "slug"].into_iter().find(|name| setup.entity().attribute(name).is_none())
        {
            Some(missing) => Err(Error::user(format!("there is no attribute `{missing}`"))),
            None => Ok(()),
        }
    }

    #[on(insert_before, prepend)]
    fn fill(&self, ctx: &mut Insert<AnyEntity>) -> Result<()> {
        let source = ctx.get(&self.from)?.map(|text| text.to_string().to_lowercase());
        ctx.set("slug", source.map(|text| text.replace(' ', "-")))
    }
}
