mod snippets;

use ub_codegen::Builder;
use ub_codegen::meta::BlobStore;

fn main() {
    Builder::new("models")
        .enum_group("ORDER_STATUS", ["NEW", "PAID", "SENT_BACK"])
        .filled_by_handler("shop_product.slug")
        .rename("kit_names.self", "own")
        .rename("kit_names.2nd", "second")
        .derive("PartialEq")
        .build();
    Builder::new("sample/models").name("sample").serde().build();
    Builder::new("../example-app/models")
        .enum_group("ORDER_STATUS", ["NEW", "PAID"])
        .filled_by_handler("shop_product.slug")
        .name("shop")
        .build();
    Builder::new("boards").name("boards").multitenancy().mixin(position::Model).build();
    Builder::new("library").name("library").serde().derive("PartialEq").build();
    Builder::new("stored/checkpoints-1").name("people").build();
    Builder::new("tenants").name("tenants").build();
    Builder::new("logins").name("logins").build();

    snippets::write();

    // The corpus is third-party, so its code is generated only here, and only where it is at hand.
    println!("cargo::rustc-check-cfg=cfg(corpus)");
    println!("cargo::rerun-if-env-changed=UB_CORPUS");
    if let Some(corpus) = std::env::var_os("UB_CORPUS") {
        let corpus = std::path::Path::new(&corpus);
        let requests = corpus.join("city-portal/requests");
        Builder::new(corpus.join("platform"))
            .model(requests)
            .transform(|domain| {
                domain.blob_stores.push(BlobStore::new("attach", "attach"));
                // Rows that are files must be written below a test's own folder, never into the
                // corpus.
                domain.models.iter_mut().for_each(|model| model.path = Some(model.name.clone()));
            })
            .name("platform")
            .build();
        println!("cargo::rustc-cfg=corpus");
    }
}
