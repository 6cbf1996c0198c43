//! A second process on a test's database.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_worker");

/// A running `worker` program. Dropping this kills the process.
pub struct Worker {
    pub process: Child,
    pub lines: Lines<BufReader<ChildStdout>>,
}

impl Worker {
    pub fn start(job: &str, url: &str, folder: &Path) -> Self {
        let mut process = Command::new(PROGRAM)
            .args([job, url])
            .arg(folder)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        Self { process, lines }
    }

    pub fn line(&mut self) -> String {
        self.lines.next().expect("the worker says something").unwrap()
    }

    /// Kills the process, and gives the lines of its output that were not read yet.
    pub fn kill(mut self) -> Vec<String> {
        self.process.kill().unwrap();
        self.lines.by_ref().map(Result::unwrap).collect()
    }

    pub fn succeeds(mut self) -> bool {
        self.process.wait().unwrap().success()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
