//! Paths into Json attributes.

use super::Writer;
use super::function::write_number;
use crate::driver::Sql;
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
    let plain = |operand: &Value| match operand {
        Value::Json(json) => Value::from_json((**json).clone()),
        other => other.clone(),
    };
    let operands: Vec<Value> = operands.iter().map(plain).collect();
    let kind = match operands.first() {
        Some(Value::Int(_) | Value::Float(_) | Value::Decimal(_)) => DataType::Float,
        Some(Value::Bool(_)) => DataType::Boolean,
        _ => DataType::Text,
    };
    Some((Node::Cast(Box::new(left.clone()), kind), operands))
}

impl Writer<'_> {
    /// Writes the attribute, `operator` for this database, and the keys.
    fn json_step(&mut self, path: &Path, operator: [&str; 2], out: &mut Sql) -> Result<()> {
        let keys = path.json_keys();
        let is_key = |key: &String| {
            !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c))
        };
        let node = Node::Attr(path.clone());
        if !keys.iter().all(is_key) || self.type_of(&node) != Some(DataType::Json) {
            return Err(self.blame(
                &node,
                Error::invalid(
                    "a key into a Json attribute can have only letters, digits, `_`, `-` and `$`",
                ),
            ));
        }
        self.path(path, out.push("("))?;
        // A key of digits is a position in an array.
        let sqlite = |key: &String| {
            if key.bytes().all(|b| b.is_ascii_digit()) {
                format!("[{key}]")
            } else {
                format!(".\"{key}\"")
            }
        };
        let sqlite = format!("'${}')", keys.iter().map(sqlite).collect::<String>());
        out.either(operator[0], operator[1])
            .either(&sqlite, &format!("'{{\"{}\"}}')", keys.join("\",\"")));
        Ok(())
    }

    /// The JSON at the path, with null for JSON's own null.
    pub(super) fn json_value(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        self.json_step(path, ["->", "#>"], out.push("nullif("))?;
        out.push(",'null')");
        Ok(())
    }

    /// The place of the value's type in PostgreSQL's order of JSON, for SQLite to sort by first.
    pub(super) fn json_rank(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        self.json_step(path, ["->", ""], out.push("CASE json_type"))?;
        out.push(
            " WHEN 'text' THEN 1 WHEN 'integer' THEN 2 WHEN 'real' THEN 2 WHEN 'false' THEN 3",
        );
        out.push(" WHEN 'true' THEN 3 WHEN 'array' THEN 4 WHEN 'object' THEN 5 END");
        Ok(())
    }

    /// The value at the path in a form that sorts numbers as numbers.
    pub(super) fn json_key(&mut self, path: &Path, out: &mut Sql) -> Result<()> {
        if out.is_postgres() {
            self.json_value(path, out)
        } else {
            self.json_step(path, ["->>", ""], out)
        }
    }

    /// The scalar at the path. Any scalar reads as text; otherwise another type reads as null.
    pub(super) fn json_as(&mut self, path: &Path, to: DataType, out: &mut Sql) -> Result<()> {
        let (mut json, mut scalar) = (self.sql(), self.sql());
        self.json_step(path, ["->", "#>"], &mut json)?;
        self.json_step(path, ["->>", "#>>"], &mut scalar)?;
        out.either("CASE json_type", "CASE jsonb_typeof").append(json.clone());
        match to {
            DataType::Text if out.is_postgres() => {
                out.push(" WHEN 'object' THEN NULL WHEN 'array' THEN NULL ELSE ").append(scalar)
            }
            DataType::Text => {
                out.push(" WHEN 'text' THEN ").append(scalar);
                out.push(
                    " WHEN 'object' THEN NULL WHEN 'array' THEN NULL WHEN 'null' THEN NULL ELSE ",
                )
                .append(json)
            }
            DataType::Boolean if out.is_postgres() => {
                out.push(" WHEN 'boolean' THEN CAST(").append(scalar).push("='true' AS integer)")
            }
            DataType::Boolean => out.push(" WHEN 'true' THEN 1 WHEN 'false' THEN 0"),
            _ if to.is_number() => {
                for kind in if out.is_postgres() { &["number"][..] } else { &["integer", "real"] } {
                    write_number(scalar.clone(), to, out.push(&format!(" WHEN '{kind}' THEN ")));
                }
                out
            }
            _ => return Err(Error::invalid(format!("a value in JSON cannot be cast to {to}"))),
        }
        .push(" END");
        Ok(())
    }
}
