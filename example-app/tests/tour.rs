//! The example runs to its end, and again on the database that it left.

use std::process::Command;
use ub_runtime::Result;
use ub_tests::{Env, on_both};

#[on_both]
fn the_tour_runs(env: &Env) -> Result<()> {
    for _ in 0..2 {
        let mut example = Command::new(env!("CARGO_BIN_EXE_example-app"));
        let output = example.arg(&env.url).env("TMPDIR", env.folder()).output()?;
        assert!(output.status.success(), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stdout).contains(r#"[["Lard Lad","(hidden)"]]"#));
    }
    Ok(())
}
