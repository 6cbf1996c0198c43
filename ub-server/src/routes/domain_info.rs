//! `/getDomainInfo`: the metadata that a client needs, in the session's language.

use crate::Server;
use crate::lanes::Batch;
use crate::reply::{self, Failure, Reply};
use crate::request::parameters;
use axum::extract::State;
use axum::http::request::Parts;
use serde_json::{Map, Value as Json, json};
use std::sync::Arc;
use ub_runtime::__private::is_built_in_admin;
use ub_runtime::meta::{Attribute, Entity, Texts};
use ub_runtime::{Result, Tx};

/// What only a server needs of an entity or attribute.
const SERVER_KEYS: [&str; 13] = [
    "privateSettings",
    "mapping",
    "dbKeys",
    "dbExtensions",
    "translations",
    "restrictions",
    "renamedFrom",
    "columnType",
    "storedAs",
    "generateIndex",
    "addedBy",
    "connectionName",
    "facts",
];

pub(super) async fn describe(State(server): State<Arc<Server>>, request: Parts) -> Reply {
    let session = server.caller(&request, "getDomainInfo").await?;
    let given = parameters(&request)?;
    let names_caller = given
        .get("username")
        .is_some_and(|name| name.to_lowercase() == session.login().to_lowercase());
    if server.authenticator.is_none() && !names_caller {
        return Err(Failure::bad_request("`userName` must be the session's login"));
    }
    // Only UnityBase's two built-in administrators may ask for mappings and connections.
    let is_extended =
        given.get("extended").is_some_and(|flag| flag == "true") && is_built_in_admin(&session);
    let claim = server.memory.claim();
    let batch = Batch {
        db: &server.db,
        session,
        may_only_read: true,
        time: server.limits.time_for_batch(),
        work: move |tx: &Tx| Ok(domain_info(tx, is_extended)?.to_string()),
    };
    let text = server.lanes.run(batch).await?;
    claim.add(text.len() as u64)?;
    Ok(reply::claimed_json(text.into(), claim))
}

fn domain_info(tx: &Tx, is_extended: bool) -> Result<Json> {
    let domain = tx.db().domain();
    let lang = tx.session().lang().unwrap_or(&domain.default_lang);
    let mut entities = Map::new();
    for entity in &domain.entities {
        let mut info = entity_info(entity, lang, is_extended);
        let methods = ub_runtime::__private::allowed_methods(tx, &entity.name)?;
        info["entityMethods"] = methods.into_iter().map(|method| (method, 1)).collect();
        if is_extended {
            let connection = &domain.connections[domain.connection_of(entity)];
            info["connectionName"] = connection.name.as_str().into();
        }
        entities.insert(entity.name.clone(), info);
    }
    let models = domain.models.iter().zip(1..).map(|(model, order)| {
        (&model.name, json!({"path": format!("models/{}/", model.name), "order": order}))
    });
    let mut info = json!({"models": models.collect::<Json>()});
    info["domain"] = entities.into();
    if is_extended {
        info["connections"] = connections_info(tx);
    }
    Ok(info)
}

fn connections_info(tx: &Tx) -> Json {
    let dialect = tx.db().dialect().map(|dialect| dialect.name());
    let connections = tx.db().domain().connections.iter().enumerate();
    connections
        .map(|(position, connection)| {
            json!({
                "name": connection.name,
                "isDefault": position == 0,
                "dialect": dialect,
                "driver": dialect,
                "supportLang": connection.support_lang,
            })
        })
        .collect()
}

fn entity_info(entity: &Entity, lang: &str, is_extended: bool) -> Json {
    let mut info = for_client(json!(entity), &entity.texts_in(lang), is_extended);
    info["cacheType"] = json!(entity.cache_type);
    info["dsType"] = json!(entity.ds_type);
    let mut attributes = Map::new();
    for attribute in &entity.attributes {
        let texts = entity.attribute_texts_in(attribute, lang);
        attributes.insert(attribute.name.clone(), attribute_info(attribute, &texts, is_extended));
    }
    info["attributes"] = attributes.into();
    let mut mixins = Map::new();
    for (name, settings) in &entity.mixins {
        let is_shown = entity.facts.shown_settings.contains(name);
        mixins.insert(name.clone(), if is_shown { settings.clone() } else { json!({}) });
    }
    info["mixins"] = mixins.into();
    info
}

fn attribute_info(attribute: &Attribute, texts: &Texts, is_extended: bool) -> Json {
    let mut info = for_client(json!(attribute), texts, is_extended);
    // The model's JSON leaves these out when they are true, and the client would take that as
    // false.
    info["allowNull"] = attribute.allow_null.into();
    info["allowSort"] = attribute.allow_sort.into();
    info["defaultView"] = attribute.default_view.into();
    info["readOnly"] = (attribute.read_only || attribute.is_computed()).into();
    info
}

/// The JSON of an entity or attribute without the server's keys, and with `texts` for its own.
fn for_client(mut object: Json, texts: &Texts, is_extended: bool) -> Json {
    if let (Some(members), Json::Object(texts)) = (object.as_object_mut(), json!(texts)) {
        members.retain(|key, _| {
            !SERVER_KEYS.contains(&key.as_str()) || (is_extended && key == "mapping")
        });
        members.extend(texts);
    }
    object
}
