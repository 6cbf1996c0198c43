//! A model's entities as boxes in columns, each to the left of those that it refers to.

use super::{Site, entity_file, escape};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use ub_meta::Entity;
use ub_meta::mixins::Unity;

const WIDTH: usize = 176;
const HEIGHT: usize = 40;
const COLUMN: usize = WIDTH + 44;
const ROW: usize = HEIGHT + 14;
const MARGIN: usize = 24;

/// From each box to each that it refers to, with the names of the references.
type Arrows = BTreeMap<(usize, usize), Vec<String>>;

/// The boxes, the model's own first, and the arrows. The stamps of mixins would only be noise.
fn graph<'a>(site: &Site<'a>, own: &[&'a Entity]) -> (Vec<&'a Entity>, Arrows) {
    let (mut boxes, mut arrows) = (own.to_vec(), Arrows::new());
    for (from, entity) in own.iter().enumerate() {
        let declared = entity
            .attributes
            .iter()
            .filter(|one| one.added_by.is_none() && !entity.is_reverse_reference(one));
        let references =
            declared.filter_map(|one| Some((one.associated_entity.clone()?, one.name.clone())));
        for (target, label) in references
            .chain(entity.mixin::<Unity>().map(|unity| (unity.entity, "(unity)".to_owned())))
        {
            let Some(target) = site.domain.entity(&target) else { continue };
            let to =
                boxes.iter().position(|known| known.name == target.name).unwrap_or(boxes.len());
            boxes.extend((to == boxes.len()).then_some(target));
            arrows.entry((from, to)).or_default().push(label);
        }
    }
    (boxes, arrows)
}

/// How far from the right each box stands: one further than all that it refers to. A cycle is cut
/// at the box that has the fewest targets left.
fn depths(count: usize, arrows: &Arrows) -> Vec<usize> {
    let targets = |from: usize| {
        arrows.range((from, 0)..(from + 1, 0)).map(|((_, to), _)| *to).filter(move |to| *to != from)
    };
    let (mut depth, mut left) = (vec![0_usize; count], (0..count).collect::<BTreeSet<_>>());
    while let Some(next) =
        left.iter().copied().min_by_key(|&own| targets(own).filter(|to| left.contains(to)).count())
    {
        depth[next] = targets(next)
            .filter(|to| !left.contains(to))
            .map(|to| depth[to] + 1)
            .max()
            .unwrap_or(0);
        left.remove(&next);
    }
    // A box that refers to nothing moves up to its nearest referrer, which keeps arrows short.
    for own in (0..count).filter(|&own| targets(own).next().is_none()) {
        depth[own] = arrows
            .keys()
            .filter(|(from, to)| *to == own && *from != own)
            .map(|(from, _)| depth[*from].saturating_sub(1))
            .min()
            .unwrap_or(0);
    }
    depth
}

/// Each box's column and row.
fn places(count: usize, arrows: &Arrows) -> Vec<(usize, usize)> {
    let mut neighbours = vec![Vec::new(); count];
    for &(from, to) in arrows.keys().filter(|(from, to)| from != to) {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let depth = depths(count, arrows);
    let last = depth.iter().copied().max().unwrap_or(0);
    let mut columns = vec![Vec::new(); last + 1];
    (0..count)
        .filter(|&own| !neighbours[own].is_empty())
        .for_each(|own| columns[last - depth[own]].push(own));
    let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
    let mut place = vec![(0, 0); count];
    // Each column is sorted by where its boxes' neighbours are, a few times over.
    for _ in 0..8 {
        for (x, column) in columns.iter_mut().enumerate() {
            let pull = |own: usize| {
                neighbours[own].iter().map(|&other| place[other].1 * 100).sum::<usize>()
                    / neighbours[own].len()
            };
            column.sort_by_cached_key(|&own| pull(own));
            column
                .iter()
                .enumerate()
                .for_each(|(y, &own)| place[own] = (x, (2 * y + 1) * rows / (2 * column.len())));
        }
    }
    let across = columns.len().max(4);
    (0..count)
        .filter(|&own| neighbours[own].is_empty())
        .enumerate()
        .for_each(|(at, own)| place[own] = (at % across, rows + at / across));
    place
}

fn cut(text: &str, most: usize) -> String {
    escape(&if text.chars().count() > most {
        text.chars().take(most - 1).chain(['…']).collect()
    } else {
        text.to_owned()
    })
}

pub(super) fn draw<'a>(site: &Site<'a>, own: &[&'a Entity]) -> String {
    let (boxes, arrows) = graph(site, own);
    let corners: Vec<(usize, usize)> = places(boxes.len(), &arrows)
        .into_iter()
        .map(|(x, y)| (MARGIN + x * COLUMN, MARGIN + y * ROW))
        .collect();
    let (width, height) = corners.iter().fold((0, 0), |(width, height), (x, y)| {
        (width.max(x + WIDTH + MARGIN * 2), height.max(y + HEIGHT + MARGIN))
    });
    let mut svg = format!(
        "<svg viewBox=\"0 0 {width} {height}\" style=\"max-width:{width}px;min-width:{}px\" role=\"img\" aria-label=\"Entity diagram\">\
         <defs><marker id=\"tip\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"8\" markerHeight=\"8\" markerUnits=\"userSpaceOnUse\" orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker></defs>\n",
        width * 2 / 3
    );
    for (&(from, to), labels) in &arrows {
        let ((x1, y1), (x2, y2)) = (
            (corners[from].0 + WIDTH, corners[from].1 + HEIGHT / 2),
            (corners[to].0, corners[to].1 + HEIGHT / 2),
        );
        let path = match from == to {
            true => format!("M{} {} c0 -16 24 -16 24 0", x1 - 40, y1 - HEIGHT / 2),
            false => {
                format!("M{x1} {y1}C{} {y1} {} {y2} {x2} {y2}", x1 + 30, x2.saturating_sub(30))
            }
        };
        let class =
            if labels.iter().any(|label| label == "(unity)") { "arrow unity" } else { "arrow" };
        let title =
            escape(&format!("{}.{} → {}", boxes[from].name, labels.join(", "), boxes[to].name));
        let _ = writeln!(
            svg,
            "<path class=\"{class}\" data-ends=\" {from} {to} \" d=\"{path}\" marker-end=\"url(#tip)\"><title>{title}</title></path>"
        );
    }
    for (at, (entity, (x, y))) in boxes.iter().zip(&corners).enumerate() {
        let _ = writeln!(
            svg,
            "<a class=\"box{}\" data-box=\"{at}\" href=\"{}\"><title>{}</title><rect x=\"{x}\" y=\"{y}\" width=\"{WIDTH}\" height=\"{HEIGHT}\" rx=\"5\"/>\
             <text x=\"{}\" y=\"{}\">{}</text><text class=\"caption\" x=\"{}\" y=\"{}\">{}</text></a>",
            if at < own.len() { "" } else { " foreign" },
            escape(&entity_file(&entity.name)),
            escape(&entity.name),
            x + 8,
            y + 17,
            cut(&entity.name, 22),
            x + 8,
            y + 32,
            cut(&site.caption(entity), 26),
        );
    }
    svg + "</svg>"
}
