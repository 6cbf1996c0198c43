//! The figures, and how they are taken.

use crate::Outcome;
use std::time::Instant;

#[derive(Default)]
pub struct Report {
    /// The starts of the names that were asked for.
    pub wanted: Vec<String>,
    pub figures: Vec<Figure>,
}

pub struct Figure {
    pub name: String,
    pub value: f64,
    note: String,
    /// Each contender's time over diesel's, where there are several.
    pub peers: Vec<(&'static str, f64)>,
}

impl Report {
    /// Whether any figure whose name starts so was asked for.
    pub fn wants(&self, name: &str) -> bool {
        self.wanted.is_empty()
            || self.wanted.iter().any(|own| name.starts_with(own) || own.starts_with(name))
    }

    pub fn add(&mut self, name: impl Into<String>, value: f64, note: String) -> &mut Figure {
        let name = name.into();
        eprintln!("measured {name}");
        self.figures.push(Figure { name, value, note, peers: Vec::new() });
        self.figures.last_mut().expect("one was just added")
    }

    pub fn json(&self) -> String {
        let rounded = |figure: &Figure| {
            (figure.name.clone(), ((figure.value * 1000.0).round() / 1000.0).into())
        };
        serde_json::Value::Object(self.figures.iter().map(rounded).collect()).to_string()
    }

    pub fn table(&self) -> String {
        let line = |figure: &Figure| {
            let peers: String =
                figure.peers.iter().map(|(name, ratio)| format!("; {name} {ratio:.2}")).collect();
            format!("{:34} {:9.3}  {}{peers}", figure.name, figure.value, figure.note)
        };
        self.figures.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}

pub fn seconds<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<(f64, T)> {
    let start = Instant::now();
    work().map(|result| (start.elapsed().as_secs_f64(), result))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median of each contender's times. They take turns, in each possible order in turn, since
/// one that follows another finds the caches and the heap as that one left them.
pub fn interleaved(
    contenders: usize,
    rounds: usize,
    mut time: impl FnMut(usize) -> Outcome<f64>,
) -> Outcome<Vec<f64>> {
    let mut times = vec![Vec::new(); contenders];
    for round in 0..rounds {
        let (mut waiting, mut order) = ((0..contenders).collect::<Vec<_>>(), round);
        for left in (1..=contenders).rev() {
            let turn = waiting.remove(order % left);
            order /= left;
            times[turn].push(time(turn)?);
        }
    }
    Ok(times.into_iter().map(median).collect())
}

/// This process's resident memory, in megabytes.
pub fn resident() -> Outcome<f64> {
    megabytes(std::process::id(), "VmRSS")
}

/// One of the sizes that Linux lists in a process's `status`.
pub fn megabytes(process: u32, name: &str) -> Outcome<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    Ok(line.ok_or("the process has ended")?.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}
