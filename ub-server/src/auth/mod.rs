//! Who is calling.

mod sign_in;
mod store;

pub(crate) use sign_in::{sign_in, sign_out};

use crate::reply::{Failure, blocking};
use crate::{Server, scheme};
use axum::extract::{ConnectInfo, Query};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use store::{SignedIn, Store};
use ub_runtime::typed::ExpressionMethods;
use ub_runtime::{Db, Error, ErrorKind, Id, Result, Session, Tx, Value};

/// Tells who is calling from an app's own tokens or cookies.
///
/// It runs on a thread that may block. The session that it gives is still an untrusted caller's.
pub trait Authenticator: Send + Sync + 'static {
    /// The caller's session, or `None` for a 401. [`Db::session`] loads one by login.
    ///
    /// # Errors
    /// An error fails the request with a 500.
    fn authenticate(&self, request: &Parts, db: &Db) -> Result<Option<Session>>;
}

impl<F: Fn(&Parts, &Db) -> Result<Option<Session>> + Send + Sync + 'static> Authenticator for F {
    fn authenticate(&self, request: &Parts, db: &Db) -> Result<Option<Session>> {
        self(request, db)
    }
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
    let users = tx.repo("uba_user")?.skip_rls().skip_acl_rls().attrs(|u| u.attr("ID"));
    let id = users
        .where_(|u| u.attr("name").is_in([login, &login.to_lowercase()]))
        .select_scalar(tx)?
        .and_then(|id| id.as_i64());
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

/// The parameters in a request's URL. Their names are in lower case, as clients differ in theirs.
pub(crate) fn parameters(request: &Parts) -> std::result::Result<HashMap<String, String>, Failure> {
    let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(&request.uri)
        .map_err(|_| Failure::bad_request("the query string is malformed"))?;
    Ok(pairs.into_iter().map(|(name, value)| (name.to_ascii_lowercase(), value)).collect())
}

fn address(request: &Parts) -> Option<IpAddr> {
    request.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.0.ip().to_canonical())
}

/// A user's session and secret word, if the user can sign in.
fn account(tx: &Tx, login: &str) -> Result<Option<(Session, String)>> {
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
fn may_use(tx: &Tx, session: &Session, endpoint: &str) -> Result<bool> {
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

/// The session ID and time of a request's signature, and the whole of it.
fn signature_of(request: &Parts) -> Option<(u32, u32, String)> {
    let from_header = request
        .headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.strip_prefix("UB ").map(str::to_owned));
    let signature = from_header
        .or_else(|| parameters(request).ok()?.remove("session_signature"))?
        .trim()
        .to_ascii_lowercase();
    let number = |at: usize| u32::from_str_radix(signature.get(at..at + 8)?, 16).ok();
    Some((number(0)?, number(8)?, signature))
}

impl Server {
    /// Checks a request's signature. `then` gets what it found, inside a transaction of that tenant.
    fn signed<T>(
        &self,
        request: &Parts,
        then: impl FnOnce(&Tx, Session, &SignedIn) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some((id, time, given)) = signature_of(request) else { return Ok(None) };
        let Some(stored) = self.db.read(&Session::system(), |tx| Store(tx).session(id))? else {
            return Ok(None);
        };
        let is_fresh = i64::from(time).saturating_add_unsigned(self.limits.signature_lag.as_secs())
            >= stored.latest_time;
        let outcome = self.db.read(&Session::system().with_tenant(stored.tenant), |tx| {
            let is_signed = |(session, secret): &(Session, String)| {
                scheme::same_secret(&given, &scheme::signature(id, &stored.key, secret, time))
                    && session.user_id() == stored.user
                    && is_fresh
            };
            account(tx, &stored.login)?
                .filter(|(_, secret)| {
                    scheme::same_secret(&scheme::sha256(&[&stored.key, secret]), &stored.seal)
                })
                .filter(is_signed)
                .map(|(session, _)| then(tx, session, &stored))
                .transpose()
        })?;
        if outcome.is_some() && stored.needs_touch(time, &self.limits) {
            self.db.transaction(&Session::system(), |tx| {
                Store(tx).touch(&stored, time, &self.limits)
            })?;
        }
        Ok(outcome)
    }

    fn identify(&self, request: &Parts, endpoint: &str) -> std::result::Result<Session, Failure> {
        let admit = |tx: &Tx, session: Session| Ok((may_use(tx, &session, endpoint)?, session));
        let found = match &self.authenticator {
            Some(own) => own
                .authenticate(request, &self.db)?
                .map(|session| self.db.read(&session, |tx| admit(tx, session.clone())))
                .transpose()?,
            None => self.signed(request, |tx, session, _| admit(tx, session))?,
        };
        match found.ok_or_else(Failure::signed_out)? {
            (false, _) => Err(Failure(
                StatusCode::FORBIDDEN,
                Error::new(
                    ErrorKind::Denied,
                    format!("no role of the session may use `{endpoint}`"),
                ),
            )),
            (true, session) => {
                let session = session
                    .with_statement_timeout(self.limits.statement_time)
                    .with_max_rows(self.limits.rows);
                Ok(address(request).into_iter().fold(session, Session::with_remote_ip))
            }
        }
    }

    /// The caller's session, if the caller may use that endpoint.
    pub(crate) async fn caller(
        self: &Arc<Self>,
        request: &Parts,
        endpoint: &'static str,
    ) -> std::result::Result<Session, Failure> {
        let (server, request) = (self.clone(), request.clone());
        blocking(move || server.identify(&request, endpoint)).await
    }
}
