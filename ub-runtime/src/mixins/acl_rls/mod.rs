//! `aclRls`: a row is seen by those whom a grant names.
//!
//! The grants are rows of an entity of their own. Each has the row in `instanceID`, and one subject
//! both in a reference of the subject's kind and in `valueID`, which is what selects compare.

mod grants;
mod typed;
mod write_checks;

pub(super) use grants::Grants;
pub use typed::AclRls;
pub(super) use write_checks::WriteChecks;

use crate::extend::{AttrId, EntityId, EntityInfo, Extension, Node, Path, Query, Rule};
use crate::{Call, Error, Flags, Result, Setup, Tx, mixin};
use ub_meta::DataType;
use ub_meta::extend::Need;
use ub_meta::mixins::AclRls as Config;

const ROW: &str = "instanceID";
const SUBJECT: &str = "valueID";

pub(super) struct Acl {
    grants: EntityId,
    /// The attribute that grants name a row by.
    connect_attr: AttrId,
    /// The entity whose rows that attribute names, if it is not this one.
    master: Option<EntityId>,
    /// The app's rules. Where there is none, UnityBase's own applies.
    skip_if: Option<Rule>,
    subjects: Option<Rule>,
}

#[mixin(name = "aclRls")]
impl Acl {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config =
            setup.entity().mixin().ok_or_else(|| Error::invalid("they have a wrong type"))?;
        Ok(Self {
            grants: setup.schema().entity(&config.acl_entity)?.id,
            connect_attr: setup.info().attr(&config.entity_connect_attr)?,
            master: config
                .same_as
                .map(|name| setup.schema().entity(&name).map(|master| master.id))
                .transpose()?,
            skip_if: config
                .skip_if_fn
                .and_then(|name| setup.rule(&Need::Rule(name), Config::STOCK_SKIP_IF)),
            subjects: config
                .subject_ids_fn
                .and_then(|name| setup.rule(&Need::Rule(name), Config::STOCK_SUBJECTS)),
        })
    }
}

impl Extension for Acl {
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        if ctx.flags().skip_acl_rls || self.sees_all(ctx)? {
            return Ok(Node::TRUE);
        }
        let (tx, info) = (ctx.tx(), ctx.info());
        let grants = &tx.schema()[self.grants];
        let subjects = match &self.subjects {
            Some(rule) => rule.ids(ctx)?,
            None => default_subjects(tx, grants)?,
        };
        let mut granted = tx
            .query(grants)
            .flagged(Flags::skip_row_rules)
            .selecting([Node::attr(grants.attr(ROW)?)])
            .filtered(Node::attr(grants.attr(SUBJECT)?).in_ids(subjects));
        if self.connect_attr == info.id_attr {
            return Ok(in_any_version(tx, info, granted));
        }
        let master = self.master.map(|master| &tx.schema()[master]);
        if let Some(master) = master.filter(|master| master.record.is_some()) {
            let versions = tx.query(master).unfiltered().selecting([Node::attr(master.id_attr)]);
            granted = versions.filtered(in_any_version(tx, master, granted));
        }
        Ok(Node::attr(self.connect_attr).in_query(granted))
    }
}

impl Acl {
    fn sees_all(&self, ctx: &mut Call<'_>) -> Result<bool> {
        match &self.skip_if {
            Some(rule) => rule.flag(ctx),
            None => Ok(ctx.session().is_admin()),
        }
    }
}

/// The condition that `ids` has the ID of a row of `entity`, or that of another version of its
/// record. So a grant is about a record, whichever of its versions it names.
pub(super) fn in_any_version(tx: &Tx, entity: &EntityInfo, ids: Query) -> Node {
    let is_named = Node::attr(entity.id_attr).in_query(ids);
    let Some(record) = entity.record.map(Node::attr) else { return is_named };
    record.clone().in_query(tx.query(entity).unfiltered().selecting([record]).filtered(is_named))
}

/// The references of a grant entity that can name a subject.
fn subject_attrs(grants: &EntityInfo) -> impl Iterator<Item = AttrId> {
    grants.attr_ids().filter(|&attr| {
        let meta = grants.meta(attr);
        meta.data_type == DataType::Entity && meta.added_by.is_none() && meta.name != ROW
    })
}

/// The user, with the user's roles and groups. If grants can name an `org_unit`, also the user's
/// posts and the units above them.
fn default_subjects(tx: &Tx, grants: &EntityInfo) -> Result<Vec<i64>> {
    let mut subjects = tx.session().subject_ids();
    let has_units = subject_attrs(grants)
        .any(|attr| grants.meta(attr).associated_entity.as_deref() == Some("org_unit"));
    let Some(staff) = tx.schema().find("org_employeeonstaff").filter(|_| has_units) else {
        return Ok(subjects);
    };
    let user = Node::path(Path::parse("employeeID.userID", staff, tx.schema())?);
    let units = Node::path(Path::parse("staffUnitID.ID.mi_treePath", staff, tx.schema())?);
    let posts = tx
        .query(staff)
        .flagged(Flags::skip_row_rules)
        .filtered(user.equals(tx.session().user_id()));
    for post in tx.select(posts.selecting([units]))? {
        subjects.extend(post[0].to_string().split('/').filter_map(|id| id.parse::<i64>().ok()));
    }
    Ok(subjects)
}
