//! What each open connection is doing, and so which may be closed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

/// A connection is not closed for another before its client could send a request.
const SHORTEST_STAY: Duration = Duration::from_millis(250);

/// The open connections.
#[derive(Default)]
pub(super) struct Open(Mutex<Vec<Arc<Activity>>>);

/// One connection's place among them, which it gives up when this is dropped.
pub(super) struct Place {
    open: Arc<Open>,
    pub activity: Arc<Activity>,
}

pub(super) struct Activity {
    state: Mutex<State>,
    idle_time: Duration,
    is_replaced: CancellationToken,
}

struct State {
    /// The requests whose header has arrived, and whose reply is not all made yet.
    requests: usize,
    /// Whether the client has left so much unread that nothing more can be written.
    is_blocked: bool,
    /// When it was opened, or a request ended, or a write last succeeded or began to be blocked.
    since: Instant,
}

/// A request under way, which ends when this is dropped.
pub(super) struct Busy(Arc<Activity>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Open {
    pub(super) fn count(&self) -> usize {
        lock(&self.0).len()
    }

    pub(super) fn add(self: &Arc<Self>, idle_time: Duration) -> Place {
        let state = Mutex::new(State { requests: 0, is_blocked: false, since: Instant::now() });
        let activity = Arc::new(Activity { state, idle_time, is_replaced: Default::default() });
        lock(&self.0).push(activity.clone());
        Place { open: self.clone(), activity }
    }

    /// Tells whether any connection was idle.
    pub(super) fn close_longest_idle(&self) -> bool {
        let mut all = lock(&self.0);
        let idle = all.iter().enumerate().filter_map(|(at, one)| Some((one.idle_since()?, at)));
        let longest = idle.min().filter(|(since, _)| since.elapsed() >= SHORTEST_STAY);
        longest.map(|(_, at)| all.swap_remove(at).is_replaced.cancel()).is_some()
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        lock(&self.open.0).retain(|other| !Arc::ptr_eq(other, &self.activity));
    }
}

impl Activity {
    pub(super) fn begin_request(self: &Arc<Self>) -> Busy {
        lock(&self.state).requests += 1;
        Busy(self.clone())
    }

    pub(super) fn note_write(&self, is_blocked: bool) {
        let mut state = lock(&self.state);
        if !(is_blocked && state.is_blocked) {
            (state.is_blocked, state.since) = (is_blocked, Instant::now());
        }
    }

    /// Since when it has waited for its client, if it does.
    fn idle_since(&self) -> Option<Instant> {
        let state = lock(&self.state);
        (state.requests == 0 || state.is_blocked).then_some(state.since)
    }

    /// Completes when the connection has been idle for too long, or has lost its place to another.
    pub(super) async fn must_close(&self) {
        let idle_for_too_long = async {
            loop {
                let idle = self.idle_since().map(|since| since.elapsed());
                if idle.is_some_and(|idle| idle >= self.idle_time) {
                    return;
                }
                tokio::time::sleep(self.idle_time - idle.unwrap_or_default()).await;
            }
        };
        self.is_replaced.run_until_cancelled(idle_for_too_long).await;
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.requests -= 1;
        state.since = Instant::now();
    }
}
