use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn calls(tx: &Tx, id: Id<ShopOrder>, customer: Id<ShopCustomer>) {
    let _ = NewShopOrder { customer };
    let _ = ShopOrder::change().set(|o| o.summary, "computed");
    let _ = ShopOrder::change().set(|o| o.mi_modify_date, Utc::now());
    let _ = tx.store::<ShopOrder>().update(id, ShopOrder::change());
    let _ = KitReading::change().set(|r| r.stored, Utc::now());
}

fn main() {}
