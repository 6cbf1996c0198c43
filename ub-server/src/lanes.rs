//! Decides when a batch gets one of the database's connections, so that slow batches cannot take all.
//!
//! One connection is never given to a batch. It stays for sign-ins and for the check of signatures.
//! Of the others, only some may be held for long. A batch that only reads need not wait for one of
//! those: it gets a short time on a further connection, and waits only if that was not enough.

use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use ub_runtime::__private::{answer_async, pool_size};
use ub_runtime::{Db, Error, ErrorKind, Result, Session, Tx};

/// How long a batch may run that does not have the right to run for long.
const SHORT: Duration = Duration::from_millis(300);

/// The pause before each short try of a read. On a busy machine even a small one can miss its time, and
/// should not then have to wait behind all the slow batches.
const PAUSES: [Duration; 4] =
    [Duration::ZERO, Duration::from_secs(1), Duration::from_secs(4), Duration::from_secs(16)];

pub(crate) struct Lanes {
    /// Each batch that runs has one of these.
    running: Arc<Semaphore>,
    /// It also has one of these if it may run for long,
    long: Arc<Semaphore>,
    /// and then one of these if it only reads, so that reads leave room for writes.
    long_reads: Arc<Semaphore>,
}

/// One batch, with what is needed to run it more than once.
pub(crate) struct Batch<'a, W> {
    pub db: &'a Db,
    pub session: Session,
    pub may_only_read: bool,
    /// The time that it has for waiting and running.
    pub time: Duration,
    pub work: W,
}

type Permits = Vec<OwnedSemaphorePermit>;

impl Lanes {
    pub(crate) fn new(db: &Db) -> Self {
        let connections = pool_size(db).unwrap_or(1).min(1 << 16);
        let semaphore = |permits: usize| Arc::new(Semaphore::new(permits.max(1)));
        Self {
            running: semaphore(connections.saturating_sub(1)),
            long: semaphore(connections.saturating_sub(2)),
            long_reads: semaphore(connections * 2 / 5),
        }
    }

    /// Runs a batch in a transaction, once it is its turn.
    pub(crate) async fn run<T, W>(&self, batch: Batch<'_, W>) -> Result<T>
    where
        T: Send + 'static,
        W: Fn(&Tx) -> Result<T> + Send + Sync + 'static,
    {
        let Batch { db, session, may_only_read, time, work } = batch;
        let (start, work) = (Instant::now(), Arc::new(work));
        let left = || time.saturating_sub(start.elapsed());
        let attempt = async |permits: Permits, time: Duration| {
            let (session, work) = (session.clone().with_time_limit(time), work.clone());
            // The permits go with the work, which runs on for a while after its client has left.
            let with_permits = move |tx: &Tx| {
                let _held = &permits;
                work(tx)
            };
            answer_async(db, &session, may_only_read, with_permits).await
        };

        let all = [&self.long_reads, &self.long, &self.running];
        let needed = if may_only_read { &all[..] } else { &all[1..] };
        if let Some(permits) = take_now(needed) {
            return attempt(permits, left()).await;
        }
        // A read joins this queue after its first short try, and keeps its place during the others.
        let mut turn = pin!(async { wait_for(needed, left()).await });
        for pause in PAUSES.into_iter().filter(|_| may_only_read) {
            let short_turn = async {
                if !pause.is_zero() {
                    tokio::time::sleep(pause).await;
                }
                wait_for(&[&self.running], left()).await
            };
            let permits = tokio::select! {
                permits = &mut turn, if !pause.is_zero() => return attempt(permits?, left()).await,
                permits = short_turn => permits?,
            };
            let begun = Instant::now();
            match attempt(permits, SHORT.min(left())).await {
                Err(error) if error.kind() == ErrorKind::Limit && begun.elapsed() >= SHORT => {}
                outcome => return outcome,
            }
        }
        attempt(turn.await?, left()).await
    }
}

fn take_now(semaphores: &[&Arc<Semaphore>]) -> Option<Permits> {
    semaphores.iter().map(|&semaphore| semaphore.clone().try_acquire_owned().ok()).collect()
}

async fn wait_for(semaphores: &[&Arc<Semaphore>], most: Duration) -> Result<Permits> {
    let in_order = async {
        let mut permits = Vec::new();
        for &semaphore in semaphores {
            permits.extend(semaphore.clone().acquire_owned().await);
        }
        permits
    };
    tokio::time::timeout(most, in_order).await.map_err(|_| {
        Error::limit("the batch's time ran out while the server was busy; try again later")
    })
}
