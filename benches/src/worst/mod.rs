//! 64 clients send the worst requests that we know to a server with the default limits, while one more
//! asks for a row. The server is a process of its own, so that its memory can be told from theirs.

mod client;
mod requests;

use crate::Outcome;
use crate::database::{Database, ENGINES};
use crate::report::{Report, median, megabytes, seconds};
use client::{Client, read_reply};
use requests::Attack;
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use ub_runtime::prelude::*;

const PASSWORD: &str = "for the worst run";
const CLIENTS: usize = 64;
/// Longer than a statement may run, so that a second wave is seen too.
const LENGTH: Duration = Duration::from_secs(35);

fn open(url: &str) -> Outcome<Db> {
    let models = concat!(env!("CARGO_MANIFEST_DIR"), "/worst");
    Ok(DbOptions::new(url).open_domain(ub_meta::Loader::new(models).users().load()?.domain)?)
}

/// What the server's process runs. It prints its address.
pub fn serve(url: &str) -> Outcome {
    let router = ub_server::Server::new(open(url)?).router();
    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        println!("{}", listener.local_addr()?);
        Ok(ub_server::serve(listener, router).await?)
    })
}

struct ServerProcess(Child);

impl Drop for ServerProcess {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn measure(report: &mut Report) -> Outcome {
    for engine in ENGINES {
        if !report.wants(&format!("worst/{engine}/")) {
            continue;
        }
        let (mut database, attacks) = (Database::empty(engine)?, requests::all());
        let db = open(&database.url)?;
        db.migrate()?;
        db.transaction(&Session::system(), |tx| {
            requests::fill(tx)?;
            ub_server::set_password(tx, "ann", PASSWORD)
        })?;
        drop(db);
        let alone = attacks.chunks(1).map(|one| (one[0].name, one));
        for (name, attacks) in alone.chain([("all_at_once", &attacks[..])]) {
            let name = format!("worst/{engine}/{name}_mb");
            if report.wants(&name) {
                let (peak, note) = run(&database.url, attacks)?;
                database.end_statements()?;
                report.add(name, peak, note);
            }
        }
    }
    Ok(())
}

/// Gives the server's peak memory, and how it answered.
fn run(url: &str, attacks: &[Attack]) -> Outcome<(f64, String)> {
    let mut command = Command::new(std::env::current_exe()?);
    let mut server = ServerProcess(command.args(["--serve", url]).stdout(Stdio::piped()).spawn()?);
    let mut address = String::new();
    BufReader::new(server.0.stdout.take().ok_or("no output")?).read_line(&mut address)?;
    let client = &Client::sign_in(address.trim(), "ann", PASSWORD)?;
    let bodies: Vec<_> =
        attacks.iter().map(|one| (one.batch.to_string(), one.reads_nothing)).collect();
    let is_over = &AtomicBool::new(false);

    std::thread::scope(|scope| {
        let turns = bodies.iter().cycle().take(CLIENTS);
        let senders: Vec<_> = turns
            .map(|(body, reads_nothing)| {
                scope.spawn(move || attack(client, body, *reads_nothing, is_over))
            })
            .collect();
        let (times, peak) = (ask_for_a_row(client), megabytes(server.0.id(), "VmHWM"));
        is_over.store(true, Relaxed);
        drop(server);
        let answers: BTreeSet<_> =
            senders.into_iter().flat_map(|one| one.join()).flatten().collect();
        let (times, answers) = (times?, Vec::from_iter(answers).join(" | "));
        let slowest = times.iter().copied().fold(0.0, f64::max);
        let note = format!(
            "a row in {:.3} s, at worst {slowest:.1} s; they got: {answers}",
            median(times)
        );
        Ok((peak?, note))
    })
}

/// Sends the body again and again, and gives the answers that it got.
fn attack(
    client: &Client,
    body: &str,
    reads_nothing: bool,
    is_over: &AtomicBool,
) -> BTreeSet<String> {
    let mut answers = BTreeSet::new();
    while !is_over.load(Relaxed) {
        let Ok(stream) = client.send("POST /ubql", body.as_bytes()) else { continue };
        while reads_nothing && !is_over.load(Relaxed) {
            std::thread::sleep(Duration::from_millis(100));
        }
        let reply = read_reply(stream).unwrap_or_default();
        let message =
            reply.split_once(r#""message":""#).and_then(|(_, rest)| rest.split(['"', ';']).next());
        answers.extend(message.or(reply.get(9..12)).map(str::to_owned));
    }
    answers
}

/// The seconds that each of the honest client's requests took. It fails if one is refused.
fn ask_for_a_row(client: &Client) -> Outcome<Vec<f64>> {
    let (start, body, mut times) = (Instant::now(), requests::small().to_string(), Vec::new());
    while start.elapsed() < LENGTH {
        std::thread::sleep(Duration::from_millis(200));
        let (time, reply) = seconds(|| read_reply(client.send("POST /ubql", body.as_bytes())?))?;
        if !reply.contains(r#""data":[[7]]"#) {
            return Err(format!("the server did not answer a small request: {reply}").into());
        }
        times.push(time);
    }
    Ok(times)
}
