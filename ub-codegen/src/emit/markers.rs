//! The types of the attributes' markers.
//!
//! rustc checks each constant in a type as a function of its own. So an attribute's position is
//! written once, in an alias that all entities share.

use crate::field::{Field, MarkerKind};
use std::collections::BTreeSet;

/// The aliases that have been used.
#[derive(Default)]
pub(super) struct Aliases(BTreeSet<Alias>);

/// One kind of marker at one position.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Alias {
    kind: MarkerKind,
    index: usize,
}

impl Aliases {
    /// The type of a field's marker, written with an alias.
    pub(super) fn type_of(&mut self, field: &Field<'_>) -> String {
        let Field { marker, index, .. } = field;
        self.0.insert(Alias { kind: marker.kind, index: *index });
        format!("__{:?}{index}<P, {}>", marker.kind, marker.arguments)
    }

    /// The definitions of the aliases that were used.
    pub(super) fn items(&self) -> String {
        self.0.iter().map(Alias::definition).collect()
    }
}

impl Alias {
    fn definition(&self) -> String {
        let Self { kind, index } = self;
        let (declared, passed) = match kind {
            MarkerKind::Attr => ("T, N = ub::NotNull, W = ub::Plain", "T, N, W"),
            MarkerKind::Ref => {
                ("E, N = ub::NotNull, W = ub::Plain, T = ub::Id<E>, J = N", "E, N, W, T, J")
            }
            MarkerKind::Many => ("E", "E"),
        };
        format!("type __{kind:?}{index}<P, {declared}> = ub::{kind:?}<P, {index}, {passed}>;\n")
    }
}
