//! An empty database of one contender's own.

use crate::{App, Outcome};
use std::sync::atomic::{AtomicU32, Ordering};
use tempfile::TempDir;
use ub_runtime::prelude::*;

pub const ENGINES: [&str; 2] = ["sqlite", "postgres"];

pub struct Database {
    pub url: String,
    /// A connection to the PostgreSQL server, and the schema there.
    server: Option<(postgres::Client, String)>,
    _folder: TempDir,
}

impl Database {
    /// `engine` is one of [`ENGINES`], or `memory` for SQLite with no file.
    pub fn empty(engine: &str) -> Outcome<Self> {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let folder = TempDir::new()?;
        if engine == "sqlite" {
            return Ok(Self {
                url: folder.path().join("bench.db").display().to_string(),
                server: None,
                _folder: folder,
            });
        }
        if engine == "memory" {
            let url = format!("file:/bench{}?vfs=memdb", NEXT.fetch_add(1, Ordering::Relaxed));
            return Ok(Self { url, server: None, _folder: folder });
        }
        let server = std::env::var("UB_TEST_POSTGRES_URL")
            .map_err(|_| "set UB_TEST_POSTGRES_URL, or ask for `sqlite/` only")?;
        let schema =
            format!("ub_bench_{}_{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let url = format!(
            "{server}{}application_name={schema}&options=-csearch_path%3D{schema}",
            if server.contains('?') { '&' } else { '?' }
        );
        let mut client = postgres::Client::connect(&url, postgres::NoTls)?;
        client.batch_execute(&format!("CREATE SCHEMA {schema}"))?;
        Ok(Self { url, server: Some((client, schema)), _folder: folder })
    }

    /// With the tables of `models/`, so that every contender has the same ones.
    pub fn migrated(engine: &str) -> Outcome<(Self, Db)> {
        let database = Self::empty(engine)?;
        let db = Db::open::<App>(&database.url)?;
        db.migrate()?;
        Ok((database, db))
    }

    pub fn execute(&mut self, sql: &str) -> Outcome {
        match &mut self.server {
            Some((client, _)) => Ok(client.batch_execute(sql)?),
            None => Ok(rusqlite::Connection::open(&self.url)?.execute_batch(sql)?),
        }
    }

    /// The one number that a query gives.
    pub fn number(&mut self, sql: &str) -> Outcome<i64> {
        match &mut self.server {
            Some((client, _)) => {
                Ok(client.query_one(&format!("SELECT ({sql})::bigint"), &[])?.get(0))
            }
            None => {
                Ok(rusqlite::Connection::open(&self.url)?.query_row(sql, [], |row| row.get(0))?)
            }
        }
    }

    /// Puts the server's processes for this database on the first core, if it is local and lets us.
    pub fn pin(&mut self) -> Outcome {
        let Some((client, schema)) = &mut self.server else { return Ok(()) };
        for row in client
            .query("SELECT pid FROM pg_stat_activity WHERE application_name = $1", &[&*schema])?
        {
            let process = row.get::<_, i32>(0).unsigned_abs();
            if std::fs::read_to_string(format!("/proc/{process}/comm"))
                .is_ok_and(|name| name.starts_with("postgres"))
            {
                set_cores(process, "1");
            }
        }
        Ok(())
    }

    /// Ends what the server still runs for a process that was killed.
    pub fn end_statements(&mut self) -> Outcome {
        let Some((client, schema)) = &mut self.server else { return Ok(()) };
        let sql = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity \
                   WHERE application_name = $1 AND pid <> pg_backend_pid()";
        Ok(client.execute(sql, &[&*schema]).map(drop)?)
    }

    /// Clears away what deleted rows have left, so that each round starts alike.
    pub fn tidy(&mut self) -> Outcome {
        self.execute(if self.server.is_some() {
            "VACUUM ANALYZE item, keyed, line, stock, sale, audited, uba_auditTrail"
        } else {
            ""
        })
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((client, schema)) = &mut self.server {
            // One transaction may not lock as many tables as the largest schema has.
            let tables = client
                .query("SELECT tablename::text FROM pg_tables WHERE schemaname = $1", &[&*schema]);
            for table in tables.into_iter().flatten() {
                let _ = client
                    .batch_execute(&format!("DROP TABLE {} CASCADE", table.get::<_, &str>(0)));
            }
            let _ = client.batch_execute(&format!("DROP SCHEMA {schema} CASCADE"));
        }
    }
}

/// Which core a client and its server happen to get changes a round trip's time by half.
pub fn set_cores(process: u32, mask: &str) {
    let _ = std::process::Command::new("taskset").args(["-p", mask, &process.to_string()]).output();
}
