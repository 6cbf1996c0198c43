//! Attributes that hold the value of another one, and so must share its restrictions.

use crate::lexer::{Kind, Syntax};
use crate::mapping::{Piece, pieces};
use crate::{Attribute, Dialect, Entity, Restrictions, Storage};

/// Gives each attribute the restrictions of those whose column it reads or writes, and of the references
/// that it holds. A role that the attribute names itself stays.
pub(super) fn share_restrictions(entity: &mut Entity) {
    let with_via = entity.attributes.iter().filter(|attribute| !attribute.via.is_empty());
    for reference in with_via.cloned().collect::<Vec<_>>() {
        let holders = entity.attributes.iter_mut().filter(|one| reference.via.contains(&one.name));
        holders.for_each(|holder| inherit(holder, &reference));
    }
    if entity.attributes.iter().all(|attribute| attribute.mapping.is_empty()) {
        return;
    }
    let key = entity.key_attributes();
    // A reverse reference is mapped to the column of the key, and its restrictions are about its target.
    let restricted = entity.attributes.iter().filter(|attribute| {
        attribute.restrictions != Restrictions::default()
            && !key.iter().any(|own| shares_column(attribute, own))
    });
    for source in restricted.cloned().collect::<Vec<_>>() {
        for twin in &mut entity.attributes {
            if shares_column(twin, &source) || names_column(twin, &source) {
                inherit(twin, &source);
            }
        }
    }
}

fn shares_column(one: &Attribute, other: &Attribute) -> bool {
    let is_same = |dialect| match (one.column(dialect), other.column(dialect)) {
        (Some(one), Some(other)) => same_name(one, other),
        _ => false,
    };
    Dialect::ALL.iter().copied().any(is_same)
}

fn same_name(one: &str, other: &str) -> bool {
    one.trim_matches('"').eq_ignore_ascii_case(other.trim_matches('"'))
}

/// Whether the SQL that computes `formula` has the bare name of the column of `source`. A name in
/// brackets is checked when it is read, and one in a subselect may be of another table.
fn names_column(formula: &Attribute, source: &Attribute) -> bool {
    Dialect::ALL.iter().any(|&dialect| match (formula.storage(dialect), source.column(dialect)) {
        (Storage::Computed(sql), Some(column)) => {
            let names = bare_names(sql);
            let has = |wanted| names.iter().any(|name| same_name(name, wanted));
            has(column) && !has("select")
        }
        _ => false,
    })
}

fn bare_names(sql: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for piece in pieces(sql) {
        let Piece::Sql(text) = piece else { continue };
        let lexemes = Syntax::QUOTES.lexemes(text).map(|(_, lexeme)| lexeme);
        let words = lexemes.filter(|one| matches!(one.kind, Kind::Word | Kind::QuotedName));
        names.extend(words.map(|word| word.text));
    }
    names
}

fn inherit(twin: &mut Attribute, source: &Attribute) {
    let (own, theirs) = (&mut twin.restrictions, &source.restrictions);
    if own.select.is_none() && own.replace_by.is_none() && twin.data_type == source.data_type {
        own.replace_by.clone_from(&theirs.replace_by);
    }
    own.select = own.select.take().or(theirs.select.clone());
    own.insert = own.insert.take().or(theirs.insert.clone());
    own.update = own.update.take().or(theirs.update.clone());
}
