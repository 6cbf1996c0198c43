//! Users' passwords, and the endpoints that their roles may use.

use crate::scheme;
use ub_runtime::typed::ExpressionMethods;
use ub_runtime::{Error, ErrorKind, Id, Result, Session, Tx, Value};

/// Sets the password of a user of the transaction's tenant, and so ends that user's sessions.
/// Nobody has a password until this is called.
///
/// # Errors
/// If there is no such user, or the password is empty.
pub fn set_password(tx: &Tx, login: &str, password: &str) -> Result<()> {
    if password.is_empty() {
        return Err(Error::new(ErrorKind::Value, "the password is empty"));
    }
    let users =
        tx.repo("uba_user")?.skip_rls().skip_acl_rls().attrs(|u| (u.attr("ID"), u.attr("name")));
    let mut found =
        users.where_(|u| u.attr("name").is_in([login, &login.to_lowercase()])).select(tx)?;
    // As in a sign-in, the exact spelling comes first.
    found.sort_by_key(|(_, name)| name.as_str() != Some(login));
    let id = found.first().and_then(|(id, _)| id.as_i64());
    let id = id.ok_or_else(|| {
        Error::new(ErrorKind::NotFound, format!("there is no user `{login}`")).in_entity("uba_user")
    })?;
    let store = tx.store_named("uba_user")?.skip_rls().skip_acl_rls();
    let changed_at = store
        .entity()?
        .attribute("lastPasswordChangeDate")
        .map(|_| ("lastPasswordChangeDate", "#currentdate".into()));
    store.update_named(
        Id::new(id).skip_lock(),
        [("uPasswordHashHexa", scheme::secret_word(password).into())].into_iter().chain(changed_at),
    )
}

/// A user's session and secret word, if the user can sign in.
pub(super) fn account(tx: &Tx, login: &str) -> Result<Option<(Session, String)>> {
    let session = match ub_runtime::__private::load_session(tx, login) {
        Err(error) if error.kind() == ErrorKind::Denied => return Ok(None),
        session => session?,
    };
    let users =
        tx.repo("uba_user")?.skip_rls().skip_acl_rls().attrs(|u| u.attr("uPasswordHashHexa"));
    let secret =
        users.select_by_id(tx, Id::new(session.user_id()))?.unwrap_or_default().to_string();
    // UnityBase's `-` means that there is no password, and must not work as one.
    Ok((secret.len() == 64 && secret.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then_some((session, secret)))
}

/// Whether a role of the session lists the endpoint in `allowedAppMethods`.
pub(super) fn may_use(tx: &Tx, session: &Session, endpoint: &str) -> Result<bool> {
    if tx
        .db()
        .domain()
        .entity("uba_role")
        .is_none_or(|roles| roles.attribute("allowedAppMethods").is_none())
    {
        return Ok(true);
    }
    let own: Vec<i64> = session.roles().iter().map(|role| role.id).collect();
    let lists = tx
        .repo("uba_role")?
        .skip_rls()
        .attrs(|r| r.attr("allowedAppMethods"))
        .where_(|r| r.attr("ID").is_in(own))
        .select(tx)?;
    let mut allowed =
        lists.iter().filter_map(Value::as_str).flat_map(|list| list.split(',')).map(str::trim);
    Ok(allowed.any(|name| name == "*" || name.eq_ignore_ascii_case(endpoint)))
}
