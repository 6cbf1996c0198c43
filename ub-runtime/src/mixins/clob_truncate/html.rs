//! Takes the HTML out of a text.

const ENTITIES: [(&str, char); 5] =
    [("&gt;", '>'), ("&lt;", '<'), ("&amp;", '&'), ("&quot;", '"'), ("&nbsp;", ' ')];

const BLOCKS: &str = "address article aside blockquote body br caption center dd details dialog div dl dt \
                      fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hr legend li main menu \
                      nav ol option p pre section summary table tbody td tfoot th thead title tr ul";
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The characters of a text without its tags, and with the common entities decoded. A tag that breaks
/// the line leaves a space between two words.
pub(super) fn plain_text(mut rest: &str) -> impl Iterator<Item = char> {
    let mut is_in_word = false;
    let characters = std::iter::from_fn(move || {
        let mut is_parted = false;
        while let Some(after) = after_tag(rest) {
            is_parted |= breaks_line(rest);
            rest = after;
        }
        let entity = ENTITIES.iter().find(|(name, _)| rest.starts_with(name));
        let (length, next) = match entity {
            Some(&(name, meaning)) => (name.len(), meaning),
            None => rest.chars().next().map(|next| (next.len_utf8(), next))?,
        };
        let is_visible = !next.is_whitespace() && next != BYTE_ORDER_MARK;
        if std::mem::replace(&mut is_in_word, is_visible) && is_parted && is_visible {
            return Some(' ');
        }
        rest = &rest[length..];
        Some(next)
    });
    characters.filter(|&next| next != BYTE_ORDER_MARK)
}

fn breaks_line(tag: &str) -> bool {
    let name =
        tag.trim_start_matches(['<', '/']).split(|c: char| !c.is_ascii_alphanumeric()).next();
    name.is_some_and(|name| BLOCKS.split(' ').any(|block| block.eq_ignore_ascii_case(name)))
}

/// What follows the tag that `text` starts with, if it does. The `<` of `a < b` starts no tag.
fn after_tag(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('<')?;
    if !inside.starts_with(|c: char| c.is_ascii_alphabetic() || "/!?".contains(c)) {
        return None;
    }
    inside.split_once('>').map(|(_, after)| after)
}
