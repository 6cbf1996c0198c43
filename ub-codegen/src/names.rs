//! Gives each entity, attribute and enum code its Rust name, and refuses those that cannot have one.

use crate::Options;
use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::Ident;
use std::collections::{BTreeMap, HashMap};
use ub_meta::__private::{Report, did_you_mean};
use ub_meta::{Domain, Entity};

/// Types of the prelude that generated code and its users need.
const RESERVED: [&str; 9] =
    ["Option", "String", "Vec", "Result", "Box", "Some", "None", "Ok", "Err"];

#[derive(Default)]
pub(crate) struct Names {
    /// The type, and its fields by attribute position.
    pub entities: HashMap<String, (Ident, Vec<Ident>)>,
    /// The type, and its variants by code position.
    pub enums: BTreeMap<String, (Ident, Vec<Ident>)>,
}

/// A keyword becomes a raw identifier. `gen` is one from edition 2024 on.
fn identifier(name: &str) -> Option<Ident> {
    // No keyword has a digit or an inner `_`, and parsing is slow in a build script.
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain && !name.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return Some(Ident::new(name, proc_macro2::Span::call_site()));
    }
    let plain = syn::parse_str::<Ident>(name).ok().filter(|ident| ident != "gen");
    plain.or_else(|| syn::parse_str(&format!("r#{name}")).ok())
}

/// The names of one Rust scope, each with what it was given to.
#[derive(Default)]
struct Scope(BTreeMap<String, String>);

impl Scope {
    /// Takes `name` and its `companions` for `owner`, or tells why not.
    fn claim(&mut self, name: &str, companions: &[String], owner: &str) -> Result<Ident, String> {
        let ident = identifier(name)
            .ok_or_else(|| format!("`{owner}` cannot be the Rust name `{name}`"))?;
        for name in companions.iter().cloned().chain([ident.to_string()]) {
            match self.0.insert(name.clone(), owner.to_owned()) {
                Some(other) if other.is_empty() => {
                    return Err(format!("`{owner}` would hide Rust's own `{name}`"));
                }
                Some(other) => {
                    return Err(format!("`{owner}` and `{other}` would both be `{name}` in Rust"));
                }
                None => {}
            }
        }
        Ok(ident)
    }
}

fn mend(method: &str, key: &str, prefix: &str, name: &str) -> String {
    let tail: String = name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
    format!(
        "rename it in build.rs: `ub_codegen::Builder::new(…).{method}(\"{key}\", \"{prefix}{tail}\")`"
    )
}

fn stand_in() -> Ident {
    quote::format_ident!("unnamed")
}

impl Names {
    pub(crate) fn choose(domain: &Domain, options: &Options, report: &mut Report) -> Self {
        check_options(domain, options, report);
        let mut types =
            Scope(RESERVED.iter().map(|name| ((*name).to_owned(), String::new())).collect());
        let mut names = Self::default();
        for entity in &domain.entities {
            let name = options
                .renames
                .get(&entity.name)
                .cloned()
                .unwrap_or_else(|| entity.name.to_upper_camel_case());
            let own = types
                .claim(&name, &[format!("New{name}"), format!("{name}Attrs")], &entity.name)
                .unwrap_or_else(|problem| {
                    report.error(&entity.name, &[], problem).help(mend(
                        "rename",
                        &entity.name,
                        "My",
                        &name,
                    ));
                    stand_in()
                });
            names.entities.insert(entity.name.clone(), (own, fields(entity, options, report)));
        }
        for (group, codes) in &domain.enum_groups {
            let mut claim = |scope: &mut Scope, key: &str, text: &str| {
                let name = options
                    .enum_renames
                    .get(key)
                    .cloned()
                    .unwrap_or_else(|| text.to_upper_camel_case());
                scope.claim(&name, &[], key).unwrap_or_else(|problem| {
                    report.error("", &[], problem).help(mend("rename_enum", key, "Code", &name));
                    stand_in()
                })
            };
            let (own, mut variants) = (claim(&mut types, group, group), Scope::default());
            let variants = codes
                .iter()
                .map(|code| claim(&mut variants, &format!("{group}.{code}"), code))
                .collect();
            names.enums.insert(group.clone(), (own, variants));
        }
        names
    }
}

fn fields(entity: &Entity, options: &Options, report: &mut Report) -> Vec<Ident> {
    let mut scope = Scope::default();
    let field = |(at, attribute): (usize, &ub_meta::Attribute)| {
        let key = format!("{}.{}", entity.name, attribute.name);
        let name =
            options.renames.get(&key).cloned().unwrap_or_else(|| attribute.name.to_snake_case());
        scope.claim(&name, &[], &attribute.name).unwrap_or_else(|problem| {
            // A repeated attribute was reported as that.
            let mut earlier = entity.attributes[..at].iter().map(|one| one.name.to_lowercase());
            if !earlier.any(|other| other == attribute.name.to_lowercase()) {
                report
                    .error(&entity.name, &["attributes", &attribute.name], problem)
                    .help(mend("rename", &key, "own_", &name));
            }
            stand_in()
        })
    };
    entity.attributes.iter().enumerate().map(field).collect()
}

/// An option that names nothing is a slip, not something to pass over.
fn check_options(domain: &Domain, options: &Options, report: &mut Report) {
    let mut check = |method: &str, keys: Vec<&String>, known: &dyn Fn() -> Vec<String>| {
        let known = if keys.is_empty() { Vec::new() } else { known() };
        for key in keys.into_iter().filter(|key| !known.contains(key)) {
            let help = did_you_mean(key, known.iter().map(String::as_str));
            report
                .error(
                    "",
                    &[],
                    format!("`{method}` in build.rs names `{key}`, which the domain does not have"),
                )
                .help(help);
        }
    };
    let attributes = || {
        domain.entities.iter().flat_map(|entity| {
            entity.attributes.iter().map(|one| format!("{}.{}", entity.name, one.name))
        })
    };
    let codes = || {
        domain.enum_groups.iter().flat_map(|(group, codes)| {
            codes.iter().map(move |code| format!("{group}.{code}")).chain([group.clone()])
        })
    };
    check("rename", options.renames.keys().collect(), &|| {
        attributes().chain(domain.entities.iter().map(|entity| entity.name.clone())).collect()
    });
    check("filled_by_handler", options.filled.iter().collect(), &|| attributes().collect());
    check("rename_enum", options.enum_renames.keys().collect(), &|| codes().collect());
    check("enum_group", domain.enum_groups.keys().collect(), &|| {
        domain
            .entities
            .iter()
            .flat_map(|entity| &entity.attributes)
            .filter_map(|one| one.enum_group.clone())
            .collect()
    });
    let fits = |text: &String| (1..=32).contains(&text.chars().count()) && !text.contains('\0');
    for (group, _) in domain
        .enum_groups
        .iter()
        .filter(|(group, codes)| codes.is_empty() || !codes.iter().chain([*group]).all(fits))
    {
        report.error("", &[], format!("the enum group `{group}` needs codes, and it and each code must have from 1 to 32 characters"));
    }
    for path in options.derives.iter().filter(|path| syn::parse_str::<syn::Path>(path).is_err()) {
        report.error(
            "",
            &[],
            format!("`derive` in build.rs names `{path}`, which is not a trait's path"),
        );
    }
    if options.name.is_empty() || !options.name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        report.error(
            "",
            &[],
            format!("the domain's name `{}` must be letters, digits and `_`", options.name),
        );
    }
}
