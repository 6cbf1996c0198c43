//! `ubrs`: works on a domain that is loaded at run time, with no compile step.

fn main() -> std::process::ExitCode {
    ub_cli::__private::ubrs()
}
