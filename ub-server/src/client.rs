//! A database whose calls go to a server.

use crate::scheme;
use serde_json::Value as Json;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};
use ub_runtime::__private::{Transport, open_remote, to_v1};
use ub_runtime::{Application, Db, Error, ErrorKind, Result};
use ureq::http::{Response, Uri};

/// The largest reply that is read.
const MAX_REPLY_BYTES: u64 = 1 << 30;

/// How to reach a server: ours, or UnityBase's.
///
/// The [`Db`] that it opens takes the same typed calls as a local one. The server runs them with
/// its own handlers, as the signed-in user and as an untrusted caller's, whatever session is passed.
/// **Each call is a transaction of its own**; `insert_many` and an array for `Tx::ubql` are one.
#[must_use]
pub struct Remote {
    url: String,
    credentials: Credentials,
    timeout: Duration,
}

impl std::fmt::Debug for Remote {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Remote").field("timeout", &self.timeout).finish_non_exhaustive()
    }
}

enum Credentials {
    None,
    /// The login and the secret word.
    Password(String, String),
    Authorization(String),
}

impl Remote {
    /// Starts from the server's address, with its application path: `https://shop.example/app`.
    pub fn new(url: &str) -> Self {
        Self {
            url: url.trim_end_matches('/').to_owned(),
            credentials: Credentials::None,
            timeout: Duration::from_secs(120),
        }
    }

    /// Signs in with UnityBase's scheme, and again whenever the session has ended.
    pub fn password(self, login: &str, password: &str) -> Self {
        Self {
            credentials: Credentials::Password(login.to_owned(), scheme::secret_word(password)),
            ..self
        }
    }

    /// Sends this `Authorization` header, for a server with an authenticator of its own.
    pub fn authorization(self, value: impl Into<String>) -> Self {
        Self { credentials: Credentials::Authorization(value.into()), ..self }
    }

    /// Sets how long one request may take. The default is two minutes.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Connects and signs in.
    ///
    /// # Errors
    /// If the server cannot be reached, or refuses the sign-in.
    pub fn open<A: Application>(self) -> Result<Db> {
        // A redirect would carry the signature to another address.
        let agent = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(self.timeout))
            .build()
            .into();
        let mut link = Link {
            remote: self,
            agent,
            speaks_v2: true,
            is_ours: true,
            key: Mutex::new(String::new()),
        };
        let info = read(link.agent.get(link.endpoint("getAppInfo")).call())?;
        let version: Vec<u32> = info["serverVersion"]
            .as_str()
            .unwrap_or_default()
            .trim_start_matches('v')
            .split('.')
            .filter_map(|part| part.parse().ok())
            .collect();
        (link.speaks_v2, link.is_ours) =
            (version[..] >= [5, 10][..], info.get("ubrsVersion").is_some());
        link.sign_in()?;
        open_remote::<A>(Box::new(link))
    }
}

struct Link {
    remote: Remote,
    agent: ureq::Agent,
    speaks_v2: bool,
    is_ours: bool,
    /// The `result` of the latest sign-in.
    key: Mutex<String>,
}

type Answer = std::result::Result<Response<ureq::Body>, ureq::Error>;

fn read(answer: Answer) -> Result<Json> {
    let failed = |error: ureq::Error| {
        Error::new(ErrorKind::Database, format!("the server did not answer: {error}"))
            .with_source(error)
    };
    let mut response = answer.map_err(failed)?;
    let bytes =
        response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec().map_err(failed)?;
    match (serde_json::from_slice::<Json>(&bytes), response.status()) {
        (Ok(json), status) if status.is_success() => Ok(json),
        (Ok(json), _) if json.get("errCode").is_some() => Err(Error::from_json(&json)),
        (_, status) => {
            let kind = match status.as_u16() {
                401 | 403 => ErrorKind::Denied,
                413 => ErrorKind::Limit,
                _ => ErrorKind::Database,
            };
            Err(Error::new(
                kind,
                format!("the server answered {status}, and not in UnityBase's protocol"),
            ))
        }
    }
}

impl Link {
    fn endpoint(&self, name: &str) -> String {
        format!("{}/{name}", self.remote.url)
    }

    fn sign_in(&self) -> Result<()> {
        let Credentials::Password(login, secret) = &self.remote.credentials else { return Ok(()) };
        let stage = |more: &[(&str, &str)]| {
            let request = self
                .agent
                .post(self.endpoint("auth"))
                .query("AUTHTYPE", "UB")
                .query("userName", login)
                .query_pairs(more.iter().copied());
            let result = read(request.send_empty())?["result"].as_str().map(str::to_owned);
            result.ok_or_else(|| {
                Error::new(ErrorKind::Database, "the server's answer to a sign-in has no `result`")
            })
        };
        let app = scheme::app_name(self.remote.url.parse::<Uri>().unwrap_or_default().path());
        let (server_nonce, client_nonce) = (stage(&[])?, scheme::random_hex()?);
        let key = stage(&[
            ("clientNonce", &client_nonce),
            ("password", &scheme::proof(&app, &server_nonce, &client_nonce, login, secret)),
        ])?;
        *self.key.lock().unwrap_or_else(PoisonError::into_inner) = key;
        Ok(())
    }

    fn post(&self, body: &str) -> Answer {
        let request =
            self.agent.post(self.endpoint("ubql")).content_type("application/json; charset=utf-8");
        let authorization = match &self.remote.credentials {
            Credentials::None => return request.send(body),
            Credentials::Authorization(value) => value.clone(),
            Credentials::Password(_, secret) => {
                let key = self.key.lock().unwrap_or_else(PoisonError::into_inner);
                let session =
                    key.split('+').next().and_then(|id| id.parse().ok()).unwrap_or_default();
                let time = SystemTime::now()
                    .duration_since(SystemTime::UNIX_EPOCH)
                    .unwrap_or_default()
                    .as_secs();
                format!("UB {}", scheme::signature(session, &key, secret, time as u32))
            }
        };
        request.header("Authorization", authorization).send(body)
    }
}

impl Transport for Link {
    fn send(&self, requests: Vec<Json>) -> Result<Vec<Json>> {
        if !self.is_ours && requests.iter().any(|request| request["options"]["distinct"] == true) {
            return Err(Error::new(
                ErrorKind::Invalid,
                "a UnityBase server has no `distinct`; group by the fields instead",
            ));
        }
        let body = requests
            .into_iter()
            .map(|request| if self.speaks_v2 { request } else { to_v1(request) })
            .collect::<Json>()
            .to_string();
        let mut answer = self.post(&body);
        // A 401 comes before anything has run, so the request can be repeated.
        if matches!(self.remote.credentials, Credentials::Password(..))
            && answer.as_ref().is_ok_and(|response| response.status() == 401)
        {
            self.sign_in()?;
            answer = self.post(&body);
        }
        match read(answer)? {
            Json::Array(responses) => Ok(responses),
            _ => Err(Error::new(ErrorKind::Database, "the server's answer is not an array")),
        }
    }
}
