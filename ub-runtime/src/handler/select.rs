//! The context of a select.

use crate::query::{Node, OrderKey};
use crate::schema::named_values;
use crate::typed::{EntityType, Expression, Insertable, Source};
use crate::{AnyEntity, AnyKey, Call, Error, Filter, Id, Result, Value};

/// The context of `select`, of the `join` event, and of custom methods that take a query.
pub struct Select<'a, E = AnyEntity>(pub(crate) Call<'a, E>);

impl<E: Source> Select<'_, E> {
    fn resolved(&self, mut node: Node) -> Node {
        if E::IS_UNTYPED {
            node.resolve(self.info(), self.tx.schema(), false);
        }
        node
    }

    fn check_not_run(&mut self) {
        if self.state.progress.is_done {
            self.state.progress.mistake = Some(
                Error::invalid("an after handler cannot change the query; it has run")
                    .in_entity(&self.info().name),
            );
        }
    }

    /// Adds a condition that every row must meet, whatever logic the caller gave.
    pub fn where_(&mut self, filter: impl FnOnce(&'static E::Markers) -> Filter<E>) {
        self.check_not_run();
        let condition = self.resolved(filter(E::markers()).0);
        self.guard(condition);
    }

    /// Adds an ascending sort key after the caller's.
    pub fn order_by<X: Expression<Entity = E>>(
        &mut self,
        key: impl FnOnce(&'static E::Markers) -> X,
    ) {
        self.check_not_run();
        let value = self.resolved(key(E::markers()).into_node());
        self.state.query.order.push(OrderKey { value, descending: false });
    }

    /// Returns at most that many rows, or fewer if the caller asked so.
    pub fn limit(&mut self, rows: u64) {
        self.check_not_run();
        self.state.query.limit = Some(self.state.query.limit.map_or(rows, |own| own.min(rows)));
    }
}

impl<E> Select<'_, E> {
    /// The ID of the one row that is asked for, if the query says so.
    pub fn id(&self) -> Option<Id<E>> {
        self.state.query.wanted_id(self.info()).map(Id::new)
    }

    /// The names of the selected fields.
    pub fn fields(&self) -> Vec<String> {
        self.state.query.field_names(self.tx.schema())
    }

    /// The query as UBQL, without what handlers added.
    ///
    /// # Errors
    /// If it has a part that UBQL cannot spell.
    pub fn ubql(&self) -> Result<serde_json::Value> {
        crate::ubql::write_query(&self.state.query, self.method()).map(Into::into)
    }
}

impl<E: EntityType> Select<'_, E> {
    /// Answers as if the entity's table held `rows`: the query's filters, joins, order and paging
    /// apply to them. A row without an ID gets its position, from 1.
    ///
    /// # Errors
    /// Those of the query.
    pub fn answer<N: Insertable<ForEntity = E>>(
        &mut self,
        rows: impl IntoIterator<Item = N>,
    ) -> Result<()> {
        let info = self.info();
        self.answer_values(rows.into_iter().map(|row| {
            let (key, mut values) = row.__draft().into_parts();
            for (&attr, value) in info.key_attrs.iter().zip(key.iter().flat_map(AnyKey::values)) {
                values.set(attr, value.clone());
            }
            Ok((None, values))
        }))
    }
}

impl Select<'_, AnyEntity> {
    /// Answers as if the entity's table held `rows`, each a list of attribute names and values.
    ///
    /// # Errors
    /// If a name or value does not fit the entity, and those of the query.
    pub fn answer<K: AsRef<str>>(
        &mut self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = (K, Value)>>,
    ) -> Result<()> {
        let info = self.info();
        self.answer_values(rows.into_iter().map(|row| named_values(info, row)))
    }
}
