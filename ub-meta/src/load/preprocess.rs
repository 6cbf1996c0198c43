//! Reads a config file as UnityBase does: it replaces macros, drops conditional blocks, parses the
//! JSON, and replaces each text `#include(file)` with that file, read in the same way.

use super::node::{Kind, Node, Span};
use super::report::Report;
use super::{conditionals, json, macros, source};
use std::ops::Range;
use std::path::Path;

/// The most files that one config may include, counting those that they include.
const MAX_INCLUDES: usize = 64;

/// Reads a config file. Mistakes point into the file as written, never at a variable's value.
pub(super) fn read_config(path: &Path, report: &mut Report) -> Option<Node> {
    Reader { includes_left: MAX_INCLUDES, report }.read(path)
}

struct Reader<'a> {
    /// This ends a cycle of files that include each other.
    includes_left: usize,
    report: &'a mut Report,
}

impl Reader<'_> {
    fn read(&mut self, path: &Path) -> Option<Node> {
        let file = source::read(path, self.report)?;
        let written = self.report.text(file).to_owned();
        let expanded = macros::expand_config(&written, self.report);
        let place = |range: Range<usize>| Span {
            file,
            start: expanded.origin(range.start),
            end: expanded.origin(range.end),
        };
        let text = match conditionals::apply(&expanded.text) {
            Ok(text) => text,
            Err(mistake) => {
                self.report.error_at(place(mistake.place), mistake.message.to_owned());
                return None;
            }
        };
        let mut node = json::parse(&text, &place, self.report)?;
        self.replace_includes(&mut node, path.parent().unwrap_or(path));
        Some(node)
    }

    /// `folder` is the one that holds the file of `node`.
    fn replace_includes(&mut self, node: &mut Node, folder: &Path) {
        match &mut node.kind {
            Kind::Array(items) => {
                for item in items {
                    self.replace_includes(item, folder);
                }
            }
            Kind::Object(members) => {
                for member in members {
                    self.replace_includes(&mut member.node, folder);
                }
            }
            Kind::Text(text) => {
                if let Some(rest) = text.strip_prefix("#include(")
                    && let Some(name) = rest.strip_suffix(')')
                {
                    let path = folder.join(name.trim().replace('\\', "/"));
                    *node = self.include(&path, node.span).unwrap_or(Node::unset(node.span));
                }
            }
            _ => {}
        }
    }

    /// Reads the file that is included at `span`.
    fn include(&mut self, path: &Path, span: Span) -> Option<Node> {
        let problem = if self.includes_left == 0 {
            format!("more than {MAX_INCLUDES} files are included; does one include itself?")
        } else if !path.is_file() {
            format!("the included file {} does not exist", path.display())
        } else {
            self.includes_left -= 1;
            return self.read(path);
        };
        self.report.error_at(span, problem);
        None
    }
}
