//! The values of an update that depend on the row as it is.

use super::{Node, QueryFunction};
use crate::opaque::Opaque;
use crate::schema::{AttrId, Computed, EntityInfo, Values};
use chrono::{DateTime, Utc};
use ub_meta::DataType;

#[derive(Debug)]
pub(crate) enum Formula {
    Expression(Node),
    /// The links of a Many attribute, with some more and some less.
    Links {
        added: Vec<i64>,
        removed: Vec<i64>,
    },
    /// That time, or if the row has it or a later one, the next after the row's.
    Later(DateTime<Utc>),
}

static WHOLE: QueryFunction =
    QueryFunction::new("WHOLE", DataType::BigInt, |writer, _, number, out| {
        let mut sql = writer.spelling().sql("");
        writer.write_value(number, &mut sql)?;
        out.dialect.without_overflow(sql, out);
        Ok(())
    });

impl Values {
    /// Has the attribute computed, in place of any value that it was given.
    pub(crate) fn compute(&mut self, attr: AttrId, lang: Option<&str>, formula: Formula) {
        self.forget(attr, lang);
        let (lang, formula) = (lang.map(Into::into), Opaque::new(formula));
        self.computed.push(Computed { attr, lang, formula });
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = (&Computed, &Formula)> {
        self.computed.iter().filter_map(|own| Some((own, own.formula.get()?)))
    }
}

impl Node {
    /// The same whole number, which fails where its arithmetic overflows.
    pub(crate) fn without_overflow(self) -> Self {
        Node::call(&WHOLE, self)
    }

    /// Whether its value depends on nothing but the query's own row.
    pub(crate) fn reads_only_own_row(&self, entity: &EntityInfo) -> bool {
        match self {
            Node::Attr(path) => matches!(path.steps(), &[attr] if entity.meta(attr).has_column()),
            Node::Value(_) => true,
            Node::Arithmetic(..) | Node::Cast(..) => {
                self.children().all(|own| own.reads_only_own_row(entity))
            }
            Node::Call(function, arguments) => {
                !matches!(function, super::Function::Mixin(_))
                    && !function.is_aggregate()
                    && arguments.iter().all(|own| own.reads_only_own_row(entity))
            }
            _ => false,
        }
    }
}
