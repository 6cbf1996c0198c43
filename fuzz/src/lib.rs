//! What the fuzz targets share.

use std::sync::LazyLock;
use std::time::Duration;
use ub_codegen::meta::Loader;
use ub_runtime::prelude::*;

/// Loads a folder with that one file and generates its code, or renders its errors.
pub fn generate(name: &str, content: &[u8]) {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    if let Err(errors) = ub_codegen::Builder::new(folder.path()).generate() {
        assert!(!errors.render(true).is_empty());
    }
}

/// Runs `work` in a read-only transaction on the suite's domain.
pub fn read(work: impl FnOnce(&Tx)) {
    static DB: LazyLock<Db> = LazyLock::new(|| {
        let domain = Loader::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/models"))
            .load()
            .unwrap()
            .domain;
        let db = DbOptions::new(":memory:")
            .connection("archive", ":memory:")
            .open_domain(domain)
            .unwrap();
        db.migrate().unwrap();
        db
    });
    let session = Session::system().with_statement_timeout(Duration::from_secs(1));
    let _ = DB.read(&session, |tx| {
        work(tx);
        Ok(())
    });
}
