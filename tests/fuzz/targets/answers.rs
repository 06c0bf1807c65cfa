//! All that reads an endpoint's answer. The entry point checks its own invariants.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| tooken_domain::answer::fuzz::read(bytes));
