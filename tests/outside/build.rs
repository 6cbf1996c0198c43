//! Copies the folders of the built-in mixins, with the changes that any other crate would need.

use std::fs;
use std::io::Result;
use std::path::{Path, PathBuf};

/// The types that a mixin gives methods. Another crate needs a trait for that.
const EXTENDED: [&str; 7] =
    ["Call<", "DataStore<", "Db {", "DbOptions {", "Filter<", "Repository<", "Tx {"];

fn main() -> Result<()> {
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    for package in ["ub-meta", "ub-runtime"] {
        let (source, name) = (format!("../../{package}/src/mixins"), package.replace('-', "_"));
        println!("cargo::rerun-if-changed={source}");
        let target = out.join(&name);
        if target.exists() {
            fs::remove_dir_all(&target)?;
        }
        copy(Path::new(&source), &target, &name)?;
        // The crate's own list of mixins is no mixin, and is replaced.
        let mut list = String::new();
        for entry in fs::read_dir(&source)? {
            let entry = entry?;
            if entry.path().is_dir() {
                list += &format!("mod {};\n", entry.file_name().display());
            }
        }
        fs::write(target.join("list.rs"), list)?;
    }
    Ok(())
}

fn copy(source: &Path, target: &Path, name: &str) -> Result<()> {
    fs::create_dir_all(target)?;
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        let (from, to) = (entry.path(), target.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to, name)?;
        } else {
            fs::write(to, as_outside_code(&fs::read_to_string(from)?, name))?;
        }
    }
    Ok(())
}

fn as_outside_code(code: &str, name: &str) -> String {
    let mut outside = String::new();
    for line in code.lines() {
        // Methods for a type of the crate go into a trait. It stays on the line, so that an error
        // has the line number of the original.
        let is_extension = line.starts_with("impl")
            && !line.contains(" for ")
            && EXTENDED.iter().any(|own| line.contains(&format!(" {own}")));
        if is_extension {
            outside += "#[easy_ext::ext] ";
        }
        outside += &line.replace("crate::", &format!("{name}::"));
        outside += "\n";
    }
    outside
}
