//! Conditions on keys of any kind, and a key as text.

use super::function::{QueryFunction, QueryWriter};
use super::node::{Comparison, Node, Operator};
use crate::driver::Sql;
use crate::driver::dialect::Form;
use crate::schema::{AttrId, EntityInfo};
use crate::{AnyKey, Result};
use ub_meta::DataType;

static HEX: QueryFunction = QueryFunction::new("HEX", DataType::Text, write_hex);
static ESCAPED: QueryFunction = QueryFunction::new("ESCAPED", DataType::Text, write_escaped);

fn write_hex(
    writer: &mut dyn QueryWriter,
    _: &EntityInfo,
    bytes: &Node,
    out: &mut Sql,
) -> Result<()> {
    let mut sql = writer.spelling().sql("");
    writer.write_value(bytes, &mut sql)?;
    out.wrap(Form::Hex, sql);
    Ok(())
}

fn write_escaped(
    writer: &mut dyn QueryWriter,
    _: &EntityInfo,
    text: &Node,
    out: &mut Sql,
) -> Result<()> {
    writer.write_value(text, out.push("replace(replace("))?;
    out.push(r",'\','\\'),',','\,')");
    Ok(())
}

impl Node {
    /// Whether the attributes have the values of `key`, one for one.
    pub fn has_key(attrs: &[AttrId], key: &AnyKey) -> Self {
        let equals = |(&attr, value): (&AttrId, &crate::Value)| match value.is_null() {
            true => Node::FALSE,
            false => Node::attr(attr).equals(value.clone()),
        };
        attrs.iter().zip(key.values()).map(equals).fold(Node::TRUE, Node::and)
    }

    /// Whether the attributes have the values of any of the keys.
    pub fn has_any_key<'k>(attrs: &[AttrId], keys: impl IntoIterator<Item = &'k AnyKey>) -> Self {
        let keys: Vec<&AnyKey> = keys.into_iter().collect();
        match attrs {
            // No list can hold bytes.
            &[only] if keys.len() > 1 && keys[0].values()[0].as_bytes().is_none() => {
                Node::attr(only)
                    .in_values(keys.iter().flat_map(|key| key.values()).cloned().collect())
            }
            _ => keys.into_iter().map(|key| Self::has_key(attrs, key)).fold(Node::FALSE, Node::or),
        }
    }

    /// Whether a row sorts after the one that has `key` in the attributes.
    pub(crate) fn follows_key(attrs: &[AttrId], key: &AnyKey) -> Self {
        attrs.iter().zip(key.values()).rev().fold(Node::FALSE, |later, (&attr, value)| {
            let compared = |how| Node::attr(attr).compare(how, Node::Value(value.clone()));
            match later {
                Node::Or(none) if none.is_empty() => compared(Comparison::Gt),
                later => compared(Comparison::Ge).and(compared(Comparison::Gt).or(later)),
            }
        })
    }

    /// The key of a row of `entity` as [`AnyKey`] prints it. `value_of` gives each of its attributes.
    pub fn key_text(entity: &EntityInfo, value_of: impl Fn(AttrId) -> Node) -> Self {
        let parts = entity.key_attrs.iter().map(|&attr| match entity.info(attr).data_type {
            DataType::Blob => Node::call(&HEX, value_of(attr)),
            kind if kind.is_text() && entity.key_attrs.len() > 1 => {
                Node::call(&ESCAPED, value_of(attr))
            }
            _ => value_of(attr).into_text(),
        });
        let join = |left, right| Node::Arithmetic(Operator::Concatenate, Box::new([left, right]));
        parts.reduce(|all, part| join(join(all, Node::value(",")), part)).unwrap_or(Node::value(""))
    }
}
