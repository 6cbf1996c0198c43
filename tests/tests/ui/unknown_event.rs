use ub_runtime::prelude::*;
use ub_tests::domain::*;

ub_runtime::app! { domain: ub_tests::domain, handlers: [check], unwired: deny }

#[on(before_insert)]
fn check(_: &mut Insert<ShopOrder>) -> Result<()> {
    Ok(())
}

fn main() {}
