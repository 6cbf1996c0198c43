//! `rls`: a rule in Rust hides rows.

use crate::call::table::{RuleEntry, Verdict};
use crate::query::Node;
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Select, Setup, mixin};
use ub_meta::__private::{Need, STOCK_RULES};

/// A rule that a meta names.
pub(super) enum Rule {
    /// UnityBase's own.
    Stock,
    Own(&'static RuleEntry),
    /// The app lacks it, and this says so.
    Unwired(String),
}

impl Rule {
    pub(super) fn find(need: Need, stock: &str, setup: &Setup<'_>) -> Self {
        let (entity, rules) = (setup.entity().name.as_str(), setup.rules);
        let (Need::Rule(name) | Need::Expression(name) | Need::Mixin(name) | Need::Method(name)) =
            &need;
        let for_entity = || {
            rules.iter().find(|rule| {
                matches!(need, Need::Expression(_)) && rule.replaces_expression(entity)
            })
        };
        match rules.iter().find(|rule| rule.is_named(name, entity)) {
            Some(rule) => Rule::Own(rule),
            None if name.trim_end_matches("()") == stock => Rule::Stock,
            None => for_entity().map_or_else(|| Rule::Unwired(need.message(entity)), Rule::Own),
        }
    }

    /// The rule's answer; none for the stock one.
    pub(super) fn ask<T>(
        &self,
        ctx: &mut Call<'_>,
        expected: &str,
        take: fn(Verdict) -> Option<T>,
    ) -> Result<Option<T>> {
        let entity = &ctx.info().name;
        match self {
            Rule::Stock => Ok(None),
            Rule::Unwired(reason) => Err(Error::new(ErrorKind::Unwired, reason).in_entity(entity)),
            Rule::Own(rule) => match take((rule.run)(ctx.reborrow())?) {
                None => Err(Error::new(
                    ErrorKind::Unwired,
                    format!("the rule `{}` must answer with {expected}", rule.name),
                )
                .in_entity(entity)),
                answer => Ok(answer),
            },
        }
    }
}

/// Whether row rules bind this select or join. Joins are only bound for untrusted callers.
pub(super) fn binds(ctx: &Call<'_>) -> bool {
    ctx.method() != "join" || ctx.is_from_client()
}

pub(super) struct Rls(Rule);

#[mixin(name = "rls")]
impl Rls {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Rls = setup.config()?;
        let need = config
            .func
            .map(Need::Rule)
            .unwrap_or_else(|| Need::Expression(config.expression.unwrap_or_default()));
        Ok(Self(Rule::find(need, STOCK_RULES[0], setup)))
    }

    #[on(select_before)]
    #[on(join)]
    fn filter(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if ctx.flags().skip_rls || !binds(ctx) {
            return Ok(());
        }
        let filter = |verdict| if let Verdict::Filter(node) = verdict { Some(node) } else { None };
        let mut condition = self
            .0
            .ask(ctx, "a `Filter`", filter)?
            .map_or_else(|| admin_owner_or_listed(ctx), Ok)?;
        condition.resolve(ctx.info(), ctx.tx.schema(), false);
        ctx.guard(condition);
        Ok(())
    }
}

/// `RLS.allowForAdminOwnerAndAdmTable`. A part that the domain has nothing for lets nobody in.
fn admin_owner_or_listed(ctx: &Call<'_>) -> Result<Node> {
    let (tx, info, session) = (ctx.tx, ctx.info(), ctx.session());
    if session.is_admin() {
        return Ok(Node::TRUE);
    }
    let is_owner = info
        .find("mi_owner")
        .map_or(Node::FALSE, |owner| Node::attr(owner).equals(session.user_id()));
    let Some(list) = tx.schema().find(&format!("{}_adm", info.name)) else { return Ok(is_owner) };
    let listed = tx
        .query(list)
        .selecting([Node::attr(list.attr("instanceID")?)])
        .filtered(Node::attr(list.attr("admSubjID")?).in_ids(session.subject_ids()));
    Ok(is_owner.or(Node::InQuery(Box::new(Node::attr(info.id_attr)), Box::new(listed))))
}
