//! The rows of `ubrs_auth`: sessions, nonces and counts of failed sign-ins. They are in the
//! database so that any process of a server can answer any request.
//!
//! The three kinds of row use the columns as follows. `expires` is always Unix milliseconds.
//!
//! | `name`          | `owner`              | `secret`             | `number`                     |
//! |-----------------|----------------------|----------------------|------------------------------|
//! | `session:<id>`  |                      | Its details, as JSON | Time of the latest signature |
//! | `nonce:<nonce>` | The login and tenant | The nonce            |                              |
//! | `failed:…`      |                      |                      | The count                    |

use super::accounts::Account;
use crate::{Limits, scheme};
use serde_json::json;
use std::time::{Duration, SystemTime};
use ub_runtime::{Params, Result, Tx, Value};

const NONCE_LIFETIME: Duration = Duration::from_secs(5 * 60);

/// The unused nonces that one user can have. A sign-in does not say which it used, so each is
/// tried.
const NONCES_PER_USER: i64 = 256;

/// Unix time in milliseconds, some time from now.
fn after(wait: Duration) -> i64 {
    let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    i64::try_from(since_epoch.saturating_add(wait).as_millis()).unwrap_or(i64::MAX)
}

fn now() -> i64 {
    after(Duration::ZERO)
}

fn session_row_name(id: u32) -> String {
    format!("session:{id}")
}

fn nonce_row_name(nonce: &str) -> String {
    format!("nonce:{nonce}")
}

/// Ties a session to the password that it was started with, so that a new password ends it.
pub(super) fn seal(key: &str, secret_word: &str) -> String {
    scheme::sha256(&[key, secret_word])
}

/// A session as it is stored.
pub(super) struct StoredSession {
    pub id: u32,
    /// What the client got as `result`. A signature needs both this and the user's secret word.
    pub key: String,
    /// What [`seal`] gave when the session started.
    pub seal: String,
    pub login: String,
    pub user: i64,
    pub tenant: i64,
    /// The time in the latest signature, by the client's clock.
    pub latest_time: i64,
    /// When it ends unless it is used again.
    expires: i64,
    /// When it ends however much it is used.
    ends: i64,
}

impl StoredSession {
    /// `row` holds `secret`, `number` and `expires`.
    fn from_row(id: u32, row: &[Value]) -> Option<Self> {
        let details: serde_json::Value = serde_json::from_str(row[0].as_str()?).ok()?;
        Some(Self {
            id,
            key: details["key"].as_str()?.to_owned(),
            seal: details["seal"].as_str()?.to_owned(),
            login: details["login"].as_str()?.to_owned(),
            user: details["user"].as_i64()?,
            tenant: details["tenant"].as_i64()?,
            latest_time: row[1].as_i64()?,
            expires: row[2].as_i64()?,
            ends: details["ends"].as_i64()?,
        })
    }

    /// Whether a request that was signed at `time` should be written down.
    ///
    /// A write for every request would be slow. So the row is renewed only once its time is a sixth
    /// of the allowed lag behind, or a tenth of the idle time has passed.
    pub(super) fn needs_renewal(&self, time: u32, limits: &Limits) -> bool {
        let step = (limits.signature_lag / 6).as_secs().max(1);
        i64::from(time) >= self.latest_time.saturating_add_unsigned(step)
            || self.expires < after(limits.session_idle.mul_f32(0.9)).min(self.ends)
    }
}

/// The table, within one transaction.
pub(super) struct Store<'a>(pub &'a Tx);

impl Store<'_> {
    // The table has no entity. It is in the users' database, so its SQL runs through their store.
    fn rows(&self, sql: &str, params: impl Into<Params>) -> Result<Vec<Vec<Value>>> {
        let mut users = self.0.store_named("uba_user")?;
        Ok(users.run_sql(sql, params)?.rows().map(<[Value]>::to_vec).collect())
    }

    fn execute(&self, sql: &str, params: impl Into<Params>) -> Result<usize> {
        self.0.store_named("uba_user")?.exec_sql(sql, params)
    }

    /// Adds a row, and tells whether its name was free.
    fn add(&self, name: String, owner: &str, secret: String, expires: i64) -> Result<bool> {
        let sql = "INSERT INTO ubrs_auth VALUES (?, ?, ?, 0, ?) ON CONFLICT DO NOTHING";
        let added =
            self.execute(sql, [name.into(), owner.into(), secret.into(), expires.into()])?;
        Ok(added == 1)
    }

    /// Removes a row, and tells whether it was there.
    pub(super) fn remove(&self, name: &str) -> Result<bool> {
        Ok(self.execute("DELETE FROM ubrs_auth WHERE name = ?", [name.into()])? == 1)
    }

    pub(super) fn remove_expired(&self) -> Result<()> {
        self.execute("DELETE FROM ubrs_auth WHERE expires < ?", [now().into()]).map(drop)
    }

    /// Adds a nonce, and removes the owner's oldest ones if there are too many.
    pub(super) fn add_nonce(&self, owner: &str, nonce: &str) -> Result<()> {
        self.add(nonce_row_name(nonce), owner, nonce.to_owned(), after(NONCE_LIFETIME))?;
        let sql = "DELETE FROM ubrs_auth WHERE owner = :owner: AND name NOT IN \
                   (SELECT name FROM ubrs_auth WHERE owner = :owner: \
                   ORDER BY expires DESC LIMIT :most:)";
        self.execute(sql, json!({"owner": owner, "most": NONCES_PER_USER})).map(drop)
    }

    /// The owner's unused nonces, the newest first.
    pub(super) fn nonces(&self, owner: &str) -> Result<Vec<String>> {
        let rows = self.rows(
            "SELECT secret FROM ubrs_auth WHERE owner = ? AND expires >= ? ORDER BY expires DESC",
            [owner.into(), now().into()],
        )?;
        Ok(rows.iter().map(|row| row[0].to_string()).collect())
    }

    /// Removes a nonce, and tells whether it was still unused. If two requests use it at once, only
    /// one of them gets `true`.
    pub(super) fn use_nonce(&self, nonce: &str) -> Result<bool> {
        self.remove(&nonce_row_name(nonce))
    }

    /// Counts an attempt, and gives the count since the start of the current window.
    ///
    /// The row stays locked until the transaction ends, so parallel guesses are counted one by one.
    pub(super) fn count_attempt(&self, name: &str, window: Duration) -> Result<i64> {
        let sql = "INSERT INTO ubrs_auth VALUES (:name:, '', '', 1, :expires:) \
                   ON CONFLICT (name) DO UPDATE SET \
                   number = CASE WHEN ubrs_auth.expires < :now: \
                   THEN 1 ELSE ubrs_auth.number + 1 END, \
                   expires = CASE WHEN ubrs_auth.expires < :now: \
                   THEN :expires: ELSE ubrs_auth.expires END \
                   RETURNING number";
        let rows = self.rows(sql, json!({"name": name, "now": now(), "expires": after(window)}))?;
        Ok(rows.first().and_then(|row| row[0].as_i64()).unwrap_or(i64::MAX))
    }

    /// Adds a session, and tells whether its ID was free.
    pub(super) fn add_session(
        &self,
        id: u32,
        key: &str,
        account: &Account,
        limits: &Limits,
    ) -> Result<bool> {
        let ends = after(limits.session_lifetime);
        let details = json!({
            "key": key,
            "seal": seal(key, &account.secret_word),
            "login": account.session.login(),
            "user": account.session.user_id(),
            "tenant": account.session.tenant(),
            "ends": ends,
        });
        let expires = after(limits.session_idle).min(ends);
        self.add(session_row_name(id), "", details.to_string(), expires)
    }

    /// The session with that ID, unless it has ended.
    pub(super) fn session(&self, id: u32) -> Result<Option<StoredSession>> {
        let rows = self.rows(
            "SELECT secret, number, expires FROM ubrs_auth WHERE name = ? AND expires >= ?",
            [session_row_name(id).into(), now().into()],
        )?;
        Ok(rows.first().and_then(|row| StoredSession::from_row(id, row)))
    }

    /// Starts the session's idle time again, and notes a signature's time if it is the latest.
    pub(super) fn renew_session(
        &self,
        session: &StoredSession,
        time: u32,
        limits: &Limits,
    ) -> Result<()> {
        let sql = "UPDATE ubrs_auth SET expires = :expires:, \
                   number = CASE WHEN number < :time: THEN :time: ELSE number END \
                   WHERE name = :name:";
        let name = session_row_name(session.id);
        let expires = after(limits.session_idle).min(session.ends);
        self.execute(sql, json!({"name": name, "time": time, "expires": expires})).map(drop)
    }

    pub(super) fn remove_session(&self, id: u32) -> Result<()> {
        self.remove(&session_row_name(id)).map(drop)
    }
}
