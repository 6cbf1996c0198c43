//! The limits that keep one caller from using up a server.

use std::time::Duration;
use ub_runtime::__private::{PARSED_BYTES, RESULT_BYTES};

/// What one caller can ask of a server. Start from [`Limits::default`], and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of a UBQL request's body. The default is 4 MiB.
    pub body_bytes: usize,
    /// The bytes of memory that a body takes once it is parsed. The default is 64 MiB.
    pub parsed_bytes: u64,
    /// The bytes of an uploaded document. The default is 100 MiB.
    pub document_bytes: u64,
    /// The requests in one batch. The default is 1,000.
    pub batch_length: usize,
    /// The rows that one batch returns. The default is 100,000.
    pub rows: u64,
    /// The bytes of the results of one batch. The default is 64 MiB.
    pub result_bytes: u64,
    /// The bytes of memory that all requests together hold for their bodies and results. A large
    /// request is refused while there is no room for it. The default is 768 MiB.
    pub request_memory: u64,
    /// The bytes of memory that SQLite takes. It has one such limit for the whole process, which
    /// can only be lowered. None is set for a database that is in memory. The default is 512 MiB.
    pub database_memory: Option<u64>,
    /// The time that one batch takes, with the wait for its turn. A batch always has at least
    /// [`Limits::statement_time`]. The default is 2 minutes.
    pub batch_time: Duration,
    /// The time that one SQL statement runs. The default is 30 seconds.
    pub statement_time: Duration,
    /// The time that a sender may pause in a body. The default is 30 seconds.
    pub body_pause: Duration,
    /// The time without a request after which a session ends. The default is 30 minutes.
    pub session_idle: Duration,
    /// The time after which a session ends however much it is used. The default is 12 hours.
    pub session_lifetime: Duration,
    /// How much older than a session's latest signature another may be, since requests overtake
    /// each other. The default is 30 seconds.
    pub signature_lag: Duration,
    /// The failed sign-ins for one login from one address, after which further ones are refused
    /// for [`Limits::sign_in_pause`]. From all addresses it is ten times that. The default is 5.
    pub failed_sign_ins: u32,
    /// How long failed sign-ins count. The default is 5 minutes.
    pub sign_in_pause: Duration,
}

impl Limits {
    pub(crate) fn time_for_batch(&self) -> Duration {
        self.batch_time.max(self.statement_time)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 4 << 20,
            document_bytes: 100 << 20,
            batch_length: 1000,
            rows: 100_000,
            parsed_bytes: PARSED_BYTES,
            result_bytes: RESULT_BYTES,
            request_memory: 768 << 20,
            database_memory: Some(512 << 20),
            batch_time: Duration::from_secs(2 * 60),
            statement_time: Duration::from_secs(30),
            body_pause: Duration::from_secs(30),
            session_idle: Duration::from_secs(30 * 60),
            session_lifetime: Duration::from_secs(12 * 60 * 60),
            signature_lag: Duration::from_secs(30),
            failed_sign_ins: 5,
            sign_in_pause: Duration::from_secs(5 * 60),
        }
    }
}
