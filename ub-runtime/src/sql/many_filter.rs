//! A filter on a path past a Many attribute, which holds if it does for any of the linked rows.
//!
//! As a value, such a path is one text of them all. A cast asks for that text in a filter too.

use super::links::{Links, Onwards};
use super::{Author, Writer};
use crate::driver::Sql;
use crate::query::{Comparison, Node};
use crate::schema::Path;
use crate::{Error, Result};

impl Writer<'_> {
    /// Whether a test has such a path, alone or in calls and arithmetic.
    pub(super) fn tests_linked_rows(&self, test: &Node) -> bool {
        self.scopes.last().is_some_and(|scope| scope.reach.is_none())
            && test.children().any(|side| self.path_past_many(side).is_some())
    }

    fn path_past_many<'n>(&self, node: &'n Node) -> Option<&'n Path> {
        match node {
            _ if self.is_group_key(node) => None,
            Node::Attr(path) => {
                let root = self.scopes[self.scope_at(path.from_master).ok()?].root.entity;
                let mut before_last = path.walk(root, self.schema).take(path.steps().len() - 1);
                before_last.any(|(entity, attr)| entity.info(attr).link.is_some()).then_some(path)
            }
            Node::Call(function, _) if function.is_aggregate() => None,
            Node::Call(..) | Node::Arithmetic(..) => {
                node.children().find_map(|one| self.path_past_many(one))
            }
            _ => None,
        }
    }

    pub(super) fn any_linked_row(&mut self, test: &Node, out: &mut Sql) -> Result<()> {
        // As for the Many attribute itself, "is not" means that none is.
        if let Node::Compare(Comparison::Ne, sides) = test {
            return self
                .any_linked_row(&Node::Compare(Comparison::Eq, sides.clone()), out.push("NOT "));
        }
        let path = test.children().find_map(|side| self.path_past_many(side));
        let Some(path) = path.filter(|_| sources_in(test) == 1) else {
            return Err(Error::invalid(
                "a path past a Many attribute can be compared with values only; \
                 cast it to text to compare all its values as one",
            ));
        };
        let scope = self.scope_of(path)?;
        let root = self.scopes[scope].root;
        if self.scopes[scope].author == Author::CLIENT {
            self.count_joined_value(root.entity, path)?;
        }
        let (owner, step) = self.follow(scope, root, path, 0)?;
        let write = |writer: &mut Self, from_link: &Node, out: &mut Sql| {
            let mut test = test.clone();
            replace_path(&mut test, from_link);
            writer.condition(&test, out)
        };
        let risky_before = self.marks.risky;
        let onwards = Onwards { path, step, write: &write };
        let Links { value: test, source, .. } =
            self.links(scope, owner, path.steps()[step], Some(onwards))?;
        if self.marks.risky > risky_before {
            // Unlike a condition, an aggregate is computed only on the links that the caller sees.
            out.push("((SELECT COUNT(CASE WHEN ")
                .append(test)
                .push(" THEN 1 END)")
                .append(source)
                .push(")>0)");
        } else {
            out.push("EXISTS (SELECT 1").append(source).push(" AND ").append(test).push(")");
        }
        Ok(())
    }
}

/// How many paths and subqueries an expression has.
fn sources_in(node: &Node) -> usize {
    let is_source =
        matches!(node, Node::Attr(_) | Node::Scalar(_) | Node::InQuery(..) | Node::Exists(_));
    usize::from(is_source) + node.children().map(sources_in).sum::<usize>()
}

fn replace_path(node: &mut Node, by: &Node) {
    match node {
        Node::Attr(_) => node.clone_from(by),
        _ => node.children_mut().for_each(|child| replace_path(child, by)),
    }
}
