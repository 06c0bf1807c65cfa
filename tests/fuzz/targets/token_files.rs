//! A file for `import`, with no option and with all of them.
#![no_main]

use std::io::Cursor;

use jiff::tz::TimeZone;
use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::json::{self, Members};
use tooken_domain::basics::time::conventions::{Century, Conventions, DateOrder};
use tooken_domain::expiry::date::read_date;

use self::token_file::Reading;
use self::token_file::columns::Columns;

#[expect(dead_code, reason = "the command's summary is not included")]
#[path = "../../../infra/cli/src/token_file/mod.rs"]
mod token_file;

fn with_every_option() -> Reading {
    let choices =
        ["id=KeyId", "expires_at=EndDateTime"].map(|choice| choice.parse().expect("it is a choice"));
    Reading {
        columns: Columns::new(choices.into()).expect("they differ"),
        dates: Conventions {
            century: Century::From2000,
            order: DateOrder::MonthFirst,
            zone: Some(TimeZone::UTC),
        },
        encoding: Some(encoding_rs::WINDOWS_1252),
        inactive_as_revoked: true,
        now: jiff::Timestamp::MAX,
    }
}

fuzz_target!(|bytes: &[u8]| {
    let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
    for reading in [Reading::default(), with_every_option()] {
        let input = Box::new(Cursor::new(bytes.to_vec()));
        let _refusal = token_file::read(input, &reading, &mut |line, token| {
            assert!((1..=lines).contains(&line), "line {line} of {lines}");
            // The API must take what the command sends.
            if let Ok(token) = token {
                let sent = serde_json::to_string(&token).expect("it is JSON");
                let field = |name| Members::of(&sent).get(name).expect("it is always sent");
                assert!(json::whole_number_or_text("id", field("id")).is_ok());
                assert!(read_date("expires_at", field("expires_at")).is_ok(), "{sent}");
            }
            Ok(())
        });
    }
});
