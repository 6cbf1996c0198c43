use super::{Contender, Row, digest};
use crate::Outcome;
use crate::domain::*;
use chrono::NaiveDateTime;
use ub_runtime::RowKey;
use ub_runtime::prelude::*;
use uuid::Uuid;

fn sum(items: impl IntoIterator<Item = Item>) -> i64 {
    items
        .into_iter()
        .map(|i| digest(&i.name, &i.code, i.quantity, i.amount, i.placed.naive_utc()))
        .sum()
}

impl From<Row> for NewItem {
    fn from(Row { name, code, quantity, amount, placed }: Row) -> Self {
        Self { name, code, quantity, amount, placed: placed.and_utc() }
    }
}

impl Contender for Db {
    fn by_id(&mut self, ids: &[i64]) -> Outcome<i64> {
        let all = |tx: &Tx| {
            ids.iter().map(|&id| Item::repo().select_by_id(tx, Id::new(id)).map(sum)).sum()
        };
        Ok(self.read(&Session::system(), all)?)
    }

    fn by_uuid(&mut self, keys: &[Uuid]) -> Outcome<i64> {
        let one = |tx: &Tx, key| {
            let found = Keyed::repo().select_by_id(tx, RowKey::new(key))?;
            Ok(found.map_or(0, |i| {
                digest(&i.name, &i.code, i.quantity, i.amount, i.placed.naive_utc())
                    + i64::from(i.id.get().as_fields().0)
            }))
        };
        Ok(self.read(&Session::system(), |tx| keys.iter().map(|&key| one(tx, key)).sum())?)
    }

    fn scan(&mut self) -> Outcome<i64> {
        Ok(sum(self.read(&Session::system(), |tx| Item::repo().select(tx))?))
    }

    fn join(&mut self) -> Outcome<i64> {
        let lines = Line::repo().attrs(|l| {
            (l.id, l.item.name, l.item.code, l.item.quantity, l.item.amount, l.item.placed)
        });
        let rows = self.read(&Session::system(), |tx| lines.select(tx))?;
        Ok(rows
            .into_iter()
            .map(|row| digest(&row.1, &row.2, row.3, row.4, row.5.naive_utc()))
            .sum())
    }

    fn insert(&mut self, rows: Vec<Row>) -> Outcome {
        let all = |tx: &Tx| {
            rows.into_iter().try_for_each(|row| tx.store().insert(NewItem::from(row)).map(drop))
        };
        Ok(self.transaction(&Session::system(), all)?)
    }

    fn batch(&mut self, rows: Vec<Row>) -> Outcome {
        self.transaction(&Session::system(), |tx| {
            tx.store().insert_many(rows.into_iter().map(NewItem::from))
        })?;
        Ok(())
    }

    fn update(&mut self, ids: &[i64], read_at: NaiveDateTime) -> Outcome {
        let one = |tx: &Tx, id| {
            tx.store().update(
                (Id::new(id), read_at.and_utc()),
                Audited::change().set(|a| a.name, "changed"),
            )
        };
        Ok(self.transaction(&Session::system(), |tx| ids.iter().try_for_each(|&id| one(tx, id)))?)
    }
}
