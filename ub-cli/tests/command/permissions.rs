//! A SQLite file in a folder that its reader may not write.

use super::{PROGRAM, item, succeeds, text};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use ub_runtime::Result;
use ub_tests::Env;

const NOBODY: u32 = 65534;

fn set_mode(path: &Path, mode: u32) -> std::io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

#[test]
fn a_file_that_another_may_write_says_how_it_can_be_read() -> Result<()> {
    let env = Env::sqlite();
    let (folder, model) = (env.folder(), env.write(&[("x_item.meta", &item(10))]));
    let (program, request) = (folder.join("ubrs"), folder.join("request"));
    succeeds(&["migrate", text(&model), "--db", &env.url]);
    fs::write(&request, r#"{"entity": "x_item", "method": "select", "fieldList": ["ID"]}"#)?;
    // The other user may have no way to the build's folder.
    assert!(Command::new("cp").args([PROGRAM, text(&program)]).status()?.success());
    assert!(Command::new("chmod").args(["-R", "a+rX", text(folder)]).status()?.success());
    let read = |url: &str| {
        let mut command = Command::new(&program);
        // No permission binds root.
        if fs::metadata(&request)?.uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        set_mode(folder, 0o555)?;
        let output = command
            .args(["query", text(&model), "--db", url])
            .stdin(File::open(&request)?)
            .output();
        set_mode(folder, 0o755)?;
        output.map(|own| String::from_utf8_lossy(&[own.stdout, own.stderr].concat()).into_owned())
    };
    let said = read(&env.url)?;
    assert!(said.contains("`-wal` and `-shm`") && said.contains("?immutable=1"), "{said}");
    let said = read(&format!("file:{}?immutable=1", env.url))?;
    assert!(said.contains(r#""rowCount":0"#), "{said}");

    let owner = env.open(ub_runtime::meta::Loader::new(&model));
    owner.migrate()?;
    let said = read(&env.url)?;
    assert!(said.contains(r#""rowCount":0"#), "{said}");
    Ok(())
}
