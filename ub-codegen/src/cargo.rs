//! What a build script says to cargo, and writes for rustc.

use crate::Generated;
use std::path::{Path, PathBuf};

pub(crate) fn deliver(generated: &Generated, code_file: &str) -> Result<(), String> {
    let out = PathBuf::from(
        std::env::var_os("OUT_DIR")
            .ok_or("`OUT_DIR` is not set; call ub_codegen from a build.rs")?,
    );
    write_if_changed(&out.join(code_file), &generated.code)?;
    write_if_changed(&out.join(&generated.data_file), &generated.data)?;
    for line in generated
        .warnings
        .iter()
        .flat_map(|warning| warning.to_string().lines().map(str::to_owned).collect::<Vec<_>>())
    {
        println!("cargo::warning={}", line.strip_prefix("warning: ").unwrap_or(&line));
    }
    generated.env_vars.iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    // Cargo watches a folder with all that is in it, which is how it notices a new file. A folder
    // that holds the build's own output would always look changed.
    let out = out.canonicalize().unwrap_or(out);
    let holds_output =
        |path: &Path| path.is_dir() && path.canonicalize().is_ok_and(|path| out.starts_with(path));
    for input in &generated.inputs {
        // A missing path always looks changed too, so its nearest folder stands in for it.
        let watched = input
            .ancestors()
            .find(|path| path.exists())
            .filter(|path| *path == input || !holds_output(path))
            .unwrap_or(input);
        match holds_output(watched) {
            true => println!(
                "cargo::warning=a new .meta file in {} needs a clean build; keep the models in a folder of their own",
                input.display()
            ),
            false => println!("cargo::rerun-if-changed={}", watched.display()),
        }
    }
    Ok(())
}

fn write_if_changed(path: &Path, content: &str) -> Result<(), String> {
    if std::fs::read(path).is_ok_and(|old| old == content.as_bytes()) {
        return Ok(());
    }
    std::fs::write(path, content)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}
