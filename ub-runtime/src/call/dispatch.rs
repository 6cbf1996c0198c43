use super::table::{Phase, STANDARD_METHODS, Shape};
use super::wiring::{Pipeline, Step};
use super::{Call, State};
use crate::driver::{Reader, Sink};
use crate::query::Query;
use crate::schema::{EntityId, EntityInfo};
use crate::{Error, ErrorKind, Result, Tx, Value};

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
    pub(crate) fn call(
        &self,
        method: &str,
        state: &mut State,
        sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        state.query.domain.check(state.query.entity, self.schema())?;
        if self.db().is_remote() {
            return self.call_remotely(method, None, state, sink);
        }
        let pipeline = self.pipeline(state.query.entity, method)?;
        self.raw.frame(|| self.run(pipeline, state, sink))
    }

    /// Runs a method on behalf of a repository, which can only make requests that are queries.
    pub(crate) fn select_call(
        &self,
        method: &str,
        state: &mut State,
        sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        if method != "select" {
            state.query.domain.check(state.query.entity, self.schema())?;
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
        self.call(method, state, sink)
    }

    pub(crate) fn insert_many(
        &self,
        entity: &EntityInfo,
        rows: &mut dyn Iterator<Item = State>,
    ) -> Result<Vec<i64>> {
        let mut ids = Vec::with_capacity(rows.size_hint().0);
        if self.db().is_remote() {
            return self.insert_many_remotely(rows);
        }
        let pipeline = self.pipeline(entity.id, "insert")?;
        self.raw.check_writable()?;
        self.raw.batched(entity.id, || {
            self.raw
                .reserve_ids(ids.capacity() * (1 + usize::from(entity.has_mixin("audit"))) + 1)?;
            while let Some(state) = &mut rows.next() {
                let number = ids.len() + 1;
                let numbered = |error: Error| match error.kind() {
                    ErrorKind::User => error,
                    _ => error.reworded(|why| format!("row {number} of the batch: {why}")),
                };
                self.run(pipeline, state, None).map_err(numbered)?;
                ids.extend(state.query.id);
            }
            Ok(())
        })?;
        Ok(ids)
    }

    /// Runs a method inside a frame that the caller has opened.
    pub(crate) fn run(
        &self,
        pipeline: &Pipeline,
        state: &mut State,
        mut sink: Option<&mut Sink<'_>>,
    ) -> Result<()> {
        let entity = &self.schema()[state.query.entity];
        if matches!(pipeline.shape, Shape::Insert | Shape::Update | Shape::Delete)
            || state.query.for_update
        {
            self.raw.check_writable()?;
        }
        let name = || format!("{}.{}", entity.name, pipeline.name);
        pipeline.label.around(name, || {
            if matches!(pipeline.shape, Shape::Insert | Shape::AddNew) && state.query.id.is_none() {
                state.query.id = Some(self.new_id_for(entity)?);
            }
            self.steps(&pipeline.before, entity, state)?;
            state.after_storage = pipeline.after_storage;
            for step in &pipeline.body {
                if state.is_prevented {
                    break;
                }
                // After handlers may change the rows, so these must then be gathered first.
                let direct = sink
                    .as_mut()
                    .filter(|_| pipeline.shape == Shape::Select && pipeline.after.is_empty())
                    .map(|sink| &mut **sink as &mut Sink<'_>);
                self.step(step, entity, state, direct)?;
            }
            state.is_done = true;
            self.steps(&pipeline.after, entity, state)?;
            self.read_back(pipeline.shape, state)?;
            match sink {
                Some(sink) => self.pour(state, sink),
                None => Ok(()),
            }
        })
    }

    /// Selects the fields that a write asked for. It comes last, so it sees what handlers changed.
    fn read_back(&self, shape: Shape, state: &mut State) -> Result<()> {
        let own = &state.query;
        let is_wanted = match shape {
            Shape::Insert => !own.flags.skip_select_after_insert,
            Shape::Update => !own.flags.skip_select_after_update,
            _ => false,
        };
        if is_wanted && !own.fields.is_empty() && state.result.is_none() {
            let query = Query {
                fields: own.fields.clone(),
                id: own.id,
                trust: own.trust,
                ..self.query(&self.schema()[own.entity])
            };
            let mut select = State::new(query.flagged(|flags| flags.inherit(&own.flags)));
            self.call("select", &mut select, None)?;
            state.result = select.result;
        }
        Ok(())
    }

    pub(super) fn steps(
        &self,
        steps: &[Step],
        entity: &EntityInfo,
        state: &mut State,
    ) -> Result<()> {
        steps.iter().try_for_each(|step| self.step(step, entity, state, None))
    }

    fn step<'a>(
        &'a self,
        step: &Step,
        entity: &EntityInfo,
        state: &'a mut State,
        sink: Option<&'a mut Sink<'a>>,
    ) -> Result<()> {
        let hook = step.hook;
        let name = || {
            let phase = match hook.phase {
                Phase::Before => ":before",
                Phase::After => ":after",
                Phase::Body | Phase::Join => "",
            };
            let (kind, who) = match (step.mixin, hook.phase) {
                (Some(mixin), _) => ("method", mixin),
                (None, Phase::Body) => ("method", hook.function),
                (None, _) => ("handler", hook.function),
            };
            format!("{kind}({who}) {}.{}{phase}", entity.name, hook.method)
        };
        let sink = sink.map(|sink| sink as &mut Sink<'_>);
        step.label.around(name, || {
            (hook.run)(&*step.instance, Call::new(self, hook.method, state, sink))
        })?;
        state.mistake.take().map_or(Ok(()), Err)
    }

    /// Hands gathered rows to a sink, by the names of the fields where the result has them all.
    pub(crate) fn pour(&self, state: &mut State, sink: &mut Sink<'_>) -> Result<()> {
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
