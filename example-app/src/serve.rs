//! The shop over HTTP, with its handlers, beside a route of its own.

use ub_runtime::prelude::*;
use ub_server::Server;
use ub_server::axum::routing::get;

pub fn run(db: Db) -> Result<()> {
    let password = std::env::var("SHOP_PASSWORD")
        .map_err(|_| Error::user("set SHOP_PASSWORD; there is no default password"))?;
    db.transaction(&Session::system(), |tx| ub_server::set_password(tx, "admin", &password))?;
    let address = std::env::var("SHOP_ADDRESS").unwrap_or_else(|_| "127.0.0.1:8881".into());
    let router = Server::new(db).router().route("/", get(async || "The shop is open.\n"));

    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = tokio::net::TcpListener::bind(address).await?;
        println!("\nlistening on http://{}", listener.local_addr()?);
        Ok(ub_server::serve(listener, router).await?)
    })
}
