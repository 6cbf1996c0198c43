//! What several tests share.

#[cfg(feature = "postgres")]
pub mod cluster;
pub mod dice;
pub mod http;
pub mod office;

pub mod schema;
pub mod shop;
pub mod trace;
pub mod worker;

use ub_runtime::prelude::*;
use ub_tests::Env;
use ub_tests::domain::*;

/// Asserts that a call failed with that kind, and that its message has each of the texts.
#[track_caller]
pub fn refused<T>(outcome: Result<T>, kind: ErrorKind, texts: &[&str]) -> Error {
    let Err(error) = outcome else { panic!("it succeeded, but should fail as {kind:?}") };
    assert_eq!(error.kind(), kind, "{error}");
    mentions(&error.to_string(), texts);
    error
}

#[track_caller]
pub fn mentions(message: &str, texts: &[&str]) {
    for text in texts {
        assert!(message.contains(text), "`{text}` is not in: {message}");
    }
}

pub fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// An instant, or the midnight of a day.
pub fn at(text: &str) -> DateTime<Utc> {
    text.parse().unwrap_or_else(|_| day(text).and_hms_opt(0, 0, 0).unwrap().and_utc())
}

pub fn money(text: &str) -> Decimal {
    text.parse().unwrap()
}

/// A new user who may call every method as an untrusted caller.
pub fn user(env: &Env, login: &str) -> Result<Session> {
    env.run(|tx| {
        tx.store::<UbaEls>().insert(NewUbaEls {
            description: format!("for {login}"),
            entity_mask: "*".into(),
            method_mask: "*".into(),
            rule_role: Id::new(3),
        })?;
        tx.store::<UbaUser>().insert(NewUbaUser { name: login.into() })
    })?;
    env.db().session(login)
}

/// The rows of a UBQL response.
pub fn data(response: serde_json::Value) -> serde_json::Value {
    response["resultData"]["data"].clone()
}

/// Every file below a folder, by its path from there.
pub fn files(folder: &std::path::Path) -> Vec<String> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        match entry.path().is_dir() {
            true => found.extend(files(&entry.path()).iter().map(|own| format!("{name}/{own}"))),
            false => found.push(name),
        }
    }
    found.sort();
    found
}

/// Settings for a property test that takes the same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::TestRunner {
    use proptest::test_runner::{Config, RngSeed, TestRunner};
    let number = |name| std::env::var(name).ok().and_then(|text| text.parse::<u32>().ok());
    TestRunner::new(Config {
        cases: number("PROPTEST_CASES").unwrap_or(cases),
        rng_seed: RngSeed::Fixed(number("PROPTEST_RNG_SEED").unwrap_or(7).into()),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    })
}

/// An object with the members of `more` laid over it.
pub fn merged(mut object: serde_json::Value, more: serde_json::Value) -> serde_json::Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}
