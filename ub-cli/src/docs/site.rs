//! The frame of every page, the index, and the page of a model.

use super::html::{caption, entity_link, escape, model_file, row, table, tag};
use ub_meta::{Domain, Entity};

const DIAGRAM_KEY: &str = "<p class=\"muted\">An arrow leads from a reference to its target. \
    A dashed one is a unity parent, and a dashed box is in another model. \
    Point at a box to see its arrows.</p>";

pub(super) struct Site<'a> {
    domain: &'a Domain,
    /// The models that have entities.
    pub models: Vec<Model<'a>>,
}

pub(super) struct Model<'a> {
    pub name: &'a str,
    pub entities: Vec<&'a Entity>,
}

impl<'a> Site<'a> {
    pub(super) fn new(domain: &'a Domain) -> Self {
        let mut models: Vec<Model<'_>> = Vec::new();
        for model in &domain.models {
            let entities: Vec<&Entity> =
                domain.entities.iter().filter(|entity| entity.model == model.name).collect();
            // Two folders may have one name, and then share a page.
            if !entities.is_empty() && models.iter().all(|listed| listed.name != model.name) {
                models.push(Model { name: &model.name, entities });
            }
        }
        Self { domain, models }
    }

    /// A whole page around `content`. The menu marks `current_model`.
    pub(super) fn page(&self, title: &str, current_model: &str, content: &str) -> String {
        let title = escape(title);
        let menu: String =
            self.models.iter().map(|model| self.menu_item(model, current_model)).collect();
        format!(
            "<!doctype html>\n\
             <html lang=\"en\">\n\
             <meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n\
             <link rel=\"stylesheet\" href=\"style.css\">\n\
             <nav><a class=\"home\" href=\"index.html\">Entity reference</a>\
             <input id=\"search\" type=\"search\" placeholder=\"Search (press /)\" \
             aria-label=\"Search entities and attributes\" autocomplete=\"off\">{menu}</nav>\n\
             <main><div id=\"results\" hidden></div><div id=\"content\">\n\
             {content}</div></main>\n\
             <script src=\"names.js\"></script><script src=\"search.js\"></script>\n\
             </html>\n"
        )
    }

    fn menu_item(&self, model: &Model<'_>, current_model: &str) -> String {
        let file = model_file(self.domain, model.name);
        let current = if model.name == current_model { " aria-current=\"true\"" } else { "" };
        let count = model.entities.len();
        format!("<a href=\"{file}\"{current}>{}<span>{count}</span></a>", escape(model.name))
    }

    pub(super) fn index_page(&self) -> String {
        let mut content = format!(
            "<h1>Entity reference</h1>\n<p>Entities: {}. Models: {}.</p>\n",
            self.domain.entities.len(),
            self.models.len()
        );
        for model in &self.models {
            content += &format!(
                "<h2>{} <a class=\"aside\" href=\"{}\">diagram</a></h2>\n{}",
                escape(model.name),
                model_file(self.domain, model.name),
                self.entity_table(model)
            );
        }
        self.page("Entity reference", "", &content)
    }

    /// `diagram` is SVG.
    pub(super) fn model_page(&self, model: &Model<'_>, diagram: &str) -> String {
        let content = format!(
            "<h1>{}</h1>\n{DIAGRAM_KEY}\n<div class=\"diagram\">{diagram}</div>\n{}",
            escape(model.name),
            self.entity_table(model)
        );
        self.page(model.name, model.name, &content)
    }

    fn entity_table(&self, model: &Model<'_>) -> String {
        let rows = model.entities.iter().map(|entity| {
            let mixins = entity.mixins.keys().map(|name| tag(name)).collect();
            row(&[entity_link(&entity.name), escape(&caption(self.domain, entity)), mixins])
        });
        table(&["Entity", "Caption", "Mixins"], rows)
    }
}
