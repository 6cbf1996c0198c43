use super::{Contender, PARENTS, Row, WithSales, digest};
use crate::Outcome;
use sea_orm::{
    ActiveValue::Set, ConnectOptions, DatabaseConnection, EntityTrait, LoaderTrait, QueryOrder,
    QuerySelect, TransactionTrait,
};
use tokio::runtime::Runtime;

mod item {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "item")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub name: String,
        pub code: String,
        pub quantity: i32,
        pub amount: i64,
        pub placed: DateTime,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(has_many = "super::line::Entity")]
        Line,
        #[sea_orm(has_many = "super::sale::Entity")]
        Sale,
    }

    impl Related<super::sale::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Sale.def()
        }
    }

    impl Related<super::line::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Line.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod line {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "line")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub item: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(
            belongs_to = "super::item::Entity",
            from = "Column::Item",
            to = "super::item::Column::Id"
        )]
        Item,
    }

    impl Related<super::item::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Item.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod sale {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "sale")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub item: i64,
        pub buyer: String,
        pub number: i32,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(
            belongs_to = "super::item::Entity",
            from = "Column::Item",
            to = "super::item::Column::Id"
        )]
        Item,
    }

    impl Related<super::item::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Item.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

pub struct Peer {
    db: DatabaseConnection,
    runtime: Runtime,
    next_id: std::ops::RangeFrom<i64>,
}

fn sum(items: impl IntoIterator<Item = item::Model>) -> i64 {
    items.into_iter().map(|i| digest(&i.name, &i.code, i.quantity, i.amount, i.placed)).sum()
}

impl Peer {
    pub fn open(url: &str) -> Outcome<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let mut options = ConnectOptions::new(if url.starts_with("postgres") {
            url.into()
        } else {
            url.replace("file:", "sqlite://")
        });
        options.max_connections(1).sqlx_logging(false);
        Ok(Self {
            db: runtime.block_on(sea_orm::Database::connect(options))?,
            runtime,
            next_id: super::FIRST_ID..,
        })
    }

    fn in_transaction<T>(
        &self,
        work: impl AsyncFnOnce(&sea_orm::DatabaseTransaction) -> Outcome<T>,
    ) -> Outcome<T> {
        self.runtime.block_on(async {
            let tx = self.db.begin().await?;
            let result = work(&tx).await?;
            tx.commit().await?;
            Ok(result)
        })
    }

    fn models(&mut self, rows: Vec<Row>) -> Vec<item::ActiveModel> {
        let model = |(row, id): (Row, i64)| item::ActiveModel {
            id: Set(id),
            name: Set(row.name),
            code: Set(row.code),
            quantity: Set(row.quantity),
            amount: Set(row.amount),
            placed: Set(row.placed),
        };
        rows.into_iter().zip(&mut self.next_id).map(model).collect()
    }
}

impl Contender for Peer {
    fn by_id(&mut self, ids: &[i64]) -> Outcome<i64> {
        self.in_transaction(async |tx| {
            let mut total = 0;
            for &id in ids {
                total += sum(item::Entity::find_by_id(id).one(tx).await?);
            }
            Ok(total)
        })
    }

    fn scan(&mut self) -> Outcome<i64> {
        self.in_transaction(async |tx| Ok(sum(item::Entity::find().all(tx).await?)))
    }

    fn join(&mut self) -> Outcome<i64> {
        use item::Column::*;
        let lines =
            line::Entity::find().inner_join(item::Entity).select_only().column(line::Column::Id);
        let lines =
            lines.columns([Name, Code, Quantity, Amount, Placed]).into_model::<item::Model>();
        self.in_transaction(async |tx| Ok(sum(lines.all(tx).await?)))
    }

    /// Its loader has no limit for each parent, so all the sales are read.
    fn nested(&mut self) -> Outcome<Vec<WithSales>> {
        self.in_transaction(async |tx| {
            let items = item::Entity::find()
                .order_by_asc(item::Column::Id)
                .limit(PARENTS as u64)
                .all(tx)
                .await?;
            let sales = items
                .load_many(sale::Entity::find().order_by_desc(sale::Column::Number), tx)
                .await?;
            let latest = |sales: Vec<sale::Model>| {
                sales.into_iter().take(3).map(|sale| (sale.buyer, sale.number)).collect()
            };
            Ok(items.into_iter().map(|item| item.name).zip(sales.into_iter().map(latest)).collect())
        })
    }

    fn insert(&mut self, rows: Vec<Row>) -> Outcome {
        let models = self.models(rows);
        self.in_transaction(async |tx| {
            for model in models {
                item::Entity::insert(model).exec_without_returning(tx).await?;
            }
            Ok(())
        })
    }

    fn batch(&mut self, rows: Vec<Row>) -> Outcome {
        let mut models = self.models(rows).into_iter();
        self.in_transaction(async |tx| {
            while models.len() > 0 {
                item::Entity::insert_many(models.by_ref().take(5000))
                    .exec_without_returning(tx)
                    .await?;
            }
            Ok(())
        })
    }
}
