//! The structure that `docs/architecture.md` describes, checked on the source text.

use crate::support::files;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

const RUNTIME: &str = "../ub-runtime/src";

/// A file's code, without its comments and its tests.
fn read(root: &str, file: &str) -> String {
    let text = std::fs::read_to_string(Path::new(root).join(file)).unwrap();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn rust_files(root: &str) -> Vec<String> {
    files(root.as_ref()).into_iter().filter(|file| file.ends_with(".rs")).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first column of the page's table that has that heading, as the names in each row.
fn table(heading: &str) -> Vec<Vec<String>> {
    let page = std::fs::read_to_string("../docs/architecture.md").unwrap();
    let rows = page
        .split_once(heading)
        .unwrap()
        .1
        .lines()
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    rows.map(|row| words(row.split('|').nth(1).unwrap()).map(str::to_owned).collect()).collect()
}

/// What follows each path that starts with `prefix`: one name, or those in its braces.
fn used<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for (at, _) in code.match_indices(prefix).filter(|(at, _)| !code[..*at].ends_with("::")) {
        let rest = &code[at + prefix.len()..];
        match rest.strip_prefix('{') {
            Some(list) => names.extend(words(list.split('}').next().unwrap())),
            None => names.extend(words(rest).next()),
        }
    }
    names
}

/// Each name that a module's root file imports or exports, with the module that it comes from.
fn origins(root_file: &str) -> Vec<(&str, &str)> {
    let statements = root_file
        .split(';')
        .filter_map(|statement| statement.split_once(" use ").or(statement.split_once("\nuse ")));
    let mut origins = Vec::new();
    for (_, path) in statements {
        let module = words(path).next().unwrap();
        origins.extend(words(path).skip(1).map(|name| (name, module)));
    }
    origins
}

#[test]
fn the_runtime_s_modules_depend_one_way() {
    let (layers, root) = (table("| In `ub-runtime` |").concat(), read(RUNTIME, "lib.rs"));
    let mut ranks: HashMap<&str, usize> = layers.iter().map(String::as_str).zip(0..).collect();
    for (name, module) in origins(&root) {
        if let Some(&rank) = ranks.get(module).filter(|_| name.starts_with(char::is_uppercase)) {
            ranks.insert(name, rank);
        }
    }
    let (mut checked, mut upward) = (0, Vec::new());
    for file in rust_files(RUNTIME).iter().filter(|file| *file != "lib.rs") {
        let module = words(file).next().unwrap();
        let own = *ranks.get(module).unwrap_or_else(|| panic!("the page does not list `{module}`"));
        for name in used(&read(RUNTIME, file), "crate::") {
            if ranks.get(name).is_some_and(|&rank| rank > own) {
                upward.push(format!("{file} uses `{name}`"));
            }
            checked += usize::from(ranks.contains_key(name));
        }
    }
    // The released path of the mixins' traits is in `typed`, which only passes them on.
    assert_eq!(upward, ["typed/has.rs uses `mixins`"]);
    assert!(checked > 500, "only {checked} uses were found");
}

/// For each file or folder in `folder`, those beside it that it uses.
fn uses_inside(folder: &str) -> BTreeMap<String, BTreeSet<String>> {
    let root = format!("{RUNTIME}/{folder}");
    let files: Vec<String> =
        rust_files(&root).into_iter().filter(|file| file != "mod.rs").collect();
    let part_of = |file| words(file).next().unwrap();
    let root_file = read(&root, "mod.rs");
    let mut parts: HashMap<&str, &str> = origins(&root_file).into_iter().collect();
    parts.retain(|_, part| files.iter().any(|file| part_of(file) == *part));
    parts.extend(files.iter().map(|file| (part_of(file), part_of(file))));

    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for file in &files {
        let (own, code) = (part_of(file), read(&root, file));
        let depth = file.trim_end_matches("/mod.rs").split('/').count();
        let prefixes = ["super::".repeat(depth), format!("crate::{}::", folder.replace('/', "::"))];
        let others = prefixes
            .iter()
            .flat_map(|prefix| used(&code, prefix))
            .filter_map(|name| parts.get(name));
        uses.entry(own.to_owned())
            .or_default()
            .extend(others.filter(|&&other| other != own).map(|&other| other.to_owned()));
    }
    uses
}

/// Whether a chain of uses leads from `start` back to it.
fn is_in_circle(start: &str, uses: &BTreeMap<String, BTreeSet<String>>) -> bool {
    let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(&uses[start]));
    while let Some(part) = next.pop() {
        if seen.insert(part.as_str()) {
            next.extend(&uses[part]);
        }
    }
    seen.contains(start)
}

#[test]
fn inside_a_module_only_the_files_that_the_page_lists_depend_on_each_other() {
    let mut circles = Vec::new();
    for file in rust_files(RUNTIME) {
        let Some(folder) = file.strip_suffix("/mod.rs") else { continue };
        let uses = uses_inside(folder);
        let in_circles: Vec<&str> =
            uses.keys().map(String::as_str).filter(|part| is_in_circle(part, &uses)).collect();
        if !in_circles.is_empty() {
            circles.push(format!("{folder} {}", in_circles.join(" ")));
        }
    }
    circles.sort();
    let listed: Vec<String> =
        table("| Files that need each other |").iter().map(|row| row.join(" ")).collect();
    assert_eq!(circles, listed);
}

#[test]
fn a_migration_reads_in_one_direction() {
    let stages = ["wanted", "found", "difference", "safety", "statements", "apply"];
    let uses = uses_inside("migrate");
    for (at, stage) in stages.iter().enumerate() {
        let later: Vec<_> =
            stages[at..].iter().filter(|&&later| uses[*stage].contains(later)).collect();
        assert!(later.is_empty(), "`{stage}` uses {later:?}");
    }
    assert!(uses["safety"].contains("difference"), "{uses:?}");
}

#[test]
fn only_the_dialects_ask_which_database_it_is() {
    let mut naming = Vec::new();
    for name in ["ub-meta", "ub-codegen", "ub-macros", "ub-runtime", "ub-server", "ub-cli"] {
        let root = format!("../{name}/src");
        for file in rust_files(&root).into_iter().filter(|file| !file.starts_with("dialects/")) {
            let code = read(&root, &file);
            if words(&code).any(|word| {
                ["Sqlite", "Postgres", "Pg", "is_sqlite", "is_postgres"].contains(&word)
            }) {
                naming.push(format!("{name}/{file}"));
            }
        }
    }
    assert_eq!(naming, ["ub-meta/dialect.rs"]);
}

/// `tests/outside` shows that they use nothing private. It cannot see what is public but hidden.
#[test]
fn the_built_in_mixins_use_nothing_hidden() {
    let mut checked = 0;
    for root in ["../ub-meta/src/mixins", "../ub-runtime/src/mixins"] {
        for file in rust_files(root).into_iter().filter(|file| file != "mod.rs") {
            let code = read(root, &file);
            let variants = used(&code, "Node::")
                .into_iter()
                .filter(|name| name.starts_with(char::is_uppercase));
            let hidden: Vec<&str> = variants
                .filter(|name| !["TRUE", "FALSE"].contains(name))
                .chain(
                    words(&code)
                        .filter(|word| word.starts_with("__") && !word.starts_with("__mip")),
                )
                .chain(
                    words(&code)
                        .filter(|word| ["INDEX", "STRICTEST", "FOR_GENERATED_CODE"].contains(word)),
                )
                .collect();
            assert!(hidden.is_empty(), "{root}/{file} uses {hidden:?}");
            checked += 1;
        }
    }
    assert!(checked > 60, "only {checked} files were found");
}
