//! What an untrusted caller may see and change, on small domains that each test writes itself.

mod accounts;
mod derived;
mod rule_mistakes;
mod rules;
mod sizes;
mod strict;

use crate::support::merged;
use crate::support::office::*;
use serde_json::{Value as Json, json};
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::Env;
