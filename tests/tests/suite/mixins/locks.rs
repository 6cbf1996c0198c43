//! The mixin `softLock`.

use crate::support::*;
use serde_json::json;
use std::time::Duration;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn contract(tx: &Tx) -> Result<Id<SecContract>> {
    tx.store().insert(NewSecContract { title: "Lease".into() })
}

fn retitle(tx: &Tx, id: Id<SecContract>) -> Result<()> {
    tx.store().update(id.skip_lock(), SecContract::change().set(|c| c.title, "New"))
}

#[on_both]
fn an_update_needs_the_caller_s_own_lock(env: &Env) -> Result<()> {
    let (id, other) = (env.run(contract)?, user(env, "other")?);
    let clause = env.run(|tx| {
        assert_eq!(refused(retitle(tx, id), ErrorKind::Locked, &[]).to_json()["errCode"], 44);
        let lock = tx.store().lock(id, LockType::Persist)?;
        assert_eq!(tx.store::<SecContract>().renew_lock(&lock)?.id, lock.id);
        retitle(tx, id)?;
        tx.store().insert(NewSecClause { contract: id, text: "a".into() })
    })?;
    let edit_clause = |tx: &Tx| tx.store().update(clause, SecClause::change().set(|c| c.text, "b"));
    env.db().transaction(&other, |tx| {
        let lock = tx.store().is_locked(id)?.unwrap();
        assert_eq!(
            (&*lock.login, lock.is_own, lock.lock_type),
            ("admin", false, LockType::Persist)
        );
        for outcome in [
            retitle(tx, id),
            edit_clause(tx),
            tx.store().delete(id),
            tx.store().unlock(id),
            tx.store().lock(id, LockType::Temp).map(drop),
            tx.store::<SecContract>().renew_lock(&lock).map(drop),
        ] {
            refused(outcome, ErrorKind::Locked, &[]);
        }
        Ok(())
    })?;
    env.run(|tx| edit_clause(tx).and(tx.store().unlock(id)))?;
    env.db().transaction(&other, |tx| {
        tx.store().lock_type(LockType::Temp).update(id.skip_lock(), SecContract::change())?;
        assert!(tx.store().is_locked(id)?.unwrap().is_own);
        tx.store().delete(clause)?;
        tx.store().delete(id)?;
        refused(tx.store().lock(id, LockType::Temp), ErrorKind::NotFound, &[]);
        Ok(())
    })?;
    assert_eq!(env.column("SELECT count(*) FROM ubs_softLock"), ["0"]);
    Ok(())
}

#[on_both]
fn a_temporary_lock_lapses_and_a_persistent_one_does_not(env: &Env) -> Result<()> {
    let (temp, persist, other) = (env.run(contract)?, env.run(contract)?, user(env, "other")?);
    env.run(|tx| {
        tx.store().lock(temp, LockType::Temp).and(tx.store().lock(persist, LockType::Persist))
    })?;
    env.run(|tx| {
        tx.store::<SecContract>().exec_sql(
            "UPDATE ubs_softLock SET lockTime = ?",
            [(Utc::now() - Duration::from_secs(400)).into()],
        )
    })?;
    let patient =
        env.options().temp_lock_lifetime(Duration::from_secs(900)).open::<ub_tests::App>()?;
    refused(
        patient.transaction(&other, |tx| tx.store().lock(temp, LockType::Temp)),
        ErrorKind::Locked,
        &["admin"],
    );
    refused(env.run(|tx| retitle(tx, temp)), ErrorKind::Locked, &[]);
    env.db().transaction(&other, |tx| tx.store().lock(temp, LockType::Temp))?;
    refused(
        env.db().transaction(&other, |tx| tx.store().lock(persist, LockType::Temp)),
        ErrorKind::Locked,
        &[],
    );
    Ok(())
}

/// Calls a method on the contract as a client, with `more` keys in the request.
fn call_on(
    env: &Env,
    id: Id<SecContract>,
    session: &Session,
    method: &str,
    more: serde_json::Value,
) -> Result<serde_json::Value> {
    let request = merged(json!({"entity": "sec_contract", "method": method, "ID": id}), more);
    env.db().transaction(session, |tx| tx.ubql_from_client(request))
}

#[on_both]
fn the_methods_answer_as_unitybase_s_forms_expect(env: &Env) -> Result<()> {
    let (id, other) = (env.run(contract)?, user(env, "other")?);
    let call = |session: &Session, method, more| call_on(env, id, session, method, more);
    let admin = Session::system();
    let locking = json!({"fieldList": ["title"], "lockType": "ltTemp"});
    let taken = call(&admin, "select", locking)?["resultLock"].take();
    assert_eq!(
        (&taken["success"], &taken["ownLock"], &taken["lockUser"]),
        (&json!(true), &json!(true), &json!("admin"))
    );
    let met = call(&other, "lock", json!({"lockType": "Temp"}))?["resultLock"].take();
    assert_eq!((&met["success"], &met["lockInfo"]["lockUser"]), (&json!(false), &json!("admin")));
    let seen = env.db().read(&other, |tx| {
        SecContract::repo().where_(|c| c.id.eq(id)).lock_type(LockType::None).select_as_array(tx)
    })?;
    assert_eq!(seen["resultLock"]["lockInfo"]["lockExists"], true);
    assert_eq!(
        call(&admin, "renewLock", json!({"lockID": taken["lockValue"]}))?["resultLock"]["success"],
        true
    );
    assert_eq!(call(&admin, "unlock", json!({}))?["resultLock"]["success"], true);
    assert_eq!(call(&other, "isLocked", json!({}))?["lockInfo"]["isLocked"], false);
    refused(
        call(&admin, "lock", json!({"lockType": "Forever"})),
        ErrorKind::Invalid,
        &["lockType"],
    );
    Ok(())
}

#[on_both]
fn only_one_of_many_concurrent_users_gets_the_lock(env: &Env) -> Result<()> {
    let id = env.run(contract)?;
    let users = (0..6).map(|n| user(env, &format!("user{n}"))).collect::<Result<Vec<_>>>()?;
    let winners = std::thread::scope(|scope| {
        let attempts: Vec<_> = users
            .iter()
            .map(|user| {
                scope.spawn(|| env.db().transaction(user, |tx| tx.store().lock(id, LockType::Temp)))
            })
            .collect();
        attempts
            .into_iter()
            .filter_map(|attempt| {
                attempt
                    .join()
                    .unwrap()
                    .inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Locked))
                    .ok()
            })
            .count()
    });
    assert_eq!(winners, 1);
    Ok(())
}
