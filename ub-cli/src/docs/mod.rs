//! `ubrs docs`: a reference site that works from the file system, with no server and nothing
//! fetched.
//!
//! It has an index, a page with a diagram for each model, and a page for each entity. Any text of
//! the metadata must pass through [`html::escape`] on its way into a page.

mod diagram;
mod entity;
mod html;
mod layout;
mod search;
mod site;

use crate::output::{self, Outcome};
use site::Site;
use std::path::Path;
use ub_meta::Domain;

pub(crate) fn write(domain: &Domain, folder: &Path) -> Outcome {
    let site = Site::new(domain);
    let write = |name: &str, content: &str| crate::files::write_file(&folder.join(name), content);
    write("style.css", include_str!("style.css"))?;
    write("search.js", include_str!("search.js"))?;
    write("names.js", &search::names_script(domain))?;
    write("index.html", &site.index_page())?;
    for model in &site.models {
        let drawing = diagram::draw(domain, &model.entities);
        write(&html::model_file(domain, model.name), &site.model_page(model, &drawing))?;
    }
    for (done, entity) in domain.entities.iter().enumerate() {
        output::progress(&format!("[{}/{}] {}", done + 1, domain.entities.len(), entity.name));
        let page = site.page(&entity.name, &entity.model, &entity::describe(domain, entity));
        write(&html::entity_file(&entity.name), &page)?;
    }
    output::progress("");
    output::print(&format!("{}\n", folder.join("index.html").display()))
}
