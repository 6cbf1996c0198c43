//! Updates and deletes the rows that a filter finds.

use super::keys::Keys;
use super::{is_worth_retrying, key_among, old_attrs};
use crate::call::CallState;
use crate::call::compute;
use crate::call::wiring::Pipeline;
use crate::call::write::Logs;
use crate::query::{Flags, Formula, Node, Query};
use crate::schema::{AttrId, EntityInfo, Values};
use crate::sql::{Log, LogValue};
use crate::{AnyKey, Error, ErrorKind, Result, Tx, Value};

struct ByFilter<'a> {
    tx: &'a Tx,
    entity: &'a EntityInfo,
    /// That of `update` or of `delete`.
    pipeline: &'a Pipeline,
    /// Its query has the filter.
    call: &'a CallState,
}

impl Tx {
    /// Runs `method`, which is `update` or `delete`, for each row that the call's query finds, in the
    /// order of their keys. It gives their number.
    pub(crate) fn write_by_filter(&self, method: &str, call: &CallState) -> Result<u64> {
        let entity = self.entity_of(&call.query)?;
        let pipeline = self.pipeline(entity.id, method)?;
        self.transaction.check_writable()?;
        if call.query.flags.allow_select_safe_deleted {
            return Err(Error::invalid("a write by filter does not take deleted rows")
                .in_entity(&entity.name));
        }
        self.transaction.frame(|| ByFilter { tx: self, entity, pipeline, call }.run())
    }
}

impl<'a> ByFilter<'a> {
    fn run(&self) -> Result<u64> {
        self.check_formulas()?;
        match self.tx.transaction.frame(|| self.in_one_statement()) {
            Ok(Some(count)) => return Ok(count),
            Err(error) if self.entity.has_no_key() || !is_worth_retrying(&error) => {
                return Err(compute::blame_only_formula(&self.call.values, self.entity, error));
            }
            _ if self.entity.has_no_key() => {
                let problem = "it has no key, and its handlers, its mixins or the computed values need each row by itself";
                return Err(Error::invalid(problem).in_entity(&self.entity.name));
            }
            _ => {}
        }
        let mut keys = Keys::new(self.entity);
        let select = self.find_keys(self.filter(), &mut keys)?;
        if self.tx.may_have_been_outdated(&select)? {
            for locked in std::mem::replace(&mut keys, Keys::new(self.entity)).into_chunks() {
                let among = Node::has_any_key(&self.entity.key_attrs, &locked?);
                self.find_keys(self.filter().filtered(among), &mut keys)?;
            }
        }
        if self.pipeline.name == "update" { self.update_all(keys) } else { self.delete_all(keys) }
    }

    /// Refuses a value that is computed from what the same call writes in other rows. It would depend on
    /// the order of the rows.
    fn check_formulas(&self) -> Result<()> {
        let (entity, values) = (self.entity, &self.call.values);
        let is_changed =
            |attr| values.has(attr) || values.computed.iter().any(|own| own.attr == attr);
        let reads_changed = |node: &Node| {
            let Node::Attr(path) = node else { return false };
            let mut joined = path.walk(entity, self.tx.schema()).skip(1);
            joined.any(|(owner, attr)| owner.id == entity.id && is_changed(attr))
        };
        for (computed, formula) in values.formulas() {
            if matches!(formula, Formula::Expression(value) if value.has_part(&reads_changed)) {
                let problem = "it is computed from other rows that the same call changes; select the values first";
                return Err(entity.blame(computed.attr, Error::invalid(problem)));
            }
        }
        Ok(())
    }

    /// The select of the rows.
    fn filter(&self) -> Query {
        let Flags { on_date, record_history, record_history_all, .. } = self.call.query.flags;
        let mut flags = Flags { on_date, record_history, record_history_all, ..Flags::default() };
        flags.inherit(&self.call.query.flags);
        Query { flags, is_for_write: true, ..self.call.query.clone() }
    }

    /// None if anything needs the rows.
    fn in_one_statement(&self) -> Result<Option<u64>> {
        let Self { tx, entity, pipeline, .. } = *self;
        if !tx.pipeline(entity.id, "select")?.is_plain_select() || !tx.can_lock_by_select(entity)? {
            return Ok(None);
        }
        let mut state =
            CallState::write(self.call.query.clone(), self.call.values.clone(), self.call.origin);
        if !tx.mixins_agree(pipeline, &mut state)? {
            return Ok(None);
        }
        let query = tx.before_select(CallState::new(self.filter()))?;
        if query.limit.is_some() || query.start > 0 {
            return Ok(None);
        }
        if tx.can_be_outdated(&query)? {
            if !entity.has_no_key() {
                return Ok(None);
            }
            // Without a key, rivals can only be kept from reading the same other rows by taking turns.
            tx.raw().take_turn(entity)?;
        }
        let values =
            Some(&state.values).filter(|values| pipeline.name == "update" || values.len() > 0);
        let Some(sql) =
            crate::sql::write_by_filter(tx, &query, values, tx.transaction.target(entity)?)?
        else {
            return Ok(None);
        };
        let logs = std::mem::take(&mut state.local::<Logs>().0);
        let mut logged = None;
        for (log, row) in &logs {
            logged = self.log_all(&query, &state.values, &tx.schema()[*log], row)?;
            logged.ok_or_else(|| Error::invalid("SQL cannot log the rows"))?;
        }
        let count = tx.transaction.execute(entity.connection, &sql)?;
        if logged.is_some_and(|logged| logged != count) {
            return Err(Error::invalid("other rows were logged than written"));
        }
        // A database need not count the rows that it writes through a view.
        if count == 0 && !entity.has_no_key() && tx.transaction.is_uncounted(entity)? {
            return Err(Error::invalid("the rows were not counted"));
        }
        Ok(Some(count as u64))
    }

    /// Appends a row to `log` for each row of `query`, and gives their number. None if SQL cannot.
    fn log_all(
        &self,
        query: &Query,
        values: &Values,
        log: &EntityInfo,
        row: &[(AttrId, LogValue)],
    ) -> Result<Option<usize>> {
        let (tx, target) = (self.tx, self.tx.transaction.target(log)?);
        let write = |first_id| {
            crate::sql::log_rows(tx, query, values, Log { entity: log, row, target, first_id })
        };
        // With several writers, other rows could come to meet the filter between the statements.
        if !target.dialect.has_one_writer()
            || log.connection != self.entity.connection
            || write(1)?.is_none()
        {
            return Ok(None);
        }
        let Some(first_id) = tx.transaction.next_ids(tx.count(query, None)?)? else {
            return Ok(None);
        };
        write(first_id)?.map(|sql| tx.transaction.execute(log.connection, &sql)).transpose()
    }

    /// Finds and locks the rows. It gives the select as its handlers and the gate have left it.
    fn find_keys(&self, rows: Query, keys: &mut Keys<'a>) -> Result<CallState> {
        let entity = self.entity;
        let query = entity.key_attrs.iter().copied().map(Node::attr).fold(rows, Query::ordered_by);
        let mut state = CallState::new(query.selecting_key(entity));
        (state.query.for_update, state.is_streamed) = (self.tx.can_lock_by_select(entity)?, true);
        self.tx.dispatch(
            "select",
            &mut state,
            Some(&mut |row| {
                let key = match entity.is_id_attr(entity.id_attr) {
                    true => row.get::<i64>().into(),
                    false => AnyKey::new(row.rest()),
                };
                row.finish().and_then(|()| keys.push(key))
            }),
        )?;
        Ok(state)
    }

    /// Makes the call for one row, unless that could not be locked before and no longer meets the filter.
    fn write_one(&self, key: &AnyKey) -> Result<bool> {
        let Self { tx, entity, .. } = *self;
        if entity.facts.is_stored && !tx.can_lock_by_select(entity)? {
            tx.transaction.lock(entity, key)?;
            if tx.select_keys(self.filter().by_key(key))?.is_empty() {
                return Ok(false);
            }
        }
        let mut state = tx.for_row(self.call, key.clone(), self.call.values.clone());
        tx.dispatch(self.pipeline.name, &mut state, None).map(|()| true)
    }

    fn update_all(&self, keys: Keys<'_>) -> Result<u64> {
        let (mut count, mut loads_ahead) = (0, self.tx.can_lock_by_select(self.entity)?);
        for keys in keys.into_chunks() {
            let keys = keys?;
            if loads_ahead {
                match self.update_together(&keys) {
                    Ok(was_quiet) => {
                        (count, loads_ahead) = (count + keys.len() as u64, was_quiet);
                        continue;
                    }
                    Err(error) if is_worth_retrying(&error) => {}
                    Err(error) => return Err(error),
                }
            }
            for key in &keys {
                count += u64::from(self.write_one(key)?);
            }
        }
        Ok(count)
    }

    /// Loads the rows at once, and lets their writes wait. Once a handler or a mixin writes anything else,
    /// each further row is loaded anew. It tells whether none did.
    fn update_together(&self, keys: &[AnyKey]) -> Result<bool> {
        let Self { tx, entity, pipeline, call } = *self;
        let log = pipeline.after.iter().find_map(|step| step.log);
        let computes_ahead = compute::reads_only_own_row(&call.values, entity);
        let sources = if computes_ahead { tx.sources(entity, &call.values) } else { Vec::new() };
        let query = tx.query(entity).flagged(|flags| flags.inherit(&call.query.flags));
        let query = query.filtered(Node::has_any_key(&entity.key_attrs, keys));
        let query = entity.key_attrs.iter().copied().map(Node::attr).fold(query, Query::ordered_by);
        tx.transaction.batched(entity.id, log, || {
            tx.transaction.reserve_ids(log.map_or(0, |_| keys.len() + 1))?;
            let mut rows = tx.load_rows(query, &old_attrs(entity), sources)?.into_iter().peekable();
            let mut is_quiet = true;
            tx.transaction.take_disturbance();
            for key in keys {
                let is_its = |row: &Vec<Value>| match key.values() {
                    [only] => row[usize::from(entity.id_attr)] == *only,
                    _ => key_among(row, &entity.key_attrs) == *key,
                };
                let mut state = tx.for_row(call, key.clone(), call.values.clone());
                is_quiet &= !tx.transaction.take_disturbance();
                if let Some(mut row) = rows.next_if(is_its).filter(|_| is_quiet) {
                    if computes_ahead {
                        compute::settle(
                            &mut state.values,
                            entity,
                            row.split_off(entity.attributes.len()),
                        )?;
                    }
                    state.loaded = Some(row);
                }
                tx.run(pipeline, &mut state, None)?;
            }
            Ok(is_quiet)
        })
    }

    /// A row that others refer to is tried again after those, so the order of the keys does not matter.
    fn delete_all(&self, mut keys: Keys<'a>) -> Result<u64> {
        let (mut count, mut is_first_pass) = (0, true);
        loop {
            let (tried, mut refused, mut refusal) = (keys.len(), Keys::new(self.entity), None);
            let mut chunks = keys.into_chunks();
            // Each pass goes the other way, which clears a chain of any direction in two.
            while let Some(chunk) = if is_first_pass { chunks.next() } else { chunks.next_back() } {
                let mut chunk = chunk?;
                if !is_first_pass {
                    chunk.reverse();
                }
                for key in chunk {
                    match self.write_one(&key) {
                        Ok(is_deleted) => count += u64::from(is_deleted),
                        Err(error)
                            if error.kind() == ErrorKind::NotFound && self.is_gone(&key)? =>
                        {
                            count += 1
                        }
                        Err(error) if error.kind() == ErrorKind::Reference => {
                            refusal.get_or_insert(error);
                            refused.push(key)?;
                        }
                        Err(error) => return Err(error),
                    }
                }
            }
            match refusal {
                None => return Ok(count),
                Some(error) if refused.len() == tried => return Err(error),
                Some(_) => (keys, is_first_pass) = (refused, false),
            }
        }
    }

    /// Whether the delete of an earlier row has taken this one along.
    fn is_gone(&self, key: &AnyKey) -> Result<bool> {
        let row = self.tx.query(self.entity).by_key(key).flagged(Flags::skip_row_rules);
        Ok(self.tx.select_keys(row)?.is_empty())
    }
}
