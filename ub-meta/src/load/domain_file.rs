//! Reads `domain.json`: the settings of a domain that the build script and `ubrs` both need.

use super::node::Node;
use super::normalize::normalize;
use super::report::Report;
use super::{json, source};
use crate::extend::Shape;
use crate::suggest::did_you_mean;
use crate::{DataType, Domain};
use std::path::Path;

const FILE: &str = "domain.json";

fn keys() -> Vec<(&'static str, Shape)> {
    vec![
        ("$schema", Shape::ANY),
        ("strict", Shape::FLAG),
        ("languages", Shape::list(Shape::NAME)),
        ("multitenancy", Shape::FLAG),
        ("userEntity", Shape::NAME),
        ("enums", Shape::map(Shape::list(Shape::LITERAL))),
    ]
}

/// Adds to `domain` what the file says in each of those folders that has one.
///
/// Gives the languages that the files list.
pub(super) fn read<'a>(
    folders: impl Iterator<Item = &'a Path>,
    domain: &mut Domain,
    report: &mut Report,
) -> Vec<String> {
    let mut languages = Vec::new();
    for path in folders.map(|folder| folder.join(FILE)).filter(|path| path.exists()) {
        // A config can list its own folder as a model, or include a file of this name.
        if report.has_read(&path) {
            continue;
        }
        let Some(file) = parse(&path, report) else { continue };
        domain.strict |= file.get("strict").is_some_and(Node::is_true);
        domain.multitenancy |= file.get("multitenancy").is_some_and(Node::is_true);
        if let Some(name) = file.get("userEntity").and_then(Node::text) {
            domain.user_entity = Some(name.to_owned());
        }
        add_new(&mut languages, read_languages(&file, report));
        add_enums(&file, domain, report);
    }
    languages
}

fn parse(path: &Path, report: &mut Report) -> Option<Node> {
    let mut file = json::parse_file(source::read(path, report)?, report)?;
    let keys = keys();
    let is_known = |name: &str| keys.iter().any(|(key, _)| key.eq_ignore_ascii_case(name.trim()));
    let suggestion = |name: &str| did_you_mean(name, keys.iter().map(|(key, _)| *key));
    let is_ours = |name: &str| name != "$schema" && (is_known(name) || suggestion(name).is_some());
    let mut members = file.members().iter();
    if let Some(unknown) = members.clone().find(|member| !is_known(&member.key))
        && !members.any(|member| is_ours(&member.key))
    {
        let message = format!("this {FILE} has none of the keys that ub reads, and is ignored");
        report.warning_at(unknown.key_span, message);
        return None;
    }
    // To ignore a misspelt `strict` or `multitenancy` would leave rows open, so it is an error.
    file.retain_members(|member| {
        if !is_known(&member.key) {
            let message = format!("unknown key `{}`", member.key);
            report.error_at(member.key_span, message).help = suggestion(&member.key);
        }
        is_known(&member.key)
    });
    normalize(&Shape::object(keys), FILE, &mut file, report);
    Some(file)
}

fn read_languages(file: &Node, report: &mut Report) -> Vec<String> {
    let mut languages = Vec::new();
    for item in file.items_of("languages") {
        match item.text() {
            Some(lang) if is_language_code(lang) => languages.push(lang.to_owned()),
            _ if report.has_error_at(item.span) => {}
            _ => _ = report.error_at(item.span, "a language must be a code such as `en`".into()),
        }
    }
    languages
}

pub(super) fn is_language_code(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}

fn add_enums(file: &Node, domain: &mut Domain, report: &mut Report) {
    let most = DataType::Enum.max_chars(None).unwrap_or(u32::MAX) as usize;
    let fits = |text: &str| (1..=most).contains(&text.chars().count()) && !text.contains('\0');
    for group in file.get("enums").map_or(&[][..], Node::members) {
        let items = group.node.items();
        if !fits(&group.key) {
            let message = format!("the name of a group must have from 1 to {most} characters");
            report.error_at(group.key_span, message);
        } else if items.is_empty() && !report.has_error_at(group.node.span) {
            report.error_at(group.key_span, format!("the group `{}` needs codes", group.key));
        }
        let mut codes: Vec<String> = Vec::new();
        for item in items {
            let problem = match item.text() {
                Some(code) if codes.iter().any(|earlier| earlier == code) => {
                    format!("the code `{code}` is repeated")
                }
                Some(code) if fits(code) => {
                    codes.push(code.to_owned());
                    continue;
                }
                _ if report.has_error_at(item.span) => continue,
                _ => format!("a code must have from 1 to {most} characters"),
            };
            report.error_at(item.span, problem);
        }
        if !codes.is_empty() {
            add_new(domain.enum_groups.entry(group.key.clone()).or_default(), codes);
        }
    }
}

/// Appends the items that `list` does not have yet.
fn add_new(list: &mut Vec<String>, more: Vec<String>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
