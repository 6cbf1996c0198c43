//! The limits that keep one caller from using up a server.

use std::time::Duration;

/// What one caller can ask of a server. Start from [`Limits::default`], and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of a UBQL request's body. The default is 4 MiB.
    pub body_bytes: usize,
    /// The bytes of an uploaded document. The default is 100 MiB.
    pub document_bytes: u64,
    /// The requests in one batch. The default is 1,000.
    pub batch_length: usize,
    /// The rows that one batch returns. The default is 100,000.
    pub rows: u64,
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

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 4 << 20,
            document_bytes: 100 << 20,
            batch_length: 1000,
            rows: 100_000,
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
