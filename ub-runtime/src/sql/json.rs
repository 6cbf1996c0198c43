//! Paths into Json attributes.

use super::Writer;
use super::function::number_form;
use crate::driver::{Form, Sql};
use crate::query::Node;
use crate::schema::Path;
use crate::{Error, Result, Value};
use ub_meta::DataType;

/// If `left` is a path into JSON: that path read as the type of the operands, and the operands as
/// plain values.
pub(super) fn scalar_sides(left: &Node, operands: &[Value]) -> Option<(Node, Vec<Value>)> {
    if !matches!(left, Node::Attr(path) if !path.json_keys().is_empty()) {
        return None;
    }
    let operands: Vec<Value> = operands.iter().map(unwrap_json).collect();
    let kind = match operands.first().and_then(Value::data_type) {
        // A whole number can have more digits than a float holds.
        Some(own) if own.is_integer() || own == DataType::Currency => DataType::Currency,
        Some(own) if own.is_number() => DataType::Float,
        Some(DataType::Boolean) => DataType::Boolean,
        _ => DataType::Text,
    };
    Some((Node::Cast(Box::new(left.clone()), kind), operands))
}

fn unwrap_json(operand: &Value) -> Value {
    match operand {
        Value::Json(json) => Value::from_json((**json).clone()),
        other => other.clone(),
    }
}

/// A key is written into the SQL, so it may hold no character that has a meaning there.
fn is_key(key: &str) -> bool {
    !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c))
}

impl Writer<'_> {
    /// The Json attribute that a path's keys lead into.
    fn json_attribute(&mut self, path: &Path) -> Result<Sql> {
        let node = Node::Attr(path.clone());
        if self.type_of(&node) != Some(DataType::Json) {
            let problem =
                "past a Many attribute, a key into a Json attribute works in a filter only";
            return Err(self.blame(&node, Error::invalid(problem)));
        }
        if !path.json_keys().iter().all(|key| is_key(key)) {
            let problem =
                "a key into a Json attribute can have only letters, digits, `_`, `-` and `$`";
            return Err(self.blame(&node, Error::invalid(problem)));
        }
        self.note_costly();
        let mut attribute = self.sql();
        if self.is_group_key(&node) {
            // The rows of a group differ in the whole attribute, and agree in what the path leads to.
            let mut of_row = self.sql();
            self.per_row(|writer| writer.path(path, &mut of_row))?;
            attribute.wrap(Form::OfGroup(Some(DataType::Json)), of_row);
        } else {
            self.path(path, &mut attribute)?;
        }
        Ok(attribute)
    }

    /// Writes the JSON at the path, with null for JSON's own null.
    pub(super) fn json_value(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        let attribute = self.json_attribute(path)?;
        self.dialect.json_at(attribute, path.json_keys(), out.push("nullif("));
        out.push(",'null')");
        Ok(())
    }

    /// Any expression of the type Json, as SQL and the keys that lead into what that gives.
    pub(super) fn json_and_keys<'n>(&mut self, node: &'n Node) -> Result<(Sql, &'n [String])> {
        if let Node::Attr(path) = node
            && path.is_into_json()
        {
            return Ok((self.json_attribute(path)?, path.json_keys()));
        }
        self.note_costly();
        let mut json = self.sql();
        self.value(node, &mut json)?;
        Ok((json, &[]))
    }

    /// Writes the scalar at the path. Any scalar reads as text; otherwise another type reads as null.
    pub(super) fn json_as(&mut self, path: &Path, to: DataType, out: &mut Sql) -> Result<()> {
        let attribute = self.json_attribute(path)?;
        if !matches!(to, DataType::Text | DataType::Boolean) && !to.is_number() {
            return Err(Error::invalid(format!("a value in JSON cannot be cast to {to}")));
        }
        self.dialect.json_scalar(attribute, path.json_keys(), to, number_form(to), out);
        Ok(())
    }
}
