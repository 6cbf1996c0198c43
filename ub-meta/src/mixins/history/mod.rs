//! The mixin `dataHistory`, which keeps dated versions of each record.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Keeps dated versions of each record.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct DataHistory {
    /// Which version keeps the ID.
    pub history_type: HistoryType,
}

impl Default for DataHistory {
    fn default() -> Self {
        Self { history_type: HistoryType::NewBecomesActual }
    }
}

impl Config for DataHistory {
    const NAME: &'static str = "dataHistory";
}

/// Which version of a record keeps its ID when a new one is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum HistoryType {
    /// The old version; the new one is a new row.
    NewBecomesActual,
    /// The new version, so that references keep pointing at current data.
    OriginalRemainsActual,
}
