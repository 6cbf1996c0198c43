//! Users' passwords, and the endpoints that their roles may use.

use crate::scheme;
use ub_runtime::typed::ExpressionMethods;
use ub_runtime::{Error, ErrorKind, Id, Result, Session, Tx, Value};

/// A user who can sign in.
pub(super) struct Account {
    pub session: Session,
    /// The hash of the password.
    pub secret_word: String,
}

/// Sets the password of a user of the transaction's tenant, and so ends that user's sessions.
/// Nobody has a password until this is called.
///
/// # Errors
/// If there is no such user, or the password is empty.
pub fn set_password(tx: &Tx, login: &str, password: &str) -> Result<()> {
    if password.is_empty() {
        return Err(Error::new(ErrorKind::Value, "the password is empty"));
    }
    let Some(id) = user_id(tx, login)? else {
        let message = format!("there is no user `{login}`");
        return Err(Error::new(ErrorKind::NotFound, message).in_entity("uba_user"));
    };
    let users = tx.store_named("uba_user")?.skip_rls().skip_acl_rls();
    let mut values = vec![("uPasswordHashHexa", Value::from(scheme::secret_word(password)))];
    // Only UnityBase's own definition of the users has this attribute.
    if users.entity()?.attribute("lastPasswordChangeDate").is_some() {
        values.push(("lastPasswordChangeDate", "#currentdate".into()));
    }
    users.update_named(Id::new(id).skip_lock(), values)
}

/// The ID of the user with that login. As in a sign-in, the exact spelling goes before lower case.
fn user_id(tx: &Tx, login: &str) -> Result<Option<i64>> {
    let users =
        tx.repo("uba_user")?.skip_rls().skip_acl_rls().attrs(|u| (u.attr("ID"), u.attr("name")));
    let mut found =
        users.where_(|u| u.attr("name").is_in([login, &login.to_lowercase()])).select(tx)?;
    found.sort_by_key(|(_, name)| name.as_str() != Some(login));
    Ok(found.first().and_then(|(id, _)| id.as_i64()))
}

/// The account of that login, if the user exists, is allowed in and has a password.
pub(super) fn account(tx: &Tx, login: &str) -> Result<Option<Account>> {
    let session = match ub_runtime::__private::load_session(tx, login) {
        Err(error) if error.kind() == ErrorKind::Denied => return Ok(None),
        session => session?,
    };
    let users =
        tx.repo("uba_user")?.skip_rls().skip_acl_rls().attrs(|u| u.attr("uPasswordHashHexa"));
    let secret_word =
        users.select_by_id(tx, Id::new(session.user_id()))?.unwrap_or_default().to_string();
    // UnityBase writes `-` for a user without a password. That must not work as a secret word.
    let is_hash =
        secret_word.len() == 64 && secret_word.bytes().all(|byte| byte.is_ascii_hexdigit());
    Ok(is_hash.then_some(Account { session, secret_word }))
}

/// Whether a role of the session lists the endpoint in `allowedAppMethods`. In a domain whose roles
/// have no such attribute, every endpoint is allowed.
pub(super) fn may_use(tx: &Tx, session: &Session, endpoint: &str) -> Result<bool> {
    let roles = tx.db().domain().entity("uba_role");
    if roles.is_none_or(|roles| roles.attribute("allowedAppMethods").is_none()) {
        return Ok(true);
    }
    let role_ids: Vec<i64> = session.roles().iter().map(|role| role.id).collect();
    let lists = tx
        .repo("uba_role")?
        .skip_rls()
        .attrs(|r| r.attr("allowedAppMethods"))
        .where_(|r| r.attr("ID").is_in(role_ids))
        .select(tx)?;
    let mut allowed =
        lists.iter().filter_map(Value::as_str).flat_map(|list| list.split(',')).map(str::trim);
    Ok(allowed.any(|name| name == "*" || name.eq_ignore_ascii_case(endpoint)))
}
