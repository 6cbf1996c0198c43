use ub_runtime::prelude::*;
use ub_tests::domain::*;

#[derive(Entity)]
#[ub(entity = ShopOrder)]
struct WrongName {
    totl: Decimal,
}

#[derive(Entity)]
#[ub(entity = ShopOrder)]
struct WrongType {
    total: f64,
}

#[derive(Entity)]
#[ub(entity = ShopOrder)]
struct WrongNullability {
    #[ub(attr = customer.city.name)]
    city: String,
}

fn main() {}
