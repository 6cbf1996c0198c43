//! `rls`: a rule hides rows, and can also say who may write which.
//!
//! The rule is a function of the app, UnityBase's own, or the texts of `allow` in the meta.

mod allow;
mod session_values;
mod write_checks;

use crate::{AnyKey, Call, DataStore, Error, Repository, Result, Setup, mixin};
pub(super) use write_checks::WriteChecks;

use super::acl_rls::in_any_version;
use crate::extend::{AttrId, Extension, Node, Rule};
use allow::Allow;
use ub_meta::extend::Need;
use ub_meta::mixins::Rls as Config;

pub(super) enum Rls {
    /// UnityBase's `RLS.allowForAdminOwnerAndAdmTable`.
    Stock,
    Code(Rule),
    Data(Allow),
}

#[mixin(name = "rls")]
impl Rls {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config =
            setup.entity().mixin().ok_or_else(|| Error::invalid("they have a wrong type"))?;
        if let Some(rules) = &config.allow {
            return Allow::parse(rules).map(Self::Data);
        }
        let need = match config.func {
            Some(name) => Need::Rule(name),
            None => Need::Expression(config.expression.unwrap_or_default()),
        };
        Ok(setup.rule(&need, Config::STOCK_RULE).map_or(Self::Stock, Self::Code))
    }
}

impl Rls {
    /// The condition for the rows on which the session may call `method`. None if it has no rule.
    fn condition(&self, ctx: &mut Call<'_>, method: &str) -> Result<Option<Node>> {
        match self {
            _ if ctx.flags().skip_rls => Ok(Some(Node::TRUE)),
            Self::Stock => admin_owner_or_listed(ctx).map(Some),
            Self::Code(rule) => rule.filter(ctx).map(Some),
            Self::Data(allow) => allow.condition(ctx, method),
        }
    }

    /// As [`Rls::condition`], and a method without a rule is denied.
    fn required(&self, ctx: &mut Call<'_>, method: &str) -> Result<Node> {
        self.condition(ctx, method)?.ok_or_else(|| {
            Error::denied(format!("it has no rule for `{method}`")).in_entity(&ctx.info().name)
        })
    }

    /// Checks that the call's row, as it is stored now, meets the rule for `method`.
    fn check_row(&self, ctx: &mut Call<'_>, method: &str) -> Result<()> {
        let condition = self.required(ctx, method)?;
        // An app's own method may have kept the row in a place where it cannot be looked at.
        let must_exist = ctx.info().facts.is_stored && !ctx.is_default_prevented();
        if condition == Node::TRUE || ctx.row_meets(condition)?.unwrap_or(!must_exist) {
            return Ok(());
        }
        Err(not_allowed(ctx, method))
    }
}

/// The refusal does not quote the rule, which is the server's business.
fn not_allowed(ctx: &Call<'_>, method: &str) -> Error {
    Error::denied(format!("the rule does not allow this {method}")).in_entity(&ctx.info().name)
}

impl Extension for Rls {
    fn row_rule(&self, ctx: &mut Call<'_>) -> Result<Node> {
        // A path to an entity that nobody may select reads as null, as any hidden row does.
        match ctx.method() {
            "select" => self.required(ctx, "select"),
            _ => Ok(self.condition(ctx, "select")?.unwrap_or(Node::FALSE)),
        }
    }

    fn check_change(&self, ctx: &mut Call<'_>, _: Option<AttrId>) -> Result<()> {
        if write_checks::checks_writes(ctx.info(), ctx.tx().schema().domain()) {
            self.check_row(ctx, "update")?;
        }
        Ok(())
    }
}

/// If the entity has no owner, or no `_adm` entity, that part of the rule lets nobody in. Grants need IDs,
/// of the row and of UnityBase's users.
fn admin_owner_or_listed(ctx: &Call<'_>) -> Result<Node> {
    let (tx, info, session) = (ctx.tx(), ctx.info(), ctx.session());
    if session.is_admin() {
        return Ok(Node::TRUE);
    }
    let user = AnyKey::new([tx.user()?]);
    let is_owner = info.owner.map_or(Node::FALSE, |owner| Node::has_key(&[owner], &user));
    let Some(list) = tx
        .schema()
        .find(&format!("{}_adm", info.name))
        .filter(|_| info.has_id() && tx.schema().domain().user_entity.is_none())
    else {
        return Ok(is_owner);
    };
    let listed = tx
        .query(list)
        .selecting([Node::attr(list.attr("instanceID")?)])
        .filtered(Node::attr(list.attr("admSubjID")?).in_ids(session.subject_ids()));
    Ok(is_owner.or(in_any_version(tx, info, listed)))
}

impl<E, R> Repository<E, R> {
    /// Leaves out the entity's `rls` rule.
    pub fn skip_rls(self) -> Self {
        self.with_query(|query| query.flags.skip_rls = true)
    }
}

impl<E> DataStore<'_, E> {
    /// Makes this store's calls leave out the entity's `rls` rule.
    #[must_use]
    pub fn skip_rls(self) -> Self {
        self.with_flags(|flags| flags.skip_rls = true)
    }
}
