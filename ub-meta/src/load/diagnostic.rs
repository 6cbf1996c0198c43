//! Errors and warnings about metadata, and how they are shown.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

/// Whether a diagnostic stops the load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The domain cannot be used.
    Error,
    /// Something is ignored, and was probably not meant.
    Warning,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file.
    pub path: PathBuf,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
    line_text: String,
    underline: Range<usize>,
}

impl Location {
    /// The place of `range` in `text`. Only its first line is underlined.
    pub(super) fn new(path: PathBuf, text: &str, range: Range<usize>) -> Self {
        let start = char_start(text, range.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |at| start + at);
        let end = char_start(text, range.end).clamp(start, line_end);
        Self {
            path,
            line: text[..start].matches('\n').count() + 1,
            column: text[line_start..start].chars().count() + 1,
            line_text: text[line_start..line_end].to_owned(),
            underline: start - line_start..end - line_start,
        }
    }
}

/// The offset of the character that the byte at `offset` belongs to, or of the text's end.
fn char_start(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// One mistake in a domain.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stops the load.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where, unless it concerns no file's content.
    pub location: Option<Location>,
    /// How to mend it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// Says how to mend it.
    pub fn help(&mut self, help: impl Into<String>) {
        self.help = Some(help.into());
    }

    /// The message with its source line and underline, as a compiler prints it.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let snippet = self.location.as_ref().map(|at| {
            Snippet::source(&at.line_text)
                .line_start(at.line)
                .path(at.path.display().to_string())
                .annotation(AnnotationKind::Primary.span(at.underline.clone()))
        });
        let group = Group::with_title(level.primary_title(&self.message))
            .elements(snippet)
            .elements(self.help.as_ref().map(|help| Level::HELP.message(help)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// Everything that is wrong with a domain, in file order. At least one item is an error.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostics(pub(super) Vec<Diagnostic>);

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl Diagnostics {
    /// Every diagnostic, and a line that counts the errors.
    pub fn render(&self, colour: bool) -> String {
        let mut text: String = self.iter().map(|one| one.render(colour) + "\n\n").collect();
        let errors = self.iter().filter(|one| one.severity == Severity::Error).count();
        text += &format!("the metadata has {errors} error{}", if errors == 1 { "" } else { "s" });
        text
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

// `main` and `unwrap` print errors with `Debug`, and the rendered form is the readable one.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
