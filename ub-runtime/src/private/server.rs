//! What `ub-server` and `ubrs` need.

use crate::{Db, DbOptions, Result, Session, Tx};
use serde_json::Value as Json;
use std::sync::Arc;

pub use crate::limits::{PARSED_BYTES, RESULT_BYTES};
pub use crate::memory::{Claim, Memory};
pub use crate::mixins::for_the_server::*;
pub use crate::ubql::{RequestText, only_reads};

/// Runs `work` in a transaction. With `may_only_read` it takes no write lock, and runs again with
/// one if it writes after all.
pub fn answer<T>(
    db: &Db,
    session: &Session,
    may_only_read: bool,
    work: impl FnMut(&Tx) -> Result<T>,
) -> Result<T> {
    db.reading_first(session, may_only_read, |_| {}, work)
}

/// As [`answer`], without blocking the runtime.
#[cfg(feature = "tokio")]
pub async fn answer_async<T: Send + 'static>(
    db: &Db,
    session: &Session,
    may_only_read: bool,
    work: impl FnMut(&Tx) -> Result<T> + Send + 'static,
) -> Result<T> {
    db.reading_first_async(session, may_only_read, work).await
}

/// Runs an untrusted caller's array of requests, and gives the text of the array of responses. The
/// transaction must be rolled back after an error.
pub fn reply_to(tx: &Tx, batch: &Json) -> Result<Vec<u8>> {
    tx.reply_to(batch)
}

/// Makes the results of the session's untrusted calls count towards `claim`.
pub fn with_claim(session: Session, claim: Arc<Claim>) -> Session {
    session.with_claim(claim)
}

/// Whether it is UnityBase's own `admin` or `root`.
pub fn is_built_in_admin(session: &Session) -> bool {
    session.is_built_in_admin()
}

/// The most connections to the default database. A remote server has none.
pub fn pool_size(db: &Db) -> Option<usize> {
    db.0.databases.pools().next().map(|(_, pool)| pool.size())
}

/// Limits the memory of the databases that run in this process, unless one of them keeps its rows
/// in memory.
pub fn limit_database_memory(db: &Db, bytes: u64) -> Result<()> {
    let pools = || db.0.databases.pools().map(|(_, pool)| pool);
    if pools().any(|pool| pool.address.is_in_memory()) {
        return Ok(());
    }
    pools().try_for_each(|pool| match pool.address.dialect.limit_memory(bytes) {
        Some(sql) => pool.lease(false)?.script(&sql),
        None => Ok(()),
    })
}

/// Fails if a mixin has found that the database does not fit the domain.
pub fn check_not_refused(db: &Db) -> Result<()> {
    db.0.databases.check_not_refused()
}

/// A request in the form that servers before UnityBase 5.10 read.
pub fn to_v1(request: Json) -> Json {
    crate::ubql::to_v1(request)
}

pub fn allowed_methods(tx: &Tx, entity: &str) -> Result<Vec<&'static str>> {
    tx.allowed_methods(entity)
}

/// Leaves a SQLite file's journal mode as it is, for a run that is to change nothing.
pub fn keeping_journal(mut options: DbOptions) -> DbOptions {
    options.keeps_journal = true;
    options
}

/// The file that a database's URL names, if it names one in plain words.
pub fn database_file(url: &str) -> Option<String> {
    let address = crate::dialects::address(url, Default::default()).ok()?;
    address.dialect.file(&address.url).map(str::to_owned)
}
