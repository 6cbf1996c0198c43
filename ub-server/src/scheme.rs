//! The arithmetic of UnityBase's `UB` sign-in scheme, which server and client share.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use ub_runtime::{Error, ErrorKind, Result};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) fn sha256(parts: &[&str]) -> String {
    hex(&parts.iter().fold(Sha256::new(), |hash, part| hash.chain_update(part)).finalize())
}

/// 64 hex digits that nobody can guess.
pub(crate) fn random_hex() -> Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| {
        Error::new(ErrorKind::Database, format!("the system gave no random bytes: {error}"))
    })?;
    Ok(hex(&bytes))
}

/// Compares two secrets in constant time, so that the time does not tell where they differ.
pub(crate) fn same_secret(one: &str, other: &str) -> bool {
    one.as_bytes().ct_eq(other.as_bytes()).into()
}

/// The secret word of a password. It is what `uba_user.uPasswordHashHexa` holds.
pub(crate) fn secret_word(password: &str) -> String {
    sha256(&["salt", password])
}

/// The name that a server at `path` has in a sign-in.
pub(crate) fn app_name(path: &str) -> String {
    let name = path.replace('/', "").to_lowercase();
    if name.is_empty() { "/".into() } else { name }
}

/// What a client sends as `password`.
pub(crate) fn proof(
    app: &str,
    server_nonce: &str,
    client_nonce: &str,
    login: &str,
    secret_word: &str,
) -> String {
    sha256(&[app, server_nonce, client_nonce, &login.to_lowercase(), secret_word])
}

/// What follows `UB ` in a request's `Authorization`. `key` is the `result` of the sign-in.
pub(crate) fn signature(session: u32, key: &str, secret_word: &str, time: u32) -> String {
    let checksum = crc32fast::hash(format!("{key}{secret_word}{time:08x}").as_bytes());
    format!("{session:08x}{time:08x}{checksum:08x}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_values_of_the_real_client() {
        let secret = secret_word("demo-password");
        assert_eq!(secret, "4d4d713068adb6b3558ca26e7852c247edcb58977800a307d77bff7c6bfeed4b");
        let client_nonce = "cdd3830b471a83dfa385fe662844cab5b3349a6fb762bb3fbf7abea1bcd4caac";
        let password = proof(&app_name("/"), &"a".repeat(64), client_nonce, "Demo", &secret);
        assert_eq!(password, "2555ea7f0ad12a532357e342fe7b0edc2ac4bae7b1894bbd94af3ee56629d654");
        let key = format!("305419896+{}", "b".repeat(64));
        assert_eq!(
            signature(305_419_896, &key, &secret, 1_704_164_645),
            "1234567865937d25a14f2154"
        );
    }
}
