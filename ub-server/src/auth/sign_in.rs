//! `/auth` and `/logout`.

use super::accounts::account;
use super::store::Store;
use crate::reply::{self, Failure, Reply, blocking};
use crate::request::{address, parameters};
use crate::{Server, scheme};
use axum::extract::{OriginalUri, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde_json::{Value as Json, json};
use std::sync::Arc;
use ub_runtime::{Result, Session, Tx};

/// One sign-in's second stage.
struct Attempt<'a> {
    app: String,
    login: &'a str,
    client_nonce: &'a str,
    proof: &'a str,
    /// The login and tenant, as a name of fixed length.
    owner: String,
    address: String,
}

enum Outcome {
    SignedIn(Json),
    Wrong,
    Throttled,
}

pub(crate) async fn sign_in(
    State(server): State<Arc<Server>>,
    OriginalUri(uri): OriginalUri,
    request: Parts,
) -> Reply {
    blocking(move || {
        let given = parameters(&request)?;
        if server.authenticator.is_some() || !given.get("authtype").is_some_and(|scheme| scheme.eq_ignore_ascii_case("UB")) {
            return Err(Failure::bad_request("this server does not offer that `AUTHTYPE`; `getAppInfo` lists those it does"));
        }
        let login = given.get("username").ok_or_else(|| Failure::bad_request("the request needs `userName`"))?;
        let tenant = server.tenant_of.as_ref().map_or(Some(Session::system().tenant()), |tenant_of| tenant_of(&request));
        let system = Session::system().with_tenant(tenant.ok_or_else(|| Failure::bad_request("the request is for no tenant"))?);
        let owner = scheme::sha256(&[&format!("{}:", system.tenant()), &login.to_lowercase()]);
        let (client_nonce, proof) = match (given.get("clientnonce"), given.get("password")) {
            (None, None) => return Ok(reply::json(&json!({"result": server.db.transaction_with_retry(&system, 3, |tx| new_nonce(tx, login, &owner))?}))),
            (Some(client_nonce), Some(proof)) => (client_nonce, proof),
            _ => return Err(Failure::bad_request("the request needs both `clientNonce` and `password`")),
        };
        let app = scheme::app_name(server.app_path.as_deref().unwrap_or(uri.path().strip_suffix("auth").unwrap_or_default()));
        let attempt = Attempt { app, login, client_nonce, proof, owner, address: address(&request).map(|own| own.to_string()).unwrap_or_default() };
        match server.db.transaction_with_retry(&system, 3, |tx| server.judge(tx, &attempt))? {
            Outcome::SignedIn(answer) => Ok(reply::json(&answer)),
            Outcome::Wrong => {
                tracing::warn!(target: "ub::server", address = attempt.address, "a sign-in failed");
                Err(Failure::known(StatusCode::INTERNAL_SERVER_ERROR, 9, "<<<ubErrElsInvalidUserOrPwd>>>"))
            }
            Outcome::Throttled => Err(Failure::known(StatusCode::TOO_MANY_REQUESTS, 73, "<<<Too many failed sign-ins; try again later>>>")),
        }
    })
    .await
}

/// An unknown login gets a nonce like any other, which is not kept.
fn new_nonce(tx: &Tx, login: &str, owner: &str) -> Result<String> {
    let nonce = scheme::random_hex()?;
    Store(tx).remove_expired()?;
    if account(tx, login)?.is_some() {
        Store(tx).add_nonce(owner, &nonce)?;
    }
    Ok(nonce)
}

impl Server {
    fn judge(&self, tx: &Tx, attempt: &Attempt<'_>) -> Result<Outcome> {
        let (store, most) = (Store(tx), i64::from(self.limits.failed_sign_ins));
        // Attempts that one address is refused anyway must not lock the user out everywhere.
        let counters = [
            (format!("failed:{}:{}", attempt.owner, attempt.address), most),
            (format!("failed:{}", attempt.owner), most * 10),
        ];
        for (counter, most) in &counters {
            if store.count_attempt(counter, self.limits.sign_in_pause)? > *most {
                return Ok(Outcome::Throttled);
            }
        }
        let Some((session, secret)) = account(tx, attempt.login)? else {
            return Ok(Outcome::Wrong);
        };
        let nonces = store.nonces(&attempt.owner)?;
        let fits = |nonce: &&String| {
            scheme::same_secret(
                attempt.proof,
                &scheme::proof(&attempt.app, nonce, attempt.client_nonce, attempt.login, &secret),
            )
        };
        let right = nonces.iter().find(fits);
        // A wrong proof spends a nonce too.
        let is_spent =
            right.or(nonces.first()).map_or(Ok(false), |nonce| store.use_nonce(nonce))?;
        if right.is_none() || !is_spent {
            return Ok(Outcome::Wrong);
        }
        counters.iter().try_for_each(|(counter, _)| store.remove(counter).map(drop))?;
        loop {
            let id =
                u32::from_str_radix(&scheme::random_hex()?[..8], 16).unwrap_or_default() >> 1 | 1;
            let key = format!("{id}+{}", scheme::random_hex()?);
            if store.add_session(
                id,
                &key,
                &scheme::sha256(&[&key, &secret]),
                &session,
                &self.limits,
            )? {
                return Ok(Outcome::SignedIn(
                    json!({"result": key, "logonname": session.login(), "uData": self.user_data(&session).to_string()}),
                ));
            }
        }
    }

    fn user_data(&self, session: &Session) -> Json {
        let mut data = Json::Object(session.data().clone());
        data["lang"] = session.lang().unwrap_or(&self.db.domain().default_lang).into();
        data["login"] = session.login().into();
        data["userID"] = session.user_id().into();
        data["roles"] = session
            .roles()
            .iter()
            .map(|role| role.name.as_str())
            .collect::<Vec<_>>()
            .join(",")
            .into();
        data["roleIDs"] = session.roles().iter().map(|role| role.id).collect();
        data["groupIDs"] = session.groups().into();
        data
    }
}

pub(crate) async fn sign_out(State(server): State<Arc<Server>>, request: Parts) -> Reply {
    if server.authenticator.is_some() {
        return server.caller(&request, "logout").await.map(|_| reply::json(&json!({})));
    }
    blocking(move || {
        let id = server
            .signed(&request, |_, _, stored| Ok(stored.id))?
            .ok_or_else(Failure::signed_out)?;
        server
            .db
            .transaction(&Session::system(), |tx| Store(tx).remove(&format!("session:{id}")))?;
        Ok(reply::json(&json!({})))
    })
    .await
}
