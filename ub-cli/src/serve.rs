//! `ubrs serve`: serves a domain over HTTP.

use crate::model::{Database, Source};
use crate::output::{self, Outcome, fail};
use clap::Args;
use std::time::Duration;
use ub_runtime::Db;
use ub_server::{Limits, Listener, Server};

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// The address to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8881")]
    listen: String,
    /// Let pages of this origin call the server
    #[arg(long = "allow-origin", value_name = "ORIGIN")]
    origins: Vec<String>,
    /// A streaming replica, for selects with __useReplica
    #[arg(long, value_name = "URL", env = "UBRS_REPLICA", hide_env_values = true)]
    replica: Option<String>,
    /// The most connections to each database
    #[arg(long, value_name = "N", default_value_t = 10, help_heading = "Limits")]
    pool_size: usize,
    /// The bytes of a UBQL request's body
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().body_bytes)]
    max_body_bytes: usize,
    /// The bytes of an uploaded document
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().document_bytes)]
    max_document_bytes: u64,
    /// The requests in one batch
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().batch_length)]
    max_batch: usize,
    /// The rows that one batch returns
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().rows)]
    max_rows: u64,
    /// The bytes of the results of one batch
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().result_bytes)]
    max_result_bytes: u64,
    /// The bytes of memory that one body takes once it is parsed
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().parsed_bytes)]
    max_parsed_bytes: u64,
    /// The bytes of memory that all requests together hold for their bodies and results
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().request_memory)]
    max_request_memory: u64,
    /// The bytes of memory that SQLite takes; 0 for no limit
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().database_memory.unwrap_or(0))]
    max_database_memory: u64,
    /// The open connections of clients
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Listener::DEFAULT_MAX_CONNECTIONS)]
    max_connections: usize,
    /// The seconds after which a connection is closed that sends no whole header, or reads nothing
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Listener::DEFAULT_IDLE_TIME.as_secs())]
    connection_idle_seconds: u64,
    /// The seconds that one batch may take
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().batch_time.as_secs())]
    batch_seconds: u64,
    /// The seconds that one SQL statement may run
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().statement_time.as_secs())]
    statement_seconds: u64,
    /// The seconds without a request after which a session ends
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::default().session_idle.as_secs())]
    session_idle_seconds: u64,
}

impl Options {
    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.body_bytes = self.max_body_bytes;
        limits.document_bytes = self.max_document_bytes;
        limits.batch_length = self.max_batch;
        limits.rows = self.max_rows;
        limits.result_bytes = self.max_result_bytes;
        limits.parsed_bytes = self.max_parsed_bytes;
        limits.request_memory = self.max_request_memory;
        limits.database_memory = Some(self.max_database_memory).filter(|&bytes| bytes > 0);
        limits.batch_time = Duration::from_secs(self.batch_seconds);
        limits.statement_time = Duration::from_secs(self.statement_seconds);
        limits.session_idle = Duration::from_secs(self.session_idle_seconds);
        limits
    }
}

pub(crate) fn run(source: Source<'_>, options: &Options) -> Outcome {
    // An app's own binary may have set a subscriber already.
    let _ = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(tracing::Level::WARN)
        .try_init();
    let (db, has_users) = options.database.open_with_users(source, |db_options| {
        let db_options = db_options.pool_size(options.pool_size);
        match &options.replica {
            Some(url) => db_options.replica(url),
            None => db_options,
        }
    })?;
    if !has_users {
        output::warning(
            "the database has no tables for users and sessions, so nobody can sign in; \
             run `ubrs migrate` and `ubrs passwd`",
        );
    }
    let mut server = Server::new(db.clone()).limits(options.limits());
    for origin in &options.origins {
        server = server.allow_origin(origin)?;
    }

    // Each blocking thread has a stack of its own, and many more threads than connections would
    // only wait for the pool.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(options.pool_size.clamp(1, 1000) * 2 + 4)
        .enable_all()
        .build();
    let served = runtime.and_then(|runtime| {
        let served = runtime.block_on(listen(options, server, db));
        // A thread that waits for a database which hangs must not keep the process alive.
        runtime.shutdown_timeout(Duration::from_secs(2));
        served
    });
    served.or_else(|error| fail(format!("cannot serve on {}: {error}", options.listen)))
}

/// Serves until the process is told to stop.
async fn listen(options: &Options, server: Server, db: Db) -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind(&options.listen).await?;
    let address = listener.local_addr()?;
    if !address.ip().is_loopback() {
        output::warning("requests and their signatures travel in the clear; put TLS in front");
    }
    output::say(&format!("listening on http://{address}"));
    tokio::spawn(sweep_uploads(db));
    Listener::new(listener)
        .max_connections(options.max_connections)
        .idle_time(Duration::from_secs(options.connection_idle_seconds))
        .serve(server.router())
        .await
}

/// Removes, every hour, the uploads that no row saved within a day.
async fn sweep_uploads(db: Db) {
    const HOUR: Duration = Duration::from_secs(3600);
    loop {
        tokio::time::sleep(HOUR).await;
        let db = db.clone();
        if let Ok(Err(error)) =
            tokio::task::spawn_blocking(move || db.remove_stale_uploads(24 * HOUR)).await
        {
            output::warning(&error.to_string());
        }
    }
}
