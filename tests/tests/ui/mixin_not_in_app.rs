ub_runtime::app! { domain: ub_tests::sample }

fn main() {}
