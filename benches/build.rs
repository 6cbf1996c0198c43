fn main() {
    ub_codegen::Builder::new("models").users().implicit_mixins([""; 0]).build();
}
