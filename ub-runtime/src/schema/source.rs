//! Where a schema comes from: generated code, or files read at run time.

use super::{EntityId, Schema};
use crate::{Error, Result};
use std::sync::{Arc, OnceLock};
use ub_meta::__private::Checkpoint;

/// A domain as generated code holds it: text that is parsed on first use.
pub struct EmbeddedDomain {
    json: &'static str,
    checkpoints: &'static str,
    schema: OnceLock<Result<Arc<Schema>, String>>,
}

impl EmbeddedDomain {
    /// Wraps the text that `ub-codegen` wrote.
    pub const fn new(json: &'static str) -> Self {
        Self { json, checkpoints: "[]", schema: OnceLock::new() }
    }

    /// Adds the text of the checkpoints. Only a migration parses it.
    pub const fn with_checkpoints(mut self, json: &'static str) -> Self {
        self.checkpoints = json;
        self
    }

    pub(crate) fn schema(&self) -> Result<&Arc<Schema>> {
        self.schema.get_or_init(|| parse(self.json)).as_ref().map_err(unreadable)
    }
}

fn unreadable(problem: impl std::fmt::Display) -> Error {
    Error::invalid(format!("ub-codegen and ub-runtime must have the same version: {problem}"))
}

fn parse(json: &str) -> Result<Arc<Schema>, String> {
    let domain = serde_json::from_str(json).map_err(|error| error.to_string())?;
    Schema::new(domain).map(Arc::new).map_err(|error| error.to_string())
}

/// The domain whose positions a query uses.
#[derive(Clone)]
pub(crate) enum DomainRef {
    Embedded(&'static EmbeddedDomain),
    Loaded(Arc<Schema>),
}

impl DomainRef {
    pub(crate) fn schema(&self) -> Result<&Arc<Schema>> {
        match self {
            DomainRef::Embedded(domain) => domain.schema(),
            DomainRef::Loaded(schema) => Ok(schema),
        }
    }

    pub(crate) fn checkpoints(&self) -> Result<Vec<Checkpoint>> {
        match self {
            DomainRef::Embedded(own) => serde_json::from_str(own.checkpoints).map_err(unreadable),
            DomainRef::Loaded(schema) => Ok(schema.domain.checkpoints.clone()),
        }
    }

    /// Checks that this is the `expected` domain, as positions from one mean nothing in another.
    pub(crate) fn check(&self, entity: EntityId, expected: &Schema) -> Result<()> {
        let own = self.schema()?;
        if !std::ptr::eq(&**own, expected) {
            let error = Error::invalid("the database was opened with another domain");
            return Err(error.in_entity(&own[entity].name));
        }
        Ok(())
    }
}

impl PartialEq for DomainRef {
    fn eq(&self, other: &Self) -> bool {
        self.schema().ok().map(Arc::as_ptr) == other.schema().ok().map(Arc::as_ptr)
    }
}

impl std::fmt::Debug for DomainRef {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Domain")
    }
}
