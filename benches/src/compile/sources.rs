//! The same entities, of 20 attributes and 2 references, in each contender's form.

use crate::Outcome;
use serde_json::json;
use std::path::Path;

/// Each attribute's name, its type in a meta and in Rust, and whether it allows null.
fn attributes() -> impl Iterator<Item = (String, &'static str, &'static str, bool)> {
    let types = [
        ("String", "String"),
        ("Int", "i32"),
        ("BigInt", "i64"),
        ("DateTime", "chrono::DateTime<chrono::Utc>"),
        ("Float", "f64"),
    ];
    (0..20).map(move |n| (format!("field{n}"), types[n % 5].0, types[n % 5].1, n % 2 == 1))
}

fn targets(entity: usize, count: usize) -> [(&'static str, usize); 2] {
    [("first", (entity + 1) % count), ("second", (entity + 7) % count)]
}

pub fn write_metas(folder: &Path, count: usize) -> Outcome {
    std::fs::create_dir_all(folder)?;
    for entity in 0..count {
        let plain = attributes().map(|(name, kind, _, allow_null)| match kind {
            "String" => json!({"name": name, "caption": name, "dataType": kind, "allowNull": allow_null, "size": 50}),
            _ => json!({"name": name, "caption": name, "dataType": kind, "allowNull": allow_null}),
        });
        let references = targets(entity, count).map(|(name, target)| json!({"name": name, "dataType": "Entity", "associatedEntity": format!("table{target}")}));
        let meta = json!({"caption": "A table", "attributes": plain.chain(references).collect::<Vec<_>>(), "mixins": {"mStorage": {}}});
        std::fs::write(folder.join(format!("table{entity}.meta")), meta.to_string())?;
    }
    Ok(())
}

fn fields() -> String {
    let own = attributes().map(|(name, _, kind, allow_null)| {
        if allow_null {
            format!("pub {name}: Option<{kind}>,\n")
        } else {
            format!("pub {name}: {kind},\n")
        }
    });
    format!(
        "pub id: i64,\n{}pub first: Option<i64>,\npub second: Option<i64>,\n",
        own.collect::<String>()
    )
}

pub fn plain(count: usize) -> String {
    (0..count)
        .map(|entity| {
            format!("#[derive(Clone, Debug)]\npub struct Table{entity} {{\n{}}}\n", fields())
        })
        .collect()
}

/// The compact form, as `sea-orm-cli generate entity` writes it.
pub fn sea_orm(count: usize) -> String {
    let entity = |entity| {
        let (mut variants, mut related) = (String::new(), String::new());
        for (name, target) in targets(entity, count) {
            let column = name[..1].to_uppercase() + &name[1..];
            variants += &format!(
                "#[sea_orm(belongs_to = \"super::table{target}::Entity\", from = \"Column::{column}\", to = \"super::table{target}::Column::Id\")]\n{column},\n"
            );
            related += &format!(
                "impl Related<super::table{target}::Entity> for Entity {{ fn to() -> RelationDef {{ Relation::{column}.def() }} }}\n"
            );
        }
        format!(
            "pub mod table{entity} {{\nuse sea_orm::entity::prelude::*;\n#[derive(Clone, Debug, PartialEq, DeriveEntityModel)]\n\
             #[sea_orm(table_name = \"table{entity}\")]\npub struct Model {{\n#[sea_orm(primary_key)]\n{}}}\n\
             #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]\npub enum Relation {{\n{variants}}}\n{related}\
             impl ActiveModelBehavior for ActiveModel {{}}\n}}\n",
            fields()
        )
    };
    (0..count).map(entity).collect()
}

/// A program with one handler, on entities in the crate `entities`.
pub fn handler(limit: usize) -> String {
    format!(
        "use entities::*;\nuse ub_runtime::prelude::*;\nub_runtime::app! {{ domain: entities, handlers: [check] }}\n\
         #[on(insert_before)]\nfn check(ctx: &mut Insert<Table0>) -> Result<()> {{\n\
         let others = Table0::repo().where_(|t| t.first.second.field1.gt({limit})).count(ctx.tx())?;\n\
         ctx.set(|t| t.field2, others as i64);\nOk(())\n}}\n\
         fn main() -> Result<()> {{ Db::open::<App>(\":memory:\").map(drop) }}\n"
    )
}
