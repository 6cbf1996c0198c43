//! The keys of the rows that a write by filter has found.
//!
//! They are all read before the first row is written, as a write can change which rows the filter finds.
//! So that memory does not grow with them, all but the last few wait in a temporary file.

use super::CHUNK;
use crate::schema::EntityInfo;
use crate::{AnyKey, Error, Result};
use std::io::{Read, Seek, SeekFrom, Write};
use tempfile::SpooledTempFile;

/// Up to this many bytes, the file stays in memory.
const BYTES_IN_MEMORY: usize = 1 << 20;

pub(super) struct Keys<'a> {
    entity: &'a EntityInfo,
    /// Each full chunk, as a JSON array of numbers or texts.
    file: SpooledTempFile,
    /// Where each of those ends.
    ends: Vec<u64>,
    latest: Vec<AnyKey>,
}

fn file_error(error: std::io::Error) -> Error {
    Error::database(format!("cannot keep the keys of the rows in a temporary file: {error}"))
        .with_source(error)
}

impl<'a> Keys<'a> {
    pub(super) fn new(entity: &'a EntityInfo) -> Self {
        Self {
            entity,
            file: SpooledTempFile::new(BYTES_IN_MEMORY),
            ends: Vec::new(),
            latest: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> u64 {
        (self.ends.len() * CHUNK + self.latest.len()) as u64
    }

    /// A key that equals the one before it is left out, as a join can repeat a row.
    pub(super) fn push(&mut self, key: AnyKey) -> Result<()> {
        if self.latest.last() == Some(&key) {
            return Ok(());
        }
        if self.latest.len() == CHUNK {
            let spelt = self.latest.drain(..).map(|key| {
                key.id().map_or_else(|| key.to_string().into(), serde_json::Value::from)
            });
            let text = spelt.collect::<serde_json::Value>().to_string();
            self.file.write_all(text.as_bytes()).map_err(file_error)?;
            self.ends.push(self.ends.last().unwrap_or(&0) + text.len() as u64);
        }
        self.latest.push(key);
        Ok(())
    }

    /// The keys, some at a time, in the order in which they came.
    pub(super) fn into_chunks(
        mut self,
    ) -> impl DoubleEndedIterator<Item = Result<Vec<AnyKey>>> + use<'a> {
        let count = self.ends.len() + usize::from(!self.latest.is_empty());
        (0..count).map(move |at| {
            if at < self.ends.len() { self.read(at) } else { Ok(std::mem::take(&mut self.latest)) }
        })
    }

    fn read(&mut self, chunk: usize) -> Result<Vec<AnyKey>> {
        let start = chunk.checked_sub(1).map_or(0, |before| self.ends[before]);
        let mut bytes = vec![0; (self.ends[chunk] - start) as usize];
        self.file
            .seek(SeekFrom::Start(start))
            .and_then(|_| self.file.read_exact(&mut bytes))
            .map_err(file_error)?;
        let keys: Vec<serde_json::Value> =
            serde_json::from_slice(&bytes).map_err(|error| file_error(error.into()))?;
        let read = |key: &serde_json::Value| match key.as_i64() {
            Some(id) => Ok(id.into()),
            None => self.entity.parse_key(key.as_str().unwrap_or_default()),
        };
        keys.iter().map(read).collect()
    }
}
