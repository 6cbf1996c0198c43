//! Random choices that are the same on every run.

use crate::support::seeded;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

pub struct Dice(TestRunner);

impl Dice {
    /// `PROPTEST_RNG_SEED` gives other choices.
    pub fn new() -> Self {
        Self(seeded(0))
    }

    pub fn below(&mut self, end: usize) -> usize {
        (0..end).new_tree(&mut self.0).unwrap().current()
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Each of the items, one time in so many.
    pub fn some<T: Clone>(&mut self, items: &[T], times: usize) -> Vec<T> {
        items.iter().filter(|_| self.one_in(times)).cloned().collect()
    }
}
