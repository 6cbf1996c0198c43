//! The domain and the app that the behaviour suite runs, and the databases that it runs them on.

pub mod app;
mod env;

pub use app::App;
pub use env::{Env, corpus};

/// The entities of `models/`. Generated code must need no imports, and survive strict lints.
#[deny(missing_docs, rust_2018_idioms, missing_debug_implementations, unused, clippy::pedantic)]
pub mod domain {
    ub_runtime::include_domain!();
}

/// The entities of UnityBase's platform models.
#[cfg(corpus)]
#[deny(warnings, missing_docs)]
pub mod platform {
    ub_runtime::include_domain!("platform");
}

/// Declares tests that run on SQLite and, with the feature `postgres`, on PostgreSQL too.
#[macro_export]
macro_rules! on_both {
    ($(fn $name:ident($env:ident) $body:block)*) => {$(
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            fn run($env: &$crate::Env) -> ::ub_runtime::Result<()> {
                $body
                Ok(())
            }

            #[test]
            fn sqlite() -> ::ub_runtime::Result<()> {
                run(&$crate::Env::sqlite())
            }

            #[cfg(feature = "postgres")]
            #[test]
            fn postgres() -> ::ub_runtime::Result<()> {
                run(&$crate::Env::postgres())
            }
        }
    )*};
}
