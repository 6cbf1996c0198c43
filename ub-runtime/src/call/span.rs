//! Spans named as UnityBase's logs name them, such as `method(mStorage) shop_order.insert`.
//!
//! `tracing` wants a span's name to be static, and its macros want it literal. Each distinct label
//! therefore gets a call site of its own, made when it is first traced and kept for good. Their
//! number is bounded by the size of the domain.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;
use tracing::callsite::{Callsite, Identifier};
use tracing::field::FieldSet;
use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::metadata::Kind;
use tracing::{Level, Metadata, Span};

#[derive(Default)]
struct Site(OnceLock<Metadata<'static>>);

impl Callsite for Site {
    fn set_interest(&self, _: tracing::subscriber::Interest) {}

    fn metadata(&self) -> &Metadata<'_> {
        self.0.get().expect("a site gets its metadata before it is registered")
    }
}

fn intern(name: String) -> &'static Metadata<'static> {
    static KNOWN: Mutex<BTreeMap<&str, &Metadata<'static>>> = Mutex::new(BTreeMap::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(metadata) = known.get(name.as_str()) {
        return metadata;
    }
    let (name, site): (&'static str, &'static Site) = (name.leak(), Box::leak(Box::default()));
    let fields = FieldSet::new(&["elapsed_us"], Identifier(site));
    let metadata = site.0.get_or_init(|| {
        Metadata::new(name, "ub", Level::DEBUG, None, None, None, fields, Kind::SPAN)
    });
    known.insert(name, metadata);
    drop(known);
    tracing::callsite::register(site);
    metadata
}

/// The span of one method or step.
#[derive(Clone, Default)]
pub(crate) struct Label(OnceLock<&'static Metadata<'static>>);

impl Label {
    /// Runs `work` inside the span, and records how long it took.
    #[inline]
    pub(super) fn around<T>(&self, name: impl FnOnce() -> String, work: impl FnOnce() -> T) -> T {
        let is_wanted = Level::DEBUG <= STATIC_MAX_LEVEL && Level::DEBUG <= LevelFilter::current();
        let _timed = is_wanted.then(|| Timed::enter(self.0.get_or_init(|| intern(name()))));
        work()
    }
}

struct Timed(tracing::span::EnteredSpan, Instant);

impl Timed {
    #[cold]
    fn enter(metadata: &'static Metadata<'static>) -> Self {
        let is_enabled =
            tracing::dispatcher::get_default(|subscriber| subscriber.enabled(metadata));
        let span = if is_enabled {
            Span::new(metadata, &metadata.fields().value_set(&[]))
        } else {
            Span::none()
        };
        Self(span.entered(), Instant::now())
    }
}

impl Drop for Timed {
    fn drop(&mut self) {
        self.0.record("elapsed_us", self.1.elapsed().as_micros() as u64);
    }
}
