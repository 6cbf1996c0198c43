use crate::model::{Database, IfMissing};
use crate::output::{self, Failure, Outcome, fail};
use clap::Args;
use serde_json::Value as Json;
use std::io::BufRead;
use ub_runtime::__private::{is_read_only, only_reads, parse_request};
use ub_runtime::{Db, Error, ErrorKind, Session};

/// The longest input line.
const MAX_LINE_BYTES: usize = 16 << 20;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// Run as this user, and not as user 10
    #[arg(long, value_name = "LOGIN")]
    user: Option<String>,
    /// The language of multi-language attributes
    #[arg(long, value_name = "L")]
    lang: Option<String>,
    /// The tenant
    #[arg(long, value_name = "ID", default_value_t = 1)]
    tenant: i64,
    /// Apply the rules for untrusted callers
    #[arg(long)]
    client: bool,
}

fn session(options: &Options, db: &Db) -> Outcome<Session> {
    let session = match &options.user {
        Some(login) => db
            .session_in_tenant(login, options.tenant)
            .or_else(|error| fail(format!("cannot run as `{login}`: {error}")))?,
        None => Session::system().with_tenant(options.tenant),
    };
    let domain = db.domain();
    let known = || {
        domain
            .languages
            .iter()
            .chain(domain.connections.iter().flat_map(|connection| &connection.support_lang))
    };
    match &options.lang {
        Some(lang) if known().all(|own| own != lang) => fail(format!(
            "unknown language `{lang}`; the domain has {}",
            domain.languages.join(", ")
        )),
        lang => Ok(lang.iter().fold(session, Session::with_lang)),
    }
}

/// A read takes no write lock, unless it turns out to need one.
fn answer(db: &Db, session: &Session, request: Json, is_client: bool) -> ub_runtime::Result<Json> {
    let run = |tx: &ub_runtime::Tx, request| {
        if is_client { tx.ubql_from_client(request) } else { tx.ubql(request) }
    };
    match only_reads(&request).then(|| db.read(session, |tx| run(tx, request.clone()))) {
        Some(outcome) if !outcome.as_ref().is_err_and(is_read_only) => outcome,
        _ => db.transaction(session, |tx| run(tx, request)),
    }
}

pub(crate) fn run(options: &Options) -> Outcome {
    let db =
        options.database.open(options.database.model.load(false)?, IfMissing::Refuse, |own| own)?;
    let session = session(options, &db)?;
    let (mut lines, mut has_failed) =
        (Lines { input: std::io::stdin().lock(), line_end: None }, false);
    for number in 1.. {
        let Some(line) =
            lines.next().or_else(|error| fail(format!("cannot read the input: {error}")))?
        else {
            break;
        };
        let request = match line.len() {
            length if length > MAX_LINE_BYTES => Err(Error::new(
                ErrorKind::Limit,
                format!("a line can have at most {MAX_LINE_BYTES} bytes"),
            )),
            _ if line.iter().all(|byte| {
                byte.is_ascii_whitespace() || [0, 0x1A, 0xEF, 0xBB, 0xBF, 0xFE, 0xFF].contains(byte)
            }) =>
            {
                continue;
            }
            _ => parse_request(&line),
        };
        let response = request
            .and_then(|request| answer(&db, &session, request, options.client))
            .unwrap_or_else(|error| {
                output::error(&format!("line {number}: {error}"));
                has_failed = true;
                error.to_json()
            });
        // Requests that were not run must not pass for success.
        output::print(&format!("{response}\n")).map_err(|failure| {
            if matches!(failure, Failure::ReaderLeft) { Failure::Reported } else { failure }
        })?;
    }
    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}

/// Splits input into lines as it arrives, in UTF-8 or UTF-16.
struct Lines<R> {
    input: R,
    /// The bytes of a line's end, once the start of the input has told them.
    line_end: Option<&'static [u8]>,
}

impl<R: BufRead> Lines<R> {
    /// The next line with its end. Of one that is too long, the rest is dropped.
    fn next(&mut self) -> std::io::Result<Option<Vec<u8>>> {
        let start = self.input.fill_buf()?;
        let end = *self.line_end.get_or_insert(match start {
            [0xFF, 0xFE, ..] | [_, 0, ..] => b"\n\0",
            [0xFE, 0xFF, ..] | [0, _, ..] => b"\0\n",
            _ => b"\n",
        });
        let (mut line, mut unit) = (Vec::new(), Vec::with_capacity(2));
        while let Some(&byte) = self.input.fill_buf()?.first() {
            self.input.consume(1);
            line.extend((line.len() <= MAX_LINE_BYTES).then_some(byte));
            unit.push(byte);
            if unit == end {
                break;
            } else if unit.len() == end.len() {
                unit.clear();
            }
        }
        Ok(Some(line).filter(|line| !line.is_empty()))
    }
}
