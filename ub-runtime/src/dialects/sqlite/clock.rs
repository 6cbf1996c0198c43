//! The time limit of the statement that is running, and the flag that stops it sooner.
//!
//! SQLite looks at the clock only between the steps of a statement, and one step can match a long
//! text. So our functions look too. They run on the statement's thread, and cannot raise an error.
//! Once the time is up they give null, and [`timed`] then fails the statement.

use crate::Result;
use crate::driver::failure::timed_out;
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

thread_local! {
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    static ABANDONED: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
    static WAS_LATE: Cell<bool> = const { Cell::new(false) };
}

/// Sets the limit for the next statement on this thread.
pub(super) fn start(limit: Duration) {
    DEADLINE.set(Instant::now().checked_add(limit));
}

/// Makes the next statement on this thread late once the flag is set.
pub(super) fn watch(flag: Arc<AtomicBool>) {
    ABANDONED.set(Some(flag));
}

pub(super) fn is_late() -> bool {
    let is_late = DEADLINE.get().is_some_and(|deadline| Instant::now() > deadline)
        || ABANDONED
            .with_borrow(|flag| flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)));
    WAS_LATE.set(WAS_LATE.get() || is_late);
    is_late
}

/// Whether a function should give up before it works on `text`. A short one is not worth the look.
pub(super) fn is_late_for(text: &str) -> bool {
    text.len() > 1 << 12 && is_late()
}

/// Runs a statement, and ends its limit.
#[inline]
pub(super) fn timed<T>(statement: impl FnOnce() -> Result<T>) -> Result<T> {
    /// Ends the limit after a panic too.
    struct Running;
    impl Drop for Running {
        fn drop(&mut self) {
            DEADLINE.set(None);
            ABANDONED.set(None);
            WAS_LATE.set(false);
        }
    }
    let _running = Running;
    let outcome = statement();
    if WAS_LATE.get() { Err(timed_out()) } else { outcome }
}
