//! The list of names and captions that `search.js` looks through.

use serde_json::{Value as Json, json};
use ub_meta::{Domain, Entity, Texts};

/// A script that defines `NAMES`. A page that is opened as a file may load a script, but not JSON.
pub(super) fn names_script(domain: &Domain) -> String {
    let entries: Json = domain.entities.iter().map(|entity| entry(domain, entity)).collect();
    format!("const NAMES = {};\n", entries.to_string().replace('<', "\\u003c"))
}

/// `[name, captions, attributes]`, where each declared attribute is `[name, captions]`.
fn entry(domain: &Domain, entity: &Entity) -> Json {
    let attributes: Vec<Json> = entity
        .attributes
        .iter()
        .filter(|attribute| attribute.added_by.is_none() && attribute.name != "ID")
        .map(|attribute| {
            let captions = captions(domain, |lang| entity.attribute_texts_in(attribute, lang));
            json!([attribute.name, captions])
        })
        .collect();
    json!([entity.name, captions(domain, |lang| entity.texts_in(lang)), attributes])
}

/// The captions in all of the domain's languages, as one text.
fn captions(domain: &Domain, texts_in: impl Fn(&str) -> Texts) -> String {
    let all = domain.languages.iter().map(|lang| texts_in(lang).caption);
    let mut captions: Vec<String> = all.filter(|caption| !caption.is_empty()).collect();
    captions.dedup();
    captions.join(" · ")
}
