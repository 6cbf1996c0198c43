//! A real server on loopback, and a client that follows UnityBase's protocol by hand.

use serde_json::Value as Json;
use sha2::{Digest, Sha256};
use ub_runtime::prelude::*;
use ub_server::axum::Router;
use ub_server::{Listener, Remote, Server};

pub const PASSWORD: &str = "pass word, long enough";

/// A server on a port of its own. It shuts down when dropped.
pub struct Running {
    pub url: String,
    stop: Option<tokio::sync::oneshot::Sender<()>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

pub fn give_password(db: &Db, login: &str) -> Result<()> {
    db.transaction(&Session::system(), |tx| ub_server::set_password(tx, login, PASSWORD))
}

impl Running {
    pub fn start(router: Router) -> Self {
        Self::start_with(router, |listener| listener)
    }

    pub fn start_with(router: Router, limit: fn(Listener) -> Listener) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let thread = std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.unwrap().block_on(async {
                let listener = tokio::net::TcpListener::from_std(listener).unwrap();
                limit(Listener::new(listener))
                    .serve_until(router, async { _ = stopped.await })
                    .await
                    .unwrap();
            });
        });
        Self { url, stop: Some(stop), thread: Some(thread) }
    }

    /// Starts a server with the default settings, and gives `admin` the [`PASSWORD`].
    pub fn with_admin(db: &Db) -> Result<Self> {
        give_password(db, "admin")?;
        Ok(Self::start(Server::new(db.clone()).router()))
    }

    pub fn remote(&self) -> Result<Db> {
        Remote::new(&self.url).password("admin", PASSWORD).open::<ub_tests::App>()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop.take();
        self.thread.take().map(std::thread::JoinHandle::join);
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Json {
        assert!(self.header("content-type").contains("json"), "{self:?}");
        serde_json::from_str(&self.text).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

#[derive(Clone)]
pub struct Client {
    pub url: String,
    /// The second stage's `result`, and the secret word.
    pub session: Option<(String, String)>,
    agent: ureq::Agent,
}

fn sha256(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Client {
    pub fn new(url: &str) -> Self {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        Self { url: url.into(), session: None, agent: config.build().into() }
    }

    #[track_caller]
    pub fn signed_in(url: &str, login: &str) -> Self {
        let mut client = Self::new(url);
        let reply = client.sign_in(login, PASSWORD);
        assert_eq!(reply.status, 200, "{reply:?}");
        client
    }

    pub fn nonce(&self, login: &str) -> Reply {
        self.post(&format!("/auth?AUTHTYPE=UB&userName={login}"), "")
    }

    pub fn sign_in(&mut self, login: &str, password: &str) -> Reply {
        let first = self.nonce(login);
        match first.json()["result"].as_str() {
            Some(nonce) => self.answer(nonce, login, password),
            None => first,
        }
    }

    /// Sends the second stage of a sign-in, and keeps the session if it succeeds.
    pub fn answer(&mut self, nonce: &str, login: &str, password: &str) -> Reply {
        let (login, secret) = (login.to_lowercase(), sha256(&format!("salt{password}")));
        let app = self.url.splitn(4, '/').nth(3).unwrap_or("/").to_lowercase();
        let proof = sha256(&format!("{app}{nonce}abc{login}{secret}"));
        let reply = self.post(
            &format!("/auth?AUTHTYPE=UB&clientNonce=abc&password={proof}&userName={login}"),
            "",
        );
        if let Some(result) = reply.json()["result"].as_str() {
            self.session = Some((result.into(), secret));
        }
        reply
    }

    pub fn signature(&self, time: i64) -> Option<String> {
        let (result, secret) = self.session.as_ref()?;
        let id: u32 = result.split('+').next().unwrap().parse().unwrap();
        let sum = crc32fast::hash(format!("{result}{secret}{time:08x}").as_bytes());
        Some(format!("{id:08x}{time:08x}{sum:08x}"))
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let mut request =
            ureq::http::Request::builder().method(method).uri(format!("{}{path}", self.url));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        if let Some(signature) = self.signature(Utc::now().timestamp()) {
            request = request.header("authorization", format!("UB {signature}"));
        }
        let (parts, mut body) = self.agent.run(request.body(body).unwrap()).unwrap().into_parts();
        let text = body.with_config().lossy_utf8(true).read_to_string().unwrap();
        Reply { status: parts.status.as_u16(), headers: parts.headers, text }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: &str) -> Reply {
        self.send("POST", path, &[("content-type", "application/json")], body.as_bytes())
    }

    pub fn ubql(&self, batch: Json) -> Reply {
        self.post("/ubql?rq=test", &batch.to_string())
    }
}
