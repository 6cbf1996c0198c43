//! Connections that do nothing are closed, and their number has a cap.

use crate::support::http::Running;
use std::io::{Read, Result, Write};
use std::net::TcpStream;
use std::time::Duration;
use ub_server::Listener;
use ub_server::axum::{Router, routing::get};

const IDLE: Duration = Duration::from_millis(300);
/// More than the system keeps for a client that does not read.
const LARGE: usize = 64 << 20;

fn start(limit: fn(Listener) -> Listener) -> Running {
    let slow = async || {
        tokio::time::sleep(IDLE * 3).await;
        "done"
    };
    let router = Router::new()
        .route("/", get(async || "done"))
        .route("/slow", get(slow))
        .route("/large", get(async || vec![b'a'; LARGE]));
    Running::start_with(router, limit)
}

fn connect(server: &Running, sent: &str) -> Result<TcpStream> {
    let mut stream = TcpStream::connect(server.url.trim_start_matches("http://"))?;
    stream.set_read_timeout(Some(Duration::from_secs(20)))?;
    stream.write_all(sent.as_bytes()).map(|()| stream)
}

fn get_at(path: &str) -> String {
    format!("GET {path} HTTP/1.1\r\nhost: a\r\n\r\n")
}

/// All that the server sends before it closes the connection. It fails if that stays open.
fn until_closed(mut stream: TcpStream) -> Result<String> {
    let mut text = String::new();
    stream.read_to_string(&mut text).map(|_| text)
}

#[test]
fn a_connection_without_a_whole_header_is_closed() -> Result<()> {
    let server = start(|listener| listener.idle_time(IDLE));
    for sent in ["", "GET / HTTP/1.1\r\nhost"] {
        assert_eq!(until_closed(connect(&server, sent)?)?, "");
    }
    // To send a little now and then does not help.
    let mut trickling = connect(&server, "GET / HTTP/1.1\r\nhost: ")?;
    let is_closed = (0..400).any(|_| {
        std::thread::sleep(IDLE / 6);
        trickling.write_all(b"a").is_err()
    });
    assert!(is_closed);
    Ok(())
}

#[test]
fn a_connection_is_closed_when_idle_and_not_while_it_is_answered() -> Result<()> {
    let server = start(|listener| listener.idle_time(IDLE));
    assert!(until_closed(connect(&server, &get_at("/slow"))?)?.ends_with("done"));
    Ok(())
}

#[test]
fn a_client_that_reads_nothing_loses_its_reply() -> Result<()> {
    let server = start(|listener| listener.idle_time(IDLE));
    let stream = connect(&server, &get_at("/large"))?;
    stream.peek(&mut [0])?;
    std::thread::sleep(IDLE * 5);
    assert!(until_closed(stream)?.len() < LARGE);
    Ok(())
}

#[test]
fn at_the_cap_a_new_connection_replaces_the_one_that_is_idle_longest() -> Result<()> {
    let server = start(|listener| listener.max_connections(2).idle_time(Duration::MAX));
    let last_request = "GET / HTTP/1.0\r\n\r\n";
    let (oldest, mut newer) = (connect(&server, "")?, connect(&server, "")?);
    assert!(until_closed(connect(&server, last_request)?)?.ends_with("done"));
    assert_eq!(until_closed(oldest)?, "");
    newer.write_all(last_request.as_bytes())?;
    assert!(until_closed(newer)?.ends_with("done"));
    Ok(())
}

#[test]
fn at_the_cap_a_new_connection_waits_for_one_that_is_answered() -> Result<()> {
    let server = start(|listener| listener.max_connections(1));
    let busy = connect(&server, &get_at("/slow"))?;
    assert!(until_closed(connect(&server, "GET / HTTP/1.0\r\n\r\n")?)?.ends_with("done"));
    busy.set_nonblocking(true)?;
    assert!(until_closed(busy)?.ends_with("done"));
    Ok(())
}
