//! Writes with IDs, stamps, the optimistic lock, soft deletion and an audit trail.

use crate::Outcome;
use crate::entities::trail;
use chrono::Utc;
use sea_orm::ActiveValue::Set;
use sea_orm::entity::prelude::*;
use sea_orm::{DatabaseTransaction, IntoActiveModel, Value};
use std::sync::atomic::{AtomicI64, Ordering};

pub const ADMIN: i64 = 1;

type Model<A> = <<A as ActiveModelTrait>::Entity as EntityTrait>::Model;

pub fn next_id() -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(ADMIN);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

fn column<E: EntityTrait>(name: &str) -> Outcome<E::Column> {
    name.parse().map_err(|_| format!("there is no column `{name}`").into())
}

fn stamp<A: ActiveModelTrait>(row: &mut A, event: &str) -> Outcome {
    let (now, user) = (Value::from(Utc::now()), Value::from(ADMIN));
    row.set(column::<A::Entity>(&format!("{event}_date"))?, now);
    row.set(column::<A::Entity>(&format!("{event}_user"))?, user);
    Ok(())
}

async fn audit<M>(tx: &DatabaseTransaction, action: &str, row: &M) -> Outcome
where
    M: ModelTrait + serde::Serialize,
{
    let value = serde_json::to_value(row)?;
    let entry = trail::ActiveModel {
        id: Set(next_id()),
        entity: Set(M::Entity::default().table_name().into()),
        row: Set(value["id"].as_i64().unwrap_or_default()),
        parent: Set(value["order"].as_i64()),
        action: Set(action.into()),
        user: Set(ADMIN),
        time: Set(Utc::now()),
        value: Set(value),
    };
    Ok(entry.insert(tx).await.map(drop)?)
}

pub async fn insert<A>(tx: &DatabaseTransaction, mut row: A) -> Outcome<Model<A>>
where
    A: ActiveModelBehavior + Send,
    Model<A>: IntoActiveModel<A> + serde::Serialize,
{
    if row.is_not_set(column::<A::Entity>("id")?) {
        row.set(column::<A::Entity>("id")?, next_id().into());
    }
    row.set(column::<A::Entity>("owner")?, ADMIN.into());
    stamp(&mut row, "create")?;
    stamp(&mut row, "modify")?;
    let row = row.insert(tx).await?;
    audit(tx, "Insert", &row).await?;
    Ok(row)
}

async fn write<A>(tx: &DatabaseTransaction, action: &str, mut row: A) -> Outcome<Model<A>>
where
    A: ActiveModelBehavior + Send,
    Model<A>: IntoActiveModel<A> + serde::Serialize,
{
    let modified = column::<A::Entity>("modify_date")?;
    let as_read = row.get(modified).into_value().ok_or("the row has no stamp")?;
    stamp(&mut row, "modify")?;
    match A::Entity::update(row).validate()?.filter(modified.eq(as_read)).exec(tx).await {
        Err(DbErr::RecordNotUpdated) => {
            let table = A::Entity::default().table_name();
            Err(format!("{table}: the row was changed after it was read").into())
        }
        row => {
            let row = row?;
            audit(tx, action, &row).await?;
            Ok(row)
        }
    }
}

pub async fn update<A>(tx: &DatabaseTransaction, row: A) -> Outcome<Model<A>>
where
    A: ActiveModelBehavior + Send,
    Model<A>: IntoActiveModel<A> + serde::Serialize,
{
    write(tx, "Update", row).await
}

pub async fn delete<A>(tx: &DatabaseTransaction, mut row: A) -> Outcome
where
    A: ActiveModelBehavior + Send,
    Model<A>: IntoActiveModel<A> + serde::Serialize,
{
    stamp(&mut row, "delete")?;
    write(tx, "Delete", row).await.map(drop)
}

/// The rows that are not deleted.
pub fn live<E: EntityTrait>(_: E) -> Outcome<Select<E>> {
    Ok(E::find().filter(column::<E>("delete_date")?.is_null()))
}
