//! The typed methods of `aclRls`.

use super::{Config, ROW, SUBJECT, subject_attrs};
use crate::extend::{EntityInfo, Node};
use crate::typed::{ExpressionMethods, has};
use crate::{DataStore, Entity, Error, Id, Repository, Result, Tx, Value};

crate::extend::capability! {
    /// `aclRls`.
    AclRls: "`{Self}` has no grants", "add the mixin `aclRls` to its .meta file"
}

impl<E, R> Repository<E, R> {
    /// Leaves out the entity's `aclRls` filter.
    pub fn skip_acl_rls(self) -> Self {
        self.with_query(|query| query.flags.skip_acl_rls = true)
    }
}

impl<E> DataStore<'_, E> {
    /// Makes this store's calls leave out the entity's `aclRls` filter.
    #[must_use]
    pub fn skip_acl_rls(self) -> Self {
        self.with_flags(|flags| flags.skip_acl_rls = true)
    }
}

impl<E: has::AclRls> DataStore<'_, E> {
    /// Lets a user, role, group or other subject see a row. Granting twice is no error.
    ///
    /// # Errors
    /// If `S` is neither in `onEntities` nor a unity descendant of one that is.
    pub fn grant<S: Entity>(&self, row: Id<E>, subject: Id<S>) -> Result<()> {
        let (grants, schema) = (grants_of(self)?, self.tx().schema());
        let attr = schema.lineage(schema.entity(S::NAME)?).find_map(|entity| {
            subject_attrs(grants).find(|&attr| grants.info(attr).target == Some(entity.id))
        });
        let Some(attr) = attr else {
            return Err(Error::invalid(format!("`{}` is not among its `onEntities`", S::NAME))
                .in_entity(&grants.name));
        };
        let values = [(ROW, row.into()), (&grants.meta(attr).name, subject.into())];
        self.tx().store_named(&grants.name)?.insert_named(values).map(drop)
    }

    /// Takes back what [`DataStore::grant`] gave, if it did. With history, it does so for every
    /// version of the record.
    ///
    /// # Errors
    /// A handler's.
    pub fn revoke<S: Entity>(&self, row: Id<E>, subject: Id<S>) -> Result<()> {
        let (tx, name) = (self.tx(), &grants_of(self)?.name);
        let versions = versions_of(tx, self.info()?, row.get())?;
        let given = tx
            .repo(name)?
            .attrs(|g| g.attr("ID"))
            .where_(|g| g.attr(ROW).is_in(versions) & g.attr(SUBJECT).eq(subject));
        for id in given.select(tx)?.iter().filter_map(Value::as_i64) {
            tx.store_named(name)?.delete(Id::new(id))?;
        }
        Ok(())
    }
}

/// The IDs of all the versions of a row's record.
fn versions_of(tx: &Tx, entity: &EntityInfo, row: i64) -> Result<Vec<i64>> {
    let mut versions = vec![row];
    if entity.record.is_some() {
        let history = tx.query(entity).by_id(row).flagged(|flags| {
            (flags.record_history, flags.allow_select_safe_deleted) = (true, true);
            // A remote server does not take these flags, and applies its rules anyway.
            if tx.raw().spelling(entity).is_ok() {
                flags.skip_row_rules();
            }
        });
        versions.extend(tx.select_ids(history.selecting([Node::attr(entity.id_attr)]))?);
    }
    Ok(versions)
}

fn grants_of<'tx, E>(store: &DataStore<'tx, E>) -> Result<&'tx EntityInfo> {
    let config = store.info()?.mixin::<Config>().filter(|config| config.same_as.is_none());
    let config = config.ok_or_else(|| Error::invalid("it has no grants of its own"))?;
    store.tx().schema().entity(&config.acl_entity)
}
