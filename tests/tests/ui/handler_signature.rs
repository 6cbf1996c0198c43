use ub_runtime::prelude::*;
use ub_tests::domain::*;

ub_runtime::app! { domain: ub_tests::domain, handlers: [other_context, no_result, no_context], unwired: deny }

#[on(insert_before)]
fn other_context(_: &mut Delete<ShopOrder>) -> Result<()> {
    Ok(())
}

#[on(insert_before)]
fn no_result(_: &mut Insert<ShopOrder>) {}

#[on(insert_before)]
fn no_context(_: ShopOrder) -> Result<()> {
    Ok(())
}

fn main() {}
