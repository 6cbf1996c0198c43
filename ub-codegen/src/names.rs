//! Gives each entity, attribute and enum code its Rust name, and refuses those that cannot have
//! one.
//!
//! A name is the one that `build.rs` gives, else the metadata's name in Rust's letter case. Names
//! that differ in the metadata can become the same in Rust. That is reported here, at its place in
//! the `.meta` file and with the line that mends it, and not by rustc in generated code.

use crate::options::{Options, attribute_key};
use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::Ident;
use std::collections::{BTreeMap, HashMap};
use ub_meta::__private::Report;
use ub_meta::{Domain, Entity};

/// Types of the prelude that generated code and its users need.
const RESERVED: [&str; 9] =
    ["Option", "String", "Vec", "Result", "Box", "Some", "None", "Ok", "Err"];

/// The Rust names of a domain.
#[derive(Default)]
pub(crate) struct Names {
    pub entities: HashMap<String, TypeNames>,
    pub enums: BTreeMap<String, TypeNames>,
}

/// The names of one struct or enum.
pub(crate) struct TypeNames {
    pub type_name: Ident,
    /// Its fields in the order of the attributes, or its variants in the order of the codes.
    pub members: Vec<Ident>,
}

impl Names {
    pub(crate) fn choose(domain: &Domain, options: &Options, report: &mut Report) -> Self {
        let mut types = Scope::with_prelude();
        let mut names = Self::default();
        for entity in &domain.entities {
            let type_name = struct_name(entity, &mut types, options, report);
            let members = field_names(entity, options, report);
            names.entities.insert(entity.name.clone(), TypeNames { type_name, members });
        }
        for (group, codes) in &domain.enum_groups {
            let type_name = enum_name(group, group, &mut types, options, report);
            let mut variants = Scope::default();
            let is_of_values = domain.is_group_of_values(group);
            let members = codes
                .iter()
                .map(|code| {
                    let written =
                        if is_of_values { variants.free_variant(code) } else { code.clone() };
                    enum_name(&format!("{group}.{code}"), &written, &mut variants, options, report)
                })
                .collect();
            names.enums.insert(group.clone(), TypeNames { type_name, members });
        }
        names
    }

    /// The struct of an entity that the domain has.
    pub(crate) fn of_entity(&self, entity: &str) -> &Ident {
        &self.entities[entity].type_name
    }
}

fn struct_name(
    entity: &Entity,
    types: &mut Scope,
    options: &Options,
    report: &mut Report,
) -> Ident {
    let key = &entity.name;
    let name = options.renames.get(key).cloned().unwrap_or_else(|| key.to_upper_camel_case());
    let companions = [format!("New{name}"), format!("{name}Attrs")];
    types.claim(&name, &companions, key).unwrap_or_else(|problem| {
        report.error(key, &[], problem).help(how_to_rename("rename", key, "My", &name));
        placeholder()
    })
}

fn field_names(entity: &Entity, options: &Options, report: &mut Report) -> Vec<Ident> {
    let mut scope = Scope::default();
    let mut fields = Vec::with_capacity(entity.attributes.len());
    for (position, attribute) in entity.attributes.iter().enumerate() {
        let key = attribute_key(entity, attribute);
        let name =
            options.renames.get(&key).cloned().unwrap_or_else(|| attribute.name.to_snake_case());
        fields.push(scope.claim(&name, &[], &attribute.name).unwrap_or_else(|problem| {
            // The loader has reported a repeated attribute already, and a rename would not mend it.
            if !repeats_earlier_attribute(entity, position) {
                report
                    .error(&entity.name, &["attributes", &attribute.name], problem)
                    .help(how_to_rename("rename", &key, "own_", &name));
            }
            placeholder()
        }));
    }
    fields
}

fn repeats_earlier_attribute(entity: &Entity, position: usize) -> bool {
    let name = entity.attributes[position].name.to_lowercase();
    entity.attributes[..position].iter().any(|earlier| earlier.name.to_lowercase() == name)
}

/// The name of an enum or a variant. `key` is what `rename_enum` calls it, and `written` is the
/// group or code itself.
fn enum_name(
    key: &str,
    written: &str,
    scope: &mut Scope,
    options: &Options,
    report: &mut Report,
) -> Ident {
    let name =
        options.enum_renames.get(key).cloned().unwrap_or_else(|| written.to_upper_camel_case());
    scope.claim(&name, &[], key).unwrap_or_else(|problem| {
        report.error_in_options(problem).help(how_to_rename("rename_enum", key, "Code", &name));
        placeholder()
    })
}

/// The help for a refused name. It suggests that name after `prefix`, which makes it valid.
fn how_to_rename(method: &str, key: &str, prefix: &str, name: &str) -> String {
    let tail: String = name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
    format!(
        "rename it in build.rs: \
         `ub_codegen::Builder::new(…).{method}(\"{key}\", \"{prefix}{tail}\")`"
    )
}

/// Stands for a refused name, so that the other names are still checked. No code is made with it.
fn placeholder() -> Ident {
    quote::format_ident!("unnamed")
}

/// The names that are taken in one Rust scope.
#[derive(Default)]
struct Scope(BTreeMap<String, Owner>);

/// What a name was given to.
enum Owner {
    Prelude,
    /// The entity, attribute, enum group or code of that name.
    Metadata(String),
}

impl Scope {
    fn with_prelude() -> Self {
        Self(RESERVED.iter().map(|name| ((*name).to_owned(), Owner::Prelude)).collect())
    }

    /// A name for a code that is valid and not taken. A database's own labels can be any texts.
    fn free_variant(&self, code: &str) -> String {
        let name = code.to_upper_camel_case();
        let is_valid = |name: &str| {
            name.starts_with(char::is_alphabetic) && name != "Self" && identifier(name).is_some()
        };
        let stem = [name.clone(), format!("Code{name}")]
            .into_iter()
            .find(|own| is_valid(own))
            .unwrap_or("Code".into());
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        [stem.clone()]
            .into_iter()
            .chain(numbered)
            .find(|own| !self.0.contains_key(own))
            .unwrap_or_default()
    }

    /// Takes `name` and its `companions` for `owner`, or tells why not.
    fn claim(&mut self, name: &str, companions: &[String], owner: &str) -> Result<Ident, String> {
        let ident = identifier(name)
            .ok_or_else(|| format!("`{owner}` cannot be the Rust name `{name}`"))?;
        for name in companions.iter().cloned().chain([ident.to_string()]) {
            match self.0.insert(name.clone(), Owner::Metadata(owner.to_owned())) {
                Some(Owner::Prelude) => {
                    return Err(format!("`{owner}` would hide Rust's own `{name}`"));
                }
                Some(Owner::Metadata(other)) => {
                    return Err(format!("`{owner}` and `{other}` would both be `{name}` in Rust"));
                }
                None => {}
            }
        }
        Ok(ident)
    }
}

/// The identifier for `name`, if Rust has one. A keyword becomes a raw identifier.
fn identifier(name: &str) -> Option<Ident> {
    // Parsing is slow in a build script. A name with a digit or an inner `_` is no keyword, and so
    // needs none.
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain && !name.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return Some(Ident::new(name, proc_macro2::Span::call_site()));
    }
    // `gen` is a keyword from edition 2024 on, which `syn` does not know.
    let plain = syn::parse_str::<Ident>(name).ok().filter(|ident| ident != "gen");
    plain.or_else(|| syn::parse_str(&format!("r#{name}")).ok())
}
