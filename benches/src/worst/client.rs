//! A client that sends bytes as they are, so that it takes little of the two cores itself.

use crate::Outcome;
use sha2::{Digest, Sha256};
use std::io::{Read, Write};
use std::net::TcpStream;

pub struct Client {
    address: String,
    /// The session's key, and the hash of the password.
    session: Option<(String, String)>,
}

fn sha256(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Client {
    pub fn sign_in(address: &str, login: &str, password: &str) -> Outcome<Self> {
        let client = Self { address: address.to_owned(), session: None };
        let step = |more: &str| -> Outcome<String> {
            let mut reply = String::new();
            client
                .send(&format!("POST /auth?AUTHTYPE=UB&userName={login}{more}"), b"")?
                .read_to_string(&mut reply)?;
            Ok(reply.split('"').nth(3).ok_or("the sign-in failed")?.to_owned())
        };
        let (secret, nonce) = (sha256(&format!("salt{password}")), step("")?);
        let proof = sha256(&format!("/{nonce}any{login}{secret}"));
        let key = step(&format!("&clientNonce=any&password={proof}"))?;
        Ok(Self { session: Some((key, secret)), ..client })
    }

    /// Sends a request on a new connection, from which the reply can be read.
    pub fn send(&self, method_and_path: &str, body: &[u8]) -> Outcome<TcpStream> {
        let mut head = format!("{method_and_path} HTTP/1.0\r\ncontent-length: {}\r\n", body.len());
        if let Some((key, secret)) = &self.session {
            let id: u32 = key.split('+').next().unwrap_or_default().parse()?;
            let now = chrono::Utc::now().timestamp();
            let sum = crc32fast::hash(format!("{key}{secret}{now:08x}").as_bytes());
            head += &format!("authorization: UB {id:08x}{now:08x}{sum:08x}\r\n");
        }
        let mut stream = TcpStream::connect(&self.address)?;
        stream.write_all((head + "\r\n").as_bytes())?;
        stream.write_all(body)?;
        Ok(stream)
    }
}

/// Reads a whole reply, and gives its start.
pub fn read_reply(mut stream: TcpStream) -> Outcome<String> {
    let mut start = Vec::new();
    (&mut stream).take(1000).read_to_end(&mut start)?;
    std::io::copy(&mut stream, &mut std::io::sink())?;
    Ok(String::from_utf8_lossy(&start).into_owned())
}
