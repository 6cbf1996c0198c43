//! `als`: rights on attributes, by the row's state and the session's roles.
//!
//! Each row of `uba_als` gives one role some rights on one attribute in one state. A session has the
//! rights of all its roles, and of those that the entity's `getRecordCurrDynRoles` gives it for a row.

mod migration;
mod typed;

use crate::{AnyEntity, AnyKey, Call, DataSet, Error, Result, Select, Setup, Value, mixin};
pub use typed::{Als, AttributeRights};

use crate::extend::{AttrId, CallState, EntityId, Extension, MigrationPlan, Node, Origin};
use crate::typed::ExpressionMethods;
use serde_json::Value as Json;

// The bits of a rule's `actions`.
const SELECT: i64 = 1;
const UPDATE: i64 = 2;
const MANDATORY: i64 = 4;

/// The key of the response that has the rights, as letters.
const RESULT: &str = "resultAls";

pub(super) struct Rights {
    rules: EntityId,
    /// With none, the entity's `getRecordCurrState` gives a row's state.
    state_attr: Option<AttrId>,
    config: ub_meta::mixins::Als,
}

/// What a session may do with one row.
struct RowRights {
    state: String,
    /// The bits of each attribute, by its position.
    bits: Vec<i64>,
}

#[mixin(name = "als")]
impl Rights {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Als = setup.config()?;
        let state_attr =
            config.state_attr_name.as_ref().map(|name| setup.info().attr(name)).transpose()?;
        Ok(Self { rules: setup.schema().entity("uba_als")?.id, state_attr, config })
    }

    #[on(select_before)]
    fn report(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        if !ctx.flags().als_need {
            return Ok(());
        }
        let Some(key) = ctx.state().query.wanted_key(ctx.info()) else { return Ok(()) };
        let info = ctx.info();
        let query = ctx
            .own_query()
            .by_key(&key)
            .selecting([Node::attr(self.state_attr.unwrap_or(info.id_attr))]);
        let Some(mut row) = ctx.tx().select(query)?.pop() else { return Ok(()) };
        let rights = self.of_row(ctx, &key, self.state_attr.and(row.pop()))?;
        let names = info.attributes.iter().map(|attribute| attribute.name.clone());
        ctx.params_mut()
            .insert(RESULT.into(), names.zip(rights.bits.into_iter().map(letters)).collect());
        Ok(())
    }

    /// This runs before the app's handlers, so it judges what the caller gave and not what they add.
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    fn check_update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, origin) = (ctx.info(), ctx.state().origin);
        if matches!(origin, Origin::Upkeep | Origin::Split) {
            return Ok(());
        }
        let rights = self.of_stored_row(ctx)?;
        for entry in ctx.state().values.iter().filter(|entry| !info.is_kept_by_mixin(entry.attr)) {
            let bits = rights.bits[usize::from(entry.attr)];
            // A child entity writes its constants to its parent again on every update.
            if bits & UPDATE == 0
                && !(origin == Origin::Mirror && ctx.old_of(entry.attr)? == entry.value)
            {
                return Err(self.no_right(ctx, entry.attr, &rights));
            }
            if bits & MANDATORY != 0 && entry.value.is_null() {
                return Err(info.blame(
                    entry.attr,
                    Error::value(format!(
                        "a value is required in {}",
                        self.state_name(ctx, &rights)
                    )),
                ));
            }
        }
        Ok(())
    }

    #[method]
    fn getallroles(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let stored = match ctx.tx().repo("uba_role") {
            Ok(roles) => {
                roles.attrs(|r| r.attr("name")).order_by(|r| r.attr("name")).select(ctx.tx())?
            }
            Err(_) => Vec::new(),
        };
        answer_with(ctx, "roleName", stored, "addAllDynRoles")
    }

    #[method]
    fn getallstates(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let stored = match (&self.config.state_enum_group, ctx.tx().repo("ubm_enum")) {
            (Some(group), Ok(codes)) => codes
                .attrs(|e| e.attr("code"))
                .where_(|e| e.attr("eGroup").eq(group.as_str()))
                .order_by(|e| e.attr("sortOrder"))
                .order_by(|e| e.attr("code"))
                .select(ctx.tx())?,
            _ => Vec::new(),
        };
        answer_with(ctx, "state", stored, "addAllDynStates")
    }
}

impl Extension for Rights {
    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        migration::follow_renames(plan)
    }

    fn check_change(&self, ctx: &mut Call<'_>, attr: Option<AttrId>) -> Result<()> {
        let Some(attr) = attr else { return Ok(()) };
        let rights = self.of_stored_row(ctx)?;
        match rights.bits[usize::from(attr)] & UPDATE {
            0 => Err(self.no_right(ctx, attr, &rights)),
            _ => Ok(()),
        }
    }
}

impl Rights {
    fn of_stored_row(&self, ctx: &Call<'_>) -> Result<RowRights> {
        let stored_state = self.state_attr.map(|attr| ctx.old_of(attr)).transpose()?;
        self.of_row(ctx, &ctx.row_key(), stored_state)
    }

    fn no_right(&self, ctx: &Call<'_>, attr: AttrId, rights: &RowRights) -> Error {
        let problem = format!("the session may not change it in {}", self.state_name(ctx, rights));
        ctx.info().blame(attr, Error::denied(problem).with_code(57))
    }

    /// The row's state for a message. Any message may reach an untrusted caller, so it does not
    /// spell a state that the session may not read.
    fn state_name(&self, ctx: &Call<'_>, rights: &RowRights) -> String {
        match self.state_attr {
            Some(attr) if !ctx.info().may_read(attr, ctx.session()) => "the row's state".into(),
            _ => format!("the state `{}`", rights.state),
        }
    }

    fn of_row(
        &self,
        ctx: &Call<'_>,
        key: &AnyKey,
        stored_state: Option<Value>,
    ) -> Result<RowRights> {
        let info = ctx.info();
        let rules = self.rules_of(ctx)?;
        let state = match stored_state {
            Some(state) => state.to_string(),
            None => ask(ctx, "getRecordCurrState", Some(key))?.pop().unwrap_or_default(),
        };
        let dynamic_roles = ask(ctx, "getRecordCurrDynRoles", Some(key))?;
        let default = if rules.is_empty() && self.config.optimistic { SELECT | UPDATE } else { 0 };
        let mut bits = vec![default; info.attributes.len()];
        for rule in &rules {
            let [attribute, rules_state, role, actions] = &rule[..] else { continue };
            let role = role.to_string();
            if rules_state.as_str() == Some(&state)
                && (ctx.session().has_role(&role) || dynamic_roles.contains(&role))
                && let Some(attr) = info.find(&attribute.to_string())
            {
                bits[usize::from(attr)] |= actions.as_i64().unwrap_or_default();
            }
        }
        Ok(RowRights { state, bits })
    }

    /// The attribute, state, role and actions of each of the entity's rules.
    fn rules_of(&self, ctx: &Call<'_>) -> Result<Vec<Vec<Value>>> {
        let tx = ctx.tx();
        let rules = &tx.schema()[self.rules];
        let fields = ["attribute", "state", "roleName", "actions"]
            .into_iter()
            .map(|name| rules.attr(name).map(Node::attr));
        let is_own = Node::attr(rules.attr("entity")?).equals(ctx.info().name.as_str());
        tx.raw()
            .select(tx.query(rules).selecting(fields.collect::<Result<Vec<_>>>()?).filtered(is_own))
    }
}

fn letters(bits: i64) -> String {
    let all = [(SELECT, 'S'), (UPDATE, 'U'), (MANDATORY, 'M')];
    all.into_iter().filter(|(bit, _)| bits & bit != 0).map(|(_, letter)| letter).collect()
}

/// The texts that a method of the entity answers about a row. There are none if it lacks the method.
fn ask(ctx: &Call<'_>, method: &str, key: Option<&AnyKey>) -> Result<Vec<String>> {
    if !ctx.tx().has_method(ctx.info(), method) {
        return Ok(Vec::new());
    }
    let mut state = CallState::new(ctx.own_query());
    state.params.extend(ctx.info().key_as_params(key));
    ctx.tx().call(method, &mut state)?;
    let answers = match state.output {
        Some(Json::Array(many)) => many,
        one => one.into_iter().collect(),
    };
    Ok(answers.iter().filter_map(Json::as_str).map(str::to_owned).collect())
}

/// Answers with one column, which has the stored values and then those that `method` adds.
fn answer_with(ctx: &mut Call<'_>, field: &str, stored: Vec<Value>, method: &str) -> Result<()> {
    let mut rows = DataSet::new([field]);
    for value in stored.into_iter().chain(ask(ctx, method, None)?.into_iter().map(Value::Text)) {
        rows.push([value])?;
    }
    ctx.state_mut().result = Some(rows);
    Ok(())
}
