//! A transaction that a task holds across `.await`.
//!
//! It lives on one of tokio's blocking threads, which runs the closures that it is sent. It keeps that
//! thread to its end, so tasks that wait for a connection cannot leave it without one.

use super::awaited::Abandons;
use crate::transaction::Watch;
use crate::{Db, Error, Result, Session, Tx};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, mpsc};
use tokio::sync::oneshot;

type Answer<T> = oneshot::Sender<std::thread::Result<Result<T>>>;

enum Job {
    Run(Box<dyn FnOnce(&Tx) + Send>),
    End { commits: bool, answer: Answer<()> },
}

/// A transaction that stays open across `.await`. [`Db::begin`] starts one, and dropping it rolls back.
///
/// It holds a connection, and on SQLite the write lock, so end it soon.
#[must_use = "it rolls back unless it is committed"]
pub struct OpenTransaction {
    // This is dropped first, so that the running work is stopped before the thread hears of the end.
    _abandons: Abandons,
    jobs: mpsc::Sender<Job>,
    watch: Arc<Watch>,
}

impl Db {
    /// Begins a transaction that can be held across `.await`. It waits for a free connection.
    ///
    /// # Errors
    /// `busy` if none comes free in time, and the database's. A remote server has no such transactions.
    pub async fn begin(&self, session: &Session) -> Result<OpenTransaction> {
        if self.is_remote() {
            return Err(Error::invalid(
                "a remote server commits each call on its own, so no transaction can stay open",
            ));
        }
        let (watch, (jobs, queue)) = (Watch::new(self.0.databases.clone()), mpsc::channel());
        let (db, session, span) = (self.clone(), session.clone(), tracing::Span::current());
        let open = OpenTransaction {
            _abandons: Abandons(Some(watch.clone())),
            jobs,
            watch: watch.clone(),
        };
        tokio::task::spawn_blocking(move || {
            let mut tx = Tx::new(&db, &session, true);
            watch.attach(&mut tx.transaction);
            span.in_scope(|| serve(tx, &queue));
        });
        open.ask(|tx| tx.transaction.begin_now()).await.map(|()| open)
    }
}

fn serve(tx: Tx, queue: &mpsc::Receiver<Job>) {
    for job in queue {
        match job {
            Job::Run(work) => work(&tx),
            Job::End { commits, answer } => {
                let end = move || {
                    if commits {
                        tx.complete(|_| Ok(()))
                    } else {
                        drop(tx);
                        Ok(())
                    }
                };
                return drop(answer.send(catch_unwind(AssertUnwindSafe(end))));
            }
        }
    }
}

impl OpenTransaction {
    /// Runs `work` in the transaction. If it fails, all its calls are undone, and the transaction can go on.
    ///
    /// If this future is dropped before it is ready, nobody knows how far `work` came. So it is stopped,
    /// and the transaction can then only roll back.
    ///
    /// # Errors
    /// The one that `work` returns.
    pub async fn run<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.ask(|tx| {
            tx.tally.restart();
            tx.savepoint(work)
        })
        .await
    }

    /// Commits. If this future is dropped, the transaction may have committed or not.
    ///
    /// # Errors
    /// That of the commit.
    pub async fn commit(self) -> Result<()> {
        self.end(true).await
    }

    /// Rolls back, as dropping it does, and waits until the connection is free.
    ///
    /// # Errors
    /// If the runtime is shutting down.
    pub async fn rollback(self) -> Result<()> {
        self.end(false).await
    }

    async fn end(self, commits: bool) -> Result<()> {
        self.send(|answer| Job::End { commits, answer }).await
    }

    async fn ask<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (watch, span) = (self.watch.clone(), tracing::Span::current());
        let mut if_dropped = Abandons(Some(self.watch.clone()));
        let job = |answer: Answer<T>| {
            Job::Run(Box::new(move |tx| {
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| span.in_scope(|| watch.working(|| work(tx)))));
                drop(answer.send(outcome));
            }))
        };
        let outcome = self.send(job).await;
        if_dropped.0 = None;
        outcome
    }

    async fn send<T>(&self, job: impl FnOnce(Answer<T>) -> Job) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        // If the thread is gone, so is the answer's sender.
        drop(self.jobs.send(job(answer)));
        match answered.await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(panic)) => resume_unwind(panic),
            Err(_) => Err(Error::database("the runtime is shutting down")),
        }
    }
}

impl std::fmt::Debug for OpenTransaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OpenTransaction").finish_non_exhaustive()
    }
}
