//! The cursors of the event history and of a webhook's log.
#![no_main]

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::workspace::history::Position;

use self::store::cursor::Cursor;

#[expect(dead_code, reason = "only the parsing is used")]
#[path = "../../../shared/src/store/log"]
mod store {
    pub mod cursor;

    /// The names that `cursor` imports. The real ones need the AWS SDK, and parsing uses none of them.
    mod item {
        pub type Item = std::collections::HashMap<String, String>;

        pub struct Key {
            pub pk: String,
            pub sk: String,
        }

        pub fn text_of<'a>(item: &'a Item, name: &str) -> &'a str {
            &item[name]
        }
    }
}

fuzz_target!(|bytes: &[u8]| {
    let workspace = WorkspaceId::parse("ws_acme").expect("it is an id");
    // The fuzzer can't guess a checksum, so it also gets to choose the place of a cursor that has a good one.
    let chosen = Position(bytes.first_chunk().copied().map_or(0, u64::from_le_bytes));
    assert_eq!(Position::parse(&chosen.encode(&workspace), &workspace), Ok(chosen));
    assert!(chosen.next(chosen.time()) >= chosen);

    for text in [String::from_utf8_lossy(bytes).into_owned(), BASE64_URL_SAFE_NO_PAD.encode(bytes)] {
        if let Ok(position) = Position::parse(&text, &workspace) {
            assert_eq!(position.encode(&workspace), text);
        }
        if let Ok(cursor) = Cursor::parse(&text) {
            assert!(cursor.time() >= jiff::Timestamp::UNIX_EPOCH);
            assert_eq!(Cursor::parse(&cursor.encode()), Ok(cursor));
        }
    }
});
