//! Takes the HTML out of a text.

const ENTITIES: [(&str, char); 5] =
    [("&gt;", '>'), ("&lt;", '<'), ("&amp;", '&'), ("&quot;", '"'), ("&nbsp;", ' ')];

const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The characters of a text without its tags, and with the common entities decoded.
pub(super) fn plain_text(mut rest: &str) -> impl Iterator<Item = char> {
    let characters = std::iter::from_fn(move || {
        while let Some(after) = after_tag(rest) {
            rest = after;
        }
        let entity = ENTITIES.iter().find(|(name, _)| rest.starts_with(name));
        let (length, next) = match entity {
            Some(&(name, meaning)) => (name.len(), meaning),
            None => rest.chars().next().map(|next| (next.len_utf8(), next))?,
        };
        rest = &rest[length..];
        Some(next)
    });
    characters.filter(|&next| next != BYTE_ORDER_MARK)
}

/// What follows the tag that `text` starts with, if it does. The `<` of `a < b` starts no tag.
fn after_tag(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('<')?;
    if !inside.starts_with(|c: char| c.is_ascii_alphabetic() || "/!?".contains(c)) {
        return None;
    }
    inside.split_once('>').map(|(_, after)| after)
}
