//! Results, diagnostics and progress, each where it belongs.

use std::io::{IsTerminal, Write};

pub(crate) enum Failure {
    Message(String),
    /// The details are printed already.
    Reported,
    /// Standard output was closed, as by `| head`.
    ReaderLeft,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<ub_runtime::Error> for Failure {
    fn from(error: ub_runtime::Error) -> Self {
        // A list names its own places.
        Failure::Message(if error.message().contains('\n') {
            error.message().to_owned()
        } else {
            error.to_string()
        })
    }
}

pub(crate) fn fail<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Failure::Message(message.into()))
}

pub(crate) fn has_colour() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !is_set("NO_COLOR") && (is_set("CLICOLOR_FORCE") || std::io::stderr().is_terminal())
}

pub(crate) fn print(text: &str) -> Outcome {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(|error| match error.kind() {
        std::io::ErrorKind::BrokenPipe => Failure::ReaderLeft,
        _ => Failure::Message(format!("cannot write the result: {error}")),
    })
}

/// Writes a diagnostic. There is nowhere to report that this failed.
pub(crate) fn say(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

fn labelled(label: &str, colour: u8, message: &str) {
    say(&if has_colour() {
        format!("\x1b[1;{colour}m{label}\x1b[0m: {message}")
    } else {
        format!("{label}: {message}")
    });
}

pub(crate) fn error(message: &str) {
    labelled("error", 31, message);
}

pub(crate) fn warning(message: &str) {
    labelled("warning", 33, message);
}

pub(crate) fn note(message: &str) {
    labelled("note", 36, message);
}

/// Replaces the line of progress on a terminal; an empty text clears it.
pub(crate) fn progress(text: &str) {
    if std::io::stderr().is_terminal() {
        let _ = write!(
            std::io::stderr(),
            "\r\x1b[K{}",
            text.chars().filter(|c| !c.is_control()).take(78).collect::<String>()
        );
    }
}
