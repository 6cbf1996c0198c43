use crate::input::{Input, MAX_REQUEST_BYTES};
use crate::model::{Database, IfMissing, Source};
use crate::output::{self, Failure, Outcome, fail};
use clap::Args;
use serde_json::Value as Json;
use ub_runtime::__private::{PARSED_BYTES, RequestText, answer, only_reads};
use ub_runtime::{Db, Error, Result, Session};

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    database: Database,
    /// Run as this user, and not as user 10. With `userEntity` it is the user's key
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

/// The session of the row of `userEntity` that has that key.
fn own_user(db: &Db, users: &str, key: &str, tenant: i64) -> ub_runtime::Result<Session> {
    let found = db.read(&Session::system().with_tenant(tenant), |tx| {
        let users = tx.schema().entity(users)?;
        let key = users.parse_key(key)?;
        let row = tx.query(users).live(users).by_key(&key).filtered(tx.raw().in_partition(users));
        tx.raw().select_keys(row)?.pop().ok_or_else(|| users.not_found(&key))
    })?;
    Ok(Session::of(found.values()[0].clone(), key).with_tenant(tenant))
}

fn session(options: &Options, db: &Db) -> Outcome<Session> {
    let session = match (&options.user, &db.domain().user_entity) {
        (Some(key), Some(users)) => own_user(db, users, key, options.tenant)
            .or_else(|error| fail(format!("cannot run as `{key}`: {error}")))?,
        (Some(login), None) => db
            .session_in_tenant(login, options.tenant)
            .or_else(|error| fail(format!("cannot run as `{login}`: {error}")))?,
        (None, _) => Session::system().with_tenant(options.tenant),
    };
    let Some(lang) = &options.lang else { return Ok(session) };
    let domain = db.domain();
    let of_connections = domain.connections.iter().flat_map(|connection| &connection.support_lang);
    if domain.languages.iter().chain(of_connections).all(|known| known != lang) {
        return fail(format!(
            "unknown language `{lang}`; the domain has {}",
            domain.languages.join(", ")
        ));
    }
    Ok(session.with_lang(lang))
}

/// Whether a line has only spaces, NULs, DOS's end-of-file mark or the bytes of a byte-order mark.
fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| {
        byte.is_ascii_whitespace() || [0, 0x1A, 0xEF, 0xBB, 0xBF, 0xFE, 0xFF].contains(byte)
    })
}

fn respond(db: &Db, session: &Session, line: &[u8], is_client: bool) -> Result<Json> {
    if line.len() > MAX_REQUEST_BYTES {
        return Err(Error::limit(format!("a request can have at most {MAX_REQUEST_BYTES} bytes")));
    }
    let text = RequestText::decode(line)?;
    if is_client {
        text.measure(PARSED_BYTES)?;
    }
    let request = text.parse()?;
    answer(db, session, only_reads(&request), |tx| {
        if is_client { tx.ubql_from_client(request.clone()) } else { tx.ubql(request.clone()) }
    })
}

pub(crate) fn run(source: Source<'_>, options: &Options) -> Outcome {
    let db = options.database.open(source, IfMissing::Refuse, |own| own)?;
    let session = session(options, &db)?;
    let mut input = Input::new(std::io::stdin().lock());
    let mut has_failed = false;
    while let Some((number, line)) =
        input.next().or_else(|error| fail(format!("cannot read the input: {error}")))?
    {
        if line.len() <= MAX_REQUEST_BYTES && is_blank(&line) {
            continue;
        }
        let response = respond(&db, &session, &line, options.client).unwrap_or_else(|error| {
            output::error(&format!("line {number}: {error}"));
            has_failed = true;
            error.to_json()
        });
        // If the reader has left, the remaining requests are not run, which must not pass for success.
        output::print(&format!("{response}\n")).map_err(|failure| {
            if matches!(failure, Failure::ReaderLeft) { Failure::Reported } else { failure }
        })?;
    }
    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}
