use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn calls(tx: &Tx, id: Id<ShopTag>) {
    let _ = ShopTag::repo().on_date(Utc::now());
    let _ = ShopTag::repo().subtree_of(id);
    let _ = ShopTag::repo().matches("word");
    let _ = tx.store::<ShopTag>().lock(id, LockType::Temp);
}

fn main() {}
