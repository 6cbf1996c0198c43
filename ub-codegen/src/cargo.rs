//! What a build script says to cargo, and writes for rustc.

use crate::Generated;
use std::path::{Path, PathBuf};

/// Writes the generated files, shows the warnings, and names what the build depends on.
pub(crate) fn deliver(generated: &Generated, code_file: &str) -> Result<(), String> {
    let out = std::env::var_os("OUT_DIR")
        .ok_or("`OUT_DIR` is not set; call ub_codegen from a build.rs")?;
    let out = PathBuf::from(out);
    write_if_changed(&out.join(code_file), &generated.code)?;
    write_if_changed(&out.join(&generated.data_file), &generated.data)?;
    if let Some((name, text)) = &generated.checkpoints {
        write_if_changed(&out.join(name), text)?;
    }
    for warning in &generated.warnings {
        // Cargo takes one line at a time, and puts its own "warning:" before each.
        for line in warning.to_string().lines() {
            println!("cargo::warning={}", line.strip_prefix("warning: ").unwrap_or(line));
        }
    }
    for name in &generated.env_vars {
        println!("cargo::rerun-if-env-changed={name}");
    }
    let out = out.canonicalize().unwrap_or(out);
    for input in &generated.inputs {
        watch(input, &out);
    }
    Ok(())
}

/// Makes cargo run the build script again when `input` changes.
///
/// Cargo watches a folder with all that is in it, which is how it notices a new file. Two kinds of
/// path would look changed in every build: one that does not exist, and a folder that holds the
/// build's output. For the first, the nearest folder that exists is watched. The second is not.
fn watch(input: &Path, out: &Path) {
    let watched = match input.ancestors().find(|path| path.exists()) {
        Some(nearest) if !holds_output(nearest, out) => nearest,
        _ => input,
    };
    if holds_output(watched, out) {
        println!(
            "cargo::warning=a new .meta file in {} needs a clean build; \
             keep the models in a folder of their own",
            input.display()
        );
    } else {
        println!("cargo::rerun-if-changed={}", watched.display());
    }
}

fn holds_output(path: &Path, out: &Path) -> bool {
    path.is_dir() && path.canonicalize().is_ok_and(|folder| out.starts_with(folder))
}

/// A file that is written again, even with the same content, makes rustc compile the crate again.
fn write_if_changed(path: &Path, content: &str) -> Result<(), String> {
    if std::fs::read(path).is_ok_and(|old| old == content.as_bytes()) {
        return Ok(());
    }
    std::fs::write(path, content)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}
