//! A relay on loopback in front of a test's PostgreSQL, which can stop answering.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

pub struct Relay {
    pub url: String,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    hangs: AtomicBool,
    is_over: AtomicBool,
    has_kept_bytes: AtomicBool,
    connections: AtomicUsize,
}

impl Relay {
    /// `url` has the form `postgres://user@host[:port]/…`.
    pub fn to(url: &str) -> Self {
        let server = url.rsplit_once('@').unwrap().1.split('/').next().unwrap();
        let (listener, state) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<State>::default());
        let url = url.replacen(server, &listener.local_addr().unwrap().to_string(), 1);
        let server =
            if server.contains(':') { server.to_owned() } else { format!("{server}:5432") };
        let shared = state.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                shared.connections.fetch_add(1, SeqCst);
                let server = TcpStream::connect(&server).unwrap();
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (from, to, shared) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), shared.clone());
                    std::thread::spawn(move || pass_on(from, to, &shared));
                }
            }
        });
        Self { url, state }
    }

    /// From now on it takes connections and bytes, and passes nothing on.
    pub fn hang(&self) {
        self.state.hangs.store(true, SeqCst);
    }

    /// Whether somebody has sent something since it hangs.
    pub fn has_kept_bytes(&self) -> bool {
        self.state.has_kept_bytes.load(SeqCst)
    }

    pub fn connections(&self) -> usize {
        self.state.connections.load(SeqCst)
    }
}

fn pass_on(mut from: TcpStream, mut to: TcpStream, state: &State) {
    let mut bytes = [0; 8192];
    from.set_read_timeout(Some(std::time::Duration::from_millis(100))).unwrap();
    // The connections end with the relay, so that the server's transactions do.
    while !state.is_over.load(SeqCst) {
        match from.read(&mut bytes) {
            Ok(0) => break,
            Ok(count) if !state.hangs.load(SeqCst) => drop(to.write_all(&bytes[..count])),
            Ok(_) => state.has_kept_bytes.store(true, SeqCst),
            Err(_) => {}
        }
    }
    let _ = to.shutdown(Shutdown::Both);
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.state.is_over.store(true, SeqCst);
    }
}
