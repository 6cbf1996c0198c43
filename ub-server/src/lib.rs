//! UBQL over HTTP, in UnityBase's protocol.
//!
//! [`Server`] makes an axum router of a [`Db`], with the app's handlers and methods. Every caller is
//! untrusted: it must sign in, and passes entity-level security.
//!
//! UnityBase's sign-in signs neither a request's URL nor its body, so **put TLS in front**.
//!
//! With the feature `client`, `Remote` is the other end: a [`Db`] whose calls go to a server.

mod auth;
mod body;
#[cfg(feature = "client")]
mod client;
mod limits;
mod reply;
mod routes;
mod scheme;

pub use auth::{Authenticator, set_password};
pub use axum;
#[cfg(feature = "client")]
pub use client::Remote;
pub use limits::Limits;

use axum::Router;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, header};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;
use tower_http::cors::CorsLayer;
use ub_runtime::Db;

/// The settings of a server.
#[must_use]
pub struct Server {
    db: Db,
    limits: Limits,
    origins: Vec<HeaderValue>,
    authenticator: Option<Box<dyn Authenticator>>,
    app_path: Option<String>,
    tenant_of: Option<Box<TenantOf>>,
}

type TenantOf = dyn Fn(&Parts) -> Option<i64> + Send + Sync;

impl Server {
    /// A server for a database that has been migrated.
    pub fn new(db: Db) -> Self {
        Self {
            db,
            limits: Limits::default(),
            origins: Vec::new(),
            authenticator: None,
            app_path: None,
            tenant_of: None,
        }
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Lets pages of that origin, such as `https://shop.example`, call the server. By default no
    /// other origin can.
    ///
    /// # Errors
    /// If it is not the origin of one site.
    pub fn allow_origin(mut self, origin: &str) -> ub_runtime::Result<Self> {
        let is_origin = origin
            .split_once("://")
            .is_some_and(|(_, host)| !host.is_empty() && !host.contains(['/', '*']));
        let value = HeaderValue::from_str(origin).ok().filter(|_| is_origin);
        self.origins.push(value.ok_or_else(|| {
            reply::invalid(format!("`{origin}` is not an origin such as https://shop.example"))
        })?);
        Ok(self)
    }

    /// Lets the app tell who is calling, in place of UnityBase's sign-in.
    pub fn authenticator(self, authenticator: impl Authenticator) -> Self {
        Self { authenticator: Some(Box::new(authenticator)), ..self }
    }

    /// The path that clients reach the server at, which is part of their sign-in. It is only
    /// needed where a proxy in front rewrites paths.
    pub fn app_path(self, path: impl Into<String>) -> Self {
        Self { app_path: Some(path.into()), ..self }
    }

    /// Tells which tenant a sign-in is for, as by its `Host` header; `None` refuses it. Without
    /// this, it is tenant 1.
    pub fn tenant_by(
        self,
        tenant_of: impl Fn(&Parts) -> Option<i64> + Send + Sync + 'static,
    ) -> Self {
        Self { tenant_of: Some(Box::new(tenant_of)), ..self }
    }

    /// The routes, to serve or to nest in a service of your own.
    pub fn router<S: Clone + Send + Sync + 'static>(mut self) -> Router<S> {
        let origins = std::mem::take(&mut self.origins);
        let router = routes::all().with_state(Arc::new(self));
        if origins.is_empty() {
            return router;
        }
        let cors = CorsLayer::new()
            .allow_origin(origins)
            .allow_credentials(true)
            .allow_methods([Method::GET, Method::POST]);
        router.layer(
            cors.allow_headers([header::AUTHORIZATION, header::CONTENT_TYPE])
                .max_age(Duration::from_secs(600)),
        )
    }
}

/// How long requests under way get to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(30);

/// Serves `router` until Ctrl-C or SIGTERM, and then lets the requests under way finish.
///
/// # Errors
/// If the listener fails.
pub async fn serve(listener: TcpListener, router: Router) -> std::io::Result<()> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(not(unix))]
    let mut terminate = tokio::signal::windows::ctrl_close()?;
    let told_to_stop = async move {
        tokio::select! {
            _ = tokio::signal::ctrl_c() => {}
            _ = terminate.recv() => {}
        }
    };
    serve_until(listener, router, told_to_stop).await
}

/// As [`serve`], until `stop` completes. Requests that take 30 seconds more are dropped.
///
/// # Errors
/// If the listener fails.
pub async fn serve_until(
    listener: TcpListener,
    router: Router,
    stop: impl Future<Output = ()>,
) -> std::io::Result<()> {
    use axum::serve::ListenerExt;
    let stopping = tokio_util::sync::CancellationToken::new();
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let service = router.into_make_service_with_connect_info::<SocketAddr>();
    let serving =
        axum::serve(listener, service).with_graceful_shutdown(stopping.clone().cancelled_owned());
    let deadline = async {
        stop.await;
        stopping.cancel();
        tokio::time::sleep(GRACE).await;
    };
    tokio::select! {
        outcome = serving.into_future() => outcome,
        () = deadline => Ok(()),
    }
}
