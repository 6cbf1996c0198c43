//! `aclRls`: a row is seen by those whom a grant names.

use super::rls::{Rule, binds};
use crate::call::table::Verdict;
use crate::query::{Flags, Node};
use crate::schema::{AttrId, EntityId, EntityInfo, Path};
use crate::typed::{ExpressionMethods, has};
use crate::{
    AnyEntity, DataStore, Entity, Error, Id, Insert, Result, Select, Setup, Tx, Update, mixin,
};
use ub_meta::__private::{Need, STOCK_RULES};
use ub_meta::mixins::AclRls as Config;

pub(super) struct AclRls {
    grants: EntityId,
    connect_attr: AttrId,
    skip_if: Rule,
    subjects: Rule,
}

#[mixin(name = "aclRls")]
impl AclRls {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config = setup.config()?;
        let rule = |name: Option<String>, stock| {
            name.map_or(Rule::Stock, |name| Rule::find(Need::Rule(name), stock, setup))
        };
        Ok(Self {
            grants: setup.schema.entity(&config.acl_entity)?.id,
            connect_attr: setup.info.attr(&config.entity_connect_attr)?,
            skip_if: rule(config.skip_if_fn, STOCK_RULES[1]),
            subjects: rule(config.subject_ids_fn, STOCK_RULES[2]),
        })
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let skips = |verdict| if let Verdict::Skip(skips) = verdict { Some(skips) } else { None };
        if ctx.flags().skip_acl_rls
            || !binds(ctx)
            || self.skip_if.ask(ctx, "a `bool`", skips)?.unwrap_or(ctx.session().is_admin())
        {
            return Ok(());
        }
        let (tx, grants) = (ctx.tx, &ctx.tx.schema()[self.grants]);
        let ids = |verdict| if let Verdict::Subjects(ids) = verdict { Some(ids) } else { None };
        let subjects = self
            .subjects
            .ask(ctx, "a `Vec<i64>`", ids)?
            .map_or_else(|| default_subjects(tx, grants), Ok)?;
        let granted = tx
            .query(grants)
            .selecting([Node::attr(grants.attr("instanceID")?)])
            .filtered(Node::attr(grants.attr("valueID")?).in_ids(subjects));
        ctx.guard(Node::InQuery(
            Box::new(Node::attr(self.connect_attr)),
            Box::new(granted.flagged(Flags::skip_row_rules)),
        ));
        Ok(())
    }
}

/// The references of a grant entity that can name a subject.
fn subject_attrs(grants: &EntityInfo) -> impl Iterator<Item = AttrId> {
    (0..grants.attrs.len() as AttrId).filter(|&attr| {
        let meta = grants.meta(attr);
        meta.data_type == ub_meta::DataType::Entity
            && meta.added_by.is_none()
            && meta.name != "instanceID"
    })
}

/// The user, the roles and groups, and with `org_unit`, the user's posts and the units above them.
fn default_subjects(tx: &Tx, grants: &EntityInfo) -> Result<Vec<i64>> {
    let mut subjects = tx.session().subject_ids();
    let has_units = subject_attrs(grants)
        .any(|attr| grants.meta(attr).associated_entity.as_deref() == Some("org_unit"));
    if let Some(staff) = tx.schema().find("org_employeeonstaff").filter(|_| has_units) {
        let path = |path| Path::parse(path, staff, tx.schema()).map(Node::Attr);
        let mine = tx
            .query(staff)
            .flagged(Flags::skip_row_rules)
            .filtered(path("employeeID.userID")?.equals(tx.session().user_id()));
        for post in tx.select(mine.selecting([path("staffUnitID.ID.mi_treePath")?]))? {
            subjects.extend(post[0].to_string().split('/').filter_map(|id| id.parse::<i64>().ok()));
        }
    }
    Ok(subjects)
}

/// The entity that holds the grants.
pub(super) struct Grants;

pub(super) fn holds_grants(setup: &Setup<'_>) -> bool {
    let name = &setup.entity().name;
    name.ends_with("_acl")
        && setup
            .domain()
            .entities
            .iter()
            .any(|other| other.mixin::<Config>().is_some_and(|acl| acl.acl_entity == *name))
}

#[mixin(name = "aclRls grants", applies = holds_grants, library)]
impl Grants {
    #[init_entity]
    fn new(_: &Setup<'_>) -> Result<Self> {
        Ok(Self)
    }

    #[method]
    fn insert(&self, ctx: &mut Insert<'_, AnyEntity>) -> Result<()> {
        let (info, values) = (ctx.info(), &ctx.state.values);
        let (instance, value) = (info.attr("instanceID")?, info.attr("valueID")?);
        let subjects: Vec<i64> =
            subject_attrs(info).filter_map(|attr| values.get(attr)?.as_i64()).collect();
        let (&[subject], Some(row)) =
            (&subjects[..], values.get(instance).and_then(|row| row.as_i64()))
        else {
            return Err(Error::value("a grant needs `instanceID` and exactly one subject")
                .in_entity(&info.name));
        };
        ctx.state.values.set(value, subject);
        let same = Node::attr(instance)
            .equals(row)
            .and(Node::attr(value).equals(subject))
            .and(super::multitenancy::is_visible(info, ctx.session()));
        if let Some(earlier) = ctx
            .tx
            .select_unfiltered(
                ctx.tx.query(info).selecting([Node::attr(info.id_attr)]).filtered(same),
            )?
            .pop()
        {
            ctx.state.query.id = earlier[0].as_i64();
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

impl<'tx, E: has::AclRls> DataStore<'tx, E> {
    fn grants(&self) -> Result<&'tx EntityInfo> {
        let config = self.info()?.mixin::<Config>().filter(|config| config.same_as.is_none());
        let config = config.ok_or_else(|| Error::invalid("it has no grants of its own"))?;
        self.tx.schema().entity(&config.acl_entity)
    }

    /// Lets a user, role, group or other subject see a row. Granting twice is no error.
    ///
    /// # Errors
    /// If `S` is neither in `onEntities` nor a unity descendant of one that is.
    pub fn grant<S: Entity>(&self, row: Id<E>, subject: Id<S>) -> Result<()> {
        let (grants, schema) = (self.grants()?, self.tx.schema());
        let mut line = std::iter::successors(Some(schema.entity(S::NAME)?.id), |&entity| {
            schema[entity].unity_parent
        });
        let attr = line.find_map(|entity| {
            subject_attrs(grants).find(|&attr| grants.info(attr).target == Some(entity))
        });
        let attr = attr.ok_or_else(|| {
            Error::invalid(format!("`{}` is not among its `onEntities`", S::NAME))
                .in_entity(&grants.name)
        })?;
        self.tx
            .store_named(&grants.name)?
            .insert_named([("instanceID", row.into()), (&grants.meta(attr).name, subject.into())])
            .map(drop)
    }

    /// Takes back what [`DataStore::grant`] gave, if it did.
    ///
    /// # Errors
    /// A handler's.
    pub fn revoke<S: Entity>(&self, row: Id<E>, subject: Id<S>) -> Result<()> {
        let name = &self.grants()?.name;
        let given = self
            .tx
            .repo(name)?
            .attrs(|g| g.attr("ID"))
            .where_(|g| g.attr("instanceID").eq(row) & g.attr("valueID").eq(subject));
        given
            .select(self.tx)?
            .iter()
            .filter_map(crate::Value::as_i64)
            .try_for_each(|id| self.tx.store_named(name)?.delete(Id::new(id)))
    }
}
