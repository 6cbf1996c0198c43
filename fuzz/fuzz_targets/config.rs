#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    // A config names files and folders, and the run must stay inside its own.
    let text = String::from_utf8_lossy(content).replace('\0', "");
    let names_outside =
        ["..", "\"/", "(/", "|/", " /", ":/", "\\"].iter().any(|part| text.contains(part));
    if !names_outside {
        ub_fuzz::generate("ubConfig.json", content);
    }
});
