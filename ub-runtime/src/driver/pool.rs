//! A pool of connections that also queues SQLite's writers, so that those of one process take
//! turns instead of polling the file's lock.

use super::{Address, Connection};
use crate::{Error, ErrorKind, Result};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use ub_meta::Dialect;

pub(crate) struct Pool {
    pub address: Address,
    size: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    idle: Vec<Connection>,
    leased: usize,
    is_writing: bool,
    /// The tickets of those who wait, first come first, and whether each is a writer.
    queue: VecDeque<(u64, bool)>,
    next_ticket: u64,
}

/// A connection that goes back to its pool when dropped, unless it was found broken.
pub(crate) struct Lease {
    connection: Option<Connection>,
    turn: Turn,
    pub is_broken: bool,
}

/// The right to a connection.
struct Turn {
    pool: Arc<Pool>,
    is_writer: bool,
}

impl Pool {
    pub(crate) fn new(address: Address, size: usize) -> Arc<Self> {
        let size = if address.is_in_memory() { 1 } else { size.max(1) };
        Arc::new(Self { address, size, state: Mutex::default(), changed: Condvar::new() })
    }

    // No user code runs under the lock, so a poisoned one still guards a sound state.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn lease(self: &Arc<Self>, to_write: bool) -> Result<Lease> {
        let is_writer = to_write && self.address.dialect == Dialect::Sqlite;
        let mut state = self.state();
        let ticket = state.next_ticket;
        state.next_ticket += 1;
        // A reader need not queue behind a writer that waits for another writer.
        let must_wait = |state: &mut State| {
            let can_go = |is_writer: bool| !(is_writer && state.is_writing);
            let is_ahead = |&(other, writes): &(u64, bool)| other < ticket && can_go(writes);
            state.leased == self.size || !can_go(is_writer) || state.queue.iter().any(is_ahead)
        };
        if must_wait(&mut state) {
            state.queue.push_back((ticket, is_writer));
            let waited = self.changed.wait_timeout_while(state, self.address.wait, must_wait);
            let timeout;
            (state, timeout) = waited.unwrap_or_else(PoisonError::into_inner);
            state.queue.retain(|(other, _)| *other != ticket);
            self.changed.notify_all();
            if timeout.timed_out() {
                let message = format!(
                    "no connection came free in {:?}; is a transaction waiting for one that it is inside of?",
                    self.address.wait
                );
                return Err(Error::new(ErrorKind::Busy, message));
            }
        }
        state.leased += 1;
        state.is_writing |= is_writer;
        let idle = state.idle.pop();
        drop(state);
        let turn = Turn { pool: self.clone(), is_writer };
        let connection = idle.map_or_else(|| Connection::open(&self.address), Ok)?;
        Ok(Lease { connection: Some(connection), turn, is_broken: false })
    }

    /// Closes the idle connections, which a server's restart has made useless.
    pub(crate) fn close_idle(&self) {
        let idle = std::mem::take(&mut self.state().idle);
        drop(idle);
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut state = self.pool.state();
        state.leased -= 1;
        state.is_writing &= !self.is_writer;
        if !state.queue.is_empty() {
            self.pool.changed.notify_all();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let is_kept = !self.is_broken || self.turn.pool.address.is_in_memory();
        if let Some(connection) = self.connection.take().filter(|_| is_kept) {
            self.turn.pool.state().idle.push(connection);
        }
    }
}

impl Deref for Lease {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection.as_ref().expect("only `drop` takes the connection")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Connection {
        self.connection.as_mut().expect("only `drop` takes the connection")
    }
}
