//! Walks the pipeline of a method.

use super::gate::Road;
use super::table::{Phase, STANDARD_METHODS, Shape};
use super::wiring::{Owner, Pipeline, Step};
use super::{Call, CallState};
use crate::driver::{Reader, Sink};
use crate::{AnyKey, Error, ErrorKind, Result, Tx, Value};

use crate::transaction::{Next, in_batch};

use crate::schema::{EntityId, EntityInfo};

impl Tx {
    pub(crate) fn pipeline(&self, entity: EntityId, method: &str) -> Result<&Pipeline> {
        let plan = self.db().plan(entity);
        let name = &self.schema()[entity].name;
        if let Some(reason) = &plan.unwired {
            return Err(Error::new(ErrorKind::Unwired, reason).in_entity(name));
        }
        plan.pipeline(method).ok_or_else(|| {
            let error = match STANDARD_METHODS.iter().any(|(standard, _)| *standard == method) {
                true => Error::new(
                    ErrorKind::Unwired,
                    format!("it has no storage mixin, and the app has no method `{method}` for it"),
                ),
                false => {
                    Error::unknown("method", method, plan.methods.iter().map(|known| known.name))
                        .with_code(17)
                }
            };
            error.in_entity(name)
        })
    }

    /// Runs a method. If it fails, nothing of it stays. The rows of its result go to `sink`, or
    /// without one to `state.result`.
    pub(crate) fn dispatch(
        &self,
        method: &str,
        state: &mut CallState,
        sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        self.entity_of(&state.query)?;
        if self.db().is_remote() {
            return self.call_remotely(method, None, state, sink);
        }
        let pipeline = self.pipeline(state.query.entity, method)?;
        self.transaction.frame(|| self.run(pipeline, state, sink))
    }

    /// Runs a method on behalf of a repository, which can only make requests that are queries.
    pub(crate) fn select_call(
        &self,
        method: &str,
        state: &mut CallState,
        sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        if method != "select" {
            self.entity_of(&state.query)?;
            if self.db().is_remote() {
                return self.call_remotely(method, Some(Shape::Select), state, sink);
            }
            match self.pipeline(state.query.entity, method)?.shape {
                Shape::Select => {}
                Shape::Call => state.params.extend(crate::ubql::write_query(&state.query, method)?),
                _ => {
                    return Err(Error::invalid(format!(
                        "`{method}` writes, so it is for a DataStore and not for `using`"
                    )));
                }
            }
        }
        self.dispatch(method, state, sink)
    }

    pub(crate) fn insert_many(
        &self,
        entity: &EntityInfo,
        rows: &mut dyn Iterator<Item = CallState>,
    ) -> Result<Vec<AnyKey>> {
        let mut ids = Vec::with_capacity(rows.size_hint().0);
        if self.db().is_remote() {
            return self.insert_many_remotely("insert", entity, rows);
        }
        let pipeline = self.pipeline(entity.id, "insert")?;
        self.transaction.check_writable()?;
        let log = pipeline.after.iter().find_map(|step| step.log);
        let count = ids.capacity();
        let insert_all = || {
            // Each row needs an ID, and so does its log entry. One more is for the log's own use.
            let for_each = usize::from(entity.has_id() && entity.generated_id().is_none())
                + usize::from(log.is_some());
            self.transaction.reserve_ids(count * for_each + usize::from(for_each > 0))?;
            while let Some(state) = &mut rows.next() {
                self.transaction.start_row(ids.len() + 1);
                self.run(pipeline, state, None).map_err(|error| in_batch(error, ids.len() + 1))?;
                ids.push(state.query.key.take().unwrap_or_else(|| AnyKey::new([])));
            }
            Ok(())
        };
        self.transaction.expecting_rows(entity, count, || {
            self.transaction.batched(entity.id, log, insert_all)
        })?;
        Ok(ids)
    }

    /// Runs a method inside a frame that the caller has opened.
    pub(crate) fn run(
        &self,
        pipeline: &Pipeline,
        state: &mut CallState,
        mut sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        let entity = &self.schema()[state.query.entity];
        if matches!(pipeline.shape, Shape::Insert | Shape::Update | Shape::Delete)
            || state.query.for_update
        {
            self.transaction.check_writable()?;
        }
        let name = || format!("{}.{}", entity.name, pipeline.name);
        pipeline.label.around(name, || {
            self.settle_id(entity, pipeline.shape, state)?;
            if !state.values.computed.is_empty() {
                self.compute(pipeline.shape, state)?;
            }
            // Only the last step of all may move the values out.
            let gives_values_away = std::mem::take(&mut state.gives_values_away);
            self.steps(&pipeline.before, entity, state)?;
            // A handler may have given the row its key, or another.
            if pipeline.shape == Shape::Insert && !entity.has_id() {
                state.query.key = entity.key_in(&state.values);
            }
            if pipeline.name == "select" {
                self.gate(state, Road::Select)?;
            }
            if matches!(pipeline.shape, Shape::Update | Shape::Delete)
                && state.query.clause_count() > 0
            {
                self.check_filter(state)?;
            }
            let after = match pipeline.shape {
                Shape::Insert | Shape::Update => {
                    self.write(pipeline, entity, state, gives_values_away)?
                }
                // After handlers may change the rows, so these must then be gathered first.
                Shape::Select if pipeline.after.is_empty() => {
                    self.body(&pipeline.body, entity, state, sink.as_deref_mut())?;
                    &[]
                }
                _ => {
                    self.body(&pipeline.body, entity, state, None)?;
                    &pipeline.after[..]
                }
            };
            state.progress.is_done = true;
            self.steps(after, entity, state)?;
            self.read_back(pipeline.shape, state)?;
            match sink {
                Some(sink) => self.hand_over_result(state, sink),
                None => Ok(()),
            }
        })
    }

    /// Runs implementations of a method, until one prevents the rest.
    fn body(
        &self,
        steps: &[Step],
        entity: &EntityInfo,
        state: &mut CallState,
        mut sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        for step in steps {
            if state.progress.is_prevented {
                break;
            }
            step.traced(entity, || self.step(step, state, sink.as_deref_mut()))?;
        }
        Ok(())
    }

    /// Runs the implementations of a write, and gives the after handlers that are still to run.
    ///
    /// The last implementation is the one that stores the row. The transaction is told what will
    /// follow it, so that it can send the write in the cheapest way.
    fn write<'p>(
        &self,
        pipeline: &'p Pipeline,
        entity: &EntityInfo,
        state: &mut CallState,
        gives_values_away: bool,
    ) -> Result<&'p [Step]> {
        let (transaction, after) = (&self.transaction, &pipeline.after[..]);
        let Some((last, earlier)) = pipeline.body.split_last() else { return Ok(after) };
        self.body(earlier, entity, state, None)?;
        if state.progress.is_prevented {
            return Ok(after);
        }
        // A row without a key is read back by its values.
        state.gives_values_away = gives_values_away && after.is_empty() && !entity.has_no_key();
        match after.split_first() {
            None if pipeline.shape == Shape::Insert && state.query.fields.is_empty() => {
                last.traced(entity, || {
                    transaction.holding(Next::EndOfCall, || self.step(last, state, None))
                })?;
            }
            Some((logging @ &Step { log: Some(log), .. }, rest))
                if transaction.can_chain(entity, log) =>
            {
                transaction.holding(Next::LogEntry(log), || {
                    last.traced(entity, || self.step(last, state, None))?;
                    state.progress.is_done = true;
                    logging.traced(entity, || self.step(logging, state, None))
                })?;
                return Ok(rest);
            }
            _ => last.traced(entity, || self.step(last, state, None))?,
        }
        Ok(after)
    }

    pub(super) fn steps(
        &self,
        steps: &[Step],
        entity: &EntityInfo,
        state: &mut CallState,
    ) -> Result<()> {
        steps.iter().try_for_each(|step| step.traced(entity, || self.step(step, state, None)))
    }

    #[inline]
    fn step(&self, step: &Step, state: &mut CallState, sink: Option<&mut Sink<'_>>) -> Result<()> {
        let sink = sink.map(|sink| sink as &mut Sink<'_>);
        (step.hook.run)(&*step.instance, Call::new(self, step.hook.method, state, sink))?;
        state.progress.mistake.take().map_or(Ok(()), Err)
    }

    /// Hands gathered rows to a sink, by the names of the fields where the result has them all.
    pub(crate) fn hand_over_result(
        &self,
        state: &mut CallState,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let Some(result) = state.result.take() else { return Ok(()) };
        let wanted = state.query.field_names(self.schema());
        let entity = &self.schema()[state.query.entity];
        let by_name: Result<Vec<usize>> = wanted.iter().map(|name| result.column(name)).collect();
        let columns = match by_name {
            Err(_) if result.fields().len() == wanted.len() => (0..wanted.len()).collect(),
            found => found.map_err(|error| error.in_entity(&entity.name))?,
        };
        state.total = state.total.or(result.total_row_count());
        result.rows().try_for_each(|row| {
            let mut cells: Vec<Value> = columns.iter().map(|&column| row[column].clone()).collect();
            sink(&mut Reader::new(&mut &mut cells[..]))
                .map_err(|error| self.blame_column(&state.query, error))
        })
    }
}

impl Step {
    /// Runs `work` in this step's span.
    #[inline]
    fn traced(&self, entity: &EntityInfo, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.label.around(|| self.span_name(entity), work)
    }

    fn span_name(&self, entity: &EntityInfo) -> String {
        let hook = self.hook;
        let phase = match hook.phase {
            Phase::Before => ":before",
            Phase::After => ":after",
            Phase::Body | Phase::Join => "",
        };
        let (kind, who) = match self.owner {
            Owner::Mixin(mixin) | Owner::BuiltIn(mixin) => ("method", mixin),
            Owner::App if hook.phase == Phase::Body => ("method", hook.function),
            Owner::App => ("handler", hook.function),
        };
        format!("{kind}({who}) {}.{}{phase}", entity.name, hook.method)
    }
}
