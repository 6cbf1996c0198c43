//! Gathers every mistake of a load, and remembers where each thing was declared.
//!
//! The readers of files know the span of a mistake. The checks of the model know only an entity and
//! a path of keys, and the report finds the span for them in the entity's merged files.
//!
//! One cause should give one message. So the report also tells which places have an error already
//! and which entities could not be read, and checks stay silent about what follows from those.

use super::diagnostic::{Diagnostic, Location, Severity};
use super::node::{Node, Span};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The mistakes found so far, and the inputs that were read.
#[derive(Default)]
pub struct Report {
    /// A [`Span`] names a file by its position here.
    files: Vec<File>,
    /// Each entity's merged files, for finding the place of a mistake in the model.
    pub(super) declarations: HashMap<String, Node>,
    /// Entities whose file could not be read. References to them are not mistakes of their own.
    pub(super) unreadable: HashSet<String>,
    /// The files and folders whose change would change the domain.
    pub(super) inputs: BTreeSet<PathBuf>,
    /// The environment variables that were asked for.
    pub(super) env_vars: BTreeSet<String>,
    diagnostics: Vec<Diagnostic>,
    /// The file and the offset at which each error starts.
    error_places: HashSet<(usize, usize)>,
    /// The mixin that is to blame for an attribute, by the names of the entity and the attribute.
    added_by: HashMap<(String, String), String>,
    deferred: Vec<DeferredError>,
    /// The positions among the diagnostics of the warnings that a strict domain takes as errors.
    slips: Vec<usize>,
}

struct File {
    path: PathBuf,
    text: String,
}

/// An error at a mixin's key that is shown only if the checks find no other error.
struct DeferredError {
    entity: String,
    mixin: &'static str,
    message: String,
}

impl Report {
    pub(super) fn add_file(&mut self, path: &Path, text: String) -> usize {
        self.files.push(File { path: path.to_owned(), text });
        self.files.len() - 1
    }

    /// Whether that file was read already, by this path or by another.
    pub(super) fn has_read(&self, path: &Path) -> bool {
        let namesakes = self.inputs.iter().filter(|input| input.file_name() == path.file_name());
        namesakes
            .flat_map(|input| input.canonicalize())
            .any(|read| Some(read) == path.canonicalize().ok())
    }

    pub(super) fn text(&self, file: usize) -> &str {
        &self.files[file].text
    }

    pub(super) fn path(&self, file: usize) -> &Path {
        &self.files[file].path
    }

    /// Reads a variable and notes that it was read. An empty one counts as not set.
    pub(super) fn env_var(&mut self, name: &str) -> Option<String> {
        self.env_vars.insert(name.to_owned());
        std::env::var(name).ok().filter(|value| !value.is_empty())
    }

    fn push(&mut self, severity: Severity, span: Option<Span>, message: String) -> &mut Diagnostic {
        let location = span.map(|span| {
            let File { path, text } = &self.files[span.file];
            Location::new(path.clone(), text, span.start..span.end)
        });
        let at = self.diagnostics.len();
        self.diagnostics.push(Diagnostic { severity, message, location, help: None });
        &mut self.diagnostics[at]
    }

    pub(super) fn error_at(
        &mut self,
        span: impl Into<Option<Span>>,
        message: String,
    ) -> &mut Diagnostic {
        let span = span.into();
        self.error_places.extend(span.map(|span| (span.file, span.start)));
        self.push(Severity::Error, span, message)
    }

    pub(super) fn warning_at(
        &mut self,
        span: impl Into<Option<Span>>,
        message: String,
    ) -> &mut Diagnostic {
        self.push(Severity::Warning, span.into(), message)
    }

    /// A warning that [`Report::refuse_slips`] turns into an error.
    pub(super) fn slip_at(&mut self, span: Span, message: String, help: String) {
        self.slips.push(self.diagnostics.len());
        self.warning_at(span, message).help(help);
    }

    pub(super) fn refuse_slips(&mut self) {
        for at in std::mem::take(&mut self.slips) {
            let slip = &mut self.diagnostics[at];
            slip.severity = Severity::Error;
            slip.message = slip.message.replace(" is ignored", "");
        }
    }

    pub(super) fn has_error_at(&self, span: Span) -> bool {
        self.error_places.contains(&(span.file, span.start))
    }

    fn locate(&self, entity: &str, keys: &[&str]) -> Option<Span> {
        let node = self.declarations.get(entity)?;
        if let ["attributes", name, ..] = keys
            && let Some(mixin) = self.added_by.get(&(entity.to_owned(), (*name).to_owned()))
        {
            return Some(node.locate(&["mixins", mixin]));
        }
        Some(node.locate(keys))
    }

    /// Makes mistakes in an attribute that the file does not declare point at the mixin that adds it.
    pub(super) fn blame_mixin_for(&mut self, entity: &str, attribute: &str, mixin: &str) {
        self.added_by.insert((entity.to_owned(), attribute.to_owned()), mixin.to_owned());
    }

    /// An error at the given keys of an entity's file, or as near to them as the file goes.
    pub fn error(&mut self, entity: &str, keys: &[&str], message: String) -> &mut Diagnostic {
        self.error_at(self.locate(entity, keys), message)
    }

    /// As [`Report::error`], at some bytes of the text that stands there.
    pub(crate) fn error_in_text(
        &mut self,
        entity: &str,
        keys: &[&str],
        (text, part): (&str, Range<usize>),
        message: String,
    ) -> &mut Diagnostic {
        let span = self.locate(entity, keys).map(|whole| {
            let written = self.text(whole.file).get(whole.start + 1..whole.end.saturating_sub(1));
            // Escapes move the bytes, so the whole text is marked then.
            if written != Some(text) || text.get(part.clone()).is_none() {
                return whole;
            }
            Span { start: whole.start + 1 + part.start, end: whole.start + 1 + part.end, ..whole }
        });
        self.error_at(span, message)
    }

    /// An error in the options of a build script, which has no place in a file.
    pub fn error_in_options(&mut self, message: String) -> &mut Diagnostic {
        self.error_at(None, message)
    }

    pub(crate) fn warning(
        &mut self,
        entity: &str,
        keys: &[&str],
        message: String,
    ) -> &mut Diagnostic {
        self.warning_at(self.locate(entity, keys), message)
    }

    /// Whether the value at these keys was already reported as wrong, and so is missing now.
    pub(crate) fn has_error(&self, entity: &str, keys: &[&str]) -> bool {
        self.locate(entity, keys).is_some_and(|span| self.has_error_at(span))
    }

    /// Whether any error was reported.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|one| one.severity == Severity::Error)
    }

    /// Whether the entity's files have these keys.
    pub(crate) fn declares(&self, entity: &str, keys: &[&str]) -> bool {
        self.declarations.get(entity).and_then(|node| node.find(keys)).is_some()
    }

    /// Whether the entity's files have `""` there.
    pub(crate) fn declares_blank(&self, entity: &str, keys: &[&str]) -> bool {
        self.declarations.get(entity).and_then(|node| node.find(keys)).is_some_and(Node::is_blank)
    }

    /// Whether the entity has a file that could not be read.
    pub(crate) fn is_unreadable(&self, entity: &str) -> bool {
        self.unreadable.contains(entity)
    }

    /// Holds back an error in what a mixin added. Its usual cause is a wrong setting, which the
    /// mixin's own check will report at a better place and in better words.
    pub(super) fn defer_error(&mut self, entity: &str, mixin: &'static str, message: String) {
        self.deferred.push(DeferredError { entity: entity.to_owned(), mixin, message });
    }

    /// Reports the errors that were held back, unless the checks have found errors of their own.
    pub(super) fn release_deferred(&mut self) {
        if self.has_errors() {
            return;
        }
        for DeferredError { entity, mixin, message } in std::mem::take(&mut self.deferred) {
            self.error(&entity, &["mixins", mixin], message);
        }
    }

    /// Makes mistakes in the implicit entity `name` point at what caused it.
    pub(super) fn declare_through(&mut self, name: &str, cause: &str, keys: &[&str]) {
        if let Some(span) = self.locate(cause, keys) {
            self.declarations.insert(name.to_owned(), Node::unset(span));
        }
    }

    /// The diagnostics in file order, each once.
    pub(super) fn take_sorted(&mut self) -> Vec<Diagnostic> {
        let mut all = std::mem::take(&mut self.diagnostics);
        all.sort_by_cached_key(|one| {
            let place = one.location.as_ref().map(|at| (at.path.clone(), at.line, at.column));
            (place, one.message.clone())
        });
        all.dedup();
        all
    }
}
