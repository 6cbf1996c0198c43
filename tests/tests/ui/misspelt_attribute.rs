use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn main() {
    let _ = ShopOrder::repo().where_(|o| o.totl.gt(100));
    let _ = ShopOrder::repo().attrs(|o| (o.id, o.customer.nmae));
    let _ = ShopOrder::repo().order_by(|o| o.customer.city.country.nam);
    let _ = ShopOrder::change().set(|o| o.nots, "gift");
    let _ = ShopOrder::repo().where_(expr!([customer.agee] > 3));
}
