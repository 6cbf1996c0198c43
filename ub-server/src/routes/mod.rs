//! The router, and the two endpoints that need no sign-in: `/health` and `/getAppInfo`.

mod documents;
mod domain_info;
mod ubql;

use crate::reply::{self, Failure, Reply};
use crate::{Server, auth};
use axum::Router;
use axum::extract::State;
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use axum::routing::{get, post};
use serde_json::json;
use std::sync::Arc;
use std::time::Duration;
use tower_http::cors::CorsLayer;
use ub_runtime::{Result, Session, Tx};

impl Server {
    /// The routes, to serve or to nest in a service of your own. Nest them under a prefix, as a
    /// release may add routes. Callers' addresses are known with [`serve`](crate::serve), or with
    /// axum's `ConnectInfo<SocketAddr>`.
    pub fn router<S: Clone + Send + Sync + 'static>(mut self) -> Router<S> {
        if let Some(bytes) = self.limits.database_memory
            && let Err(error) = ub_runtime::__private::limit_database_memory(&self.db, bytes)
        {
            tracing::warn!(target: "ub::server", %error, "the database's memory could not be limited");
        }
        let origins = std::mem::take(&mut self.origins);
        let router = all().with_state(Arc::new(self));
        if origins.is_empty() {
            return router;
        }
        let cors = CorsLayer::new()
            .allow_origin(origins)
            .allow_credentials(true)
            .allow_methods([Method::GET, Method::POST])
            .allow_headers([header::AUTHORIZATION, header::CONTENT_TYPE])
            .max_age(Duration::from_secs(600));
        router.layer(cors)
    }
}

fn all() -> Router<Arc<Server>> {
    Router::new()
        .route("/health", get(health))
        .route("/getAppInfo", get(app_info).post(app_info))
        .route("/auth", get(auth::sign_in).post(auth::sign_in))
        .route("/getDomainInfo", get(domain_info::describe).post(domain_info::describe))
        .route("/ubql", post(ubql::run))
        .route("/setDocument", post(documents::receive))
        .route("/getDocument", get(documents::send).post(documents::send))
        .route("/logout", post(auth::sign_out))
}

async fn health(State(server): State<Arc<Server>>) -> Reply {
    match server.db.read_async(&Session::system(), reach_database).await {
        Ok(()) => Ok(reply::json(&json!({"status": "ok"}))),
        Err(error) => Err(Failure(StatusCode::SERVICE_UNAVAILABLE, error)),
    }
}

/// Runs a statement on the default connection. Raw SQL needs an entity to pick its connection.
fn reach_database(tx: &Tx) -> Result<()> {
    let domain = tx.db().domain();
    if let Some(entity) = domain.entities.iter().find(|entity| domain.connection_of(entity) == 0) {
        tx.store_named(&entity.name)?.run_sql("SELECT 1", ())?;
    }
    Ok(())
}

async fn app_info(State(server): State<Arc<Server>>) -> Response {
    let domain = server.db.domain();
    reply::json(&json!({
        // The client picks its UBQL version by this, and wants v5.10 or later for the second.
        "serverVersion": "v5.22.0",
        "appVersion": env!("CARGO_PKG_VERSION"),
        "ubrsVersion": env!("CARGO_PKG_VERSION"),
        "defaultLang": domain.default_lang,
        "supportedLanguages": domain.languages,
        "supportedWSProtocols": [],
        "authMethods": if server.authenticator.is_some() { json!([]) } else { json!(["UB"]) },
        "uiSettings": {"adminUI": {}},
    }))
}
