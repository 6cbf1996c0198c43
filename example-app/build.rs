fn main() {
    ub_codegen::Builder::new("models")
        .enum_group("ORDER_STATUS", ["NEW", "PAID"])
        .filled_by_handler("shop_product.slug")
        .build();
}
