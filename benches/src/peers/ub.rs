use super::{Contender, PARENTS, Row, WithSales, digest};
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

    fn upsert(&mut self, rows: Vec<Row>) -> Outcome<Vec<i64>> {
        let rows = rows.into_iter().map(|Row { name, code, quantity, amount, placed }| NewStock {
            name,
            code,
            quantity,
            amount,
            placed: placed.and_utc(),
        });
        let ids = self.transaction(&Session::system(), |tx| {
            tx.store::<Stock>().upsert_many(|s| s.code, rows)
        })?;
        Ok(ids.into_iter().map(Id::get).collect())
    }

    fn update_where(&mut self) -> Outcome<u64> {
        let more = Item::change().set_with(|i| i.amount, |i| i.amount + 1);
        Ok(self.transaction(&Session::system(), |tx| {
            tx.store::<Item>().update_where(|i| i.quantity.ge(0), more)
        })?)
    }

    fn audited_where(&mut self) -> Outcome<u64> {
        let change = Audited::change().set(|a| a.name, "changed");
        Ok(self.transaction(&Session::system(), |tx| {
            tx.store::<Audited>().update_where(|a| a.quantity.ge(0), change)
        })?)
    }

    fn nested(&mut self) -> Outcome<Vec<WithSales>> {
        let latest =
            Sale::repo().attrs(|s| (s.buyer, s.number)).order_by_desc(|s| s.number).limit(3);
        let items = Item::repo().attrs(|i| (i.name, latest.correlation(|s| s.item, i.id).list()));
        Ok(self.read(&Session::system(), |tx| {
            items.order_by(|i| i.id).limit(PARENTS as u64).select(tx)
        })?)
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
