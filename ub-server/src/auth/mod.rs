//! Who is calling.

mod accounts;
mod sign_in;
mod store;

pub use accounts::set_password;
pub(crate) use sign_in::{sign_in, sign_out};

use crate::reply::{Failure, blocking};
use crate::request::{address, parameters};
use crate::{Server, scheme};
use accounts::{account, may_use};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use std::sync::Arc;
use store::{SignedIn, Store};
use ub_runtime::{Error, ErrorKind, Result, Session, Tx};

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
