//! Hides the rows that name an entity which the domain does not have.
//!
//! That entity may have hidden its rows, and its rule has gone with it.

use crate::extend::{AttrId, Extension, Node};
use crate::{Call, Result, Setup, Value, mixin};
use std::collections::BTreeSet;
use ub_meta::mixins::Audit;

/// Each attribute that holds an entity's name, with the names that are known there.
pub(in super::super) struct Strays(Vec<(AttrId, Vec<Value>)>);

fn names_entities(setup: &Setup<'_>) -> bool {
    !setup.entity().facts.about.is_empty()
}

#[mixin(name = "rows of unknown entities", applies = names_entities, library)]
impl Strays {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (info, entities) = (setup.info(), setup.schema().entities());
        let known = |attribute: &str| {
            let mut names: BTreeSet<String> = entities.iter().map(|one| one.name.clone()).collect();
            // A meta's `audit.parentEntity` can be a mere label.
            if attribute == "parentEntity" {
                names.extend(entities.iter().filter_map(|one| one.mixin::<Audit>()?.parent_entity));
            }
            Some((info.find(attribute)?, names.into_iter().map(Value::from).collect()))
        };
        Ok(Self(info.facts.about.iter().filter_map(|about| known(&about.entity)).collect()))
    }
}

impl Extension for Strays {
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        if !ctx.is_from_client() || ctx.session().is_admin() {
            return Ok(Node::TRUE);
        }
        let is_known = |(attr, names): &(AttrId, Vec<Value>)| {
            Node::attr(*attr).is_null().or(Node::attr(*attr).in_values(names.clone()))
        };
        Ok(self.0.iter().map(is_known).fold(Node::TRUE, Node::and))
    }
}
