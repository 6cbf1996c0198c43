//! Writes `.meta` files for the tables of a database, such that migrating with them changes nothing.
//!
//! Each table and column gets a name that both the metadata and Rust accept. Where that name, or the
//! attribute's usual column type, differs from what the database has, the file says so with a mapping
//! or a `columnType`. The files are loaded once at the end, to report what still needs mending.

mod column;
mod constraints;
mod held;
mod keys;
mod layout;
mod mixins;
mod sampling;
mod spelling;
mod table;

use crate::model::{IfMissing, existing};
use crate::output::{self, Outcome, fail};
use clap::Args;
use held::Held;
use layout::layout;
use serde_json::json;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use ub_runtime::__private::{Column, FoundDatabase, Table};

#[derive(Args)]
pub(crate) struct Options {
    /// The database: a SQLite file, or postgres://…
    #[arg(long, value_name = "URL", env = "UBRS_DB", hide_env_values = true, value_hint = clap::ValueHint::FilePath)]
    db: String,
    /// The folder for the files, which must be new or empty
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: PathBuf,
    /// A PostgreSQL schema to read in place of the default ones; give it once for each
    #[arg(long, value_name = "NAME")]
    schema: Vec<String>,
}

struct Importer<'a> {
    database: &'a FoundDatabase,
    /// Whether UnityBase or ub has made tables in the database.
    is_ours: bool,
    /// The tables by their names in lower case, each with the name of its entity.
    tables: BTreeMap<String, (&'a Table, String)>,
    /// A database may have lost the letter case of the names that mixins look for.
    proper_case: HashMap<String, String>,
    /// What each column holds whose type does not tell, by the names of its table and itself.
    held: HashMap<(&'a str, &'a str), Held>,
    /// The names of the entities that the audit trail has entries of, in lower case.
    audited: HashSet<String>,
    /// The name of the enum group of each native enum, by the name of its type.
    enum_groups: HashMap<&'a str, String>,
}

/// Names that differ only in letter case and underscores can become the same name in Rust.
fn clash_key(name: &str) -> String {
    name.to_lowercase().replace('_', "")
}

/// Whether a migration makes the table for its own use.
fn is_internal(table: &str) -> bool {
    table.starts_with("ubrs_") || table == "seq_ubmain"
}

impl<'a> Importer<'a> {
    fn new(database: &'a FoundDatabase) -> ub_runtime::Result<Self> {
        let others = database.other_relations()?;
        for (name, what) in others.iter().filter(|(name, _)| !is_internal(name)) {
            if let Some(what) = what {
                output::warning(&format!("{name} is left out, as it is {what}"));
            }
        }
        let known = ub_meta::__private::system_names()
            .into_iter()
            .chain(ub_meta::__private::added_attribute_names())
            .chain(["sourceID", "destID", "ID"].map(str::to_owned));
        let mut importer = Importer {
            database,
            is_ours: database.has_our_ids(),
            held: HashMap::new(),
            audited: HashSet::new(),
            enum_groups: HashMap::new(),
            tables: BTreeMap::new(),
            proper_case: known.map(|name| (name.to_lowercase(), name)).collect(),
        };
        // An entity's struct must not hide a name of Rust's prelude.
        let mut taken = ["option", "string", "vec", "result", "box", "some", "none", "ok", "err"]
            .map(str::to_owned)
            .into();
        for (key, table) in &database.catalogue.tables {
            if !is_internal(key)
                && !table.columns.is_empty()
                && others.iter().all(|(name, _)| *name != table.name)
            {
                let name = importer.name(&table.name, false, &mut taken);
                importer.tables.insert(key.clone(), (table, name));
            }
        }
        importer.look_at_values()?;
        importer.find_audited()?;
        // An enum is a type in Rust too, so its name must not be that of an entity.
        let columns: Vec<&Column> =
            importer.tables.values().flat_map(|(table, _)| &table.columns).collect();
        for column in columns.into_iter().filter(|column| !column.labels.is_empty()) {
            let own = column.declared.trim_end_matches("[]");
            if !importer.enum_groups.contains_key(own) {
                let group = importer.name(&own.replace('"', ""), false, &mut taken);
                importer.enum_groups.insert(own, group);
            }
        }
        Ok(importer)
    }

    /// A name for a table or a column that the metadata and Rust accept. It differs from each of
    /// `taken`, which it is added to.
    fn name(&self, stored: &str, is_system: bool, taken: &mut Vec<String>) -> String {
        let plain = match self.proper_case.get(&stored.to_lowercase()) {
            Some(known) if is_system || known.contains('_') => known.clone(),
            _ => stored.replace(|c: char| !c.is_alphanumeric(), "_"),
        };
        let is_reserved = ["self", "super", "crate"].contains(&plain.to_lowercase().as_str());
        let is_usable = plain.starts_with(char::is_alphabetic) && !is_reserved;
        let stem = if is_usable { plain } else { format!("x_{plain}") };
        let mut name = stem.clone();
        let mut number = 1;
        while taken.contains(&clash_key(&name)) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        taken.push(clash_key(&name));
        name
    }

    /// What a mapping must say to reach `stored`. None if `name` leads there without a mapping.
    fn mapped(&self, name: &str, stored: &str) -> Option<String> {
        if self.database.finds(name, stored) {
            return None;
        }
        let is_plain =
            stored.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
        Some(if is_plain {
            stored.to_owned()
        } else {
            format!("\"{}\"", stored.replace('"', "\"\""))
        })
    }
}

pub(crate) fn run(options: &Options) -> Outcome {
    crate::files::check_empty(&options.out)?;
    let database = FoundDatabase::at(existing(&options.db, IfMissing::Refuse)?, &options.schema)?;
    let importer = Importer::new(&database)?;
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
    crate::files::write_file(&options.out.join("domain.json"), "{\"strict\": true}\n")?;
    if importer.has_tenants() {
        let config = json!({
            "application": {"domain": {"models": [{"name": "imported", "path": "."}]}},
            "security": {"multitenancy": {"enabled": true}},
        });
        crate::files::write_file(&options.out.join("ubConfig.json"), &format!("{config:#}\n"))?;
    }
    if let Err(mistakes) = ub_meta::Loader::new(&options.out).load() {
        output::say(&mistakes.render(output::has_colour()));
        return fail(format!("the files in {} need mending by hand", options.out.display()));
    }
    output::print(&format!("wrote {} .meta files to {}\n", entities.len(), options.out.display()))
}
