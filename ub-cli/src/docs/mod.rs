//! A reference site that works from the file system: no server, and nothing fetched.

mod diagram;
mod entity;

use crate::output::{self, Outcome};
use serde_json::json;
use std::path::Path;
use ub_meta::{Domain, Entity};

/// Makes text stay text in HTML and SVG, in an element or an attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// The loader lets a name have only letters, digits, `_` and `$`.
fn entity_file(name: &str) -> String {
    format!("entity-{name}.html")
}

/// A model's name can be anything, so its file has its number and the plain part of it.
fn model_file(domain: &Domain, name: &str) -> String {
    let number = domain.models.iter().position(|model| model.name == name).unwrap_or(0) + 1;
    format!(
        "model-{number}-{}.html",
        name.chars().filter(char::is_ascii_alphanumeric).take(40).collect::<String>()
    )
}

fn entity_link(name: &str) -> String {
    format!("<a href=\"{}\"><code>{}</code></a>", escape(&entity_file(name)), escape(name))
}

fn table(headings: &[&str], rows: impl Iterator<Item = String>) -> String {
    let head: String = headings.iter().map(|heading| format!("<th>{heading}</th>")).collect();
    format!(
        "<div class=\"scroll\"><table><thead><tr>{head}</tr></thead><tbody>\n{}</tbody></table></div>\n",
        rows.collect::<String>()
    )
}

struct Site<'a> {
    domain: &'a Domain,
    /// The models that have entities, each with them.
    models: Vec<(&'a str, Vec<&'a Entity>)>,
}

impl Site<'_> {
    fn caption(&self, entity: &Entity) -> String {
        entity.texts_in(&self.domain.default_lang).caption
    }

    fn page(&self, title: &str, current_model: &str, content: &str) -> String {
        let item = |(name, entities): &(&str, Vec<&Entity>)| {
            let current = if *name == current_model { " aria-current=\"true\"" } else { "" };
            format!(
                "<a href=\"{}\"{current}>{}<span>{}</span></a>",
                model_file(self.domain, name),
                escape(name),
                entities.len()
            )
        };
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<link rel=\"stylesheet\" href=\"style.css\">\n<nav><a class=\"home\" href=\"index.html\">Entity reference</a>\
             <input id=\"search\" type=\"search\" placeholder=\"Search (press /)\" aria-label=\"Search entities and attributes\" autocomplete=\"off\">{}</nav>\n\
             <main><div id=\"results\" hidden></div><div id=\"content\">\n{content}</div></main>\n<script src=\"names.js\"></script><script src=\"search.js\"></script>\n</html>\n",
            escape(title),
            self.models.iter().map(item).collect::<String>(),
        )
    }

    fn entity_list(&self, entities: &[&Entity]) -> String {
        let row = |entity: &&Entity| {
            let mixins: String = entity
                .mixins
                .keys()
                .map(|name| format!("<span class=\"tag\">{}</span> ", escape(name)))
                .collect();
            format!(
                "<tr><td>{}</td><td>{}</td><td>{mixins}</td></tr>\n",
                entity_link(&entity.name),
                escape(&self.caption(entity))
            )
        };
        table(&["Entity", "Caption", "Mixins"], entities.iter().map(row))
    }

    fn index(&self) -> String {
        let section = |(name, entities): &(&str, Vec<&Entity>)| {
            format!(
                "<h2>{} <a class=\"aside\" href=\"{}\">diagram</a></h2>\n{}",
                escape(name),
                model_file(self.domain, name),
                self.entity_list(entities)
            )
        };
        let summary = format!(
            "<h1>Entity reference</h1>\n<p>Entities: {}. Models: {}.</p>\n",
            self.domain.entities.len(),
            self.models.len()
        );
        self.page(
            "Entity reference",
            "",
            &(summary + &self.models.iter().map(section).collect::<String>()),
        )
    }

    fn model(&self, name: &str, entities: &[&Entity]) -> String {
        let key = "<p class=\"muted\">An arrow leads from a reference to its target. A dashed one is a unity parent, and a dashed box is in another model. \
                   Point at a box to see its arrows.</p>";
        let content = format!(
            "<h1>{}</h1>\n{key}\n<div class=\"diagram\">{}</div>\n{}",
            escape(name),
            diagram::draw(self, entities),
            self.entity_list(entities)
        );
        self.page(name, name, &content)
    }

    /// What the search looks through: each entity's name and captions, and its attributes'.
    fn names(&self) -> String {
        let entry = |entity: &Entity| {
            let langs = || self.domain.languages.iter();
            let own = entity
                .attributes
                .iter()
                .filter(|attribute| attribute.added_by.is_none() && attribute.name != "ID");
            let attributes = own.map(|one| {
                json!([
                    one.name,
                    captions(langs().map(|lang| entity.attribute_texts_in(one, lang).caption))
                ])
            });
            json!([
                entity.name,
                captions(langs().map(|lang| entity.texts_in(lang).caption)),
                attributes.collect::<Vec<_>>()
            ])
        };
        format!(
            "const NAMES = {};\n",
            self.domain
                .entities
                .iter()
                .map(entry)
                .collect::<serde_json::Value>()
                .to_string()
                .replace('<', "\\u003c")
        )
    }
}

fn captions(all: impl Iterator<Item = String>) -> String {
    let mut all: Vec<String> = all.filter(|caption| !caption.is_empty()).collect();
    all.dedup();
    all.join(" · ")
}

pub(crate) fn write(domain: &Domain, folder: &Path) -> Outcome {
    let mut models: Vec<(&str, Vec<&Entity>)> = Vec::new();
    for model in &domain.models {
        let entities: Vec<&Entity> =
            domain.entities.iter().filter(|entity| entity.model == model.name).collect();
        if !entities.is_empty() && models.iter().all(|(name, _)| *name != model.name) {
            models.push((&model.name, entities));
        }
    }
    let site = Site { domain, models };
    let write = |name: &str, content: &str| crate::files::write_file(&folder.join(name), content);
    write("style.css", include_str!("style.css"))?;
    write("search.js", include_str!("search.js"))?;
    write("names.js", &site.names())?;
    write("index.html", &site.index())?;
    site.models.iter().try_for_each(|(name, entities)| {
        write(&model_file(domain, name), &site.model(name, entities))
    })?;
    for (done, own) in domain.entities.iter().enumerate() {
        output::progress(&format!("[{}/{}] {}", done + 1, domain.entities.len(), own.name));
        write(
            &entity_file(&own.name),
            &site.page(&own.name, &own.model, &entity::describe(&site, own)),
        )?;
    }
    output::progress("");
    output::print(&format!("{}\n", folder.join("index.html").display()))
}
