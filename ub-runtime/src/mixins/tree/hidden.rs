//! A path repeats a part of every node above its row. So an untrusted caller reads it only from below
//! the nearest node that the caller may not see, as if the tree began there.

use super::versions::{PARENT_ROW, parent_row};
use super::{PATH, Paths};
use crate::extend::{EntityInfo, Node, QueryFunction, QueryWriter, Sql, literal};
use crate::{Call, Result, Value};
use ub_meta::DataType;
use ub_meta::mixins::Tree;

static VISIBLE_PATH: QueryFunction = QueryFunction::new("VISIBLE_PATH", DataType::Text, write);

impl Paths {
    /// None if the caller reads the whole path.
    pub(super) fn visible_path(&self, ctx: &Call<'_>) -> Result<Option<Node>> {
        let info = ctx.info();
        // A path would show a restricted reference to the parent too.
        let is_seen = match info.may_read(self.parent, ctx.session()) {
            true => ctx.sees_row(info, Node::attr(info.id_attr))?,
            false => Node::FALSE,
        };
        if is_seen == Node::TRUE {
            return Ok(None);
        }
        let path_if_hidden = is_seen.choose(Node::value(Value::Null), Node::attr(self.path));
        Ok(Some(Node::call(&VISIBLE_PATH, path_if_hidden)))
    }
}

/// Walks up from the row, and cuts the longest path of a hidden node off the row's own.
fn write(
    writer: &mut dyn QueryWriter,
    entity: &EntityInfo,
    path_if_hidden: &Node,
    out: &mut Sql,
) -> Result<()> {
    let (config, spelling) = (entity.mixin::<Tree>().unwrap_or_default(), writer.spelling());
    let parent_attr = entity.attr(&config.parent_attr)?;
    let (id, parent) =
        (spelling.column(entity, entity.id_attr), parent_row(entity, parent_attr, spelling));
    let (table, delimiter) = (spelling.read_table(entity), literal(&config.path_delimiter));
    writer.write_value(
        &Node::attr(entity.attr(PATH)?),
        out.push(&format!("({delimiter}||substr(")),
    )?;
    out.push(",1+coalesce((WITH RECURSIVE above(node) AS (SELECT ");
    writer.write_value(&Node::call(&PARENT_ROW, Node::value(0)), out)?;
    out.push(&format!(" UNION SELECT {parent} FROM {table} t JOIN above ON t.{id}=above.node)"));
    out.push(" SELECT max(length(");
    writer.write_value_of_row(spelling.sql("above.node"), path_if_hidden, out)?;
    out.push(&format!(")) FROM above),length({delimiter}))))"));
    Ok(())
}
