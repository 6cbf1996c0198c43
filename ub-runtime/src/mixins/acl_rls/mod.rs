//! `aclRls`: a row is seen by those whom a grant names.
//!
//! The grants are rows of an entity of their own. Each has the row in `instanceID`, and one subject
//! both in a reference of the subject's kind and in `valueID`, which is what selects compare.

mod grants;
mod typed;

pub(super) use grants::Grants;
pub use typed::AclRls;

use crate::extend::{AttrId, EntityId, EntityInfo, Node, Path, Rule};
use crate::{AnyEntity, Call, Flags, Result, Select, Setup, Tx, mixin};
use ub_meta::DataType;
use ub_meta::extend::Need;
use ub_meta::mixins::AclRls as Config;

const ROW: &str = "instanceID";
const SUBJECT: &str = "valueID";

pub(super) struct Acl {
    grants: EntityId,
    /// The attribute that grants name a row by.
    connect_attr: AttrId,
    /// The app's rules. Where there is none, UnityBase's own applies.
    skip_if: Option<Rule>,
    subjects: Option<Rule>,
}

#[mixin(name = "aclRls")]
impl Acl {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config = setup.config()?;
        Ok(Self {
            grants: setup.schema().entity(&config.acl_entity)?.id,
            connect_attr: setup.info().attr(&config.entity_connect_attr)?,
            skip_if: config
                .skip_if_fn
                .and_then(|name| setup.rule(&Need::Rule(name), Config::STOCK_SKIP_IF)),
            subjects: config
                .subject_ids_fn
                .and_then(|name| setup.rule(&Need::Rule(name), Config::STOCK_SUBJECTS)),
        })
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if ctx.flags().skip_acl_rls || !ctx.is_bound_by_row_rules() || self.sees_all(ctx)? {
            return Ok(());
        }
        let tx = ctx.tx();
        let grants = &tx.schema()[self.grants];
        let subjects = match &self.subjects {
            Some(rule) => rule.ids(ctx)?,
            None => default_subjects(tx, grants)?,
        };
        let granted = tx
            .query(grants)
            .flagged(Flags::skip_row_rules)
            .selecting([Node::attr(grants.attr(ROW)?)])
            .filtered(Node::attr(grants.attr(SUBJECT)?).in_ids(subjects));
        ctx.guard(Node::attr(self.connect_attr).in_query(granted));
        Ok(())
    }

    fn sees_all(&self, ctx: &mut Call<'_>) -> Result<bool> {
        match &self.skip_if {
            Some(rule) => rule.flag(ctx),
            None => Ok(ctx.session().is_admin()),
        }
    }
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
