//! Attributes that are not a plain column: lists, reverse references, expressions and captions.

use super::order_numbers;
use crate::support::shop::*;
use ub_runtime::prelude::*;
use ub_tests::domain::*;

#[in_shop(remote)]
fn a_many_attribute_can_be_selected_and_filtered(tx: &Tx) -> Result<()> {
    let tags = ShopOrder::repo()
        .attrs(|o| (o.tags, o.tags.joined(|t| t.name)))
        .order_by(|o| o.id)
        .limit(2);
    assert_eq!(tags.select(tx)?, [(vec![RUSH, GIFT], Some("rush,gift".into())), (vec![], None)]);
    let orders = ShopOrder::repo;
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.contains(GIFT)))?, [1, 3]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.not_contains(RUSH)))?, [2, 3, 4]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.is_in([RUSH, GIFT])))?, [1, 3]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.not_in([RUSH, GIFT])))?, [2, 4]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.is_null()))?, [2, 4]);
    assert_eq!(order_numbers(tx, orders().where_(|o| o.tags.is_not_null()))?, [1, 3]);
    Ok(())
}

#[in_shop(remote)]
fn a_reverse_reference_gives_a_row_for_each_child(tx: &Tx) -> Result<()> {
    let lines = ShopOrder::repo()
        .attrs(|o| o.lines.quantity)
        .order_by(|o| o.id)
        .order_by(|o| o.lines.quantity);
    assert_eq!(lines.select(tx)?, [Some(1), Some(12), None, Some(3), None]);
    Ok(())
}

#[in_shop(remote)]
fn a_computed_attribute_can_be_selected_and_filtered_through_a_path(tx: &Tx) -> Result<()> {
    let summaries =
        ShopLine::repo().attrs(|l| l.order.summary).where_(|l| l.order.summary.contains("MARGE"));
    assert_eq!(summaries.select(tx)?, [Some("Marge: -".to_owned())]);
    Ok(())
}

#[in_shop]
fn an_enum_s_caption_comes_from_its_own_group(tx: &Tx) -> Result<()> {
    tx.store().insert(NewUbmEnum {
        e_group: "OTHER".into(),
        code: "PAID".into(),
        name: "Not this".into(),
    })?;
    for (id, code) in UbmEnum::repo()
        .attrs(|e| (e.id, e.code))
        .where_(|e| e.e_group.eq("ORDER_STATUS"))
        .select(tx)?
    {
        match &*code {
            "PAID" => {
                tx.store().update(id.skip_lock(), UbmEnum::change().set(|e| e.name, "Paid up"))?
            }
            _ => tx.store().delete(id)?,
        }
    }
    let captions = ShopOrder::repo().attrs(|o| o.status.name).order_by(|o| o.id).limit(2);
    assert_eq!(captions.select(tx)?, [None, Some("Paid up".to_owned())]);
    Ok(())
}

#[in_shop]
fn mappings_and_association_attr_choose_the_columns(tx: &Tx) -> Result<()> {
    let store = tx.store::<KitMapped>();
    store.insert(NewKitMapped { code: "a".into() }.set(|m| m.number, 7))?;
    let second = store.insert(NewKitMapped { code: "b".into() }.set(|m| m.by_number, 7))?;
    let row = KitMapped::repo()
        .attrs(|m| (m.same_code, m.by_number.code, m.engine))
        .select_by_id(tx, second)?;
    let engine = format!("{:?}", tx.db().dialect().unwrap()).to_lowercase();
    assert_eq!(row, Some(("b".into(), Some("a".into()), Some(engine))));
    let mut raw = tx.store::<KitMapped>();
    raw.run_sql("SELECT c_code FROM legacy_rows WHERE row_key = ?", [second.into()])?;
    assert_eq!(raw.get(0)?.as_str(), Some("b"));
    Ok(())
}
