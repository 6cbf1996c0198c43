fn main() {
    ub_codegen::build("models");
}
