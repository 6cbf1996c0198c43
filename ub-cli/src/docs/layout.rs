//! Places the boxes of a diagram in a grid, so that arrows mostly point to the right and are short.
//!
//! Boxes are known by their numbers. Each first gets a column, to the left of all that it points
//! to. Each column is then sorted so that boxes stand near their neighbours, which leaves fewer
//! arrows crossing. Boxes without arrows go in rows below the rest.

use std::collections::BTreeSet;

/// How often the columns are sorted. Each round sees where the last one put the neighbours.
const SORTING_ROUNDS: usize = 8;

/// The fewest columns that the boxes without arrows are spread over.
const MIN_COLUMNS: usize = 4;

/// An arrow from one box to another, or to itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
}

/// A place in the grid.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub column: usize,
    pub row: usize,
}

/// The arrows at one box, apart from any to itself.
#[derive(Clone, Default)]
struct Links {
    /// The boxes that it points to.
    targets: Vec<usize>,
    /// The boxes that point to it.
    sources: Vec<usize>,
}

impl Links {
    fn count(&self) -> usize {
        self.targets.len() + self.sources.len()
    }

    /// The mean row of the boxes at the other ends, in hundredths. There must be at least one.
    fn mean_row(&self, cells: &[Cell]) -> usize {
        let neighbours = self.targets.iter().chain(&self.sources);
        neighbours.map(|&other| cells[other].row * 100).sum::<usize>() / self.count()
    }
}

/// The cell of each of `count` boxes.
pub(super) fn cells(count: usize, arrows: impl Iterator<Item = Arrow>) -> Vec<Cell> {
    let mut links = vec![Links::default(); count];
    for Arrow { from, to } in arrows.filter(|arrow| arrow.from != arrow.to) {
        links[from].targets.push(to);
        links[to].sources.push(from);
    }
    let (linked, alone): (Vec<usize>, Vec<usize>) =
        (0..count).partition(|&number| links[number].count() > 0);

    let depths = depths(&links);
    let last_column = depths.iter().copied().max().unwrap_or(0);
    let mut columns = vec![Vec::new(); last_column + 1];
    for number in linked {
        columns[last_column - depths[number]].push(number);
    }

    let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
    let mut cells = vec![Cell::default(); count];
    for _ in 0..SORTING_ROUNDS {
        for (column, boxes) in columns.iter_mut().enumerate() {
            boxes.sort_by_cached_key(|&number| links[number].mean_row(&cells));
            for (position, &number) in boxes.iter().enumerate() {
                // A short column is spread evenly over the height of the longest.
                let row = (2 * position + 1) * rows / (2 * boxes.len());
                cells[number] = Cell { column, row };
            }
        }
    }

    let width = columns.len().max(MIN_COLUMNS);
    for (position, number) in alone.into_iter().enumerate() {
        cells[number] = Cell { column: position % width, row: rows + position / width };
    }
    cells
}

/// How many columns from the right each box stands: one more than all that it points to.
fn depths(links: &[Links]) -> Vec<usize> {
    let mut depths = vec![0_usize; links.len()];
    let mut waiting: BTreeSet<usize> = (0..links.len()).collect();
    while let Some(next) = next_to_place(links, &waiting) {
        let placed_targets = links[next].targets.iter().filter(|to| !waiting.contains(to));
        depths[next] = placed_targets.map(|&to| depths[to] + 1).max().unwrap_or(0);
        waiting.remove(&next);
    }
    // A box that points to nothing moves next to its nearest source, which keeps arrows short.
    for (number, own) in links.iter().enumerate().filter(|(_, own)| own.targets.is_empty()) {
        let beside_sources = own.sources.iter().map(|&from| depths[from].saturating_sub(1));
        depths[number] = beside_sources.min().unwrap_or(0);
    }
    depths
}

/// The waiting box with the fewest targets that are waiting too. Unless the arrows form a cycle,
/// that is a box with none.
fn next_to_place(links: &[Links], waiting: &BTreeSet<usize>) -> Option<usize> {
    waiting.iter().copied().min_by_key(|&number| {
        links[number].targets.iter().filter(|to| waiting.contains(to)).count()
    })
}
