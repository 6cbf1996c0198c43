//! Transactions that tokio can await. The work runs on its pool of blocking threads.

use crate::transaction::Watch;
use crate::{Db, Error, Result, Session, Tx};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A future holds this, and dropping it sets the flag that tells the transaction to stop.
struct Waiting(Arc<AtomicBool>);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// As [`Waiting`], and also stops the statement that is running.
pub(super) struct Abandons(pub Option<Arc<Watch>>);

impl Drop for Abandons {
    fn drop(&mut self) {
        self.0.iter().for_each(Watch::abandon);
    }
}

pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let span = tracing::Span::current();
    let joined = tokio::task::spawn_blocking(move || span.in_scope(work)).await;
    match joined.map_err(|failure| failure.try_into_panic()) {
        Ok(outcome) => outcome,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => Err(Error::database("the runtime is shutting down")),
    }
}

impl Db {
    /// As [`Db::reading_first`], without blocking the runtime.
    pub(crate) async fn reading_first_async<T: Send + 'static>(
        &self,
        session: &Session,
        may_only_read: bool,
        work: impl FnMut(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let waiting = Waiting(Arc::default());
        let (db, session, abandoned) = (self.clone(), session.clone(), waiting.0.clone());
        let watch = move |tx: &mut Tx| tx.transaction.abandoned = Some(abandoned.clone());
        off_thread(move || db.reading_first(&session, may_only_read, watch, work)).await
    }

    async fn awaited<T: Send + 'static>(
        &self,
        session: &Session,
        to_write: bool,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let watch = Watch::new(self.0.databases.clone());
        let (db, session, _waiting) =
            (self.clone(), session.clone(), Abandons(Some(watch.clone())));
        off_thread(move || {
            let mut tx = Tx::new(&db, &session, to_write);
            watch.attach(&mut tx.transaction);
            tx.complete(|tx| watch.working(|| work(tx)))
        })
        .await
    }

    /// As [`Db::transaction`], without blocking the runtime.
    ///
    /// If the future is dropped, the running statement is stopped, the next call in `work` fails, and the transaction rolls back,
    /// unless its commit has begun. The connection goes back to the pool either way.
    ///
    /// # Errors
    /// The one that `work` returns, or that of the commit.
    pub async fn transaction_async<T: Send + 'static>(
        &self,
        session: &Session,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.awaited(session, true, work).await
    }

    /// As [`Db::read`], without blocking the runtime.
    ///
    /// # Errors
    /// The one that `work` returns.
    pub async fn read_async<T: Send + 'static>(
        &self,
        session: &Session,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.awaited(session, false, work).await
    }
}
