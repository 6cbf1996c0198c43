use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn main() {
    let _ = ShopOrder::repo().where_(|o| o.total.gt("100"));
    let _ = ShopOrder::repo().where_(|o| o.note.eq(o.total));
    let _ = ShopOrder::repo().where_(|o| o.total.contains("1"));
    let _ = ShopOrder::repo().where_(|o| o.customer.age.is_in(["1"]));
    let _ = ShopOrder::change().set(|o| o.note, 5);
    let _ = ShopOrder::change().set(|o| o.total, None);
}
