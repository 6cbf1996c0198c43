//! The options that shape the Rust code and not the domain, and their checks.

use std::collections::{BTreeMap, BTreeSet};
use ub_meta::__private::{Report, did_you_mean};
use ub_meta::{Attribute, DataType, Domain, Entity};

#[derive(Default)]
pub(crate) struct Options {
    /// The domain's name, which is part of the names of the generated files.
    pub name: String,
    /// Rust names by `entity` or `entity.attribute`.
    pub renames: BTreeMap<String, String>,
    /// Rust names by `GROUP` or `GROUP.code`.
    pub enum_renames: BTreeMap<String, String>,
    /// The required attributes that a handler fills, each as `entity.attribute`.
    pub filled: BTreeSet<String>,
    /// The paths of further traits to derive.
    pub derives: Vec<String>,
    pub serde: bool,
}

impl Options {
    pub(crate) fn is_filled_by_handler(&self, entity: &Entity, attribute: &Attribute) -> bool {
        !self.filled.is_empty() && self.filled.contains(&attribute_key(entity, attribute))
    }

    /// Reports each option that is malformed, or names something that the domain does not have.
    pub(crate) fn check(&self, domain: &Domain, report: &mut Report) {
        check_keys("rename", self.renames.keys(), report, || {
            let entities = domain.entities.iter().map(|entity| entity.name.clone());
            attribute_keys(domain).chain(entities).collect()
        });
        check_keys("filled_by_handler", self.filled.iter(), report, || {
            attribute_keys(domain).collect()
        });
        check_keys("rename_enum", self.enum_renames.keys(), report, || enum_keys(domain));
        check_keys("enum_group", domain.enum_groups.keys(), report, || {
            let attributes = domain.entities.iter().flat_map(|entity| &entity.attributes);
            attributes.filter_map(|attribute| attribute.enum_group.clone()).collect()
        });
        for (group, codes) in
            domain.enum_groups.iter().filter(|(group, _)| !domain.is_group_of_values(group))
        {
            check_enum_codes(group, codes, report);
        }
        for entity in &domain.entities {
            for attribute in &entity.attributes {
                if let Some(path) =
                    attribute.rust_type.as_ref().filter(|path| !is_usable_path(path, attribute))
                {
                    let keys = ["attributes", &attribute.name, "rustType"];
                    report
                        .error(
                            &entity.name,
                            &keys,
                            format!("`{path}` is not the path of a type of this crate"),
                        )
                        .help("write it as `crate::Email`");
                }
            }
        }
        for path in &self.derives {
            if syn::parse_str::<syn::Path>(path).is_err() {
                let message =
                    format!("`derive` in build.rs names `{path}`, which is not a trait's path");
                report.error_in_options(message);
            }
        }
        let name = &self.name;
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            let message = format!("the domain's name `{name}` must be letters, digits and `_`");
            report.error_in_options(message);
        }
    }
}

/// How an option names an attribute.
pub(crate) fn attribute_key(entity: &Entity, attribute: &Attribute) -> String {
    format!("{}.{}", entity.name, attribute.name)
}

fn attribute_keys(domain: &Domain) -> impl Iterator<Item = String> {
    domain.entities.iter().flat_map(|entity| {
        entity.attributes.iter().map(move |attribute| attribute_key(entity, attribute))
    })
}

fn enum_keys(domain: &Domain) -> Vec<String> {
    let mut keys = Vec::new();
    for (group, codes) in &domain.enum_groups {
        keys.extend(codes.iter().map(|code| format!("{group}.{code}")));
        keys.push(group.clone());
    }
    keys
}

/// Reports each key that was given to the builder's `method` and is not known. The list of known
/// keys can be long, so it is made only if there is a key to check.
fn check_keys<'k>(
    method: &str,
    given: impl ExactSizeIterator<Item = &'k String>,
    report: &mut Report,
    known: impl FnOnce() -> Vec<String>,
) {
    if given.len() == 0 {
        return;
    }
    let known = known();
    for key in given.filter(|key| !known.contains(key)) {
        let message =
            format!("`{method}` in build.rs names `{key}`, which the domain does not have");
        report.error_in_options(message).help = did_you_mean(key, known.iter().map(String::as_str));
    }
}

fn check_enum_codes(group: &str, codes: &[String], report: &mut Report) {
    let most = DataType::Enum.max_chars(None).unwrap_or(u32::MAX) as usize;
    let fits = |text: &str| (1..=most).contains(&text.chars().count()) && !text.contains('\0');
    if codes.is_empty() || !fits(group) || !codes.iter().all(|code| fits(code)) {
        report.error_in_options(format!(
            "the enum group `{group}` needs codes, \
             and it and each code must have from 1 to {most} characters"
        ));
    }
}

/// A plain name would be looked for in the generated module. For Json and for arrays, generated code
/// implements our traits, which Rust allows only for the crate's own types.
fn is_usable_path(path: &str, attribute: &ub_meta::Attribute) -> bool {
    let Ok(syn::Path { segments, .. }) = syn::parse_str(path) else { return false };
    let is_own =
        segments.first().is_some_and(|first| first.ident == "crate" || first.ident == "super");
    segments.len() > 1
        && (is_own || !(attribute.is_array || attribute.data_type == ub_meta::DataType::Json))
}
