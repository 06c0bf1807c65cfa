//! The parser of times, under each convention.
#![no_main]

use jiff::tz::TimeZone;
use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::invalid::is_unprintable;
use tooken_domain::basics::time;
use tooken_domain::basics::time::conventions::{Century, Conventions, DateOrder};

fuzz_target!(|text: &str| {
    match time::parse_query("t", text) {
        Ok(instant) => assert_eq!(time::parse("t", &instant.to_string()), Ok(instant)),
        Err(invalid) => assert!(!invalid.message.contains(is_unprintable)),
    }
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok();
    let [evident, day_first, month_first] = [DateOrder::Evident, DateOrder::DayFirst, DateOrder::MonthFirst]
        .map(|order| Conventions { century: Century::From2000, order, zone: zone.clone() }.read(text));
    assert!(evident.is_err() || evident == day_first || evident == month_first);
    assert_eq!(time::is_never(text), time::is_never(&format!(" {text}\n")));
});
