//! The entity that holds the grants.

use super::{Config, ROW, SUBJECT, subject_attrs};
use crate::extend::Node;
use crate::{AnyEntity, Error, Insert, Result, Setup, Update, Value, mixin};

pub(in super::super) struct Grants;

fn holds_grants(setup: &Setup<'_>) -> bool {
    let name = &setup.entity().name;
    let mut settings = setup.domain().entities.iter().filter_map(|other| other.mixin::<Config>());
    // The name is tested first, to save most entities the search.
    name.ends_with("_acl") && settings.any(|acl| acl.acl_entity == *name)
}

#[mixin(name = "aclRls grants", applies = holds_grants, library)]
impl Grants {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    /// Fills `valueID`. If the same grant exists, the call answers with that one's ID.
    #[method]
    fn insert(&self, ctx: &mut Insert<'_, AnyEntity>) -> Result<()> {
        let (tx, info, values) = (ctx.tx(), ctx.info(), &ctx.state().values);
        let (row_attr, subject_attr) = (info.attr(ROW)?, info.attr(SUBJECT)?);
        let subjects: Vec<i64> =
            subject_attrs(info).filter_map(|attr| values.get(attr)?.as_i64()).collect();
        let (&[subject], Some(row)) = (&subjects[..], values.get(row_attr).and_then(Value::as_i64))
        else {
            return Err(Error::value("a grant needs `instanceID` and exactly one subject")
                .in_entity(&info.name));
        };
        ctx.state_mut().values.set(subject_attr, subject);

        let is_same =
            Node::attr(row_attr).equals(row).and(Node::attr(subject_attr).equals(subject));
        let same = tx.query(info).filtered(is_same.and(tx.raw().in_partition(info)));
        if let Some(earlier) = tx.raw().select(same.selecting([Node::attr(info.id_attr)]))?.pop() {
            ctx.state_mut().query.key = earlier[0].as_i64().map(Into::into);
            ctx.prevent_default();
        }
        Ok(())
    }

    #[on(update_before, prepend)]
    fn refuse_update(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        Err(Error::invalid("a grant cannot be changed; delete it and insert another")
            .in_entity(&ctx.info().name))
    }
}
