use crate::input::{Input, MAX_REQUEST_BYTES};
use crate::model::{Database, IfMissing};
use crate::output::{self, Failure, Outcome, fail};
use clap::Args;
use serde_json::Value as Json;
use ub_runtime::__private::{is_read_only, only_reads, parse_request};
use ub_runtime::{Db, Error, ErrorKind, Session};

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
    let (mut input, mut has_failed) = (Input::new(std::io::stdin().lock()), false);
    while let Some((number, bytes)) =
        input.next().or_else(|error| fail(format!("cannot read the input: {error}")))?
    {
        let request = match bytes.len() {
            length if length > MAX_REQUEST_BYTES => Err(Error::new(
                ErrorKind::Limit,
                format!("a request can have at most {MAX_REQUEST_BYTES} bytes"),
            )),
            _ if bytes.iter().all(|byte| {
                byte.is_ascii_whitespace() || [0, 0x1A, 0xEF, 0xBB, 0xBF, 0xFE, 0xFF].contains(byte)
            }) =>
            {
                continue;
            }
            _ => parse_request(&bytes),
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
