use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn calls(tx: &Tx, tag: Id<ShopTag>) {
    let _ = ShopOrder::repo().where_(|o| o.customer.eq(tag));
    let _ = ShopOrder::repo().select_by_id(tx, tag);
    let _ = ShopOrder::repo().where_(|_| ShopTag::filter(|t| t.name.eq("a")));
    let _ = ShopOrder::repo().exists(|o| ShopTag::repo().attrs(|_| o.total));
    let _ = ShopOrder::change().set(|o| o.customer.name, "a");
}

fn main() {}
