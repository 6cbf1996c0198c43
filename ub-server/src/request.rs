//! What a request says beside its body.

use crate::reply::Failure;
use axum::extract::{ConnectInfo, Query};
use axum::http::request::Parts;
use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};

/// The parameters in a request's URL. Their names are in lower case, as clients differ in theirs.
pub(crate) fn parameters(request: &Parts) -> Result<HashMap<String, String>, Failure> {
    let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(&request.uri)
        .map_err(|_| Failure::bad_request("the query string is malformed"))?;
    Ok(pairs.into_iter().map(|(name, value)| (name.to_ascii_lowercase(), value)).collect())
}

pub(crate) fn address(request: &Parts) -> Option<IpAddr> {
    request.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.0.ip().to_canonical())
}
