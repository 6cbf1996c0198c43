//! A second process for the suite: `worker JOB URL FOLDER`.

use std::io::Read;
use ub_runtime::meta::Loader;
use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, url, folder] = &arguments[..] else {
        return Err(Error::user("usage: worker JOB URL FOLDER"));
    };
    let options = DbOptions::new(url).files_root(folder);
    if job.starts_with("migrate") {
        let db =
            options.open_domain(Loader::new(folder).load().expect("the folder loads").domain)?;
        if job == "migrate online" {
            let how = ub_runtime::MigrateOptions::new().online();
            return db
                .migrate_with(how.on_step(|step, _, _| println!("{}", step.description)))
                .map(drop);
        }
        println!("ready");
        println!("{}", db.migrate()?.steps.len());
        return Ok(());
    }
    let mut options = options.connection("archive", format!("{folder}/archive.db"));
    if job == "serve behind a pooler" {
        options = options.transaction_pooler();
    }
    let (db, admin) = (options.open::<ub_tests::App>()?, Session::system());
    match job.as_str() {
        "write" => loop {
            println!("committed {}", db.transaction(&admin, write)?);
        },
        "count" => ub_tests::count_in_threads(&db, 4, 25),
        "ask" => {
            let mut text = String::new();
            std::io::stdin().read_to_string(&mut text)?;
            for request in text.lines().map(serde_json::from_str) {
                let outcome = db.read(&admin, |tx| tx.ubql(request.expect("a line is JSON")));
                println!("{}", outcome.map_or_else(|error| error.to_json(), |_| "answered".into()));
            }
            Ok(())
        }
        _ => tokio::runtime::Runtime::new()?.block_on(async {
            let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
            println!("http://{}", listener.local_addr()?);
            Ok(ub_server::serve(listener, ub_server::Server::new(db).router()).await?)
        }),
    }
}

/// A customer, an order of two lines, and a new file for the one row of `kit_types`.
fn write(tx: &Tx) -> Result<Id<ShopCustomer>> {
    let customer = tx.store().insert(NewShopCustomer { name: "written".into() })?;
    println!("began {customer}");
    let order = tx.store().insert(NewShopOrder { customer, total: 1.into() })?;
    let text = customer.to_string();
    let file = tx.store::<KitTypes>().put_document(|t| t.document, "a.txt", text.as_bytes())?;
    tx.store()
        .update(Id::new(1), KitTypes::change().set(|t| t.document, file).set(|t| t.text, text))?;
    tx.store().insert_many([1, 2].map(|quantity| NewShopLine {
        order,
        quantity,
        price: 1.into(),
    }))?;
    Ok(customer)
}
