//! The types of the attributes' markers.
//!
//! rustc checks each constant in a type as a function of its own. So an attribute's position is
//! written once, in an alias that all entities share.

use crate::shape::{Field, MarkerKind};
use std::collections::BTreeSet;

/// The aliases that have been used.
#[derive(Default)]
pub(super) struct Aliases(BTreeSet<(MarkerKind, usize)>);

impl Aliases {
    pub(super) fn type_of(&mut self, field: &Field<'_>) -> String {
        let Field { marker_kind, index, marker_arguments, .. } = field;
        self.0.insert((*marker_kind, *index));
        format!("__{marker_kind:?}{index}<P, {marker_arguments}>")
    }

    pub(super) fn items(&self) -> String {
        let alias = |(kind, index): &(MarkerKind, usize)| {
            let (declared, passed) = match kind {
                MarkerKind::Attr => ("T, N = ub::NotNull, W = ub::Plain", "T, N, W"),
                MarkerKind::Ref => {
                    ("E, N = ub::NotNull, W = ub::Plain, T = ub::Id<E>, J = N", "E, N, W, T, J")
                }
                MarkerKind::Many => ("E", "E"),
            };
            format!("type __{kind:?}{index}<P, {declared}> = ub::{kind:?}<P, {index}, {passed}>;\n")
        };
        self.0.iter().map(alias).collect()
    }
}
