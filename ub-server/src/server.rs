//! The settings of a server.

use crate::lanes::Lanes;
use crate::{Limits, reply};
use axum::http::HeaderValue;
use axum::http::request::Parts;
use std::sync::Arc;
use ub_runtime::__private::Memory;
use ub_runtime::{Db, Result, Session};

/// The settings of a server.
#[must_use]
pub struct Server {
    pub(crate) db: Db,
    pub(crate) limits: Limits,
    pub(crate) memory: Arc<Memory>,
    pub(crate) lanes: Lanes,
    pub(crate) origins: Vec<HeaderValue>,
    pub(crate) authenticator: Option<Box<dyn Authenticator>>,
    pub(crate) app_path: Option<String>,
    pub(crate) tenant_of: Option<Box<TenantOf>>,
}

type TenantOf = dyn Fn(&Parts) -> Option<i64> + Send + Sync;

impl Server {
    /// A server for a database that has been migrated.
    pub fn new(db: Db) -> Self {
        Self {
            lanes: Lanes::new(&db),
            db,
            limits: Limits::default(),
            memory: Memory::new(Limits::default().request_memory),
            origins: Vec::new(),
            authenticator: None,
            app_path: None,
            tenant_of: None,
        }
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { memory: Memory::new(limits.request_memory), limits, ..self }
    }

    /// Lets pages of that origin, such as `https://shop.example`, call the server. By default no
    /// other origin can.
    ///
    /// # Errors
    /// If it is not the origin of one site.
    pub fn allow_origin(mut self, origin: &str) -> Result<Self> {
        match HeaderValue::from_str(origin) {
            Ok(value) if is_one_origin(origin) => self.origins.push(value),
            _ => {
                let message = format!("`{origin}` is not an origin such as https://shop.example");
                return Err(reply::invalid(message));
            }
        }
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
}

/// Whether it is a scheme and a host, with no path and no wildcard.
fn is_one_origin(text: &str) -> bool {
    text.split_once("://").is_some_and(|(_, host)| !host.is_empty() && !host.contains(['/', '*']))
}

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

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Server")
            .field("limits", &self.limits)
            .field("origins", &self.origins)
            .finish_non_exhaustive()
    }
}
