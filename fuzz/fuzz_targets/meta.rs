#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| ub_fuzz::generate("item.meta", content));
