//! Who is calling.
//!
//! An app may answer that with its own [`Authenticator`](crate::Authenticator). Otherwise the
//! server uses UnityBase's scheme: a client signs in (`sign_in`) and gets a session key, and then
//! signs each request with that key and a hash of the password. `scheme` has the arithmetic, and
//! `store` keeps the sessions in the database.
//!
//! The user's account is read again for every request. So a new password, a disabled account or a
//! changed role takes effect at once, in every process of the server.

mod accounts;
mod sign_in;
mod store;

pub use accounts::set_password;
pub(crate) use sign_in::{sign_in, sign_out};

use crate::reply::{Failure, blocking};
use crate::request::{address, parameters};
use crate::{Limits, Server, scheme};
use accounts::{Account, account, may_use};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use std::sync::Arc;
use std::time::Duration;
use store::{Store, StoredSession};
use ub_runtime::{Error, ErrorKind, Result, Session, Tx};

/// The signature of a request.
struct Signature {
    /// The whole of it, in lower case.
    text: String,
    session_id: u32,
    /// When the client made it, in Unix seconds by the client's clock.
    time: u32,
}

impl Signature {
    /// The one in the `Authorization` header, else in the URL, where a link to a file carries it.
    fn of(request: &Parts) -> Option<Self> {
        let header = request.headers.get(header::AUTHORIZATION);
        let given = match header.and_then(|value| value.to_str().ok()?.strip_prefix("UB ")) {
            Some(given) => given.to_owned(),
            None => parameters(request).ok()?.remove("session_signature")?,
        };
        let text = given.trim().to_ascii_lowercase();
        let session_id = u32::from_str_radix(text.get(..8)?, 16).ok()?;
        let time = u32::from_str_radix(text.get(8..16)?, 16).ok()?;
        Some(Self { text, session_id, time })
    }

    /// Whether the session's own user made it recently, with the password that is still current.
    fn is_valid(&self, stored: &StoredSession, account: &Account, limits: &Limits) -> bool {
        let secret = &account.secret_word;
        let expected = scheme::signature(self.session_id, &stored.key, secret, self.time);
        // Requests overtake each other, so a signature may be a little older than the latest one.
        let is_recent = i64::from(self.time)
            .saturating_add_unsigned(limits.signature_lag.as_secs())
            >= stored.latest_time;
        scheme::same_secret(&store::seal(&stored.key, secret), &stored.seal)
            && scheme::same_secret(&self.text, &expected)
            && account.session.user_id() == stored.user
            && is_recent
    }
}

/// A caller who is known.
struct Caller {
    session: Session,
    may_use_endpoint: bool,
}

impl Caller {
    fn new(tx: &Tx, session: Session, endpoint: &str) -> Result<Self> {
        Ok(Self { may_use_endpoint: may_use(tx, &session, endpoint)?, session })
    }
}

impl Server {
    /// The caller's session, if the caller may use that endpoint.
    pub(crate) async fn caller(
        self: &Arc<Self>,
        request: &Parts,
        endpoint: &'static str,
    ) -> std::result::Result<Session, Failure> {
        let server = self.clone();
        let request = request.clone();
        blocking(move || server.admit(&request, endpoint)).await
    }

    fn admit(&self, request: &Parts, endpoint: &str) -> std::result::Result<Session, Failure> {
        let caller = self.identify(request, endpoint)?.ok_or_else(Failure::signed_out)?;
        if !caller.may_use_endpoint {
            let message = format!("no role of the session may use `{endpoint}`");
            return Err(Failure(StatusCode::FORBIDDEN, Error::new(ErrorKind::Denied, message)));
        }
        let session = caller
            .session
            .with_statement_timeout(self.limits.statement_time)
            .with_max_rows(self.limits.rows)
            .with_max_result_bytes(self.limits.result_bytes);
        Ok(match address(request) {
            Some(address) => session.with_remote_ip(address),
            None => session,
        })
    }

    fn identify(&self, request: &Parts, endpoint: &str) -> Result<Option<Caller>> {
        let Some(authenticator) = &self.authenticator else {
            // Nobody can sign in to a domain that has no table of UnityBase's users.
            if self.db.domain().user_entity.is_some() {
                return Ok(None);
            }
            return self.if_signed(request, |tx, session, _| Caller::new(tx, session, endpoint));
        };
        let Some(session) = authenticator.authenticate(request, &self.db)? else { return Ok(None) };
        self.db.read(&session, |tx| Caller::new(tx, session.clone(), endpoint)).map(Some)
    }

    /// Runs `then` if the request has a valid signature, in a transaction of the session's tenant.
    fn if_signed<T>(
        &self,
        request: &Parts,
        then: impl FnOnce(&Tx, Session, &StoredSession) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(signature) = Signature::of(request) else { return Ok(None) };
        let stored =
            self.db.read(&Session::system(), |tx| Store(tx).session(signature.session_id))?;
        let Some(stored) = stored else { return Ok(None) };

        let in_tenant = Session::system().with_tenant(stored.tenant);
        let mut is_user_gone = false;
        let outcome = self.db.read(&in_tenant, |tx| match account(tx, &stored.login)? {
            Some(account) if signature.is_valid(&stored, &account, &self.limits) => {
                then(tx, account.session, &stored).map(Some)
            }
            account => {
                is_user_gone = account.is_none();
                Ok(None)
            }
        })?;

        // Another program may have disabled the user, and so have left the session.
        if is_user_gone {
            self.write_if_free(|store| store.remove_session(stored.id))?;
        } else if outcome.is_some() && stored.needs_renewal(signature.time, &self.limits) {
            self.write_if_free(|store| store.renew_session(&stored, signature.time, &self.limits))?;
        }
        Ok(outcome)
    }

    /// Makes a write that a later request can make as well, so that no read waits long for a writer.
    fn write_if_free(&self, write: impl FnOnce(Store<'_>) -> Result<()>) -> Result<()> {
        let session = Session::system().with_time_limit(Duration::from_millis(250));
        match self.db.transaction(&session, |tx| write(Store(tx))) {
            Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Busy) => Ok(()),
            outcome => outcome,
        }
    }
}
