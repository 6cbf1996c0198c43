//! The mixin `unity`: a child's row has a row of the same ID in its parent entity.

use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn bank(tx: &Tx) -> Result<Id<MixBank>> {
    tx.store()
        .insert(NewMixBank { code: "b".into(), name: "Bank".into() }.set(|b| b.swift, "SWIFT"))
}

#[in_shop]
fn a_write_to_a_child_reaches_every_ancestor(tx: &Tx) -> Result<()> {
    let id = bank(tx)?;
    let party =
        || MixParty::repo().attrs(|p| (p.id, p.caption, p.kind, p.mi_unity_entity)).select(tx);
    assert_eq!(
        party()?,
        [(Id::new(id.get()), "Bank".into(), "company".into(), "mix_company".into())]
    );
    assert_eq!(
        MixCompany::repo().attrs(|c| (c.staff, c.mi_unity_entity)).select(tx)?,
        [(Some(100), "mix_bank".into())]
    );
    tx.store().update(id.skip_lock(), MixBank::change().set(|b| b.name, "Renamed"))?;
    assert_eq!(party()?[0].1, "Renamed");
    assert_eq!(MixBank::repo().attrs(|b| b.id.id.kind).select(tx)?, ["company"]);
    tx.store().delete(id)?;
    assert_eq!((party()?.len(), MixParty::repo().allow_select_safe_deleted().count(tx)?), (0, 1));
    assert_eq!(UbaAuditTrail::repo().where_(|a| a.entityinfo_id.eq(id.get())).count(tx)?, 9);
    Ok(())
}

#[in_shop]
fn languages_reach_the_parent(tx: &Tx) -> Result<()> {
    let new = NewMixBank { code: "c".into(), name: "Works".into() };
    let id = tx.store().insert(new.set(|c| c.name.lang("uk"), "Завод"))?;
    tx.store().update(id.skip_lock(), MixBank::change().set(|c| c.name, "Plant"))?;
    assert_eq!(
        MixParty::repo().attrs(|p| (p.caption, p.caption.lang("uk"))).select(tx)?,
        [("Plant".into(), "Завод".into())]
    );
    Ok(())
}

#[in_shop]
fn a_parent_row_is_only_written_through_its_child(tx: &Tx) -> Result<()> {
    let id = Id::<MixParty>::new(bank(tx)?.get());
    let error = refused(
        tx.store().update(id.skip_lock(), MixParty::change().set(|p| p.code, "x")),
        ErrorKind::Invalid,
        &["mix_party"],
    );
    assert_eq!(error.to_json()["errCode"], 50);
    refused(tx.store().delete(id), ErrorKind::Invalid, &[]);
    Ok(())
}

#[in_shop]
fn a_cascade_marks_both_the_child_and_its_parent(tx: &Tx) -> Result<()> {
    let country = tx.store().insert(NewShopCountry { name: "Atlantis".into() })?;
    tx.store().insert(
        NewMixPerson { code: "p".into(), caption: "P".into() }.set(|p| p.country, country),
    )?;
    tx.store().delete(country)?;
    assert_eq!((MixPerson::repo().count(tx)?, MixParty::repo().count(tx)?), (0, 0));
    let marked = MixPerson::repo().attrs(|p| (p.country, p.id.country)).allow_select_safe_deleted();
    assert_eq!(marked.select(tx)?, [(None, None)]);
    Ok(())
}

#[in_shop]
fn a_reference_can_be_read_as_a_descendant(tx: &Tx) -> Result<()> {
    let employer = Id::new(bank(tx)?.get());
    tx.store().insert(
        NewMixPerson { code: "p".into(), caption: "P".into() }.set(|p| p.employer, employer),
    )?;
    let swift = MixPerson::repo().attrs(|p| p.employer.as_descendant::<MixBank, _>(|b| b.swift));
    assert_eq!(swift.select(tx)?, [Some("SWIFT".to_owned())]);
    let request = json!({
        "entity": "mix_person",
        "method": "select",
        "fieldList": [
            "employer@mix_bank.swift", "employer.staff@mix_company", "employer@mix_person.code",
        ],
    });
    assert_eq!(data(tx.ubql(request)?), json!([["SWIFT", 100, null]]));
    Ok(())
}
