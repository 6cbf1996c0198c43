use super::table::{Phase, STANDARD_METHODS, Shape};
use super::wiring::{Pipeline, Step};
use super::{Call, State};
use crate::driver::{Reader, Sink};
use crate::query::{Node, Query, Trust};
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
        self.frame(|| self.run(pipeline, state, sink))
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
            self.check_writable()?;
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

    fn steps(&self, steps: &[Step], entity: &EntityInfo, state: &mut State) -> Result<()> {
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

    /// Passes a query through its entity's `select_before` handlers.
    pub(crate) fn before_select(&self, mut state: State) -> Result<Query> {
        let entity = &self.schema()[state.query.entity];
        let pipeline = self.pipeline(entity.id, "select")?;
        self.steps(&pipeline.before, entity, &mut state)?;
        if !entity.has_mixin("mStorage") || state.is_prevented {
            return Err(Error::invalid("code serves its rows, so SQL cannot select them")
                .in_entity(&entity.name));
        }
        Ok(state.query)
    }

    /// The conditions that a joined row of `entity` must meet.
    pub(crate) fn join_guards(&self, entity: &EntityInfo, trust: Trust) -> Result<Vec<Node>> {
        let plan = self.db().plan(entity.id);
        // The missing mixin may be one that hides rows.
        if let Some(reason) = plan.unwired.as_ref().filter(|_| trust == Trust::Client) {
            return Err(Error::new(ErrorKind::Unwired, reason).in_entity(&entity.name));
        }
        if plan.on_join.is_empty() {
            return Ok(Vec::new());
        }
        let mut state = State::new(Query { trust, ..self.query(entity) });
        self.steps(&plan.on_join, entity, &mut state)?;
        Ok(state.query.guards)
    }

    /// An empty query, for the calls that mixins make.
    pub(crate) fn query(&self, entity: &EntityInfo) -> Query {
        Query::new(self.db().domain_ref(), entity.id)
    }

    /// The rows of a full `select` call.
    pub(crate) fn select(&self, query: Query) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.call(
            "select",
            &mut State::new(query),
            Some(&mut |row: &mut Reader<'_>| {
                rows.push(row.rest().collect());
                row.finish()
            }),
        )?;
        Ok(rows)
    }

    /// The rows of a query that no handler, mixin or rule filters. It is for keeping the data
    /// consistent, and what it finds must not reach the caller.
    pub(crate) fn select_unfiltered(&self, query: Query) -> Result<Vec<Vec<Value>>> {
        let select = crate::sql::select(self, &query, None)?;
        let mut rows = Vec::new();
        let reading = crate::driver::Reading { types: &select.types, streamed: false };
        self.read_for(&query, &select.sql, reading, &mut |row| {
            rows.push(row.rest().collect());
            row.finish()
        })?;
        Ok(rows)
    }

    /// A new ID for a row of `entity`, from its `pkGenerator` if it has one.
    pub(crate) fn new_id_for(&self, entity: &EntityInfo) -> Result<i64> {
        if entity.mapping.is_empty() {
            return self.next_id();
        }
        let dialect = self.dialect_of(entity.connection)?;
        let text = match entity
            .mapping_for(dialect)
            .and_then(|mapping| mapping.pk_generator.as_deref())
        {
            Some(sql) if sql.contains(char::is_whitespace) => sql.trim_end_matches(';').to_owned(),
            Some(sequence) if dialect == ub_meta::Dialect::Postgres => {
                format!("SELECT nextval({})", crate::schema::literal(sequence))
            }
            _ => return self.next_id(),
        };
        let (preparation, select) = text.rsplit_once(';').unwrap_or(("", &text));
        if !preparation.is_empty() {
            self.writing(entity.connection, |connection| connection.script(preparation))?;
        }
        let rows =
            self.sequence_rows(entity.connection, &crate::driver::Sql::from_text(dialect, select))?;
        let id = rows
            .into_iter()
            .flatten()
            .next()
            .and_then(|value| crate::AttrType::from_value(value).ok());
        id.ok_or_else(|| {
            Error::database("its `pkGenerator` gave no whole number").in_entity(&entity.name)
        })
    }

    /// The whole numbers in the first column of a full `select` call.
    pub(crate) fn select_ids(&self, query: Query) -> Result<Vec<i64>> {
        Ok(self.select(query)?.iter().filter_map(|row| row.first()?.as_i64()).collect())
    }
}
