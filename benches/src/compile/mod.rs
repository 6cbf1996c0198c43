//! Build time, in a workspace that is written below `target/`.

mod sources;

use crate::Outcome;
use crate::report::{Report, interleaved, seconds};
pub use sources::write_metas;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const CHRONO: &str = "chrono = { version = \"0.4\", default-features = false }";
const SEA_ORM: &str = "sea-orm = { version = \"2\", default-features = false, features = [\"macros\", \"with-chrono\"] }";

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("")
}

fn workspace() -> PathBuf {
    repository().join("benches/target/compile")
}

fn ours(name: &str) -> String {
    format!("{name} = {{ path = {:?} }}", repository().join(name))
}

fn write_crate(name: &str, dependencies: &str, file: &str, code: &str) -> Outcome {
    let folder = workspace().join("crates").join(name);
    std::fs::create_dir_all(folder.join("src"))?;
    std::fs::write(
        folder.join("Cargo.toml"),
        format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n[dependencies]\n{dependencies}\n"
        ),
    )?;
    Ok(std::fs::write(folder.join("src").join(file), code)?)
}

fn write_workspace() -> Outcome {
    for count in [10, 100, 1000] {
        let dependencies =
            format!("{}\n[build-dependencies]\n{}", ours("ub-runtime"), ours("ub-codegen"));
        write_crate(
            &format!("ub{count}"),
            &dependencies,
            "lib.rs",
            "ub_runtime::include_domain!();",
        )?;
        let folder = workspace().join(format!("crates/ub{count}"));
        std::fs::write(folder.join("build.rs"), "fn main() { ub_codegen::build(\"models\"); }")?;
        write_metas(&folder.join("models"), count)?;
        let dependencies = format!(
            "{}\nentities = {{ package = \"ub{count}\", path = \"../ub{count}\" }}",
            ours("ub-runtime")
        );
        write_crate(&format!("app{count}"), &dependencies, "main.rs", &sources::handler(0))?;
    }
    write_crate("plain1000", CHRONO, "lib.rs", &sources::plain(1000))?;
    write_crate("sea100", &format!("{CHRONO}\n{SEA_ORM}"), "lib.rs", &sources::sea_orm(100))?;
    std::fs::write(
        workspace().join("Cargo.toml"),
        "[workspace]\nresolver = \"3\"\nmembers = [\"crates/*\"]\n",
    )?;
    std::fs::copy(repository().join("benches/Cargo.lock"), workspace().join("Cargo.lock"))?;
    Ok(())
}

/// Runs cargo, and gives its time and the peak memory of its largest process, in megabytes.
fn cargo(folder: &Path, target: &str, arguments: &[&str]) -> Outcome<(f64, f64)> {
    let mut command = Command::new("time");
    command
        .args(["-f", "%M", "cargo", "--quiet"])
        .args(arguments)
        .current_dir(folder)
        .stdout(Stdio::null());
    command.env("CARGO_TARGET_DIR", workspace().join(target)).env("RUSTC_WRAPPER", "");
    let (time, output) = seconds(|| {
        command.output().map_err(|error| format!("GNU time is needed: {error}").into())
    })?;
    let log = String::from_utf8_lossy(&output.stderr);
    let kilobytes = log
        .lines()
        .last()
        .and_then(|line| line.parse::<f64>().ok())
        .filter(|_| output.status.success());
    Ok((time, kilobytes.ok_or_else(|| log.to_string())? / 1024.0))
}

fn check(name: &str) -> Outcome<(f64, f64)> {
    cargo(&workspace(), "target", &["check", "-p", name])
}

/// Checks each crate from nothing but its built dependencies, so our build script is compiled and
/// run too. Gives the times, and the first one's peak memory.
fn fresh_checks(names: [&str; 2]) -> Outcome<(Vec<f64>, f64)> {
    let mut peak: f64 = 0.0;
    names.iter().try_for_each(|name| check(name).map(drop))?;
    let times = interleaved(2, 3, |turn| {
        cargo(&workspace(), "target", &["clean", "-p", names[turn]])?;
        let (time, memory) = check(names[turn])?;
        peak = if turn == 0 { peak.max(memory) } else { peak };
        Ok(time)
    })?;
    Ok((times, peak))
}

pub fn measure(report: &mut Report) -> Outcome {
    if report.wants("check/") || report.wants("cold/") {
        write_workspace()?;
    }
    for (name, crates) in [
        ("check/100_vs_sea_orm", ["ub100", "sea100"]),
        ("check/1000_vs_plain", ["ub1000", "plain1000"]),
    ] {
        if report.wants(name) {
            let (times, peak) = fresh_checks(crates)?;
            report.add(
                name,
                times[0] / times[1],
                format!("ub {:.1} s in {peak:.0} MB, the other {:.1} s", times[0], times[1]),
            );
        }
    }
    if report.wants("check/edit_1000_vs_10") {
        let (apps, mut edits) = (["app1000", "app10"], 1..);
        apps.iter().try_for_each(|name| check(name).map(drop))?;
        let times = interleaved(2, 9, |turn| {
            let code = sources::handler(edits.next().unwrap_or_default());
            std::fs::write(workspace().join("crates").join(apps[turn]).join("src/main.rs"), code)?;
            Ok(check(apps[turn])?.0)
        })?;
        report.add(
            "check/edit_1000_vs_10",
            times[0] / times[1],
            format!("{:.2} s and {:.2} s", times[0], times[1]),
        );
    }
    if report.wants("cold/example_vs_sea_orm") {
        cold_builds(report)?;
    }
    Ok(())
}

/// Builds the shop from nothing on ub and on sea-orm, and checks that both tours print the same.
fn cold_builds(report: &mut Report) -> Outcome {
    let programs = [(repository(), "example-app"), (repository().join("benches"), "sea-shop")];
    let mut tours = Vec::new();
    let times = interleaved(2, 1, |turn| {
        let (folder, name) = &programs[turn];
        cargo(folder, "cold", &["fetch"])?;
        let _ = std::fs::remove_dir_all(workspace().join("cold"));
        let mut build = vec!["build", "--no-default-features", "-p", name];
        // Full debug information for both, whatever a workspace sets.
        build.extend(["--config", "profile.dev.debug=2"]);
        build.extend(["--config", "profile.dev.package.\"*\".debug=2"]);
        let (time, _) = cargo(folder, "cold", &build)?;
        let printed = Command::new(workspace().join("cold/debug").join(name)).output()?.stdout;
        let printed = String::from_utf8(printed)?;
        tours.push(printed.split_once("The catalogue").ok_or("a tour did not run")?.1.to_owned());
        Ok(time)
    })?;
    assert!(tours.iter().all(|tour| *tour == tours[0]), "the tours differ: {tours:#?}");
    report.add(
        "cold/example_vs_sea_orm",
        times[0] / times[1],
        format!("ub {:.0} s, sea-orm {:.0} s", times[0], times[1]),
    );
    Ok(())
}
