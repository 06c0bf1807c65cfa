//! A filter on the first line, and an envelope to match it against on the rest.
#![no_main]

use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::invalid::is_unprintable;
use tooken_domain::basics::json;
use tooken_domain::event::filter::Filter;

fuzz_target!(|text: &str| {
    let (pattern, envelope) = text.split_once('\n').unwrap_or((text, "{}"));
    match json::parse_object(pattern).and_then(Filter::parse) {
        Ok(filter) => {
            let stored = Filter::try_from(String::from(filter.clone())).expect("a stored filter opens");
            let envelope = json::read_accepted(envelope);
            assert_eq!(stored.matches(&envelope), filter.matches(&envelope));
        }
        Err(invalid) => assert!(!invalid.message.contains(is_unprintable)),
    }
});
