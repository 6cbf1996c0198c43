//! `ubrs new`: writes a small project that runs at once.

use crate::output::{self, Outcome, fail};
use clap::Args;
use std::path::{Path, PathBuf};

/// The path and content of each file but the manifest.
const FILES: [(&str, &str); 6] = [
    (".gitignore", "/target\n/*.db*\n"),
    ("build.rs", include_str!("../template/build.rs")),
    ("src/main.rs", include_str!("../template/src/main.rs")),
    ("models/domain.json", include_str!("../template/models/domain.json")),
    ("models/todo_list.meta", include_str!("../template/models/todo_list.meta")),
    ("models/todo_task.meta", include_str!("../template/models/todo_task.meta")),
];

/// The names that cargo refuses for a package, or that would hide a standard crate.
const RESERVED_NAMES: [&str; 8] =
    ["test", "build", "deps", "examples", "incremental", "std", "core", "alloc"];

#[derive(Args)]
pub(crate) struct Options {
    /// The project's folder, which must be new or empty
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// Depend on ub from this git repository. The default is the source that ubrs was built from,
    /// if that is still there, and else the published crates
    #[arg(long, value_name = "URL")]
    git: Option<String>,
}

/// A name that cargo takes for a package.
fn package_name(folder: &Path) -> String {
    let absolute = std::path::absolute(folder).unwrap_or_default();
    let name = absolute
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
        .replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let name = name.trim_matches('-');
    let is_taken =
        RESERVED_NAMES.contains(&name) || name.starts_with("ub-") || name.starts_with("ub_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_taken {
        name.to_owned()
    } else {
        format!("app-{name}").trim_end_matches('-').to_owned()
    }
}

/// `text` as a TOML string. A JSON string is one.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The manifest's line for the `ub` crate `name`.
fn dependency(name: &str, git: Option<&str>) -> String {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(name);
    match git {
        Some(url) => format!("{name} = {{ git = {} }}", quoted(url)),
        None if source.join("Cargo.toml").is_file() => {
            format!("{name} = {{ path = {} }}", quoted(&source.to_string_lossy()))
        }
        None => format!("{name} = {}", quoted(env!("CARGO_PKG_VERSION"))),
    }
}

fn manifest(options: &Options) -> String {
    let name = package_name(&options.folder);
    let runtime = dependency("ub-runtime", options.git.as_deref());
    let codegen = dependency("ub-codegen", options.git.as_deref());
    format!(
        r#"[package]
name = "{name}"
version = "0.1.0"
edition = "2024"

[features]
postgres = ["ub-runtime/postgres"]

[dependencies]
{runtime}

[build-dependencies]
{codegen}

# Remove this to make the project a member of a workspace around it.
[workspace]
"#
    )
}

pub(crate) fn run(options: &Options) -> Outcome {
    if options.folder.as_os_str().is_empty() {
        return fail("name the project's folder");
    }
    crate::files::check_empty(&options.folder)?;
    for (name, content) in FILES {
        crate::files::write_file(&options.folder.join(name), content)?;
    }
    crate::files::write_file(&options.folder.join("Cargo.toml"), &manifest(options))?;
    output::print(&format!("made {0}; try it:\n  cd {0}\n  cargo run\n", options.folder.display()))
}
