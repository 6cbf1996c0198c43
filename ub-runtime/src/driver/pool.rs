//! A pool of connections.
//!
//! Threads get connections in the order in which they asked. Where the database takes one writer at
//! a time, the pool also queues the writers, so that those of one process take turns and do not
//! poll the database's lock.

use super::{Address, Connection};
use crate::{Error, ErrorKind, Result};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub(crate) struct Pool {
    pub address: Address,
    size: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    idle: Vec<Connection>,
    leased: usize,
    is_writing: bool,
    queue: VecDeque<Waiter>,
}

/// A connection that goes back to its pool when dropped, unless it was found broken.
pub(crate) struct Lease {
    connection: Option<Connection>,
    turn: Turn,
    pub is_broken: bool,
}

/// The right to use one connection. Dropping it wakes the next waiter.
struct Turn {
    pool: Arc<Pool>,
    is_writer: bool,
}

/// A thread that waits for its turn. Each has a signal of its own, since waking all of them at
/// every change costs more than the queries do.
struct Waiter {
    is_writer: bool,
    signal: Arc<Condvar>,
}

impl State {
    fn has_room(&self, size: usize, is_writer: bool) -> bool {
        self.leased < size && !(is_writer && self.is_writing)
    }

    /// Whose turn it is. A reader need not queue behind a writer that waits for another writer.
    fn next(&self, size: usize) -> Option<&Waiter> {
        self.queue.iter().find(|waiter| self.has_room(size, waiter.is_writer))
    }

    fn wake_next(&self, size: usize) {
        self.next(size).iter().for_each(|waiter| waiter.signal.notify_one());
    }
}

impl Pool {
    pub(crate) fn new(address: Address, size: usize) -> Arc<Self> {
        let size = if address.is_in_memory() { 1 } else { size.max(1) };
        Arc::new(Self { address, size, state: Mutex::default() })
    }

    // No user code runs under the lock, so a poisoned one still guards a sound state.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn lease(self: &Arc<Self>, to_write: bool) -> Result<Lease> {
        self.lease_within(self.address.wait, to_write)
    }

    pub(crate) fn lease_within(self: &Arc<Self>, wait: Duration, to_write: bool) -> Result<Lease> {
        let is_writer = to_write && self.address.dialect.has_one_writer();
        let mut state = self.state();
        if !state.has_room(self.size, is_writer) || state.next(self.size).is_some() {
            let signal = Arc::new(Condvar::new());
            state.queue.push_back(Waiter { is_writer, signal: signal.clone() });
            let is_own = |waiter: &Waiter| Arc::ptr_eq(&waiter.signal, &signal);
            let must_wait = |state: &mut State| !state.next(self.size).is_some_and(is_own);
            let timeout;
            (state, timeout) = signal
                .wait_timeout_while(state, wait, must_wait)
                .unwrap_or_else(PoisonError::into_inner);
            state.queue.retain(|waiter| !is_own(waiter));
            if timeout.timed_out() {
                let message = format!(
                    "no connection came free in {wait:?}; is a transaction waiting for one that it is inside of?"
                );
                return Err(Error::new(ErrorKind::Busy, message));
            }
        }
        state.leased += 1;
        state.is_writing |= is_writer;
        state.wake_next(self.size);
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
        state.wake_next(self.pool.size);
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
