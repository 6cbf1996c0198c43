//! The shop's tables, and the system tables that the tour uses.

use sea_orm::{ConnectionTrait, DbErr, Schema};

macro_rules! entities {
    ($($name:ident $table:literal { $($field:ident: $kind:ty),* } $(, $relation:ident $from:literal $target:literal $to:literal)*;)*) => {
        $(pub mod $name {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, serde::Serialize)]
            #[sea_orm(table_name = $table)]
            pub struct Model {
                #[sea_orm(primary_key, auto_increment = false)]
                pub id: i64,
                $(pub $field: $kind,)*
            }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {
                $(#[sea_orm(belongs_to = $target, from = $from, to = $to)] $relation,)*
            }

            impl ActiveModelBehavior for ActiveModel {}
        })*

        pub async fn create(db: &impl ConnectionTrait) -> Result<(), DbErr> {
            let schema = Schema::new(db.get_database_backend());
            $(db.execute(&schema.create_table_from_entity($name::Entity)).await?;)*
            db.execute_unprepared("CREATE VIRTUAL TABLE search USING fts5(about)").await.map(drop)
        }
    };
}

/// Gives the shop's tables the columns of `simpleAudit` and `safeDelete`.
macro_rules! with_stamps {
    ([$($plain:tt)*] $($name:ident $table:literal { $($fields:tt)* } $(, $relation:ident $from:literal $target:literal $to:literal)*;)*) => {
        entities! {
            $($plain)*
            $($name $table {
                $($fields)*, owner: i64, create_date: DateTimeUtc, create_user: i64,
                modify_date: DateTimeUtc, modify_user: i64,
                delete_date: Option<DateTimeUtc>, delete_user: Option<i64>
            } $(, $relation $from $target $to)*;)*
        }
    };
}

with_stamps! {
    [
        suffix "suffix" { tail: String, source: i64 };
        grant "acl" { contract: i64, subject: i64 };
        lock "lock" { row: i64, user: i64, since: DateTimeUtc };
        right "als" { attribute: String, state: String, actions: i32 };
        trail "trail" {
            entity: String, row: i64, parent: Option<i64>, action: String, user: i64,
            time: DateTimeUtc, value: Json
        }, User "Column::User" "super::user::Entity" "super::user::Column::Id";
    ]
    user "user" { name: String, is_supervisor: bool };
    rule "els" { entity_mask: String, method_mask: String };
    category "shop_category" { name: String, parent: Option<i64>, path: String };
    product "shop_product" {
        name: String, slug: String, category: i64, about: Option<String>,
        short_about: Option<String>, leaflet: Option<Json>
    }, Category "Column::Category" "super::category::Entity" "super::category::Column::Id";
    price "shop_price" {
        product: i64, amount: Decimal, record: i64, date_from: DateTimeUtc, date_to: Option<DateTimeUtc>
    }, Product "Column::Product" "super::product::Entity" "super::product::Column::Id";
    party "shop_party" { name: String, kind: String };
    customer "shop_customer" { name: String, email: Option<String> };
    supplier "shop_supplier" { name: String, iban: Option<String> };
    order "shop_order" {
        number: Option<String>, customer: i64, total: Decimal, status: String,
        note: Option<String>, source: Option<String>
    }, Customer "Column::Customer" "super::customer::Entity" "super::customer::Column::Id";
    line "shop_line" { order: i64, product: i64, quantity: i32 },
        Order "Column::Order" "super::order::Entity" "super::order::Column::Id",
        Product "Column::Product" "super::product::Entity" "super::product::Column::Id";
    contract "shop_contract" { supplier: i64, terms: String, state: String },
        Supplier "Column::Supplier" "super::supplier::Entity" "super::supplier::Column::Id";
}
