//! Compares a column as it is stored, where its attribute reads in another form.
//!
//! A filter on the form that is read could use no index, and would miss what only the column's own
//! type takes for equal. The dialect says which columns those are, and writes the test.

use super::{Author, Table, Writer};
use crate::driver::Sql;
use crate::query::Node;
use crate::schema::AttrId;
use crate::{Error, Result, Value};
use ub_meta::{Attribute, DataType};

impl<'a> Writer<'a> {
    /// `alias.column`, if it is to be compared as it is stored, and the author of `scope` reads that.
    pub(super) fn stored_column(
        &mut self,
        scope: usize,
        table: Table<'a>,
        attr: AttrId,
    ) -> Result<Option<String>> {
        let (entity, meta) = (table.entity, table.entity.meta(attr));
        let is_hidden = |writer: &Self| {
            let stand_in = writer.context.stand_in(entity, attr, writer.needs_join_rights)?;
            Ok::<_, Error>(stand_in.is_some() || !entity.may_read(attr, writer.context.session()))
        };
        if !entity.compares_as_stored(attr, self.dialect)
            || !meta.has_column()
            || meta.is_multi_lang
            || (self.scopes[scope].author == Author::CLIENT && is_hidden(self)?)
        {
            return Ok(None);
        }
        let mut column = self.sql();
        table.write_alias(&mut column);
        Ok(Some(format!("{}.{}", column.text, entity.info(attr).column.on(self.dialect))))
    }

    /// As [`Writer::stored_column`], for an expression that may be such a column.
    fn as_stored_column(&mut self, node: &Node) -> Result<Option<(String, &'a Attribute)>> {
        let (Node::Attr(path), Some((entity, attr))) = (node, self.attribute_of(node)) else {
            return Ok(None);
        };
        if !entity.compares_as_stored(attr, self.dialect) {
            return Ok(None);
        }
        let scope = self.scope_of(path)?;
        let (table, step) = self.follow(scope, self.scopes[scope].root, path, 0)?;
        if step + 1 < path.steps().len() || !self.scopes[scope].group_keys.is_empty() {
            return Ok(None);
        }
        Ok(self.stored_column(scope, table, attr)?.map(|column| (column, entity.meta(attr))))
    }

    /// Writes a correlation, if `own` is such a column and the other side has its type. Tells whether it did.
    pub(super) fn equals_stored(
        &mut self,
        own: &Node,
        master: &Node,
        out: &mut Sql,
    ) -> Result<bool> {
        let column_type =
            |node| self.attribute_of(node).map(|(entity, attr)| &entity.meta(attr).column_type);
        let is_alike = match master {
            Node::Attr(path) => path.from_master && column_type(own) == column_type(master),
            other => matches!(other, Node::OfParent(..)),
        };
        if !is_alike {
            return Ok(false);
        }
        let Some((column, attribute)) = self.as_stored_column(own)? else { return Ok(false) };
        let mut value = self.sql();
        self.value(master, &mut value)?;
        self.dialect.write_is_equal(&column, attribute, value, out);
        Ok(true)
    }

    /// Writes the test that `left` has one of the values, if it is such a column. Tells whether it did.
    pub(super) fn is_among_stored(
        &mut self,
        left: &Node,
        values: &[Value],
        out: &mut Sql,
    ) -> Result<bool> {
        if let Some((column, attribute)) = self.as_stored_column(left)? {
            if attribute.is_array {
                self.note_costly();
            }
            self.dialect.write_is_among(&column, attribute, values, out);
            return Ok(true);
        }
        match self.type_of(left).and_then(DataType::item) {
            Some(_) => {
                // A caller who may not read it is told that.
                self.value(left, &mut self.sql())?;
                Err(self.blame(
                    left,
                    Error::invalid("only an array that has a column can be filtered by"),
                ))
            }
            None => Ok(false),
        }
    }
}
