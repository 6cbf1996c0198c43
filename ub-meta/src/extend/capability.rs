//! The marker traits that a mixin gives to an entity's struct.

/// A marker trait that generated code implements for an entity's struct.
///
/// A mixin bounds its typed methods by the trait, so that they compile only for the entities that
/// have the mixin.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capability {
    /// The trait's path.
    pub path: String,
    /// The entities whose structs are the trait's type arguments.
    pub arguments: Vec<String>,
}

impl Capability {
    /// The trait at `path`, which must have no required items. The path is written as the crate
    /// with the generated code sees it: `::other_crate::Marker` or `crate::Marker`.
    pub fn new(path: impl Into<String>) -> Self {
        Self { path: path.into(), arguments: Vec::new() }
    }

    /// The same trait, with the struct of the named entity as its next type argument.
    #[must_use]
    pub fn of(mut self, entity: impl Into<String>) -> Self {
        self.arguments.push(entity.into());
        self
    }
}
