//! Tells how a migration is getting on, also while one statement runs for long.

use crate::quoting::count_of_rows;
use crate::transaction::Meter;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(200);

/// What a migration is doing. It prints as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The step, or what comes before the steps.
    pub description: String,
    /// The number of steps that are done.
    pub done: usize,
    /// The number of steps that are known so far.
    pub steps: usize,
    /// How long it has been at this.
    pub elapsed: Duration,
    /// The rows that a step which goes in batches has been through.
    pub rows: u64,
    /// Whether another transaction holds a lock that it needs.
    pub is_waiting: bool,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.done < self.steps {
            write!(f, "[{}/{}] ", self.done + 1, self.steps)?;
        }
        // The figures come first, as a terminal may cut the line.
        if self.elapsed.as_secs() > 0 {
            write!(f, "{} s: ", self.elapsed.as_secs())?;
        }
        if self.is_waiting {
            f.write_str("waiting for a lock to ")?;
        }
        f.write_str(&self.description)?;
        match self.rows {
            0 => Ok(()),
            rows => write!(f, ", {}", count_of_rows(rows as i64)),
        }
    }
}

/// Where a migration notes what it is doing.
#[derive(Default)]
pub(super) struct Board {
    pub meter: Arc<Meter>,
    /// The description, the steps done and all, and when it began.
    current: Mutex<Option<(String, usize, usize, Instant)>>,
}

impl Board {
    pub(super) fn begin(&self, description: &str, done: usize, steps: usize) {
        let current = (description.to_owned(), done, steps, Instant::now());
        *self.current.lock().unwrap_or_else(PoisonError::into_inner) = Some(current);
        self.meter.rows.store(0, Relaxed);
        self.meter.stop_waiting();
    }

    fn read(&self) -> Option<Progress> {
        let current = self.current.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let (description, done, steps, start) = current?;
        let (rows, is_waiting) =
            (self.meter.rows.load(Relaxed), self.meter.is_waiting.load(Relaxed));
        Some(Progress { description, done, steps, elapsed: start.elapsed(), rows, is_waiting })
    }

    /// Runs `work`, while another thread hands `report` what the board says.
    pub(super) fn watched<T>(
        &self,
        report: Option<impl FnMut(&Progress) + Send>,
        work: impl FnOnce() -> T,
    ) -> T {
        let Some(mut report) = report else { return work() };
        std::thread::scope(|scope| {
            // Dropping the sender ends the thread, after a panic too.
            let (_running, ended) = channel::<()>();
            scope.spawn(move || {
                while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    self.read().iter().for_each(&mut report);
                }
            });
            work()
        })
    }
}
