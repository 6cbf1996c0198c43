//! The locks of a migration.

use super::Postgres;
use super::transactions::milliseconds;
use crate::catalogue::{Lock, Stops};
use crate::driver::dialect::{Migrations, Online};
use crate::quoting::quote;
use std::time::Duration;

/// No table can be altered while a deferred key has checks to make on it.
const CHECK_AT_ONCE: &str = "SET CONSTRAINTS ALL IMMEDIATE";

impl Migrations for Postgres {
    fn first_in_migration(&self) -> Option<&'static str> {
        Some(CHECK_AT_ONCE)
    }

    /// To wait for the lock would keep a snapshot, which its holder's concurrent index waits for.
    fn try_turn(&self) -> Option<&'static str> {
        Some("SELECT pg_try_advisory_xact_lock(30050, hashtext(coalesce(current_schema(), '')))")
    }

    fn lock_table(&self, lock: &Lock) -> Option<String> {
        let mode = match lock.stops {
            Stops::Upkeep => "SHARE UPDATE EXCLUSIVE",
            Stops::Writes => "SHARE ROW EXCLUSIVE",
            Stops::Everything => "ACCESS EXCLUSIVE",
        };
        Some(format!("LOCK TABLE {} IN {mode} MODE", quote(&lock.table)))
    }

    fn set_lock_wait(&self, wait: Duration) -> Option<String> {
        Some(format!("SET LOCAL lock_timeout = {}", milliseconds(wait)))
    }

    fn snapshot_lock(&self) -> Option<Lock> {
        Some(Lock { table: "ubrs_format".into(), stops: Stops::Everything })
    }

    fn around_data_step(&self) -> Option<[&'static str; 2]> {
        Some(["SET CONSTRAINTS ALL DEFERRED", CHECK_AT_ONCE])
    }

    fn online(&self) -> Option<&dyn Online> {
        Some(self)
    }
}
