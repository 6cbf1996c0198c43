//! A database whose calls go to a server.
//!
//! The runtime turns each typed call into UBQL and hands it to a [`Transport`]. The one here posts
//! it to `/ubql`, signs it, and signs in again when the session has ended.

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
/// its own handlers, as the signed-in user and as an untrusted caller's, whatever session is
/// passed. **Each call is a transaction of its own**; `insert_many` and an array for `Tx::ubql` are
/// one.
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
    Password {
        login: String,
        secret_word: String,
    },
    /// The value of the `Authorization` header.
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
        let login = login.to_owned();
        let secret_word = scheme::secret_word(password);
        Self { credentials: Credentials::Password { login, secret_word }, ..self }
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
        let client = Client::connect(self, agent)?;
        client.sign_in()?;
        open_remote::<A>(Box::new(client))
    }

    fn endpoint(&self, name: &str) -> String {
        format!("{}/{name}", self.url)
    }
}

/// A server that has answered, and the session with it.
struct Client {
    remote: Remote,
    agent: ureq::Agent,
    /// Whether the server reads the second version of UBQL, as UnityBase does from 5.10 on.
    speaks_v2: bool,
    /// Whether the server is this crate's, and not UnityBase.
    is_ours: bool,
    /// The `result` of the latest sign-in.
    key: Mutex<String>,
}

type Answer = std::result::Result<Response<ureq::Body>, ureq::Error>;

/// The JSON of a successful answer, or the error that the answer tells of.
fn read(answer: Answer) -> Result<Json> {
    let mut response = answer.map_err(no_answer)?;
    let status = response.status();
    let body = response.body_mut().with_config().limit(MAX_REPLY_BYTES);
    let bytes = body.read_to_vec().map_err(no_answer)?;
    match serde_json::from_slice::<Json>(&bytes) {
        Ok(json) if status.is_success() => Ok(json),
        Ok(json) if json.get("errCode").is_some() => Err(Error::from_json(&json)),
        _ => {
            let kind = match status.as_u16() {
                401 | 403 => ErrorKind::Denied,
                413 => ErrorKind::Limit,
                _ => ErrorKind::Database,
            };
            let message = format!("the server answered {status}, and not in UnityBase's protocol");
            Err(Error::new(kind, message))
        }
    }
}

fn no_answer(error: ureq::Error) -> Error {
    Error::new(ErrorKind::Database, format!("the server did not answer: {error}"))
        .with_source(error)
}

/// The numbers of a version such as `v5.22.0`.
fn version_numbers(version: &str) -> Vec<u32> {
    version.trim_start_matches('v').split('.').filter_map(|part| part.parse().ok()).collect()
}

impl Client {
    /// Asks the server what it is.
    fn connect(remote: Remote, agent: ureq::Agent) -> Result<Self> {
        let info = read(agent.get(remote.endpoint("getAppInfo")).call())?;
        let version = version_numbers(info["serverVersion"].as_str().unwrap_or_default());
        Ok(Self {
            remote,
            agent,
            speaks_v2: version >= vec![5, 10],
            is_ours: info.get("ubrsVersion").is_some(),
            key: Mutex::new(String::new()),
        })
    }

    /// Starts a new session, if the credentials are a password.
    fn sign_in(&self) -> Result<()> {
        let Credentials::Password { login, secret_word } = &self.remote.credentials else {
            return Ok(());
        };
        let app = scheme::app_name(self.remote.url.parse::<Uri>().unwrap_or_default().path());
        let server_nonce = self.auth_request(login, &[])?;
        let client_nonce = scheme::random_hex()?;
        let proof = scheme::proof(&app, &server_nonce, &client_nonce, login, secret_word);
        let key =
            self.auth_request(login, &[("clientNonce", &client_nonce), ("password", &proof)])?;
        *self.key.lock().unwrap_or_else(PoisonError::into_inner) = key;
        Ok(())
    }

    /// Sends one of the two requests of a sign-in, and gives its `result`.
    fn auth_request(&self, login: &str, parameters: &[(&str, &str)]) -> Result<String> {
        let request = self
            .agent
            .post(self.remote.endpoint("auth"))
            .query("AUTHTYPE", "UB")
            .query("userName", login)
            .query_pairs(parameters.iter().copied());
        let result = read(request.send_empty())?["result"].as_str().map(str::to_owned);
        result.ok_or_else(|| {
            Error::new(ErrorKind::Database, "the server's answer to a sign-in has no `result`")
        })
    }

    fn post_ubql(&self, body: &str) -> Answer {
        let request = self
            .agent
            .post(self.remote.endpoint("ubql"))
            .content_type("application/json; charset=utf-8");
        let authorization = match &self.remote.credentials {
            Credentials::None => return request.send(body),
            Credentials::Authorization(value) => value.clone(),
            Credentials::Password { secret_word, .. } => {
                format!("UB {}", self.signature(secret_word))
            }
        };
        request.header("Authorization", authorization).send(body)
    }

    /// The signature for a request that is sent now.
    fn signature(&self, secret_word: &str) -> String {
        let key = self.key.lock().unwrap_or_else(PoisonError::into_inner);
        // A key starts with its session's ID and a plus sign.
        let session_id = key.split('+').next().and_then(|id| id.parse().ok()).unwrap_or_default();
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        scheme::signature(session_id, &key, secret_word, now.as_secs() as u32)
    }
}

impl Transport for Client {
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
        let mut answer = self.post_ubql(&body);
        // A 401 comes before anything has run, so the request can be repeated.
        if matches!(self.remote.credentials, Credentials::Password { .. })
            && answer.as_ref().is_ok_and(|response| response.status() == 401)
        {
            self.sign_in()?;
            answer = self.post_ubql(&body);
        }
        match read(answer)? {
            Json::Array(responses) => Ok(responses),
            _ => Err(Error::new(ErrorKind::Database, "the server's answer is not an array")),
        }
    }
}
