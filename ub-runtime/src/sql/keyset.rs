//! The condition that a row comes after a cursor.
//!
//! A cursor holds the values of the very expressions that are in `ORDER BY`, as exactly as the database
//! has them. So no row can fall between two pages, whatever its attributes read as.

use super::order::Term;
use crate::driver::{Form, Sql};
use crate::query::Keyset;
use crate::value::coerce;
use crate::{Error, Result, Value};

/// A term of the order, and the cursor's value for it. That is none for null.
struct Bound<'t> {
    term: &'t Term,
    value: Option<Sql>,
}

/// None for the first page. For a page that is read backward, `order` must be turned round already.
pub(super) fn condition(keyset: &Keyset, order: &[Term]) -> Result<Option<Sql>> {
    let Some(values) = &keyset.after else { return Ok(None) };
    let Some(first) = order.first().filter(|_| values.len() == order.len()) else {
        return Err(misfit());
    };
    let bounds = order.iter().zip(values).map(|(term, value)| Bound::new(term, value));
    let bounds = bounds.collect::<Result<Vec<_>>>()?;
    let mut sql = Sql::new(first.value.dialect);
    let is_like_first = |bound: &Bound<'_>| {
        bound.term.descending == first.descending
            && bound.value.is_some()
            && !bound.precedes_nulls()
    };
    match bounds.iter().all(is_like_first) {
        true => write_as_rows(&bounds, keyset.is_inclusive, &mut sql),
        false => write_term_by_term(&bounds, keyset.is_inclusive, &mut sql),
    }
    Ok(Some(sql))
}

fn misfit() -> Error {
    Error::invalid("the cursor does not fit the query's order")
}

/// Writes `(a,b)>(x,y)`, for which an index on both finds the place at once.
fn write_as_rows(bounds: &[Bound<'_>], is_inclusive: bool, out: &mut Sql) {
    let mut values = Sql::new(out.dialect);
    for (at, bound) in bounds.iter().enumerate() {
        let separator = if at == 0 { "(" } else { "," };
        out.push(separator).append(bound.term.sorted());
        if let Some(value) = &bound.value {
            values.push(separator).append(value.clone());
        }
    }
    out.push(")").push(bounds[0].operator(is_inclusive)).append(values).push(")");
}

/// Writes `(a>=x AND (a>x OR …))`. The first part lets an index on `a` find the place.
fn write_term_by_term(bounds: &[Bound<'_>], is_inclusive: bool, out: &mut Sql) {
    let Some((last, others)) = bounds.split_last() else { return };
    for bound in others {
        bound.write(true, out.push("("));
        bound.write(false, out.push(" AND ("));
        out.push(" OR ");
    }
    last.write(is_inclusive, out);
    out.push(&"))".repeat(others.len()));
}

impl<'t> Bound<'t> {
    /// The value may be one that a client has made up.
    fn new(term: &'t Term, value: &Value) -> Result<Self> {
        let (mut sql, data_type) = (Sql::new(term.value.dialect), term.exact_type());
        let value = match data_type {
            Some(data_type) => coerce::to_type(value.clone(), data_type).map_err(|_| misfit())?,
            None => value.clone(),
        };
        match &value {
            Value::Null => return Ok(Self { term, value: None }),
            // A stored float need not be finite.
            Value::Float(_) => {}
            other => coerce::check_any(other).map_err(|_| misfit())?,
        }
        let mut bound = sql.clone();
        bound
            .bind(sql.dialect.bind(&value, data_type))
            .push(data_type.map_or("", |own| sql.dialect.cast_of(own)));
        sql.wrap(Form::Text(&term.sorting), bound);
        Ok(Self { term, value: Some(sql) })
    }

    fn operator(&self, or_equal: bool) -> &'static str {
        [[">", ">="], ["<", "<="]][usize::from(self.term.descending)][usize::from(or_equal)]
    }

    /// Null is the least value, so it comes last in a descending order.
    fn precedes_nulls(&self) -> bool {
        self.term.descending && self.term.can_be_null
    }

    /// Writes that a row's term comes after the cursor's, or with `or_equal`, not before it.
    fn write(&self, or_equal: bool, out: &mut Sql) {
        let term = self.term;
        match (&self.value, term.descending, or_equal) {
            (None, false, true) => out.push("1=1"),
            (None, false, false) => out.append(term.sorted()).push(" IS NOT NULL"),
            (None, true, true) => out.append(term.sorted()).push(" IS NULL"),
            (None, true, false) => out.push("0=1"),
            (Some(value), ..) => {
                out.push("(")
                    .append(term.sorted())
                    .push(self.operator(or_equal))
                    .append(value.clone());
                if self.precedes_nulls() {
                    out.push(" OR ").append(term.sorted()).push(" IS NULL");
                }
                out.push(")")
            }
        };
    }
}
