//! UBQL over HTTP, in UnityBase's protocol.
//!
//! [`Server`] makes an axum router of a [`Db`](ub_runtime::Db), with the app's handlers and
//! methods. Every caller is untrusted: it must sign in, and passes entity-level security.
//!
//! UnityBase's sign-in signs neither a request's URL nor its body, so **put TLS in front**.
//!
//! With the feature `client`, `Remote` is the other end: a `Db` whose calls go to a server.

mod auth;
mod body;
#[cfg(feature = "client")]
mod client;
mod lanes;
mod limits;
mod listen;
mod reply;
mod request;
mod routes;
mod scheme;
mod server;

pub use auth::set_password;
pub use axum;
#[cfg(feature = "client")]
pub use client::Remote;
pub use limits::Limits;
pub use listen::{Listener, serve, serve_until};
pub use server::{Authenticator, Server};
