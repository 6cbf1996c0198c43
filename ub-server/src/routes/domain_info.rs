//! `/getDomainInfo`: the metadata that a client needs, in the session's language.

use crate::Server;
use crate::reply::{self, Failure, Reply};
use crate::request::parameters;
use axum::extract::State;
use axum::http::request::Parts;
use serde_json::{Map, Value as Json, json};
use std::sync::Arc;
use ub_runtime::meta::{Attribute, Entity, Texts};
use ub_runtime::{Result, Tx};

/// What only a server needs of an entity or attribute.
const SERVER_KEYS: [&str; 11] = [
    "privateSettings",
    "mapping",
    "dbKeys",
    "dbExtensions",
    "translations",
    "restrictions",
    "renamedFrom",
    "columnType",
    "addedBy",
    "connectionName",
    "facts",
];

pub(super) async fn describe(State(server): State<Arc<Server>>, request: Parts) -> Reply {
    let (session, given) = (server.caller(&request, "getDomainInfo").await?, parameters(&request)?);
    if server.authenticator.is_none()
        && given
            .get("username")
            .is_none_or(|name| name.to_lowercase() != session.login().to_lowercase())
    {
        return Err(Failure::bad_request("`userName` must be the session's login"));
    }
    let is_extended = given.get("extended").is_some_and(|flag| flag == "true")
        && [7, 10].contains(&session.user_id());
    Ok(server
        .db
        .read_async(&session, move |tx| domain(tx, is_extended).map(|info| reply::json(&info)))
        .await?)
}

fn domain(tx: &Tx, is_extended: bool) -> Result<Json> {
    let domain = tx.db().domain();
    let lang = tx.session().lang().unwrap_or(&domain.default_lang);
    let mut entities = Map::new();
    for own in &domain.entities {
        let mut described = entity(own, lang, is_extended);
        described["entityMethods"] = ub_runtime::__private::allowed_methods(tx, &own.name)?
            .into_iter()
            .map(|method| (method, 1))
            .collect();
        if is_extended {
            described["connectionName"] =
                domain.connections[domain.connection_of(own)].name.as_str().into();
        }
        entities.insert(own.name.clone(), described);
    }
    let models = domain.models.iter().zip(1..).map(|(model, order)| {
        (&model.name, json!({"path": format!("models/{}/", model.name), "order": order}))
    });
    let mut info = json!({"models": models.collect::<Json>()});
    info["domain"] = entities.into();
    if is_extended {
        let dialect = tx.db().dialect().map(|dialect| dialect.name());
        let connection = |(at, own): (usize, &ub_runtime::meta::Connection)| json!({"name": own.name, "isDefault": at == 0, "dialect": dialect, "driver": dialect, "supportLang": own.support_lang});
        info["connections"] = domain.connections.iter().enumerate().map(connection).collect();
    }
    Ok(info)
}

fn for_client(mut object: Json, texts: &Texts, is_extended: bool) -> Json {
    if let (Some(members), Json::Object(texts)) = (object.as_object_mut(), json!(texts)) {
        members.retain(|key, _| {
            !SERVER_KEYS.contains(&key.as_str()) || (is_extended && key == "mapping")
        });
        members.extend(texts);
    }
    object
}

fn entity(own: &Entity, lang: &str, is_extended: bool) -> Json {
    let mut described = for_client(json!(own), &own.texts_in(lang), is_extended);
    described["cacheType"] = json!(own.cache_type);
    described["dsType"] = json!(own.ds_type);
    let attribute = |one: &Attribute| {
        let mut described = for_client(json!(one), &own.attribute_texts_in(one, lang), is_extended);
        // The client takes a missing flag for false.
        for (key, flag) in [
            ("allowNull", one.allow_null),
            ("allowSort", one.allow_sort),
            ("defaultView", one.default_view),
        ] {
            described[key] = flag.into();
        }
        described["readOnly"] = (one.read_only || one.is_computed()).into();
        (one.name.clone(), described)
    };
    described["attributes"] = own.attributes.iter().map(attribute).collect();
    let is_open = |name: &str| own.facts.shown_settings.iter().any(|shown| shown == name);
    described["mixins"] = own
        .mixins
        .iter()
        .map(|(name, settings)| (name, if is_open(name) { settings.clone() } else { json!({}) }))
        .collect();
    described
}
