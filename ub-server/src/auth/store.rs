//! The rows of `ubrs_auth`: sessions, nonces and counts of failed sign-ins. They are in the
//! database so that any process of a server can answer any request.

use crate::Limits;
use serde_json::json;
use std::time::{Duration, SystemTime};
use ub_runtime::{Params, Result, Session, Tx, Value};

const NONCE_LIFETIME: Duration = Duration::from_secs(5 * 60);

/// The unused nonces that one user can have. A sign-in does not say which it used, so each is tried.
const NONCES_PER_USER: i64 = 256;

/// Unix time in milliseconds, some time from now.
fn after(wait: Duration) -> i64 {
    let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    i64::try_from(since_epoch.saturating_add(wait).as_millis()).unwrap_or(i64::MAX)
}

fn now() -> i64 {
    after(Duration::ZERO)
}

/// A session as it is stored.
pub(super) struct SignedIn {
    pub id: u32,
    /// What the client got as `result`. It signs nothing without the user's secret word.
    pub key: String,
    /// A hash of the key and that word, so that a new password ends the session.
    pub seal: String,
    pub login: String,
    pub user: i64,
    pub tenant: i64,
    /// The time in the latest signature, by the client's clock.
    pub latest_time: i64,
    expires: i64,
    ends: i64,
}

impl SignedIn {
    /// Most requests need not write.
    pub(super) fn needs_touch(&self, time: u32, limits: &Limits) -> bool {
        let step = (limits.signature_lag / 6).as_secs().max(1);
        i64::from(time) >= self.latest_time.saturating_add_unsigned(step)
            || self.expires < after(limits.session_idle.mul_f32(0.9)).min(self.ends)
    }
}

pub(super) struct Store<'a>(pub &'a Tx);

impl Store<'_> {
    fn rows(&self, sql: &str, params: impl Into<Params>) -> Result<Vec<Vec<Value>>> {
        Ok(self
            .0
            .store_named("uba_user")?
            .run_sql(sql, params)?
            .rows()
            .map(<[Value]>::to_vec)
            .collect())
    }

    fn execute(&self, sql: &str, params: impl Into<Params>) -> Result<usize> {
        self.0.store_named("uba_user")?.exec_sql(sql, params)
    }

    fn add(&self, name: String, owner: &str, secret: String, expires: i64) -> Result<bool> {
        let row = [name.into(), owner.into(), secret.into(), expires.into()];
        Ok(self
            .execute("INSERT INTO ubrs_auth VALUES (?, ?, ?, 0, ?) ON CONFLICT DO NOTHING", row)?
            == 1)
    }

    pub(super) fn remove_expired(&self) -> Result<()> {
        self.execute("DELETE FROM ubrs_auth WHERE expires < ?", [now().into()]).map(drop)
    }

    pub(super) fn add_nonce(&self, owner: &str, nonce: &str) -> Result<()> {
        self.add(format!("nonce:{nonce}"), owner, nonce.to_owned(), after(NONCE_LIFETIME))?;
        let sql = "DELETE FROM ubrs_auth WHERE owner = :owner: AND name NOT IN (SELECT name FROM ubrs_auth WHERE owner = :owner: ORDER BY expires DESC LIMIT :most:)";
        self.execute(sql, json!({"owner": owner, "most": NONCES_PER_USER})).map(drop)
    }

    /// The newest first.
    pub(super) fn nonces(&self, owner: &str) -> Result<Vec<String>> {
        let rows = self.rows(
            "SELECT secret FROM ubrs_auth WHERE owner = ? AND expires >= ? ORDER BY expires DESC",
            [owner.into(), now().into()],
        )?;
        Ok(rows.iter().map(|row| row[0].to_string()).collect())
    }

    /// Of two who use one nonce at once, only one hears `true`.
    pub(super) fn use_nonce(&self, nonce: &str) -> Result<bool> {
        self.remove(&format!("nonce:{nonce}"))
    }

    pub(super) fn remove(&self, name: &str) -> Result<bool> {
        Ok(self.execute("DELETE FROM ubrs_auth WHERE name = ?", [name.into()])? == 1)
    }

    /// Counts an attempt, and gives the count. The row stays locked, so guesses cannot race past it.
    pub(super) fn count_attempt(&self, name: &str, window: Duration) -> Result<i64> {
        let sql = "INSERT INTO ubrs_auth VALUES (:name:, '', '', 1, :expires:) ON CONFLICT (name) DO UPDATE SET \
                   number = CASE WHEN ubrs_auth.expires < :now: THEN 1 ELSE ubrs_auth.number + 1 END, \
                   expires = CASE WHEN ubrs_auth.expires < :now: THEN :expires: ELSE ubrs_auth.expires END RETURNING number";
        let rows = self.rows(sql, json!({"name": name, "now": now(), "expires": after(window)}))?;
        Ok(rows.first().and_then(|row| row[0].as_i64()).unwrap_or(i64::MAX))
    }

    /// Tells whether the ID was free.
    pub(super) fn add_session(
        &self,
        id: u32,
        key: &str,
        seal: &str,
        session: &Session,
        limits: &Limits,
    ) -> Result<bool> {
        let ends = after(limits.session_lifetime);
        let details = json!({"key": key, "seal": seal, "login": session.login(), "user": session.user_id(), "tenant": session.tenant(), "ends": ends});
        self.add(
            format!("session:{id}"),
            "",
            details.to_string(),
            after(limits.session_idle).min(ends),
        )
    }

    pub(super) fn session(&self, id: u32) -> Result<Option<SignedIn>> {
        let rows = self.rows(
            "SELECT secret, number, expires FROM ubrs_auth WHERE name = ? AND expires >= ?",
            [format!("session:{id}").into(), now().into()],
        )?;
        let read = |row: &Vec<Value>| {
            let details: serde_json::Value = serde_json::from_str(row[0].as_str()?).ok()?;
            let (text, number) = (
                |key: &str| details[key].as_str().map(str::to_owned),
                |key: &str| details[key].as_i64(),
            );
            Some(SignedIn {
                id,
                key: text("key")?,
                seal: text("seal")?,
                login: text("login")?,
                user: number("user")?,
                tenant: number("tenant")?,
                latest_time: row[1].as_i64()?,
                expires: row[2].as_i64()?,
                ends: number("ends")?,
            })
        };
        Ok(rows.first().and_then(read))
    }

    pub(super) fn touch(&self, session: &SignedIn, time: u32, limits: &Limits) -> Result<()> {
        let sql = "UPDATE ubrs_auth SET expires = :expires:, number = CASE WHEN number < :time: THEN :time: ELSE number END WHERE name = :name:";
        let expires = after(limits.session_idle).min(session.ends);
        self.execute(
            sql,
            json!({"name": format!("session:{}", session.id), "time": time, "expires": expires}),
        )
        .map(drop)
    }
}
