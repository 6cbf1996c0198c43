//! Makes the description of a file.

use super::media_type;
use crate::{Document, Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Starts the description of a file. Its media type is the one that the name tells.
pub fn describe(original_name: &str) -> Document {
    let mut document = Document::default();
    original_name.clone_into(&mut document.original_name);
    document.content_type = media_type::of(original_name);
    document
}

/// Puts the size and the MD5 of a file into its description.
///
/// # Errors
/// If the file cannot be read.
pub fn measure(path: &Path, document: &mut Document) -> Result<()> {
    (document.size, document.md5) = size_and_md5(path).map_err(|error| Error::file(path, error))?;
    Ok(())
}

fn size_and_md5(path: &Path) -> std::io::Result<(u64, String)> {
    let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 16]);
    let (mut digest, mut size) = (md5::Context::new(), 0);
    loop {
        let length = file.read(&mut buffer)?;
        if length == 0 {
            return Ok((size, format!("{:x}", digest.finalize())));
        }
        digest.consume(&buffer[..length]);
        size += length as u64;
    }
}
