//! Turns the Rust snippets of the README and the docs into tests.
//!
//! A snippet of items goes into one module with all others. One of statements is run in a
//! transaction on the shop, or with `no_run` only compiled. Those with `file=` are for
//! `.ci/outside`.

use std::path::{Path, PathBuf};

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries =
        folder.read_dir().expect("the docs are there").map(|entry| entry.expect("it reads").path());
    let mut all: Vec<_> =
        entries.flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] }).collect();
    all.retain(|path| path.extension().is_some_and(|own| own == "md"));
    all.sort();
    all
}

/// A test that runs a snippet of statements, which may use `tx`, `customer`, `product` and `order`.
fn test(name: &str, body: &str) -> String {
    format!(
        "#[on_both(in_example)]
        fn {name}(tx: &Tx) -> Result<()> {{
            let (customer, product, order) = stock(tx)?;
            {{\n{body}}};
            Ok(())
        }}\n"
    )
}

pub fn write() {
    println!("cargo::rerun-if-changed=../docs\ncargo::rerun-if-changed=../README.md");
    let mut code = String::new();
    for page in pages(Path::new("../docs")).into_iter().chain(["../README.md".into()]) {
        let stem = page
            .file_stem()
            .expect("it has a name")
            .to_string_lossy()
            .to_lowercase()
            .replace('-', "_");
        let text = std::fs::read_to_string(&page).expect("it reads");
        for (number, block) in text.split("```rust").skip(1).enumerate() {
            let (info, rest) = block.split_once('\n').expect("a fence ends its line");
            let (name, body) =
                (format!("{stem}_{number}"), rest.split("```").next().unwrap_or_default());
            let is_items =
                ["#[", "async fn", "ub_runtime::app!"].iter().any(|start| body.starts_with(start));
            code += &match info.trim() {
                "" if is_items => body.to_owned(),
                "" => test(&name, body),
                "no_run" => format!("fn {name}(db: &Db) -> Result<()> {{\n{body}Ok(())\n}}\n"),
                own if own.starts_with("file=") => String::new(),
                other => panic!("{}: a snippet marked `{other}` would go untested", page.display()),
            };
        }
    }
    let folder = std::env::var_os("OUT_DIR").expect("cargo sets it");
    std::fs::write(Path::new(&folder).join("snippets.rs"), code).expect("it is written");
}
