//! `/auth` and `/logout`.
//!
//! A sign-in takes two requests. The first names the user and gets a nonce. The second sends a
//! nonce of the client's own and a proof: a hash of both nonces and the user's secret word. If the
//! proof is right, the answer is the key of a new session.
//!
//! Each nonce works once, so a proof that was overheard cannot be used again. An unknown login gets
//! the same answers as a known one with a wrong password.

use super::accounts::{Account, account};
use super::store::Store;
use crate::reply::{self, Failure, Reply, blocking};
use crate::request::{address, parameters};
use crate::{Server, scheme};
use axum::extract::{OriginalUri, State};
use axum::http::Uri;
use axum::http::request::Parts;
use serde_json::{Value as Json, json};
use std::sync::Arc;
use ub_runtime::{Result, Session, Tx};

/// How often a sign-in's transaction is tried if it conflicts with another.
const TRIES: u32 = 3;

/// The second request of a sign-in.
struct Attempt<'a> {
    /// The server's name, which is part of the proof.
    app: String,
    login: &'a str,
    client_nonce: &'a str,
    proof: &'a str,
    /// The login and tenant, as a name of fixed length.
    owner: String,
    /// The client's IP address, or nothing if it is not known.
    address: String,
}

enum Outcome {
    SignedIn(Json),
    Wrong,
    Throttled,
}

/// A count of failed sign-ins.
struct Counter {
    name: String,
    /// The count above which sign-ins are refused.
    limit: i64,
}

pub(crate) async fn sign_in(
    State(server): State<Arc<Server>>,
    OriginalUri(uri): OriginalUri,
    request: Parts,
) -> Reply {
    blocking(move || server.answer_sign_in(&request, &uri)).await
}

pub(crate) async fn sign_out(State(server): State<Arc<Server>>, request: Parts) -> Reply {
    if server.authenticator.is_some() {
        // The app's own tokens are not the server's to end.
        server.caller(&request, "logout").await?;
    } else {
        blocking(move || server.end_session(&request)).await?;
    }
    Ok(reply::json(&json!({})))
}

impl Server {
    /// Answers either request of a sign-in. `uri` is the URL before any router stripped a prefix.
    fn answer_sign_in(&self, request: &Parts, uri: &Uri) -> Reply {
        let given = parameters(request)?;
        let asks_for_ub = given.get("authtype").is_some_and(|name| name.eq_ignore_ascii_case("UB"));
        if self.authenticator.is_some() || !asks_for_ub {
            return Err(Failure::bad_request(
                "this server does not offer that `AUTHTYPE`; `getAppInfo` lists those it does",
            ));
        }
        let Some(login) = given.get("username") else {
            return Err(Failure::bad_request("the request needs `userName`"));
        };
        let system = self.system_session_for(request)?;
        let owner = scheme::sha256(&[&format!("{}:", system.tenant()), &login.to_lowercase()]);
        match (given.get("clientnonce"), given.get("password")) {
            (None, None) => {
                let nonce = self
                    .db
                    .transaction_with_retry(&system, TRIES, |tx| new_nonce(tx, login, &owner))?;
                Ok(reply::json(&json!({"result": nonce})))
            }
            (Some(client_nonce), Some(proof)) => {
                let app = self.app_name(uri);
                let address = address(request).map(|ip| ip.to_string()).unwrap_or_default();
                let attempt = Attempt { app, login, client_nonce, proof, owner, address };
                self.answer_attempt(&system, &attempt)
            }
            _ => Err(Failure::bad_request("the request needs both `clientNonce` and `password`")),
        }
    }

    /// The system's session in the tenant that the request is for.
    fn system_session_for(&self, request: &Parts) -> std::result::Result<Session, Failure> {
        let tenant = match &self.tenant_of {
            Some(tenant_of) => tenant_of(request),
            None => Some(Session::system().tenant()),
        };
        let tenant = tenant.ok_or_else(|| Failure::bad_request("the request is for no tenant"))?;
        Ok(Session::system().with_tenant(tenant))
    }

    fn app_name(&self, uri: &Uri) -> String {
        let own_path = uri.path().strip_suffix("auth").unwrap_or_default();
        scheme::app_name(self.app_path.as_deref().unwrap_or(own_path))
    }

    fn answer_attempt(&self, system: &Session, attempt: &Attempt<'_>) -> Reply {
        // A refusal is an `Outcome` and not an error, since its count must be committed.
        match self.db.transaction_with_retry(system, TRIES, |tx| self.try_attempt(tx, attempt))? {
            Outcome::SignedIn(answer) => Ok(reply::json(&answer)),
            Outcome::Wrong => {
                tracing::warn!(target: "ub::server", address = attempt.address, "a sign-in failed");
                Err(Failure::wrong_password())
            }
            Outcome::Throttled => Err(Failure::too_many_sign_ins()),
        }
    }

    fn try_attempt(&self, tx: &Tx, attempt: &Attempt<'_>) -> Result<Outcome> {
        let store = Store(tx);
        // Every attempt counts as failed until it has succeeded. The address is counted first, so
        // that attempts which it is refused anyway do not lock the user out from everywhere.
        let counters = self.counters(attempt);
        for counter in &counters {
            if store.count_attempt(&counter.name, self.limits.sign_in_pause)? > counter.limit {
                return Ok(Outcome::Throttled);
            }
        }
        let Some(account) = account(tx, attempt.login)? else { return Ok(Outcome::Wrong) };
        if !is_proven(&store, attempt, &account)? {
            return Ok(Outcome::Wrong);
        }
        for counter in &counters {
            store.remove(&counter.name)?;
        }
        let key = self.start_session(&store, &account)?;
        Ok(Outcome::SignedIn(json!({
            "result": key,
            "logonname": account.session.login(),
            "uData": self.user_data(&account.session).to_string(),
        })))
    }

    /// The counts of the login's failures: from the attempt's address, then from all addresses.
    fn counters(&self, attempt: &Attempt<'_>) -> [Counter; 2] {
        let Attempt { owner, address, .. } = attempt;
        let limit = i64::from(self.limits.failed_sign_ins);
        [
            Counter { name: format!("failed:{owner}:{address}"), limit },
            Counter { name: format!("failed:{owner}"), limit: limit * 10 },
        ]
    }

    /// Stores a new session, and gives its key.
    fn start_session(&self, store: &Store<'_>, account: &Account) -> Result<String> {
        // The ID is random, so it may be taken already.
        loop {
            let random = u32::from_str_radix(&scheme::random_hex()?[..8], 16).unwrap_or_default();
            // This makes the ID positive as a signed 32-bit number, and never zero.
            let id = (random >> 1) | 1;
            let key = format!("{id}+{}", scheme::random_hex()?);
            if store.add_session(id, &key, account, &self.limits)? {
                return Ok(key);
            }
        }
    }

    fn end_session(&self, request: &Parts) -> std::result::Result<(), Failure> {
        let id = self.if_signed(request, |_, _, stored| Ok(stored.id))?;
        let id = id.ok_or_else(Failure::signed_out)?;
        Ok(self.db.transaction(&Session::system(), |tx| Store(tx).remove_session(id))?)
    }

    /// What UnityBase's client expects as `uData`.
    fn user_data(&self, session: &Session) -> Json {
        let role_names: Vec<&str> = session.roles().iter().map(|role| role.name.as_str()).collect();
        let mut data = Json::Object(session.data().clone());
        data["lang"] = session.lang().unwrap_or(&self.db.domain().default_lang).into();
        data["login"] = session.login().into();
        data["userID"] = session.user_id().into();
        data["roles"] = role_names.join(",").into();
        data["roleIDs"] = session.roles().iter().map(|role| role.id).collect();
        data["groupIDs"] = session.groups().into();
        data
    }
}

/// An unknown login gets a nonce like any other, but that one is not kept.
fn new_nonce(tx: &Tx, login: &str, owner: &str) -> Result<String> {
    let nonce = scheme::random_hex()?;
    Store(tx).remove_expired()?;
    if account(tx, login)?.is_some() {
        Store(tx).add_nonce(owner, &nonce)?;
    }
    Ok(nonce)
}

/// Whether the proof fits one of the user's unused nonces. This uses a nonce up, right or wrong.
fn is_proven(store: &Store<'_>, attempt: &Attempt<'_>, account: &Account) -> Result<bool> {
    let Attempt { app, login, client_nonce, proof, owner, .. } = attempt;
    let nonces = store.nonces(owner)?;
    for nonce in &nonces {
        let expected = scheme::proof(app, nonce, client_nonce, login, &account.secret_word);
        if scheme::same_secret(proof, &expected) {
            return store.use_nonce(nonce);
        }
    }
    if let Some(newest) = nonces.first() {
        store.use_nonce(newest)?;
    }
    Ok(false)
}
