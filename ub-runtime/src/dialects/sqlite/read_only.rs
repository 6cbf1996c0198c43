//! Opens a file that this process may not write.
//!
//! To read a file in WAL mode, SQLite makes two more beside it. It cannot in a read-only folder, and
//! in any other it would leave them behind, read-only too. With `immutable` it makes none, and takes
//! no lock. That is right only for a file that has no writer.

use crate::Error;
use crate::error::Cause;
use std::borrow::Cow;
use std::io::ErrorKind;
use std::path::Path;

pub(super) fn url_to_open(url: &str) -> Cow<'_, str> {
    if url.starts_with("file:") || !has_no_writer(url) {
        return url.into();
    }
    let path = url.replace('%', "%25").replace('?', "%3F").replace('#', "%23");
    let authority = if path.starts_with('/') { "//" } else { "" };
    format!("file:{authority}{path}?immutable=1").into()
}

/// The cause, if the first read has failed for want of the files beside the database. The file's
/// owner may write at any time, so only the user can say that `immutable` is safe.
pub(super) fn why_unreadable(error: &Error) -> Option<&'static str> {
    let lacks_files = error.cause() == Some(&Cause::ReadOnly)
        || error.message().contains("unable to open database file");
    lacks_files.then_some(
        "even to read it, SQLite needs its `-wal` and `-shm` files, and this user can neither open nor \
         make them. Give the user the right to write the file and its folder, or read while its owner \
         has it open. If nothing writes to it meanwhile, open it as `file:PATH?immutable=1`",
    )
}

fn has_no_writer(file: &str) -> bool {
    let has_journal =
        || ["wal", "journal"].iter().any(|end| Path::new(&format!("{file}-{end}")).exists());
    std::fs::metadata(file).is_ok_and(|own| {
        own.is_file()
            && !has_journal()
            && (own.permissions().readonly() || is_on_read_only_disk(file))
    })
}

/// The file itself is not opened, since closing it would drop the locks that SQLite holds on it.
/// To remove a folder that is not there changes nothing, and a read-only disk says so first.
fn is_on_read_only_disk(file: &str) -> bool {
    let missing = format!("{file}-no-such-folder");
    std::fs::remove_dir(missing).is_err_and(|error| error.kind() == ErrorKind::ReadOnlyFilesystem)
}
