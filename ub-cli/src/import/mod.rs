//! Writes `.meta` files for the tables of a database, such that migrating with them changes none.

mod column;
mod layout;
mod table;

use crate::model::{IfMissing, existing};
use crate::output::{self, Outcome, fail};
use clap::Args;
use layout::layout;
use serde_json::json;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use ub_runtime::__private::{FoundDatabase, Table};

#[derive(Args)]
pub(crate) struct Options {
    /// The database: a SQLite file, or postgres://…
    #[arg(long, value_name = "URL", env = "UBRS_DB", hide_env_values = true, value_hint = clap::ValueHint::FilePath)]
    db: String,
    /// The folder for the files, which must be new or empty
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: PathBuf,
}

struct Importer<'a> {
    database: &'a FoundDatabase,
    /// Whether UnityBase or ub made the database, and so chose its types and spelt its dates.
    is_ours: bool,
    /// By name in lower case, each with its entity's name.
    tables: BTreeMap<String, (&'a Table, String)>,
    /// A database may have lost the letter case of the names that mixins look for.
    proper_case: HashMap<String, String>,
}

impl Importer<'_> {
    /// A name that the metadata takes and Rust can use, unlike each of `taken`.
    fn name(&self, stored: &str, is_system: bool, taken: &mut Vec<String>) -> String {
        let known = self
            .proper_case
            .get(&stored.to_lowercase())
            .filter(|known| is_system || known.starts_with("mi_") || known.contains('_'));
        let plain =
            known.cloned().unwrap_or_else(|| stored.replace(|c: char| !c.is_alphanumeric(), "_"));
        let starts_well = plain.trim_start_matches('_').starts_with(char::is_alphabetic)
            && !plain.starts_with('_');
        let is_reserved = ["self", "super", "crate"].contains(&plain.to_lowercase().as_str());
        let stem = if starts_well && !is_reserved { plain } else { format!("x_{plain}") };
        let key = |name: &str| name.to_lowercase().replace('_', "");
        let mut candidates =
            (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}_{number}") });
        let name = candidates.find(|name| !taken.contains(&key(name))).unwrap_or_default();
        taken.push(key(&name));
        name
    }

    /// What a mapping must say for `stored`, unless `name` leads there by itself.
    fn mapped(&self, name: &str, stored: &str) -> Option<String> {
        let is_found = self.database.finds(name, stored);
        let is_plain =
            stored.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
        (!is_found).then(|| {
            if is_plain {
                stored.to_owned()
            } else {
                format!("\"{}\"", stored.replace('"', "\"\""))
            }
        })
    }
}

pub(crate) fn run(options: &Options) -> Outcome {
    crate::files::check_empty(&options.out)?;
    let database = FoundDatabase::at(existing(&options.db, IfMissing::Refuse)?)?;
    let catalogue = &database.catalogue;
    let known = ub_meta::__private::system_names()
        .into_iter()
        .chain(ub_meta::__private::added_attribute_names())
        .chain(["sourceID", "destID", "ID"].map(str::to_owned));
    let mut importer = Importer {
        database: &database,
        is_ours: catalogue.tables.contains_key("seq_ubmain"),
        tables: BTreeMap::new(),
        proper_case: known.map(|name| (name.to_lowercase(), name)).collect(),
    };
    let mut taken = ["option", "string", "vec", "result", "box", "some", "none", "ok", "err"]
        .map(str::to_owned)
        .into();
    for (key, table) in catalogue.tables.iter().filter(|(key, table)| {
        !key.starts_with("ubrs_") && *key != "seq_ubmain" && !table.columns.is_empty()
    }) {
        importer.tables.insert(key.clone(), (table, importer.name(&table.name, false, &mut taken)));
    }
    let entities = importer.entities();
    if entities.is_empty() {
        return fail("the database has no tables");
    }
    for entity in &entities {
        crate::files::write_file(
            &options.out.join(format!("{}.meta", entity.name)),
            &layout(entity),
        )?;
    }
    if importer.tables.values().any(|(table, _)| table.column("mi_tenantID").is_some()) {
        let config = json!({"application": {"domain": {"models": [{"name": "imported", "path": "."}]}}, "security": {"multitenancy": {"enabled": true}}});
        crate::files::write_file(&options.out.join("ubConfig.json"), &format!("{config:#}\n"))?;
    }
    if let Err(mistakes) = ub_meta::Loader::new(&options.out).load() {
        output::say(&mistakes.render(output::has_colour()));
        return fail(format!("the files in {} need mending by hand", options.out.display()));
    }
    output::print(&format!("wrote {} .meta files to {}\n", entities.len(), options.out.display()))
}
