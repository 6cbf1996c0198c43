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
/// that the domain lacks gives no rows, and a field that it lacks gives null.
fn rows(
    tx: &Tx,
    entity: &str,
    key: &str,
    values: Vec<Value>,
    fields: &[&str],
) -> Result<Vec<Vec<Value>>> {
    let Some(entity) = tx.schema().find(entity) else { return Ok(Vec::new()) };
    let fields = fields.iter().map(|path| match Path::parse(path, entity, tx.schema()) {
        Ok(path) => Node::Attr(path),
        Err(_) => Node::Value(Value::Null),
    });
    let wanted = Node::InList(Box::new(Node::attr(entity.attr(key)?)), values)
        .and(tx.raw().in_partition(entity));
    tx.raw().select(tx.query(entity).live(entity).selecting(fields).filtered(wanted))
}

/// The session of a user of the transaction's tenant.
pub fn load_session(tx: &Tx, login: &str) -> Result<Session> {
    let Some(user) = find_active_user(tx, login)? else {
        return Err(Error::denied("there is no such user, or the user is disabled").with_code(73));
    };
    let is_anonymous = user.id == Session::anonymous().user_id();
    let session =
        if is_anonymous { Session::anonymous() } else { Session::new(user.id, user.login) };
    let mut session = session.with_tenant(tx.session().tenant());
    for (key, value) in user.settings {
        session = match value.as_str() {
            Some(lang) if key == "lang" => session.with_lang(lang),
            _ => session.with_data(key, value),
        };
    }
    add_groups_and_roles(tx, user.id, session)
}

struct User {
    id: i64,
    login: String,
    /// The JSON object in `uData`.
    settings: serde_json::Map<String, serde_json::Value>,
}

/// The user with that login, unless the user is disabled or not yet confirmed.
fn find_active_user(tx: &Tx, login: &str) -> Result<Option<User>> {
    if login.contains('\0') {
        return Ok(None);
    }
    // UnityBase keeps logins in lower case, but an app may store them otherwise. An exact match wins.
    let logins = vec![login.into(), login.to_lowercase().into()];
    let mut users =
        rows(tx, "uba_user", "name", logins, &["ID", "name", "uData", "disabled", "isPending"])?;
    users.sort_by_key(|user| user[1].as_str() != Some(login));
    let Some([id, name, data, disabled, is_pending]) = users.first().map(Vec::as_slice) else {
        return Ok(None);
    };
    if *disabled == Value::Bool(true) || *is_pending == Value::Bool(true) {
        return Ok(None);
    }
    let settings =
        data.as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    Ok(id.as_i64().map(|id| User { id, login: name.to_string(), settings }))
}

/// Adds the user's groups, the user's own roles, and the roles of those groups.
fn add_groups_and_roles(tx: &Tx, user: i64, mut session: Session) -> Result<Session> {
    let groups = rows(tx, "uba_usergroup", "userID", vec![user.into()], &["groupID"])?.concat();
    for group in groups.iter().filter_map(Value::as_i64) {
        session = session.with_group(group);
    }
    let fields = ["roleID", "roleID.name"];
    let own_roles = rows(tx, "uba_userrole", "userID", vec![user.into()], &fields)?;
    let group_roles = rows(tx, "uba_grouprole", "groupID", groups, &fields)?;
    for role in own_roles.iter().chain(&group_roles) {
        if let (Some(id), Some(name)) = (role[0].as_i64(), role[1].as_str()) {
            session = session.with_role(id, name);
        }
    }
    Ok(session)
}
