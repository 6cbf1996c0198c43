//! Compiles a copy of each built-in mixin as code of another crate, so that one which uses anything
//! but the public interface fails the build. Nothing here runs.

// Nothing calls the copies. Their lints are checked in their own crates.
#![allow(unused, clippy::all)]

mod model {
    include!(concat!(env!("OUT_DIR"), "/ub_meta/list.rs"));
}

mod runtime {
    include!(concat!(env!("OUT_DIR"), "/ub_runtime/list.rs"));
}
