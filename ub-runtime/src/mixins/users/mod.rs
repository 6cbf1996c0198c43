//! What is special about the rows of `uba_user`. No meta names this mixin.

use crate::extend::{AttrId, Extension, Node};
use crate::{AnyEntity, Call, Result, Setup, Value, mixin};

/// A join shows these only to the users themselves, and to those who may select users.
const PERSONAL: [&str; 3] = ["email", "phone", "uData"];
/// A change of one of these ends the user's sessions.
const SIGN_IN: [&str; 3] = ["name", "disabled", "isPending"];
/// To set this ends them even if it stays the same.
const PASSWORD: &str = "uPasswordHashHexa";
/// The table in which a server keeps its sessions.
const SESSIONS: &str = "ubrs_auth";

pub(super) struct Users {
    personal: Vec<AttrId>,
}

fn is_users(setup: &Setup<'_>) -> bool {
    setup.entity().name == "uba_user"
}

#[mixin(name = "user accounts", applies = is_users, library)]
impl Users {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let info = setup.info();
        let personal = PERSONAL.into_iter().filter_map(|name| info.find(name));
        Ok(Self { personal: personal.flat_map(|attr| info.twins(attr)).collect() })
    }

    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn end_sessions(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (raw, info) = (ctx.tx().raw(), ctx.info());
        if !info.facts.is_stored || (ctx.method() == "update" && !changes_sign_in(ctx)) {
            return Ok(());
        }
        // A database that UnityBase made has no such table until it is migrated.
        let spelling = raw.spelling(info)?;
        if raw.rows(info, &spelling.find_table(SESSIONS))?.is_empty() {
            return Ok(());
        }
        // The details of a session are compact JSON, in which a further member follows the user's ID.
        let mut end =
            spelling.sql(format!("DELETE FROM {SESSIONS} WHERE owner='' AND secret LIKE "));
        raw.execute(info, end.string(format!("%,\"user\":{},%", ctx.row_id()))).map(drop)
    }
}

fn changes_sign_in(update: &Call<'_>) -> bool {
    let (info, state) = (update.info(), update.state());
    state.values.iter().any(|entry| {
        let name = info.meta(info.info(entry.attr).column_owner).name.as_str();
        let old = state.old.as_ref().map(|old| &old[usize::from(entry.attr)]);
        name == PASSWORD || (SIGN_IN.contains(&name) && old != Some(&entry.value))
    })
}

impl Extension for Users {
    fn has_stand_in(&self, attr: AttrId) -> bool {
        self.personal.contains(&attr)
    }

    fn stand_in(&self, ctx: &mut Call<'_>, attr: AttrId) -> Result<Option<Node>> {
        if ctx.tx().has_right(ctx.info(), "select")? {
            return Ok(None);
        }
        let is_own = Node::attr(ctx.info().id_attr).equals(ctx.session().user_id());
        Ok(Some(is_own.choose(Node::attr(attr), Node::value(Value::Null))))
    }
}
