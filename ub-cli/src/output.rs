//! Results, diagnostics and progress, each where it belongs: results on standard output, and
//! all else on standard error.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

/// Why a command stopped.
pub(crate) enum Failure {
    /// This text is still to be printed.
    Message(String),
    /// The details are printed already.
    Reported,
    /// Standard output was closed, as by `| head`.
    ReaderLeft,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<ub_runtime::Error> for Failure {
    fn from(error: ub_runtime::Error) -> Self {
        // A message of several lines is a list whose items each name their entity. The full form
        // of the error would add one place to all of them.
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

/// Writes a line to standard error. A failure is ignored, as there is nowhere left to report it.
pub(crate) fn say(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// `colour` is the label's ANSI code.
fn labelled(label: &str, colour: u8, message: &str) {
    if has_colour() {
        say(&format!("\x1b[1;{colour}m{label}\x1b[0m: {message}"));
    } else {
        say(&format!("{label}: {message}"));
    }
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
        // A line that wrapped could not be overwritten, so it is cut to fit 80 columns.
        let line: String = text.chars().filter(|c| !c.is_control()).take(78).collect();
        let _ = write!(std::io::stderr(), "\r\x1b[K{line}");
    }
}

/// Prints why a command stopped, and gives the program's exit status.
pub(crate) fn exit(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(()) | Err(Failure::ReaderLeft) => ExitCode::SUCCESS,
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(Failure::Message(message)) => {
            error(&message);
            ExitCode::FAILURE
        }
    }
}
