use ub_runtime::prelude::*;
use ub_tests::domain;

ub_runtime::app! { domain: domain, unwired: deny }

#[derive(ub_runtime::serde::Deserialize)]
#[serde(crate = "ub_runtime::serde")]
struct Guard {}

fn all(_: &Setup) -> bool {
    true
}

#[mixin(name = "guard", applies = all)]
impl Guard {}

fn main() {}
