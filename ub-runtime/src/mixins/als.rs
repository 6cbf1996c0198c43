//! `als`: rights on attributes, by the row's state and the session's roles.

use crate::call::State;
use crate::query::Node;
use crate::schema::values::is_kept_by_mixin;
use crate::schema::{AttrId, EntityId};
use crate::typed::{ExpressionMethods, has};
use crate::{AnyEntity, Call, DataSet, DataStore, Error, Id, Result, Select, Setup, Value, mixin};
use serde_json::Value as Json;
use std::collections::BTreeMap;

/// What a session may do with one attribute of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AttributeRights {
    /// Whether a form should show it.
    pub select: bool,
    /// Whether it may be changed.
    pub update: bool,
    /// Whether it must have a value.
    pub mandatory: bool,
}

const UPDATE: i64 = 2;
const MANDATORY: i64 = 4;

pub(super) struct Als {
    rules: EntityId,
    state_attr: Option<AttrId>,
    config: ub_meta::mixins::Als,
}

/// What a method of the entity answers about the row, if the entity has that method.
fn ask(ctx: &Call<'_>, method: &str, id: Option<i64>) -> Result<Vec<String>> {
    if ctx.tx.db().plan(ctx.info().id).pipeline(method).is_none() {
        return Ok(Vec::new());
    }
    let mut state = State::new(ctx.own_query());
    state.params.insert("ID".into(), id.into());
    ctx.tx.call(method, &mut state, None)?;
    let answers = match state.output {
        Some(Json::Array(many)) => many,
        one => one.into_iter().collect(),
    };
    Ok(answers.iter().filter_map(Json::as_str).map(str::to_owned).collect())
}

fn answer_with(ctx: &mut Call<'_>, field: &str, stored: Vec<Value>, method: &str) -> Result<()> {
    let all = stored.into_iter().chain(ask(ctx, method, None)?.into_iter().map(Value::Text));
    ctx.state.result = Some(DataSet::from_cells(vec![field.to_owned()], all.collect()));
    Ok(())
}

#[mixin(name = "als")]
impl Als {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Als = setup.config()?;
        let state_attr =
            config.state_attr_name.as_ref().map(|name| setup.info.attr(name)).transpose()?;
        Ok(Self { rules: setup.schema.entity("uba_als")?.id, state_attr, config })
    }

    /// The row's state, and the sum of the session's rights on each attribute, by position.
    fn rights(
        &self,
        ctx: &Call<'_>,
        id: i64,
        stored_state: Option<Value>,
    ) -> Result<(String, Vec<i64>)> {
        let (tx, info, rules) = (ctx.tx, ctx.info(), &ctx.tx.schema()[self.rules]);
        let attr = |name| rules.attr(name).map(Node::attr);
        let fields = [attr("attribute")?, attr("state")?, attr("roleName")?, attr("actions")?];
        let rules = tx.select_unfiltered(
            tx.query(rules).selecting(fields).filtered(attr("entity")?.equals(info.name.as_str())),
        )?;
        let mut rights =
            vec![
                if rules.is_empty() && self.config.optimistic { 1 | UPDATE } else { 0 };
                info.attrs.len()
            ];
        let state = match stored_state {
            Some(state) => state.to_string(),
            None => ask(ctx, "getRecordCurrState", Some(id))?.pop().unwrap_or_default(),
        };
        let dynamic_roles = ask(ctx, "getRecordCurrDynRoles", Some(id))?;
        for rule in rules.iter().filter(|rule| rule[1].as_str() == Some(&state)) {
            let role = rule[2].to_string();
            if let Some(attr) = info
                .find(&rule[0].to_string())
                .filter(|_| ctx.session().has_role(&role) || dynamic_roles.contains(&role))
            {
                rights[usize::from(attr)] |= rule[3].as_i64().unwrap_or_default();
            }
        }
        Ok((state, rights))
    }

    #[on(select_before)]
    fn report(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let (info, Some(id)) = (ctx.info(), ctx.id().filter(|_| ctx.flags().als_need).map(Id::get))
        else {
            return Ok(());
        };
        let query = ctx
            .own_query()
            .by_id(id)
            .selecting([Node::attr(self.state_attr.unwrap_or(info.id_attr))]);
        let Some(mut row) = ctx.tx.select(query)?.pop() else { return Ok(()) };
        let (_, rights) = self.rights(ctx, id, self.state_attr.and(row.pop()))?;
        let letters = |sum: i64| {
            [(1, 'S'), (UPDATE, 'U'), (MANDATORY, 'M')]
                .iter()
                .filter(|(bit, _)| sum & bit != 0)
                .map(|(_, letter)| letter)
                .collect::<String>()
        };
        let by_name = info
            .attributes
            .iter()
            .zip(rights)
            .map(|(attribute, sum)| (attribute.name.clone(), letters(sum)));
        ctx.params_mut().insert("resultAls".into(), by_name.collect());
        Ok(())
    }

    /// It runs before the app's handlers, so it judges what the caller gave and not what they add.
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    fn check_update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if matches!(ctx.state.origin, crate::call::Origin::Tree | crate::call::Origin::History) {
            return Ok(());
        }
        let info = ctx.info();
        let (state, rights) = self.rights(
            ctx,
            ctx.row_id(),
            self.state_attr.map(|attr| ctx.old_of(attr)).transpose()?,
        )?;
        for entry in ctx.state.values.iter().filter(|entry| !is_kept_by_mixin(info, entry.attr)) {
            let sum = rights[usize::from(entry.attr)];
            // A unity child writes its constants again on every update.
            let is_repeated = || {
                Ok::<_, Error>(
                    ctx.state.origin == crate::call::Origin::Unity
                        && ctx.old_of(entry.attr)? == entry.value,
                )
            };
            if sum & UPDATE == 0 && !is_repeated()? {
                return Err(info.blame(
                    entry.attr,
                    Error::denied(format!("the session may not change it in the state `{state}`"))
                        .with_code(57),
                ));
            }
            if sum & MANDATORY != 0 && entry.value.is_null() {
                return Err(info.blame(
                    entry.attr,
                    Error::value(format!("a value is required in the state `{state}`")),
                ));
            }
        }
        Ok(())
    }

    #[method]
    fn getallroles(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let roles = ctx
            .tx
            .repo("uba_role")
            .map(|roles| roles.attrs(|r| r.attr("name")).order_by(|r| r.attr("name")));
        let stored = roles.map_or(Ok(Vec::new()), |roles| roles.select(ctx.tx))?;
        answer_with(ctx, "roleName", stored, "addAllDynRoles")
    }

    #[method]
    fn getallstates(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let stored = match (&self.config.state_enum_group, ctx.tx.repo("ubm_enum")) {
            (Some(group), Ok(codes)) => {
                let codes =
                    codes.attrs(|e| e.attr("code")).where_(|e| e.attr("eGroup").eq(group.as_str()));
                codes
                    .order_by(|e| e.attr("sortOrder"))
                    .order_by(|e| e.attr("code"))
                    .select(ctx.tx)?
            }
            _ => Vec::new(),
        };
        answer_with(ctx, "state", stored, "addAllDynStates")
    }
}

impl<E: has::Als> DataStore<'_, E> {
    /// What the session may do with each attribute of a row, by the attribute's name.
    ///
    /// # Errors
    /// `not_found`.
    pub fn attribute_rights(&self, id: Id<E>) -> Result<BTreeMap<String, AttributeRights>> {
        let info = self.info()?;
        let mut state = State::new(
            self.query()
                .by_id(id.get())
                .selecting([Node::attr(info.id_attr)])
                .flagged(|flags| flags.als_need = true),
        );
        self.tx.call("select", &mut state, None)?;
        let letters = state
            .params
            .get("resultAls")
            .and_then(Json::as_object)
            .ok_or_else(|| Error::not_found(&info.name, id.get()))?;
        let rights = |letters: &str| AttributeRights {
            select: letters.contains('S'),
            update: letters.contains('U'),
            mandatory: letters.contains('M'),
        };
        Ok(letters
            .iter()
            .map(|(name, letters)| (name.clone(), rights(letters.as_str().unwrap_or_default())))
            .collect())
    }
}
