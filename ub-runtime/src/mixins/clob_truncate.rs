//! `clobTruncate`: a short plain-text copy of a long text, for lists.

use crate::schema::AttrId;
use crate::{AnyEntity, Call, Result, Setup, Value, mixin};

/// Each attribute, its copy and the copy's size.
pub(super) struct ClobTruncate(Vec<(AttrId, AttrId, usize)>);

#[mixin(name = "clobTruncate")]
impl ClobTruncate {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (info, config): (_, ub_meta::mixins::ClobTruncate) = (setup.info, setup.config()?);
        let copies = config.attribute_list.iter().map(|(name, cut)| {
            Ok((info.attr(name)?, info.attr(&format!("mi_tr_{name}"))?, cut.size as usize))
        });
        copies.collect::<Result<_>>().map(Self)
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn copy(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        for &(source, copy, size) in &self.0 {
            let default = (ctx.method() == "insert")
                .then(|| crate::schema::values::default_of(ctx.info(), source));
            if let Some(start) =
                ctx.state.values.get(source).or(default.as_ref()).map(|text| truncate(text, size))
            {
                ctx.state.values.set(copy, start);
            }
        }
        Ok(())
    }
}

/// The first `size` characters of a text, without its HTML.
pub(crate) fn truncate(html: &Value, size: usize) -> Value {
    const ENTITIES: [(&str, char); 5] =
        [("&gt;", '>'), ("&lt;", '<'), ("&amp;", '&'), ("&quot;", '"'), ("&nbsp;", ' ')];
    let mut rest = html.as_str().unwrap_or_default();
    let plain = std::iter::from_fn(|| {
        loop {
            let first = rest.chars().next()?;
            let after = &rest[first.len_utf8()..];
            let opens_tag = first == '<'
                && after.starts_with(|c: char| c.is_ascii_alphabetic() || "/!?".contains(c));
            if let Some((_, after_tag)) = opens_tag.then(|| after.split_once('>')).flatten() {
                rest = after_tag;
            } else if let Some((name, meaning)) =
                ENTITIES.iter().find(|(name, _)| rest.starts_with(name))
            {
                rest = &rest[name.len()..];
                return Some(*meaning);
            } else {
                rest = after;
                if first != '\u{FEFF}' {
                    return Some(first);
                }
            }
        }
    });
    Some(plain.take(size).collect::<String>()).filter(|text| !text.is_empty()).into()
}
