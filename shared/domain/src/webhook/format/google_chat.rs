//! Google Chat, which allows a space 60 messages a minute.

use serde_json::json;

use super::{Parcel, Row, chat, wording};

pub(super) const ROW: Row = chat(body, 1025);

/// Its documentation does not say that a code span stops `<users/all>`, so a zero-width space does.
fn body(parcel: Parcel<'_>) -> String {
    let text = wording::with_code_spans(&wording::of_parcel(parcel));
    json!({"text": text.replace('<', "<\u{200b}")}).to_string()
}
