//! The attributes that run a test on both databases.
//!
//! Each leaves its function as it is, and adds a module of the same name with the tests `sqlite`
//! and `postgres`. The second exists only with the feature `postgres` of the crate under test.

use proc_macro::{TokenStream, TokenTree};

/// Runs `fn name(env: &Env) -> Result<()>` on an empty database of each kind.
///
/// `#[on_both(runner)]` calls `runner(&env, name)` instead, so that the runner can prepare the
/// database and choose the test's argument. With several runners the test runs once with each, and
/// the modules are named `name_runner`.
#[proc_macro_attribute]
pub fn on_both(arguments: TokenStream, function: TokenStream) -> TokenStream {
    let arguments = arguments.to_string();
    let runners: Vec<_> = arguments.split_terminator(',').map(str::trim).collect();
    with_tests(function, |name| match runners[..] {
        [] => tests(name, &format!("super::{name}(&env)")),
        [runner] => tests(name, &format!("super::{runner}(&env, super::{name})")),
        _ => runners
            .iter()
            .map(|runner| {
                tests(&format!("{name}_{runner}"), &format!("super::{runner}(&env, super::{name})"))
            })
            .collect(),
    })
}

/// Runs `fn name(tx: &Tx) -> Result<()>` in a transaction on the suite's filled shop.
///
/// With `#[in_shop(remote)]` the transaction only reads, and the test runs a second time through a
/// server.
#[proc_macro_attribute]
pub fn in_shop(arguments: TokenStream, function: TokenStream) -> TokenStream {
    let runner = match arguments.to_string().as_str() {
        "" => "run",
        "remote" => "read_directly_and_remotely",
        other => panic!("`in_shop` takes `remote` or nothing, not `{other}`"),
    };
    with_tests(function, |name| {
        tests(name, &format!("crate::support::shop::{runner}(&env, super::{name})"))
    })
}

/// The function, followed by the code that `write` gives for its name.
fn with_tests(mut function: TokenStream, write: impl FnOnce(&str) -> String) -> TokenStream {
    let is_fn =
        |token: &TokenTree| matches!(token, TokenTree::Ident(word) if word.to_string() == "fn");
    let name = function.clone().into_iter().skip_while(|token| !is_fn(token)).nth(1);
    let name = name.expect("the attribute belongs on a function").to_string();
    function.extend(write(&name).parse::<TokenStream>().expect("the tests are valid Rust"));
    function
}

/// A module with one test for each database. `call` is an expression that uses `env`.
fn tests(module: &str, call: &str) -> String {
    format!(
        r#"mod {module} {{
            #[test]
            fn sqlite() -> ::ub_runtime::Result<()> {{
                let env = ::ub_tests::Env::sqlite();
                {call}
            }}

            #[cfg(feature = "postgres")]
            #[test]
            fn postgres() -> ::ub_runtime::Result<()> {{
                let env = ::ub_tests::Env::postgres();
                {call}
            }}
        }}"#
    )
}
