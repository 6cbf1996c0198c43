use ub_codegen::Builder;

fn main() {
    Builder::new("models")
        .enum_group("ORDER_STATUS", ["NEW", "PAID", "SENT_BACK"])
        .filled_by_handler("shop_product.slug")
        .rename("kit_names.self", "own")
        .rename("kit_names.2nd", "second")
        .derive("PartialEq")
        .build();
    Builder::new("sample/models").name("sample").serde().build();

    // The corpus is third-party, so its code is generated only here, and only where it is at hand.
    println!("cargo::rustc-check-cfg=cfg(corpus)");
    println!("cargo::rerun-if-env-changed=UB_CORPUS");
    if let Some(corpus) = std::env::var_os("UB_CORPUS") {
        Builder::new(std::path::Path::new(&corpus).join("platform")).name("platform").build();
        println!("cargo::rustc-cfg=corpus");
    }
}
