//! Where a new row gets its ID or its key.

use super::CallState;
use super::table::Shape;
use crate::driver::Sql;
use crate::limits::HIGHEST_GIVEN_ID;
use crate::query::Trust;
use crate::schema::EntityInfo;
use crate::{AttrType, Error, Result, Tx, Value};
use ub_meta::Generated;

impl Tx {
    /// Gives a new row its ID, or checks the one that it was given.
    #[inline]
    pub(super) fn settle_id(
        &self,
        entity: &EntityInfo,
        shape: Shape,
        state: &mut CallState,
    ) -> Result<()> {
        if !entity.has_id() {
            return self.settle_key(entity, shape, state);
        }
        match (shape, state.query.id()) {
            // A table's own counter cannot keep an ID for a row that may never come.
            (Shape::AddNew, None) if entity.generated_id().is_some() => {}
            (Shape::Insert | Shape::AddNew, None) => {
                state.query.key = Some(self.new_id_for(entity)?.into());
                state.progress.is_id_drawn = true;
            }
            (Shape::Insert, Some(id)) => {
                check_given_id(entity, id, state.query.trust)?;
                self.transaction.note_given_id(entity, id);
            }
            _ => {}
        }
        Ok(())
    }

    /// Puts a new row's whole key among its values, as far as it is given or can be made.
    fn settle_key(&self, entity: &EntityInfo, shape: Shape, state: &mut CallState) -> Result<()> {
        match (shape, &state.query.key) {
            (Shape::Insert, Some(key)) => {
                entity.check_key(key)?;
                for (&attr, value) in entity.key_attrs.iter().zip(key.values()) {
                    state.values.set_named(entity, &entity.meta(attr).name, value.clone())?;
                }
            }
            (Shape::Insert, None) => {}
            (Shape::Update | Shape::Delete, key) => {
                return entity.check_key(key.as_ref().ok_or_else(|| entity.needs_key())?);
            }
            _ => return Ok(()),
        }
        for &attr in &entity.key_attrs {
            if entity.twins(attr).all(|twin| state.values.get(twin).is_none_or(Value::is_null)) {
                let default = Some(entity.default_of(attr)).filter(|default| !default.is_null());
                let made = match entity.meta(attr).generated {
                    Some(_) if default.is_none() && entity.facts.is_stored => {
                        self.transaction.generate(entity, attr)?
                    }
                    _ => default,
                };
                made.into_iter().for_each(|value| state.values.set(attr, value));
            }
        }
        state.query.key = entity.key_in(&state.values);
        Ok(())
    }

    /// A new ID for a row of `entity`, from its table's counter or its `pkGenerator` if it has such.
    pub(crate) fn new_id_for(&self, entity: &EntityInfo) -> Result<i64> {
        if entity.generated_id().is_some() {
            return self.transaction.draw_id(entity);
        }
        if entity.mapping.is_empty() {
            return self.transaction.next_id_for(entity);
        }
        let dialect = self.transaction.dialect_of(entity.connection)?;
        let generator =
            entity.mapping_for(dialect.name()).and_then(|own| own.pk_generator.as_deref());
        let text = match generator {
            Some(sql) if sql.contains(char::is_whitespace) => {
                Some(sql.trim_end_matches(';').to_owned())
            }
            Some(sequence) => {
                dialect.next_in_sequence(sequence).map(|next| format!("SELECT {next}"))
            }
            None => None,
        };
        let Some(text) = text else { return self.transaction.next_id_for(entity) };
        let (preparation, select) = text.rsplit_once(';').unwrap_or(("", &text));
        if !preparation.is_empty() {
            self.transaction
                .writing(entity.connection, |connection| connection.script(preparation))?;
        }
        let rows =
            self.transaction.sequence_rows(entity.connection, &Sql::from_text(dialect, select))?;
        let id = rows.into_iter().flatten().next().and_then(|value| i64::from_value(value).ok());
        id.ok_or_else(|| {
            Error::database("its `pkGenerator` gave no whole number").in_entity(&entity.name)
        })
    }
}

#[inline]
fn check_given_id(entity: &EntityInfo, id: i64, trust: Trust) -> Result<()> {
    let error = match entity.generated_id() {
        Some(Generated::Always) => {
            Error::invalid("the database generates it, so it cannot be given")
        }
        // SQLite counts on from the highest ID, so a very high one would leave no room for others.
        Some(_) if trust == Trust::Client && id > HIGHEST_GIVEN_ID => {
            Error::value(format!("a given ID can be at most {HIGHEST_GIVEN_ID}"))
        }
        _ => return Ok(()),
    };
    Err(entity.blame(entity.id_attr, error))
}
