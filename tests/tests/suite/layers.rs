//! Each module of `ub-runtime` uses only those before it in `docs/architecture.md`.

use crate::support::files;
use std::collections::HashMap;
use std::path::Path;

const SOURCE: &str = "../ub-runtime/src";

fn read(path: &str) -> String {
    let text = std::fs::read_to_string(Path::new(SOURCE).join(path)).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The modules in the page's table, from the lowest.
fn layers() -> Vec<String> {
    let page = std::fs::read_to_string("../docs/architecture.md").unwrap();
    let table = page.split_once("| In `ub-runtime` |").unwrap().1.lines().skip(2);
    let rows = table.take_while(|line| line.starts_with('|'));
    rows.flat_map(|row| words(row.split('|').nth(1).unwrap())).map(str::to_owned).collect()
}

/// What follows each `crate::` in a file: one name, or those in its braces.
fn used(code: &str) -> Vec<&str> {
    let names = |rest| match str::strip_prefix(rest, '{') {
        Some(list) => words(list.split('}').next().unwrap()).collect(),
        None => words(rest).take(1).collect::<Vec<_>>(),
    };
    code.split("crate::").skip(1).flat_map(names).collect()
}

#[test]
fn the_runtime_s_modules_depend_one_way() {
    let (layers, root) = (layers(), read("lib.rs"));
    let mut ranks: HashMap<&str, usize> = layers.iter().map(String::as_str).zip(0..).collect();
    for export in root.split("\npub use ").skip(1) {
        let mut names = words(export.split(';').next().unwrap());
        if let Some(&rank) = ranks.get(names.next().unwrap()) {
            ranks.extend(
                names.filter(|name| name.starts_with(char::is_uppercase)).map(|name| (name, rank)),
            );
        }
    }
    let (mut checked, mut upward) = (0, Vec::new());
    for file in files(SOURCE.as_ref()).iter().filter(|file| *file != "lib.rs") {
        let module = words(file).next().unwrap();
        let own = *ranks.get(module).unwrap_or_else(|| panic!("the page does not list `{module}`"));
        for name in used(&read(file)) {
            if ranks.get(name).is_some_and(|&rank| rank > own) {
                upward.push(format!("{file} uses `{name}`"));
            }
            checked += usize::from(ranks.contains_key(name));
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
    assert!(checked > 500, "only {checked} uses were found");
}
