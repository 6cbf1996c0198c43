//! `rls`: a rule in Rust hides rows.

use crate::extend::{Node, Rule};
use crate::{AnyEntity, Call, DataStore, Repository, Result, Select, Setup, mixin};
use ub_meta::extend::Need;
use ub_meta::mixins::Rls as Config;

pub(super) struct Rls {
    /// The app's rule. With none, the meta names UnityBase's own.
    rule: Option<Rule>,
}

#[mixin(name = "rls")]
impl Rls {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config = setup.config()?;
        let need = match config.func {
            Some(name) => Need::Rule(name),
            None => Need::Expression(config.expression.unwrap_or_default()),
        };
        Ok(Self { rule: setup.rule(&need, Config::STOCK_RULE) })
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if ctx.flags().skip_rls || !ctx.is_bound_by_row_rules() {
            return Ok(());
        }
        let condition = match &self.rule {
            Some(rule) => rule.filter(ctx)?,
            None => admin_owner_or_listed(ctx)?,
        };
        ctx.guard(condition);
        Ok(())
    }
}

/// UnityBase's `RLS.allowForAdminOwnerAndAdmTable`. If the entity has no owner, or no `_adm` entity,
/// that part of the rule lets nobody in.
fn admin_owner_or_listed(ctx: &Call<'_>) -> Result<Node> {
    let (tx, info, session) = (ctx.tx(), ctx.info(), ctx.session());
    if session.is_admin() {
        return Ok(Node::TRUE);
    }
    let is_owner =
        info.owner.map_or(Node::FALSE, |owner| Node::attr(owner).equals(session.user_id()));
    let Some(list) = tx.schema().find(&format!("{}_adm", info.name)) else { return Ok(is_owner) };
    let listed = tx
        .query(list)
        .selecting([Node::attr(list.attr("instanceID")?)])
        .filtered(Node::attr(list.attr("admSubjID")?).in_ids(session.subject_ids()));
    Ok(is_owner.or(Node::attr(info.id_attr).in_query(listed)))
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
