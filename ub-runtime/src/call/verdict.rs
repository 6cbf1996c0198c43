//! Tests the row of a write against a rule.

use super::{Call, CallState};
use crate::query::{Flags, Node};
use crate::schema::{AttrId, Values};
use crate::{Result, Value};

fn holds(verdict: &Value) -> bool {
    verdict.as_i64() == Some(1)
}

/// For mixins: see [`extend`](crate::extend).
impl<E> Call<'_, E> {
    /// Whether the call's row, as it is stored now, meets a rule's condition. None if there is no
    /// such row.
    ///
    /// # Errors
    /// Those of a select.
    pub fn row_meets(&self, condition: Node) -> Result<Option<bool>> {
        let verdict = condition.choose(Node::value(1), Node::value(0));
        let query = self.own_row().selecting([verdict.clone()]);
        let rows = match self.info().facts.is_stored {
            true => self.tx.raw().select(query)?,
            false => self.tx.select(query.flagged(Flags::skip_row_rules))?,
        };
        let meeting = rows.iter().filter(|row| holds(&row[0])).count();
        // Without a key, these are all the rows that have the call's values.
        if self.info().has_no_key() && 0 < meeting && meeting < rows.len() {
            return Ok(Some(!self.needs_stored_row(&verdict) && self.holds_for_values(verdict)?));
        }
        Ok((!rows.is_empty()).then_some(meeting > 0))
    }

    /// Whether `verdict` may read something of a new row that the call's values do not tell.
    fn needs_stored_row(&self, verdict: &Node) -> bool {
        let info = self.info();
        let is_generated = |attr: AttrId| {
            info.twins(attr).any(|twin| info.meta(twin).generated.is_some())
                && !info.twins(attr).any(|twin| self.state.values.has(twin))
        };
        let is_unknown = |attr| is_generated(attr) || info.meta(attr).is_multi_lang;
        let has_unknown = info.attr_ids().any(is_unknown);
        verdict.has_part(&|node| match node {
            Node::Attr(path) => path.steps().first().is_none_or(|&attr| {
                info.holders(attr).into_iter().any(is_unknown)
                    || (has_unknown && info.meta(attr).is_computed())
            }),
            Node::InQuery(..)
            | Node::Exists(_)
            | Node::Scalar(_)
            | Node::Free(_)
            | Node::Named { .. } => has_unknown,
            _ => false,
        })
    }

    /// Computes `verdict` on a row that has the call's values, and the defaults.
    fn holds_for_values(&self, verdict: Node) -> Result<bool> {
        let mut row = Values::default();
        for entry in self.state.values.iter() {
            row.set(self.info().info(entry.attr).column_owner, entry.value.clone());
        }
        let mut state = CallState::new(self.own_query().selecting([verdict]));
        Call::new(self.tx, "select", &mut state, None)
            .answer_values([Ok((None, row))].into_iter())?;
        Ok(state.result.is_some_and(|result| result.rows().any(|row| holds(&row[0]))))
    }
}
