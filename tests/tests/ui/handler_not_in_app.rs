use ub_runtime::prelude::*;
use ub_tests::domain::*;

ub_runtime::app! { domain: ub_tests::domain, unwired: deny }

#[on(insert_before)]
fn forgotten(_: &mut Insert<ShopOrder>) -> Result<()> {
    Ok(())
}

fn main() {}
