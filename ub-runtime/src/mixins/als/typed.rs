//! The typed methods of `als`.

use super::RESULT;
use crate::extend::{CallState, Node, any_key};
use crate::typed::{HasKey, KeyOf, has};
use crate::{DataStore, Repository, Result};
use serde_json::Value as Json;
use std::collections::BTreeMap;

crate::extend::capability! {
    /// `als`.
    Als: "`{Self}` has no attribute rights", "add the mixin `als` to its .meta file"
}

/// What a session may do with one attribute of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AttributeRights {
    /// Whether a form should show it.
    pub select: bool,
    /// Whether it may be changed.
    pub update: bool,
    /// Whether it must have a value.
    pub mandatory: bool,
}

impl AttributeRights {
    fn from_letters(letters: &Json) -> Self {
        let letters = letters.as_str().unwrap_or_default();
        Self {
            select: letters.contains('S'),
            update: letters.contains('U'),
            mandatory: letters.contains('M'),
        }
    }
}

impl<E, R> Repository<E, R> {
    /// Adds `resultAls` to [`Repository::select_as_array`] for the one row that is selected by ID.
    pub fn als_need(self) -> Self
    where
        E: has::Als,
    {
        self.with_query(|query| query.flags.als_need = true)
    }
}

impl<E: has::Als> DataStore<'_, E> {
    /// What the session may do with each attribute of a row, by the attribute's name.
    ///
    /// # Errors
    /// `not_found`.
    pub fn attribute_rights<K: KeyOf<E>>(&self, id: K) -> Result<BTreeMap<String, AttributeRights>>
    where
        E: HasKey<K>,
    {
        let key = any_key(id);
        let info = self.info()?;
        let query = self.query().by_key(&key).selecting([Node::attr(info.id_attr)]);
        let mut state = CallState::new(query.flagged(|flags| flags.als_need = true));
        self.tx().call("select", &mut state)?;
        let by_name = state.params.get(RESULT).and_then(Json::as_object);
        let by_name = by_name.ok_or_else(|| info.not_found(&key))?;
        Ok(by_name
            .iter()
            .map(|(name, letters)| (name.clone(), AttributeRights::from_letters(letters)))
            .collect())
    }
}
