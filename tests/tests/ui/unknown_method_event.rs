use ub_runtime::prelude::*;
use ub_tests::domain::*;

ub_runtime::app! { domain: ub_tests::domain, handlers: [check], unwired: deny }

#[on(insrt_before)]
fn check(_: &mut Call<ShopOrder>) -> Result<()> {
    Ok(())
}

fn main() {}
