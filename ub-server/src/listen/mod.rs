//! Serves a router on a bounded number of connections, and stops it gently.

mod activity;
mod connection;

use activity::Open;
use axum::Router;
use std::io::{ErrorKind, Result};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

/// How long requests under way get to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(30);
/// How long to wait before looking again for room for a connection.
const PAUSE: Duration = Duration::from_millis(10);

/// Serves `router` until Ctrl-C or SIGTERM, and then lets the requests under way finish.
/// [`Listener`] has the limits on connections, and can change them.
///
/// # Errors
/// If the listener fails.
pub async fn serve(listener: TcpListener, router: Router) -> Result<()> {
    Listener::new(listener).serve(router).await
}

/// As [`serve`], until `stop` completes. Requests that take 30 seconds more are dropped.
///
/// # Errors
/// If the listener fails.
pub async fn serve_until(
    listener: TcpListener,
    router: Router,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    Listener::new(listener).serve_until(router, stop).await
}

/// A socket to serve on, with the limits on its connections.
#[derive(Debug)]
#[must_use]
pub struct Listener {
    socket: TcpListener,
    max_connections: usize,
    idle_time: Duration,
}

impl Listener {
    /// It leaves room for the database within the usual limit of 1,024 open files.
    pub const DEFAULT_MAX_CONNECTIONS: usize = 900;
    /// The default of [`Listener::idle_time`].
    pub const DEFAULT_IDLE_TIME: Duration = Duration::from_secs(30);

    /// Starts with the default limits.
    pub fn new(socket: TcpListener) -> Self {
        Self {
            socket,
            max_connections: Self::DEFAULT_MAX_CONNECTIONS,
            idle_time: Self::DEFAULT_IDLE_TIME,
        }
    }

    /// Sets the most connections that are open at once. A further one takes the place of the one
    /// that has been idle for longest, and waits if none is idle.
    pub fn max_connections(self, count: usize) -> Self {
        Self { max_connections: count.max(1), ..self }
    }

    /// Sets how long a connection may go without sending the whole header of a request, or without
    /// reading any of a reply. It is then closed.
    pub fn idle_time(self, time: Duration) -> Self {
        Self { idle_time: time, ..self }
    }

    /// As [`serve`].
    ///
    /// # Errors
    /// If the listener fails.
    pub async fn serve(self, router: Router) -> Result<()> {
        #[cfg(unix)]
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        #[cfg(not(unix))]
        let mut terminate = tokio::signal::windows::ctrl_close()?;
        let told_to_stop = async move {
            tokio::select! {
                _ = tokio::signal::ctrl_c() => {}
                _ = terminate.recv() => {}
            }
        };
        self.serve_until(router, told_to_stop).await
    }

    /// As [`serve_until`].
    ///
    /// # Errors
    /// If the listener fails.
    pub async fn serve_until(self, router: Router, stop: impl Future<Output = ()>) -> Result<()> {
        let (open, stopping) = (Arc::new(Open::default()), CancellationToken::new());
        // The connections are also told if this future is dropped.
        let stop_all = stopping.clone().drop_guard();
        tokio::select! {
            () = self.accept_all(router.with_state(()), &open, &stopping) => {}
            () = stop => {}
        }
        drop((self.socket, stop_all));
        let all_closed = async {
            while open.count() > 0 {
                tokio::time::sleep(PAUSE).await;
            }
        };
        let _ = tokio::time::timeout(GRACE, all_closed).await;
        Ok(())
    }

    async fn accept_all(&self, router: Router, open: &Arc<Open>, stopping: &CancellationToken) {
        loop {
            let (stream, peer) = match self.socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) if is_about_one_client(error.kind()) => continue,
                Err(error) => {
                    // The process has most likely run out of files, and to close one helps.
                    tracing::debug!(target: "ub::server", %error, "cannot accept a connection");
                    open.close_longest_idle();
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
            };
            while open.count() >= self.max_connections && !open.close_longest_idle() {
                tokio::time::sleep(PAUSE).await;
            }
            let place = open.add(self.idle_time);
            tokio::spawn(connection::serve(stream, peer, router.clone(), place, stopping.clone()));
        }
    }
}

fn is_about_one_client(kind: ErrorKind) -> bool {
    use ErrorKind::{ConnectionAborted, ConnectionRefused, ConnectionReset};
    matches!(kind, ConnectionAborted | ConnectionRefused | ConnectionReset)
}
