//! What a test's calls log.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Runs `work`, and gives its spans and events as text.
pub fn logged<T>(work: impl FnOnce() -> T) -> (T, String) {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::DEBUG)
        .with_span_events(tracing_subscriber::fmt::format::FmtSpan::CLOSE)
        .with_writer(move || writer.clone());
    // With a single subscriber, tracing lets the first thread that reaches a call site decide for
    // all threads whether it is enabled. A second subscriber makes it ask each time.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::default());
    let outcome = tracing::subscriber::with_default(subscriber.finish(), work);
    (outcome, String::from_utf8(log.0.lock().unwrap().clone()).unwrap())
}

/// Runs `work`, and gives the line of each statement that it caused.
pub fn statements<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let (outcome, log) = logged(work);
    (
        outcome,
        log.lines()
            .filter_map(|line| Some(line.split_once("ub::sql: sql=")?.1.to_owned()))
            .collect(),
    )
}
