//! Answers a client's array of requests with the text that a server sends.
//!
//! A select writes its rows as text while they arrive, unless the app's code could look at them.

use super::request::read_call;
use super::respond::{ROWS, add_total, answer_from_cache};
use super::ubql::run_state;

use crate::dataset::RowsText;
use crate::query::Trust;
use crate::{Error, Result, Tx};
use serde_json::Value as Json;
use std::io::Write;

impl Tx {
    /// As [`Tx::ubql_from_client`] for an array, except that an error must end the transaction.
    pub(crate) fn reply_to(&self, batch: &Json) -> Result<Vec<u8>> {
        if self.db().is_remote() {
            return Ok(self.ubql_from_client(batch.clone())?.to_string().into());
        }
        self.check_rights_to_all(batch)?;
        let (mut text, mut rows) = (b"[".to_vec(), 0);
        for request in batch.as_array().into_iter().flatten() {
            if text.len() > 1 {
                text.push(b',');
            }
            rows += self.write_response(request, &mut text)? as u64;
            if let Some(most) = self.session().max_rows().filter(|&most| rows > most) {
                return Err(Error::limit(format!("the batch returns more than {most} rows")));
            }
        }
        text.push(b']');
        Ok(text)
    }

    /// Runs a request whose right was checked, and gives the number of its rows.
    fn write_response(&self, request: &Json, out: &mut Vec<u8>) -> Result<usize> {
        let (entity, method) = self.addressee(request)?;
        let request = request.as_object().cloned().unwrap_or_default();
        let mut state = read_call(self, entity, method, &request, Trust::Client)?;
        state.progress.wants_text = self.pipeline(entity.id, method)?.is_plain_select();
        let (mut response, rows) = run_state(self, method, request, &mut state)?;
        let Some(rows) = rows else {
            return Ok(write!(out, "{}", Json::Object(response)).map(|()| 0)?);
        };

        let text = state.rows_text.unwrap_or_else(|| RowsText::of(&rows));
        response.insert(ROWS.into(), Json::Null);
        add_total(&mut response, &rows);
        let is_cached = answer_from_cache(self, &mut response, entity, text.count(), |_| {
            let mut array = Vec::new();
            text.write(rows.fields(), &mut array);
            String::from_utf8(array).unwrap_or_default()
        });
        for (at, (key, value)) in response.iter().enumerate() {
            write!(out, "{}{}:", if at == 0 { '{' } else { ',' }, Json::from(key.as_str()))?;
            match key == ROWS && !is_cached {
                true => text.write(rows.fields(), out),
                false => write!(out, "{value}")?,
            }
        }
        out.push(b'}');
        Ok(if is_cached { 0 } else { text.count() })
    }
}
