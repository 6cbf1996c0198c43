//! Loads a session from the `uba` tables.

use crate::query::Node;
use crate::schema::Path;
use crate::session::SYSTEM_TENANT;
use crate::{Db, Error, Result, Session, Tx, Value};

impl Db {
    /// The session of the user with that login, with the roles, groups and language that the
    /// `uba` tables give.
    ///
    /// # Errors
    /// `denied` if there is no such user, or the user is disabled or not yet confirmed.
    pub fn session(&self, login: &str) -> Result<Session> {
        self.session_in_tenant(login, SYSTEM_TENANT)
    }

    /// As [`Db::session`], for a user of that tenant.
    ///
    /// # Errors
    /// As for [`Db::session`].
    pub fn session_in_tenant(&self, login: &str, tenant: impl Into<i64>) -> Result<Session> {
        self.read(&Session::system().with_tenant(tenant), |tx| load_session(tx, login))
    }
}

/// The `fields` of the tenant's live rows of an entity in which `key` is among `values`. An entity
/// or field that the domain lacks gives nothing.
fn rows(
    tx: &Tx,
    entity: &str,
    key: &str,
    values: Vec<Value>,
    fields: &[&str],
) -> Result<Vec<Vec<Value>>> {
    let Some(entity) = tx.schema().find(entity) else { return Ok(Vec::new()) };
    let field = |path: &&str| {
        Path::parse(path, entity, tx.schema()).map_or(Node::Value(Value::Null), Node::Attr)
    };
    let wanted = Node::InList(Box::new(Node::attr(entity.attr(key)?)), values)
        .and(tx.raw().in_partition(entity));
    tx.raw()
        .select(tx.query(entity).live(entity).selecting(fields.iter().map(field)).filtered(wanted))
}

/// The session of a user of the transaction's tenant.
pub fn load_session(tx: &Tx, login: &str) -> Result<Session> {
    let refused = || Error::denied("there is no such user, or the user is disabled").with_code(73);
    if login.contains('\0') {
        return Err(refused());
    }
    // UnityBase keeps logins in lower case; one that an app stored otherwise is found as it is spelt.
    let mut users = rows(
        tx,
        "uba_user",
        "name",
        vec![login.into(), login.to_lowercase().into()],
        &["ID", "name", "uData", "disabled", "isPending"],
    )?;
    users.sort_by_key(|user| user[1].as_str() != Some(login));
    let user =
        users.first().filter(|user| !user[3..].contains(&Value::Bool(true))).ok_or_else(refused)?;
    let id = user[0].as_i64().ok_or_else(refused)?;
    let base = if id == Session::anonymous().user_id() {
        Session::anonymous()
    } else {
        Session::new(id, user[1].to_string())
    };
    let mut session = base.with_tenant(tx.session().tenant());

    let settings: serde_json::Map<_, _> =
        user[2].as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    for (key, value) in settings {
        session = match value.as_str() {
            Some(lang) if key == "lang" => session.with_lang(lang),
            _ => session.with_data(key, value),
        };
    }
    let groups: Vec<Value> = rows(tx, "uba_usergroup", "userID", vec![id.into()], &["groupID"])?
        .into_iter()
        .flatten()
        .collect();
    session = groups.iter().filter_map(Value::as_i64).fold(session, Session::with_group);
    let own_roles =
        rows(tx, "uba_userrole", "userID", vec![id.into()], &["roleID", "roleID.name"])?;
    let group_roles = rows(tx, "uba_grouprole", "groupID", groups, &["roleID", "roleID.name"])?;
    let roles = own_roles
        .iter()
        .chain(&group_roles)
        .filter_map(|role| Some((role[0].as_i64()?, role[1].as_str()?)));
    Ok(roles.fold(session, |session, (id, name)| session.with_role(id, name)))
}
