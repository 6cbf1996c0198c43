//! A small shop that tours `ub`.
//!
//! `example-app [URL]` runs the tour on a SQLite file or `postgres://…`, or else in memory.
//! `example-app serve [URL]` then goes on to serve the shop over HTTP.

mod logic;
#[cfg(feature = "serve")]
mod serve;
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
    let mut arguments = std::env::args().skip(1).peekable();
    let is_serving = arguments.next_if_eq("serve").is_some();
    let url = arguments.next().unwrap_or_else(|| ":memory:".into());
    let files = std::env::temp_dir().join("ub-example-app");
    let db = DbOptions::new(url).files_root(files).open::<App>()?;
    println!("migrated in {} steps", db.migrate()?.steps.len());
    tour::run(&db)?;
    match is_serving {
        #[cfg(feature = "serve")]
        true => serve::run(db),
        #[cfg(not(feature = "serve"))]
        true => Err(Error::user("this build lacks the feature `serve`")),
        false => Ok(()),
    }
}
