//! Keeps calls on other threads running for as long as a test wants.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex};

/// For each hold that exists, whether a call has come to it.
static HOLDS: Mutex<BTreeMap<u64, bool>> = Mutex::new(BTreeMap::new());
static CHANGED: Condvar = Condvar::new();

/// A select of tags that has this number as its parameter `hold` stays until this is dropped.
pub struct Hold(pub u64);

impl Hold {
    pub fn begin() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        HOLDS.lock().unwrap().insert(number, false);
        Self(number)
    }

    pub fn wait_for_a_call(&self) {
        drop(CHANGED.wait_while(HOLDS.lock().unwrap(), |holds| !holds[&self.0]));
    }

    pub(crate) fn stay(number: u64) {
        let mut holds = HOLDS.lock().unwrap();
        holds.entry(number).and_modify(|has_call| *has_call = true);
        CHANGED.notify_all();
        drop(CHANGED.wait_while(holds, |holds| holds.contains_key(&number)));
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        HOLDS.lock().unwrap().remove(&self.0);
        CHANGED.notify_all();
    }
}
