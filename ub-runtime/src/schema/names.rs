//! The names of tables and columns as each database's SQL spells them.

use crate::dialects;
use crate::driver::Dialect;
use crate::quoting::quote;

/// An identifier for each dialect, in the order of `ub_meta::Dialect`.
pub(crate) struct Quoted([Box<str>; ub_meta::Dialect::ALL.len()]);

impl Quoted {
    pub(super) fn new(spell: impl Fn(&dyn Dialect) -> String) -> Self {
        let mut names = Self(std::array::from_fn(|_| Box::default()));
        for &dialect in dialects::ALL {
            names.0[dialect.name() as usize] = spell(dialect).into();
        }
        names
    }

    pub(crate) fn on(&self, dialect: &dyn Dialect) -> &str {
        &self.0[dialect.name() as usize]
    }
}

/// A mapping may name a table in another schema, or be a query in parentheses.
pub(super) fn quote_table(name: &str, dialect: &dyn Dialect) -> String {
    if name.starts_with('(') || name.contains('"') {
        return name.to_owned();
    }
    name.split('.').map(|part| quote(&dialect.catalogue_name(part))).collect::<Vec<_>>().join(".")
}
