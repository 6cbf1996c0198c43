use crate::Value;
use crate::limits::RESULT_BYTES;
use crate::memory::Claim;
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// The user that owns the seed rows.
pub(crate) const SYSTEM_USER: i64 = 10;

/// UnityBase's user `root`.
const ROOT_USER: i64 = 7;
/// The tenant that owns the seed rows.
pub(crate) const SYSTEM_TENANT: i64 = 1;

/// Who makes the calls of a transaction. Cheap to clone.
///
/// [`Db::session`](crate::Db::session) loads one from the `uba` tables.
#[derive(Clone, Debug)]
pub struct Session(Arc<Details>);

#[derive(Clone, Debug)]
struct Details {
    user: Value,
    /// Whether the user is one of the app's own, whom no name or number makes an administrator.
    is_of_app: bool,
    /// Whether it is the system or a caller who has not signed in.
    is_nobody: bool,
    login: String,
    roles: Vec<Role>,
    groups: Vec<i64>,
    lang: Option<String>,
    tenant: i64,
    remote_ip: Option<IpAddr>,
    data: serde_json::Map<String, serde_json::Value>,
    statement_timeout: Option<Duration>,
    max_rows: Option<u64>,
    time_limit: Option<Duration>,
    max_result_bytes: u64,
    /// What a request holds of the memory of its server.
    claim: Option<Arc<Claim>>,
}

/// A role that a session holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Role {
    /// Its ID in `uba_role`.
    pub id: i64,
    /// Its name.
    pub name: String,
}

impl Session {
    /// UnityBase's user 10, `admin`, with the role `Admin`.
    pub fn system() -> Self {
        static SYSTEM: LazyLock<Session> = LazyLock::new(|| {
            Session::new(SYSTEM_USER, "admin")
                .with_role(1, "Admin")
                .with(|own| own.is_nobody = true)
        });
        SYSTEM.clone()
    }

    /// A user with the roles `Everyone` and `User`, in the default language and tenant 1.
    ///
    /// To write an entity that has `simpleAudit` or `safeDelete`, the ID must be in `uba_user`.
    pub fn new(user_id: impl Into<i64>, login: impl Into<String>) -> Self {
        Self::bare(user_id.into(), login.into()).with_role(3, "User")
    }

    /// One of the app's own users, in a domain with `userEntity`. `key` is that of the user's row.
    ///
    /// It has the roles `Everyone` and `User`, and is an administrator only with the role `Admin`.
    pub fn of(key: impl Into<Value>, login: impl Into<String>) -> Self {
        Self::new(0, login).with(|own| (own.user, own.is_of_app) = (key.into(), true))
    }

    /// UnityBase's user 20, who has not signed in.
    pub fn anonymous() -> Self {
        Self::bare(20, "anonymous".into())
            .with_role(2, "Anonymous")
            .with(|own| own.is_nobody = true)
    }

    fn bare(user_id: i64, login: String) -> Self {
        Self(Arc::new(Details {
            user: user_id.into(),
            is_of_app: false,
            is_nobody: false,
            login,
            roles: vec![Role { id: 0, name: "Everyone".into() }],
            groups: Vec::new(),
            lang: None,
            tenant: SYSTEM_TENANT,
            remote_ip: None,
            data: serde_json::Map::new(),
            statement_timeout: None,
            max_rows: None,
            time_limit: None,
            max_result_bytes: RESULT_BYTES,
            claim: None,
        }))
    }

    fn with(mut self, change: impl FnOnce(&mut Details)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// Adds a role.
    #[must_use]
    pub fn with_role(self, id: impl Into<i64>, name: impl Into<String>) -> Self {
        let role = Role { id: id.into(), name: name.into() };
        if self.0.roles.contains(&role) { self } else { self.with(|own| own.roles.push(role)) }
    }

    /// Adds a group.
    #[must_use]
    pub fn with_group(self, id: impl Into<i64>) -> Self {
        self.with(|own| own.groups.push(id.into()))
    }

    /// Sets the language that multi-language attributes are read and updated in. In one that the
    /// domain does not know, they are read in the default language, and their update is refused.
    #[must_use]
    pub fn with_lang(self, lang: impl Into<String>) -> Self {
        self.with(|own| own.lang = Some(lang.into()))
    }

    /// Sets the tenant.
    #[must_use]
    pub fn with_tenant(self, tenant: impl Into<i64>) -> Self {
        self.with(|own| own.tenant = tenant.into())
    }

    /// Sets the caller's address, for the audit trail.
    #[must_use]
    pub fn with_remote_ip(self, address: IpAddr) -> Self {
        self.with(|own| own.remote_ip = Some(address))
    }

    /// Keeps a value for the app's own handlers and rules, as UnityBase's `uData` does.
    #[must_use]
    pub fn with_data(self, key: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        self.with(|own| drop(own.data.insert(key.into(), value.into())))
    }

    /// Makes any statement that runs longer fail with a `limit` error.
    #[must_use]
    pub fn with_statement_timeout(self, timeout: Duration) -> Self {
        self.with(|own| own.statement_timeout = Some(timeout))
    }

    /// Makes an untrusted select that would return more rows fail with a `limit` error.
    #[must_use]
    pub fn with_max_rows(self, rows: u64) -> Self {
        self.with(|own| own.max_rows = Some(rows))
    }

    /// Makes a transaction that runs longer fail with a `limit` error. The time that it waits for a
    /// connection counts.
    #[must_use]
    pub fn with_time_limit(self, limit: Duration) -> Self {
        self.with(|own| own.time_limit = Some(limit))
    }

    /// Sets the most bytes that the results of one untrusted request, or of an array of them, may
    /// have. Past it they fail with a `limit` error. The default is 64 MiB.
    #[must_use]
    pub fn with_max_result_bytes(self, bytes: u64) -> Self {
        self.with(|own| own.max_result_bytes = bytes)
    }

    pub(crate) fn with_claim(self, claim: Arc<Claim>) -> Self {
        self.with(|own| own.claim = Some(claim))
    }

    /// The user's ID. It is 0 for a user whose key is no whole number.
    pub fn user_id(&self) -> i64 {
        self.0.user.as_i64().unwrap_or_default()
    }

    /// The user's key, of whatever type.
    pub fn user_key(&self) -> &Value {
        &self.0.user
    }

    pub(crate) fn is_nobody(&self) -> bool {
        self.0.is_nobody
    }

    /// The user's login.
    pub fn login(&self) -> &str {
        &self.0.login
    }

    /// The roles, those of the groups included.
    pub fn roles(&self) -> &[Role] {
        &self.0.roles
    }

    /// Whether it holds the role of that name.
    pub fn has_role(&self, name: &str) -> bool {
        self.roles().iter().any(|role| role.name == name)
    }

    /// The IDs of the user's groups.
    pub fn groups(&self) -> &[i64] {
        &self.0.groups
    }

    /// The language, if not the domain's default one.
    pub fn lang(&self) -> Option<&str> {
        self.0.lang.as_deref()
    }

    /// The tenant.
    pub fn tenant(&self) -> i64 {
        self.0.tenant
    }

    /// The caller's address.
    pub fn remote_ip(&self) -> Option<IpAddr> {
        self.0.remote_ip
    }

    /// What [`Session::with_data`] kept.
    pub fn data(&self) -> &serde_json::Map<String, serde_json::Value> {
        &self.0.data
    }

    /// Whether it holds the role `Admin`, or is the user `admin` with ID 10 or `root` with ID 7.
    pub fn is_admin(&self) -> bool {
        self.is_built_in_admin() || self.has_role("Admin")
    }

    pub(crate) fn is_built_in_admin(&self) -> bool {
        self.is_user(SYSTEM_USER, "admin") || self.is_root()
    }

    pub(crate) fn is_root(&self) -> bool {
        self.is_user(ROOT_USER, "root")
    }

    /// Neither alone proves it. An app may number its own users, and each tenant may have a `root`.
    fn is_user(&self, id: i64, login: &str) -> bool {
        !self.0.is_of_app && self.user_id() == id && self.login().eq_ignore_ascii_case(login)
    }

    /// The IDs that a grant can name to reach this session: the user, the roles and the groups.
    pub fn subject_ids(&self) -> Vec<i64> {
        let roles = self.roles().iter().map(|role| role.id);
        std::iter::once(self.user_id()).chain(roles).chain(self.groups().iter().copied()).collect()
    }

    pub(crate) fn statement_timeout(&self) -> Option<Duration> {
        self.0.statement_timeout
    }

    pub(crate) fn max_rows(&self) -> Option<u64> {
        self.0.max_rows
    }

    pub(crate) fn time_limit(&self) -> Option<Duration> {
        self.0.time_limit
    }

    pub(crate) fn max_result_bytes(&self) -> u64 {
        self.0.max_result_bytes
    }

    pub(crate) fn claim(&self) -> Option<&Claim> {
        self.0.claim.as_deref()
    }
}
