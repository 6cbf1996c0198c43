//! The selects that follow each write, and the model's answers to them.

use super::*;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// An entity, the fields, the rest of the request, and the right rows.
type Select = (&'static str, Vec<&'static str>, Json, Vec<Json>);

pub fn compare(run: &mut Run<'_>) {
    let (year, node) = (2000 + run.dice.below(10) as i64, run.node());
    let (model, domain) = (&run.model, run.model.domain);
    let mut selects = vec![all_nodes(model), items(model)];
    selects.push(match run.dice.below(4) {
        0 if domain.tree => subtree(model, node, year),
        1 if domain.tree => ancestors(model, node, year),
        2 => groups(model, year),
        _ => page(model, year, run.dice.below(3), 1 + run.dice.below(4)),
    });
    selects.extend(domain.tree.then(|| paths(model)));
    selects.extend(domain.unity.then(|| bases(model)));
    for (entity, fields, more, expected) in selects {
        let found = run.office.rows_with(entity, &fields, more.clone()).unwrap();
        assert_eq!(found, json!(expected), "{}\n{entity} {fields:?} {more}", run.log.join("\n"));
    }
}

fn in_year(year: i64, more: Json) -> Json {
    merged(as_of(&format!("{year}-06-01")), more)
}

fn all_versions() -> Json {
    json!({"__mip_recordhistory_all": true})
}

fn all_nodes(model: &Model) -> Select {
    let name_of =
        |id| model.node(id).filter(|up| !(up.is_deleted && model.domain.strict)).map(|up| &up.name);
    let rows =
        model.live().map(|node| json!([node.id, node.name, node.main, node.up.and_then(name_of)]));
    ("x_node", vec!["ID", "name", "main", "up.name"], all_versions(), rows.collect())
}

fn items(model: &Model) -> Select {
    let row = |item: &Item| json!([item.id, item.peer, model.node(item.node).unwrap().name]);
    let live = model.items.iter().filter(|item| !item.is_deleted);
    ("x_item", vec!["ID", "peer", "node.name"], json!({}), live.map(row).collect())
}

fn page(model: &Model, year: i64, start: usize, limit: usize) -> Select {
    let mut nodes: Vec<_> = model.in_year(year).collect();
    nodes.sort_by_key(|node| (Reverse(node.n), node.id));
    let more = merged(order("n", "desc"), json!({"options": {"start": start, "limit": limit}}));
    let rows = nodes.iter().skip(start).take(limit).map(|node| json!([node.id]));
    ("x_node", vec!["ID"], in_year(year, more), rows.collect())
}

fn groups(model: &Model, year: i64) -> Select {
    let (key, mut groups) = ("COALESCE([n],-1)", BTreeMap::<_, Vec<_>>::new());
    model
        .in_year(year)
        .for_each(|node| groups.entry(node.n.unwrap_or(-1)).or_default().push(&node.name));
    let rows = groups.iter().map(|(n, names)| json!([n, names.len(), names.iter().max()]));
    let more = merged(order(key, "asc"), json!({"groupList": [key]}));
    ("x_node", vec![key, "COUNT([ID])", "MAX([name])"], in_year(year, more), rows.collect())
}

fn walk(model: &Model, call: String, year: i64, is_found: impl Fn(i64) -> bool) -> Select {
    let rows =
        model.in_year(year).filter(|node| is_found(node.record)).map(|node| json!([node.id]));
    ("x_node", vec!["ID"], in_year(year, filter(&call, "custom", Json::Null)), rows.collect())
}

fn subtree(model: &Model, node: i64, year: i64) -> Select {
    let top = model.node(node).map(|node| node.record);
    let is_below =
        |record| Some(record) == top || model.above(record, year).any(|up| Some(up) == top);
    walk(model, format!("IN_SUBTREE({node})"), year, is_below)
}

fn ancestors(model: &Model, node: i64, year: i64) -> Select {
    let start = model.node(node).filter(|node| !node.is_deleted || model.domain.history);
    let above: Vec<_> = start.iter().flat_map(|node| model.above(node.record, year)).collect();
    let id = if start.is_some() { node } else { 999 };
    walk(model, format!("IS_ANCESTOR({id})"), year, |record| above.contains(&record))
}

fn path(model: &Model, node: &Node) -> String {
    let parent = model.parent_in_path(node);
    format!("{}{}/", parent.map_or("/".into(), |parent| path(model, parent)), node.record)
}

fn paths(model: &Model) -> Select {
    (
        "x_node",
        vec!["mi_treePath"],
        all_versions(),
        model.live().map(|node| json!([path(model, node)])).collect(),
    )
}

fn bases(model: &Model) -> Select {
    let latest = |own: &Node| match model.domain.strict {
        true => model.versions(own.id).max_by_key(|version| version.from),
        false => model.live().find(|node| node.id == own.id),
    };
    let rows = model.nodes.iter().filter_map(|node| Some(json!([node.id, latest(node)?.name])));
    ("x_base", vec!["ID", "name"], json!({}), rows.collect())
}
