//! A small shop that tours `ub`.
//!
//! `example-app [URL]` runs the tour on a SQLite file or `postgres://…`, or else in memory.

mod logic;
mod tour;

mod domain {
    ub_runtime::include_domain!();
}

use logic::{Slug, check_total, own_orders, pay};
use ub_runtime::prelude::*;

ub_runtime::app! {
    domain: domain,
    handlers: [check_total],
    methods: [pay],
    rules: [own_orders],
    mixins: [Slug],
}

fn main() -> Result<()> {
    let url = std::env::args().nth(1).unwrap_or_else(|| ":memory:".into());
    let db = DbOptions::new(url)
        .files_root(std::env::temp_dir().join("ub-example-app"))
        .open::<App>()?;
    println!("migrated in {} steps", db.migrate()?.steps.len());
    tour::run(&db)
}
