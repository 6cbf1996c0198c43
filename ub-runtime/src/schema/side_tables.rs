//! The search indexes that lie in tables beside an entity's own.

use super::{AttrId, EntityInfo, catalogue_name, quote, short_name};
use ub_meta::{Dialect, DsType, ExtensionKind};

pub(crate) struct SuffixIndex {
    pub table: String,
    pub attr: AttrId,
    split_chars: String,
    include_last: bool,
}

pub(crate) fn suffix_indexes(entity: &EntityInfo) -> impl Iterator<Item = SuffixIndex> {
    let own = entity
        .db_extensions
        .iter()
        .filter(|(_, one)| one.kind == ExtensionKind::Suffixes && entity.ds_type == DsType::Normal);
    own.filter_map(|(table, extension)| {
        Some(SuffixIndex {
            table: table.clone(),
            attr: entity.find(extension.attribute.as_ref()?)?,
            split_chars: extension.split_chars.clone().unwrap_or_default(),
            include_last: extension.include_last,
        })
    })
}

impl SuffixIndex {
    pub(crate) fn quoted_table(&self, dialect: Dialect) -> String {
        quote(&catalogue_name(&self.table, dialect))
    }

    /// The whole text, and what follows each split character.
    pub(crate) fn tails<'a>(&self, text: &'a str) -> Vec<&'a str> {
        let starts = text
            .match_indices(|c| self.split_chars.contains(c))
            .map(|(at, split)| at + split.len());
        let mut tails: Vec<&str> =
            std::iter::once(0).chain(starts).map(|start| &text[start..]).collect();
        if !self.include_last && tails.len() > 1 {
            tails.pop();
        }
        tails.retain(|tail| !tail.is_empty());
        tails
    }
}

/// The full-text index of an entity: the row's ID as `rowid`, its `body`, and that text's `words`.
pub(crate) fn full_text_table(entity: &ub_meta::Entity) -> String {
    let table = entity.exec_table(Dialect::Postgres).to_lowercase().replace(['.', '"'], "_");
    format!("ubrs_{}_fts", short_name(&table, 45))
}
