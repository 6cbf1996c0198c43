//! Draws a model's entities as boxes in SVG, with an arrow for each reference.

use super::html::{caption, entity_file, escape};
use super::layout::{self, Arrow, Cell};
use std::collections::BTreeMap;
use ub_meta::{Domain, Entity};

// The sizes, in pixels.
const BOX_WIDTH: usize = 176;
const BOX_HEIGHT: usize = 40;
const COLUMN_WIDTH: usize = BOX_WIDTH + 44;
const ROW_HEIGHT: usize = BOX_HEIGHT + 14;
const MARGIN: usize = 24;

/// The label of the arrow to an entity's parent. No attribute can have this name.
const PARENT_LABEL: &str = "(unity)";

const ARROW_TIP: &str = "<defs><marker id=\"tip\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" \
    markerWidth=\"8\" markerHeight=\"8\" markerUnits=\"userSpaceOnUse\" orient=\"auto\">\
    <path d=\"M0 0L8 4L0 8z\"/></marker></defs>";

struct Graph<'a> {
    /// The model's own entities, then those of other models that they refer to.
    boxes: Vec<&'a Entity>,
    /// Each arrow, with the names of the references that it stands for.
    arrows: BTreeMap<Arrow, Vec<&'a str>>,
}

/// The top left corner of a box.
#[derive(Clone, Copy)]
struct Corner {
    x: usize,
    y: usize,
}

impl Corner {
    fn of(cell: Cell) -> Self {
        Self { x: MARGIN + cell.column * COLUMN_WIDTH, y: MARGIN + cell.row * ROW_HEIGHT }
    }
}

impl<'a> Graph<'a> {
    fn new(domain: &'a Domain, entities: &[&'a Entity]) -> Self {
        let mut graph = Self { boxes: entities.to_vec(), arrows: BTreeMap::new() };
        for (from, entity) in entities.iter().enumerate() {
            for attribute in &entity.attributes {
                // The references that mixins add are the same everywhere, and would hide the rest.
                if attribute.added_by.is_none()
                    && !entity.is_reverse_reference(attribute)
                    && let Some(target) = &attribute.associated_entity
                {
                    graph.add_arrow(domain, from, target, &attribute.name);
                }
            }
            if let Some(parent) = &entity.facts.parent {
                graph.add_arrow(domain, from, parent, PARENT_LABEL);
            }
        }
        graph
    }

    /// Adds an arrow from the box `from`, and a box for `target` if it has none.
    fn add_arrow(&mut self, domain: &'a Domain, from: usize, target: &str, label: &'a str) {
        let Some(target) = domain.entity(target) else { return };
        let to =
            self.boxes.iter().position(|known| known.name == target.name).unwrap_or_else(|| {
                self.boxes.push(target);
                self.boxes.len() - 1
            });
        self.arrows.entry(Arrow { from, to }).or_default().push(label);
    }
}

pub(super) fn draw<'a>(domain: &'a Domain, entities: &[&'a Entity]) -> String {
    let graph = Graph::new(domain, entities);
    let cells = layout::cells(graph.boxes.len(), graph.arrows.keys().copied());
    let corners: Vec<Corner> = cells.into_iter().map(Corner::of).collect();
    let width = corners.iter().map(|at| at.x + BOX_WIDTH + MARGIN * 2).max().unwrap_or(0);
    let height = corners.iter().map(|at| at.y + BOX_HEIGHT + MARGIN).max().unwrap_or(0);
    let min_width = width * 2 / 3;

    let mut svg = format!(
        "<svg viewBox=\"0 0 {width} {height}\" \
         style=\"max-width:{width}px;min-width:{min_width}px\" \
         role=\"img\" aria-label=\"Entity diagram\">{ARROW_TIP}\n"
    );
    for (&arrow, labels) in &graph.arrows {
        svg += &draw_arrow(arrow, labels, &graph.boxes, &corners);
    }
    for (number, entity) in graph.boxes.iter().enumerate() {
        let is_foreign = number >= entities.len();
        svg += &draw_box(domain, entity, number, corners[number], is_foreign);
    }
    svg + "</svg>"
}

/// `data-ends` holds the numbers of its boxes, by which the page's script highlights it.
fn draw_arrow(arrow: Arrow, labels: &[&str], boxes: &[&Entity], corners: &[Corner]) -> String {
    let Arrow { from, to } = arrow;
    let path = if from == to { loop_on(corners[from]) } else { curve(corners[from], corners[to]) };
    let class = if labels.contains(&PARENT_LABEL) { "arrow unity" } else { "arrow" };
    let title = escape(&format!("{}.{} → {}", boxes[from].name, labels.join(", "), boxes[to].name));
    format!(
        "<path class=\"{class}\" data-ends=\" {from} {to} \" d=\"{path}\" \
         marker-end=\"url(#tip)\"><title>{title}</title></path>\n"
    )
}

/// The path of a small loop on the top edge of a box.
fn loop_on(corner: Corner) -> String {
    format!("M{} {} c0 -16 24 -16 24 0", corner.x + BOX_WIDTH - 40, corner.y)
}

/// The path from the middle of one box's right edge to the middle of another's left edge.
fn curve(from: Corner, to: Corner) -> String {
    let (x1, y1) = (from.x + BOX_WIDTH, from.y + BOX_HEIGHT / 2);
    let (x2, y2) = (to.x, to.y + BOX_HEIGHT / 2);
    format!("M{x1} {y1}C{} {y1} {} {y2} {x2} {y2}", x1 + 30, x2.saturating_sub(30))
}

/// A box is foreign if its entity is in another model.
fn draw_box(
    domain: &Domain,
    entity: &Entity,
    number: usize,
    corner: Corner,
    is_foreign: bool,
) -> String {
    let Corner { x, y } = corner;
    let class = if is_foreign { "box foreign" } else { "box" };
    let file = escape(&entity_file(&entity.name));
    let title = escape(&entity.name);
    let name = escape(&shortened(&entity.name, 22));
    let caption = escape(&shortened(&caption(domain, entity), 26));
    let text_x = x + 8;
    let name_y = y + 17;
    let caption_y = y + 32;
    format!(
        "<a class=\"{class}\" data-box=\"{number}\" href=\"{file}\"><title>{title}</title>\
         <rect x=\"{x}\" y=\"{y}\" width=\"{BOX_WIDTH}\" height=\"{BOX_HEIGHT}\" rx=\"5\"/>\
         <text x=\"{text_x}\" y=\"{name_y}\">{name}</text>\
         <text class=\"caption\" x=\"{text_x}\" y=\"{caption_y}\">{caption}</text></a>\n"
    )
}

fn shortened(text: &str, most_chars: usize) -> String {
    if text.chars().count() <= most_chars {
        return text.to_owned();
    }
    text.chars().take(most_chars - 1).chain(['…']).collect()
}
