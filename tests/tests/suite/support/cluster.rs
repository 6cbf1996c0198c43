//! PostgreSQL servers and poolers of a test's own, on loopback.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

/// One `name = value` on each line. CI runs a part of the suite under them too.
pub const UNUSUAL_SETTINGS: &str = include_str!("../../../unusual-settings.txt");

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// A shell line that runs in `folder`, with the servers' programs on its path. Those programs
/// refuse to run as root.
fn shell(folder: &TempDir, line: &str) -> Command {
    let id =
        |arguments: &[&str]| output(Command::new("id").args(arguments)).parse::<u32>().unwrap();
    let programs = output(Command::new("pg_config").arg("--bindir"));
    let mut command = Command::new("sh");
    command
        .args(["-c", line])
        .current_dir(folder)
        .env("PATH", format!("{programs}:/usr/sbin:/usr/bin:/bin"));
    if id(&["-u"]) == 0 {
        command.uid(id(&["-u", "postgres"])).gid(id(&["-g", "postgres"]));
    }
    command
}

fn folder_and_port() -> (TempDir, u16) {
    let folder = TempDir::new().unwrap();
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o777)).unwrap();
    (folder, TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port())
}

pub struct Cluster {
    folder: TempDir,
    port: u16,
}

impl Cluster {
    pub fn new() -> Self {
        Self::made_by("initdb -D data -A trust -U ub -E UTF8 --locale C --wal-segsize 1 --no-sync")
    }

    pub fn replica(&self) -> Self {
        Self::made_by(&format!("pg_basebackup -D data -d {} -R -c fast --no-sync", self.url()))
    }

    fn made_by(line: &str) -> Self {
        let (folder, port) = folder_and_port();
        output(&mut shell(&folder, line));
        let cluster = Self { folder, port };
        cluster.start("unlimited");
        cluster
    }

    pub fn url(&self) -> String {
        format!("postgres://ub@127.0.0.1:{}/postgres", self.port)
    }

    /// Starts the server with a limit on the size of its files, as `ulimit -f` takes it.
    pub fn start(&self, file_blocks: &str) {
        let settings = format!("-p {} -h 127.0.0.1 -k . -c shared_buffers=16MB", self.port);
        output(&mut shell(
            &self.folder,
            &format!("ulimit -f {file_blocks}; pg_ctl -D data -l log -w -o '{settings}' start"),
        ));
    }

    /// Ends the server as a crash would.
    pub fn crash(&self) {
        output(&mut shell(&self.folder, "pg_ctl -D data -m immediate stop || true"));
    }

    /// PgBouncer in transaction mode, with two connections to this server.
    pub fn pooler(&self) -> Pooler {
        let (folder, port) = folder_and_port();
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={} user=ub\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
             unix_socket_dir =\nauth_type = any\npool_mode = transaction\n\
             default_pool_size = 2\nserver_round_robin = 1\n",
            self.port
        );
        std::fs::write(folder.path().join("pgbouncer.ini"), settings).unwrap();
        let mut process =
            shell(&folder, "exec pgbouncer pgbouncer.ini").stderr(Stdio::null()).spawn().unwrap();
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(
                process.try_wait().unwrap().is_none(),
                "pgbouncer did not start; is it installed?"
            );
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        Pooler { url: format!("postgres://ub@127.0.0.1:{port}/postgres"), process, _folder: folder }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.crash();
    }
}

pub struct Pooler {
    pub url: String,
    process: Child,
    _folder: TempDir,
}

impl Drop for Pooler {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
