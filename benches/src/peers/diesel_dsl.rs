use super::{Contender, PARENTS, Row, WithSales, digest};
use crate::Outcome;
use chrono::{NaiveDate, NaiveDateTime, SubsecRound, TimeDelta, Utc};
use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Integer, Text, Timestamp};
use diesel::upsert::excluded;
use serde_json::json;
use std::collections::HashMap;
use uuid::Uuid;

diesel::table! {
    item { id -> BigInt, name -> Text, code -> Text, quantity -> Integer, amount -> BigInt, placed -> Timestamp }
}

diesel::table! {
    stock { id -> BigInt, name -> Text, code -> Text, quantity -> Integer, amount -> BigInt, placed -> Timestamp }
}
diesel::table! {
    line { id -> BigInt, #[sql_name = "item"] item_id -> BigInt }
}

diesel::table! {
    audited {
        id -> BigInt, name -> Text, code -> Text, quantity -> Integer, amount -> BigInt, placed -> Timestamp,
        mi_owner -> BigInt, mi_createdate -> Timestamp, mi_createuser -> BigInt, mi_modifydate -> Timestamp,
        mi_modifyuser -> BigInt, mi_deletedate -> Timestamp, mi_deleteuser -> Nullable<BigInt>,
    }
}

diesel::table! {
    #[sql_name = "uba_audittrail"]
    trail {
        id -> BigInt, entity -> Text, entityinfo_id -> BigInt, actiontype -> Text, actionuser -> BigInt,
        actionusername -> Text, actiontime -> Timestamp, parententityinfo_id -> BigInt, request_id -> BigInt,
        fromvalue -> Text, tovalue -> Text,
    }
}

diesel::joinable!(line -> item (item_id));
diesel::allow_tables_to_appear_in_same_query!(line, item);

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = item, treat_none_as_default_value = false)]
struct Item {
    id: i64,
    name: String,
    code: String,
    quantity: i32,
    amount: i64,
    placed: NaiveDateTime,
}

#[derive(Insertable)]
#[diesel(table_name = stock, treat_none_as_default_value = false)]
struct Stock {
    id: i64,
    name: String,
    code: String,
    quantity: i32,
    amount: i64,
    placed: NaiveDateTime,
}

#[derive(QueryableByName)]
struct Sale {
    #[diesel(sql_type = BigInt)]
    item: i64,
    #[diesel(sql_type = Text)]
    buyer: String,
    #[diesel(sql_type = Integer)]
    number: i32,
}

/// What diesel's DSL cannot say, in the fastest SQL of each database.
struct Statements {
    /// The latest sales of the items whose IDs are in a JSON array. Ties are settled by the ID, as ub does.
    latest: &'static str,
    /// The update with its audit rows. Each takes the time, and the first free ID.
    audited: &'static [&'static str],
}

const SQLITE: Statements = Statements {
    latest: "SELECT s.item, s.buyer, s.number FROM json_each(?) p JOIN sale s ON s.rowid IN \
        (SELECT rowid FROM sale WHERE item = p.value ORDER BY number DESC, id LIMIT 3) ORDER BY s.number DESC, s.id",
    audited: &[
        "INSERT INTO uba_auditTrail (ID, entity, entityinfo_id, actionType, actionUser, actionUserName, \
            actionTime, parentEntityInfo_id, request_id, fromValue, toValue) \
         SELECT ?2 + row_number() OVER (), 'audited', ID, 'UPDATE', 10, 'admin', ?1, ID, ?2, \
            json_object('ID', ID, 'name', name, 'mi_modifyDate', mi_modifyDate, 'mi_modifyUser', mi_modifyUser), \
            json_object('ID', ID, 'name', 'changed', 'mi_modifyDate', ?1, 'mi_modifyUser', 10) \
         FROM audited WHERE quantity >= 0 AND mi_deleteDate >= '9999-12-31'",
        "UPDATE audited SET name = 'changed', mi_modifyDate = ?1, mi_modifyUser = 10 \
         WHERE quantity >= 0 AND mi_deleteDate >= '9999-12-31' AND ?2 > 0",
    ],
};

const POSTGRES: Statements = Statements {
    latest: "SELECT s.* FROM jsonb_array_elements($1::jsonb) p, LATERAL \
        (SELECT item, buyer, number FROM sale WHERE item = p.value::bigint ORDER BY number DESC, id LIMIT 3) s",
    audited: &["WITH old AS (SELECT id, name, mi_modifydate, mi_modifyuser FROM audited \
            WHERE quantity >= 0 AND mi_deletedate >= '9999-12-31' FOR NO KEY UPDATE), \
         changed AS (UPDATE audited a SET name = 'changed', mi_modifydate = $1, mi_modifyuser = 10 \
            FROM old WHERE a.id = old.id RETURNING old.*) \
         INSERT INTO uba_audittrail (id, entity, entityinfo_id, actiontype, actionuser, actionusername, \
            actiontime, parententityinfo_id, request_id, fromvalue, tovalue) \
         SELECT $2 + row_number() OVER (), 'audited', id, 'UPDATE', 10, 'admin', $1, id, $2, \
            json_build_object('ID', id, 'name', name, 'mi_modifyDate', mi_modifydate, 'mi_modifyUser', mi_modifyuser), \
            json_build_object('ID', id, 'name', 'changed', 'mi_modifyDate', $1, 'mi_modifyUser', 10) FROM changed"],
};

/// What an update needs of the old row: the stamp to check, and the values for the audit trail.
#[derive(Queryable, Selectable)]
#[diesel(table_name = audited)]
struct Old {
    name: String,
    mi_modifydate: NaiveDateTime,
    mi_modifyuser: i64,
}

fn sum(items: impl IntoIterator<Item = Item>) -> i64 {
    items.into_iter().map(|i| digest(&i.name, &i.code, i.quantity, i.amount, i.placed)).sum()
}

/// diesel has no type for a Uuid on SQLite.
mod uuid_as_text {
    use super::{Outcome, Uuid};
    pub type Key = diesel::sql_types::Text;

    pub fn stored(key: Uuid) -> String {
        key.to_string()
    }

    pub fn read(text: String) -> Outcome<Uuid> {
        Ok(text.parse()?)
    }
}

mod native_uuid {
    use super::{Outcome, Uuid};
    pub type Key = diesel::sql_types::Uuid;

    pub fn stored(key: Uuid) -> Uuid {
        key
    }

    pub fn read(key: Uuid) -> Outcome<Uuid> {
        Ok(key)
    }
}

/// The same code for each backend. `$lock` is how it locks a row, and `$rows` how many fit a statement.
/// `$uuid` is the module for its way to store a Uuid.
macro_rules! peer {
    ($module:ident, $connection:ty, $rows:literal, $uuid:ident, $sql:ident $(, $lock:ident)?) => {
        pub mod $module {
            use super::*;

            use super::$uuid::{Key, read, stored};

            diesel::table! {
                use super::Key;
                use diesel::sql_types::*;

                keyed { id -> Key, name -> Text, code -> Text, quantity -> Integer, amount -> BigInt, placed -> Timestamp }
            }

            pub struct Peer($connection, std::ops::RangeFrom<i64>);

            impl Peer {
                pub fn open(url: &str, setting: &str) -> Outcome<Self> {
                    let mut connection = <$connection>::establish(url)?;
                    connection.batch_execute(setting)?;
                    Ok(Self(connection, crate::peers::FIRST_ID..))
                }

                fn items(&mut self, rows: Vec<Row>) -> Vec<Item> {
                    let item = |(Row { name, code, quantity, amount, placed }, id)| Item { id, name, code, quantity, amount, placed };
                    rows.into_iter().zip(&mut self.1).map(item).collect()
                }
            }

            impl Contender for Peer {
                fn by_id(&mut self, ids: &[i64]) -> Outcome<i64> {
                    self.0.transaction(|c| ids.iter().map(|id| Ok(sum(item::table.find(id).select(Item::as_select()).get_result(c).optional()?))).sum())
                }

                fn by_uuid(&mut self, keys: &[Uuid]) -> Outcome<i64> {
                    self.0.transaction(|c| keys.iter().map(|&key| {
                        let found: Option<(_, String, String, i32, i64, NaiveDateTime)> = keyed::table.find(stored(key)).get_result(c).optional()?;
                        let Some((key, name, code, quantity, amount, placed)) = found else { return Ok(0) };
                        Ok(digest(&name, &code, quantity, amount, placed) + i64::from(read(key)?.as_fields().0))
                    }).sum())
                }

                fn scan(&mut self) -> Outcome<i64> {
                    Ok(sum(self.0.transaction(|c| item::table.select(Item::as_select()).load(c))?))
                }

                fn join(&mut self) -> Outcome<i64> {
                    let columns = (line::id, item::name, item::code, item::quantity, item::amount, item::placed);
                    Ok(sum(self.0.transaction(|c| line::table.inner_join(item::table).select(columns).load::<Item>(c))?))
                }

                fn insert(&mut self, rows: Vec<Row>) -> Outcome {
                    let items = self.items(rows);
                    self.0.transaction(|c| items.iter().try_for_each(|one| Ok(diesel::insert_into(item::table).values(one).execute(c).map(drop)?)))
                }

                fn batch(&mut self, rows: Vec<Row>) -> Outcome {
                    let items = self.items(rows);
                    self.0.transaction(|c| items.chunks($rows).try_for_each(|some| Ok(diesel::insert_into(item::table).values(some).execute(c).map(drop)?)))
                }

                fn upsert(&mut self, rows: Vec<Row>) -> Outcome<Vec<i64>> {
                    let new = |(Row { name, code, quantity, amount, placed }, id)| Stock { id, name, code, quantity, amount, placed };
                    let rows: Vec<Stock> = rows.into_iter().zip(&mut self.1).map(new).collect();
                    let set = (
                        stock::name.eq(excluded(stock::name)),
                        stock::quantity.eq(excluded(stock::quantity)),
                        stock::amount.eq(excluded(stock::amount)),
                        stock::placed.eq(excluded(stock::placed)),
                    );
                    let upsert = diesel::insert_into(stock::table).values(&rows).on_conflict(stock::code).do_update().set(set);
                    Ok(self.0.transaction(|c| upsert.returning(stock::id).get_results(c))?)
                }

                fn update_where(&mut self) -> Outcome<u64> {
                    let update = diesel::update(item::table.filter(item::quantity.ge(0))).set(item::amount.eq(item::amount + 1));
                    Ok(self.0.transaction(|c| update.execute(c))? as u64)
                }

                fn audited_where(&mut self) -> Outcome<u64> {
                    let (now, first) = (Utc::now().naive_utc().trunc_subsecs(0), self.1.start);
                    let run = |c: &mut $connection, sql| diesel::sql_query(sql).bind::<Timestamp, _>(now).bind::<BigInt, _>(first).execute(c);
                    let count = self.0.transaction(|c| $sql.audited.iter().try_fold(0, |_, &sql| run(c, sql)))?;
                    self.1.start += count as i64 + 1;
                    Ok(count as u64)
                }

                fn nested(&mut self) -> Outcome<Vec<WithSales>> {
                    self.0.transaction(|c| {
                        let items: Vec<(i64, String)> = item::table.select((item::id, item::name)).order(item::id).limit(PARENTS.into()).load(c)?;
                        let ids = json!(items.iter().map(|(id, _)| id).collect::<Vec<_>>()).to_string();
                        let mut sales = HashMap::<_, Vec<_>>::new();
                        for sale in diesel::sql_query($sql.latest).bind::<Text, _>(ids).load::<Sale>(c)? {
                            sales.entry(sale.item).or_default().push((sale.buyer, sale.number));
                        }
                        Ok(items.into_iter().map(|(id, name)| (name, sales.remove(&id).unwrap_or_default())).collect())
                    })
                }

                fn update(&mut self, ids: &[i64], read_at: NaiveDateTime) -> Outcome {
                    // As text, the stored `9999-12-31` sorts before diesel's spelling of that midnight.
                    let last_day = NaiveDateTime::from(NaiveDate::from_ymd_opt(9999, 12, 30).ok_or("no such day")?);
                    let Self(connection, next_id) = self;
                    let request = next_id.next().unwrap_or_default();
                    connection.transaction(|c| ids.iter().zip(next_id).try_for_each(|(&id, entry)| {
                        let live = audited::table.find(id).filter(audited::mi_deletedate.gt(last_day));
                        let old: Old = live.select(Old::as_select())$(.$lock())?.get_result(c)?;
                        if old.mi_modifydate != read_at {
                            return Err("the row was changed after it was read".into());
                        }
                        let now = Utc::now().naive_utc().trunc_subsecs(0);
                        let stamp = now.max(read_at + TimeDelta::seconds(1));
                        diesel::update(audited::table.find(id))
                            .set((audited::name.eq("changed"), audited::mi_modifydate.eq(stamp), audited::mi_modifyuser.eq(10)))
                            .execute(c)?;
                        let values = |name: &str, stamp: NaiveDateTime, user: i64| {
                            json!({"ID": id, "name": name, "mi_modifyDate": stamp.and_utc(), "mi_modifyUser": user}).to_string()
                        };
                        diesel::insert_into(trail::table).values((
                            trail::id.eq(entry), trail::entity.eq("audited"), trail::entityinfo_id.eq(id), trail::actiontype.eq("UPDATE"),
                            trail::actionuser.eq(10), trail::actionusername.eq("admin"), trail::actiontime.eq(now),
                            trail::parententityinfo_id.eq(id), trail::request_id.eq(request),
                            trail::fromvalue.eq(values(&old.name, old.mi_modifydate, old.mi_modifyuser)), trail::tovalue.eq(values("changed", stamp, 10)),
                        )).execute(c)?;
                        Ok(())
                    }))
                }
            }
        }
    };
}

peer!(sqlite, SqliteConnection, 5000, uuid_as_text, SQLITE);
peer!(postgres, PgConnection, 10_000, native_uuid, POSTGRES, for_no_key_update);
