//! The pieces of HTML and the file names that all pages share.

use ub_meta::{Domain, Entity};

/// Makes text stay text in HTML and SVG, in an element or an attribute.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub(super) fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

/// A small label, and a space to part it from the next.
pub(super) fn tag(text: &str) -> String {
    format!("<span class=\"tag\">{}</span> ", escape(text))
}

/// An entity's name is safe in a file's name, since the loader allows only letters, digits, `_`
/// and `$` in it.
pub(super) fn entity_file(name: &str) -> String {
    format!("entity-{name}.html")
}

/// A model's name can be any text. So its file has only the name's letters and digits, after the
/// model's number, which keeps two files apart.
pub(super) fn model_file(domain: &Domain, name: &str) -> String {
    let number = domain.models.iter().position(|model| model.name == name).unwrap_or(0) + 1;
    let plain: String = name.chars().filter(char::is_ascii_alphanumeric).take(40).collect();
    format!("model-{number}-{plain}.html")
}

pub(super) fn entity_link(name: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escape(&entity_file(name)), code(name))
}

/// The entity's caption in the default language. It is not yet escaped.
pub(super) fn caption(domain: &Domain, entity: &Entity) -> String {
    entity.texts_in(&domain.default_lang).caption
}

/// A table's row. The cells are HTML.
pub(super) fn row(cells: &[String]) -> String {
    let cells: String = cells.iter().map(|cell| format!("<td>{cell}</td>")).collect();
    format!("<tr>{cells}</tr>\n")
}

pub(super) fn table(headings: &[&str], rows: impl IntoIterator<Item = String>) -> String {
    let head: String = headings.iter().map(|heading| format!("<th>{heading}</th>")).collect();
    let body: String = rows.into_iter().collect();
    format!(
        "<div class=\"scroll\"><table><thead><tr>{head}</tr></thead><tbody>\n\
         {body}</tbody></table></div>\n"
    )
}
