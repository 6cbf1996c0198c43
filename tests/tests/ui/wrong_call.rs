use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn wrong(tx: &Tx, tag: Id<ShopTag>, order: Id<ShopOrder>) {
    let orders = tx.store::<ShopOrder>();
    let _ = orders.delete_where(|_| ShopCustomer::filter(|c| c.age.gt(1)));
    let _ = tx.store::<ShopTag>().undelete(tag);
    let _ = ShopOrder::change().set_with(|o| o.total, |o| o.note);
    let _ = ShopOrder::change_from_json("{}", |o| (o.note, o.mi_create_date));
    let _ = orders.link(order, |o| o.tags, [order]);
    let _ = orders.upsert(|o| o.customer.email, NewShopOrder { customer: Id::new(1), total: 1.into() });
    let _ = ShopCity::repo().attrs(|c| ShopOrder::repo().correlation(|o| o.customer, c.id).list());
    let _ = ub_runtime::sql!("SELECT {missing}");
    let _ = ShopCustomer::change().set_with(|c| c.age, |c| c.name);
}

#[derive(Entity)]
#[ub(entity = ShopCity)]
struct City {
    #[ub(by = customer)]
    orders: Vec<ShopOrder>,
    country: Option<ShopTag>,
}

fn main() {}
