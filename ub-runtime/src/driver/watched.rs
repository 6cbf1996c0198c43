//! A connection that its user can give up on, for a replica.
//!
//! A call into a database's library cannot be interrupted, and a server that hangs still acknowledges
//! packets. So the real connection lives on a thread of its own, and its user waits for each answer
//! with a time limit. A query may rightly take long. While it waits for one, the user asks the server
//! for a new connection now and then, and goes on waiting as long as the server reacts.

use super::cell::NamedCells;
use super::{Address, Backend, Reader, Reading, Sink, Statement, StatementCache};
use crate::error::Cause;
use crate::{Error, Result, Value};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::{Duration, Instant};

/// How long a server that works can take to connect, or to begin a transaction.
const PATIENCE: Duration = Duration::from_secs(3);
/// A thread stays as long as its server hangs. This keeps them from piling up.
const MOST_THREADS: usize = 256;
/// The rows that a thread hands over at a time, unless they have that many bytes sooner.
const CHUNK_ROWS: usize = 256;
const CHUNK_BYTES: usize = 1 << 20;

type Job = Box<dyn FnOnce(&mut dyn Backend, &SyncSender<Answer>) -> Result<usize> + Send>;

enum Answer {
    Columns(Vec<String>),
    Rows(Vec<Vec<Value>>),
    Done(Result<usize>),
}

pub(super) struct Watched {
    address: Address,
    jobs: Sender<Job>,
    /// None once the server was given up on.
    answers: Option<Receiver<Answer>>,
    /// The limit of the next statement, which a server that works keeps by itself.
    limit: Option<Duration>,
}

impl Watched {
    pub(super) fn open(address: &Address, cache: &StatementCache) -> Result<Self> {
        if address.watchers.as_ref().is_some_and(|all| Arc::strong_count(all) > 2 * MOST_THREADS) {
            return Err(no_answer());
        }
        let ((jobs, work), (answer, answers)) = (channel::<Job>(), sync_channel(1));
        let (own, cache) = (address.clone(), cache.clone());
        std::thread::Builder::new().name("ub replica".into()).spawn(move || {
            let mut backend = match own.dialect.connect(&own, &cache) {
                Ok(backend) => backend,
                Err(error) => return drop(answer.send(Answer::Done(Err(error)))),
            };
            let mut outcome = Ok(0);
            while answer.send(Answer::Done(outcome)).is_ok() {
                let Ok(job) = work.recv() else { break };
                outcome = job(&mut *backend, &answer);
            }
        })?;
        let mut watched =
            Self { address: address.clone(), jobs, answers: Some(answers), limit: None };
        watched.wait(false, &mut |_| Ok(()))?;
        Ok(watched)
    }

    fn run(&mut self, may_take_long: bool, sink: &mut Sink<'_>, job: Job) -> Result<usize> {
        if self.answers.is_none() || self.jobs.send(job).is_err() {
            return Err(no_answer());
        }
        self.wait(may_take_long, sink)
    }

    /// If this ends before the job does, the connection is given up.
    fn wait(&mut self, may_take_long: bool, sink: &mut Sink<'_>) -> Result<usize> {
        let (answers, mut columns) = (self.answers.take().ok_or_else(no_answer)?, Vec::new());
        let (start, limit) = (Instant::now(), self.limit.take().unwrap_or(Duration::MAX));
        loop {
            match answers.recv_timeout(PATIENCE) {
                Ok(Answer::Columns(names)) => columns = names,
                Ok(Answer::Rows(mut rows)) => {
                    rows.iter_mut().try_for_each(|row| {
                        sink(&mut Reader::new(&mut NamedCells(row, &columns)))
                    })?;
                }
                Ok(Answer::Done(outcome)) => {
                    self.answers = Some(answers);
                    return outcome;
                }
                Err(RecvTimeoutError::Timeout)
                    if may_take_long
                        && start.elapsed() < limit.saturating_add(PATIENCE)
                        && self.server_reacts() => {}
                Err(_) => return Err(no_answer()),
            }
        }
    }

    /// A refusal is a reaction too.
    fn server_reacts(&self) -> bool {
        let other = Self::open(&self.address, &StatementCache::new(false));
        !other.is_err_and(|error| error.cause() == Some(&Cause::NoAnswer))
    }
}

impl Backend for Watched {
    fn script(&mut self, sql: &str) -> Result<()> {
        let sql = sql.to_owned();
        self.run(false, &mut |_| Ok(()), Box::new(move |own, _| own.script(&sql).map(|()| 0)))
            .map(drop)
    }

    fn execute(&mut self, statement: Statement<'_>) -> Result<usize> {
        let sql = statement.to_sql();
        self.run(true, &mut |_| Ok(()), Box::new(move |own, _| own.execute((&sql).into())))
    }

    fn query(
        &mut self,
        statement: Statement<'_>,
        reading: Reading<'_>,
        sink: &mut Sink<'_>,
    ) -> Result<usize> {
        let Reading { types, streamed, has_exact_json } = reading;
        let (sql, types) = (statement.to_sql(), types.to_vec());
        let job = move |own: &mut dyn Backend, answer: &SyncSender<Answer>| {
            send_rows(
                own,
                (&sql).into(),
                Reading { types: &types, streamed, has_exact_json },
                answer,
            )
        };
        self.run(true, sink, Box::new(job))
    }

    fn limit_time(&mut self, limit: Duration) {
        self.limit = Some(limit);
    }

    fn forget_statements(&mut self) -> Result<()> {
        self.run(false, &mut |_| Ok(()), Box::new(|own, _| own.forget_statements().map(|()| 0)))
            .map(drop)
    }
}

fn send_rows(
    backend: &mut dyn Backend,
    statement: Statement<'_>,
    reading: Reading<'_>,
    answer: &SyncSender<Answer>,
) -> Result<usize> {
    let send = |one| answer.send(one).map_err(|_| no_answer());
    let (mut rows, mut bytes, mut is_first) = (Vec::new(), 0, true);
    let count = backend.query(statement, reading, &mut |row| {
        if std::mem::take(&mut is_first) {
            send(Answer::Columns(row.column_names()))?;
        }
        row.append_to(&mut rows)?;
        bytes += rows.last().into_iter().flatten().map(Value::json_bytes).sum::<usize>();
        if rows.len() >= CHUNK_ROWS || bytes >= CHUNK_BYTES {
            bytes = 0;
            send(Answer::Rows(std::mem::take(&mut rows)))?;
        }
        Ok(())
    })?;
    send(Answer::Rows(rows)).map(|()| count)
}

fn no_answer() -> Error {
    Error::database(format!("the server gave no answer in {PATIENCE:?}"))
        .with_cause(Cause::NoAnswer)
}
