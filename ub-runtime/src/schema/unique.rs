//! What an entity's metadata says of its indexes.

use super::{AttrId, EntityInfo};
use crate::{Error, Result};
use ub_meta::ExtensionKind;

struct Index {
    attrs: Vec<AttrId>,
    is_unique: bool,
}

impl EntityInfo {
    /// Its key and its declared indexes, without those on the column of a further language.
    fn indexes(&self) -> Vec<Index> {
        let mut indexes = vec![Index { attrs: self.key_attrs.clone(), is_unique: true }];
        for attr in self.attr_ids() {
            let own = self.meta(attr);
            if own.is_unique || (own.is_reference() && own.generate_index) {
                indexes.push(Index { attrs: self.holders(attr), is_unique: own.is_unique });
            }
        }
        let mut add = |names: &mut dyn Iterator<Item = &String>, is_unique| {
            let attrs: Option<Vec<AttrId>> = names.map(|name| self.find(name)).collect();
            indexes.extend(attrs.map(|attrs| Index { attrs, is_unique }));
        };
        let extensions = self.db_extensions.values().filter(|one| one.kind == ExtensionKind::Index);
        let extensions = extensions
            .filter_map(|one| one.definition.as_ref())
            .map(|one| (&one.keys, one.is_unique));
        for (keys, is_unique) in self.db_keys.values().map(|keys| (keys, true)).chain(extensions) {
            add(&mut keys.0.iter().map(|key| &key.attribute), is_unique);
        }
        for index in &self.facts.indexes {
            add(&mut index.attributes.iter(), index.is_unique);
        }
        indexes.retain(|index| !index.attrs.is_empty());
        indexes
    }

    pub(crate) fn has_index_on(&self, attr: AttrId) -> bool {
        self.indexes().iter().any(|index| index.attrs[0] == attr)
    }

    /// Checks that the key or a unique index has exactly these attributes. `partition` and the time of
    /// deletion do not count, as they are the same in all the rows that a session writes.
    pub(crate) fn check_unique(&self, attrs: &[AttrId], partition: Option<AttrId>) -> Result<()> {
        let counted = |attrs: &[AttrId]| {
            let mut attrs: Vec<AttrId> =
                attrs.iter().map(|&attr| self.info(attr).column_owner).collect();
            attrs.retain(|&attr| ![partition, self.deleted_at].contains(&Some(attr)));
            attrs.sort_unstable();
            attrs.dedup();
            attrs
        };
        let mut unique = self.indexes();
        unique.retain(|index| index.is_unique);
        if unique.iter().any(|index| counted(&index.attrs) == counted(attrs)) {
            return Ok(());
        }
        let names = |attrs: &[AttrId]| {
            let names: Vec<&str> =
                attrs.iter().map(|&attr| self.meta(attr).name.as_str()).collect();
            format!("`{}`", names.join("` with `"))
        };
        let mut known: Vec<String> = unique.iter().map(|index| names(&index.attrs)).collect();
        known.dedup();
        let known = if known.is_empty() { "nothing".into() } else { known.join(", ") };
        let problem =
            format!("no unique index has exactly {}; what is unique is {known}", names(attrs));
        Err(Error::invalid(problem).in_entity(&self.name))
    }
}
