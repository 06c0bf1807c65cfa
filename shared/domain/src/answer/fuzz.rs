//! The way in for a fuzzer: everything of ours that reads an answer, with what must hold of each result.

use http::header::RETRY_AFTER;
use http::{HeaderMap, HeaderName, HeaderValue};
use jiff::Timestamp;

use super::head::{Head, Sieve};
use super::hidden::Hidden;
use super::{MAX_KEPT_BYTES, chat, chunks, grant, text};
use crate::webhook::Format;

const SECRET: &str = "s3cr3t-Value";

/// Reads `data` as an answer.
///
/// # Panics
/// If a reader has a fault.
pub fn read(data: &[u8]) {
    for is_reused in [false, true] {
        let whole = Sieve::new(is_reused).read(data, true);
        let mut sieve = Sieve::new(is_reused);
        let early = (0..data.len()).find_map(|end| sieve.read(&data[..end], false).transpose());
        let in_pieces = early.map_or_else(|| sieve.read(data, true), |early| early.map(Some));
        assert_eq!(whole, in_pieces, "how the bytes arrive must not matter");
        if let Ok(Some(head)) = whole {
            read_body(&head, &data[head.body_at..]);
        }
    }
}

fn read_body(head: &Head, body: &[u8]) {
    assert!(chunks::salvage(body).0.len() <= body.len());
    let headers = headers(head);
    let text = text::decode(&headers, body.to_vec(), MAX_KEPT_BYTES);
    assert!(text.len() <= MAX_KEPT_BYTES);
    let wait = headers.get(RETRY_AFTER).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
    for format in [Format::Slack, Format::Discord, Format::Teams] {
        let failure = chat::failure_in_success(format, head.status, &text);
        assert!(failure.is_none_or(|failure| !failure.message.contains(SECRET)));
        let read = chat::retry_after(format, "https://example.com/", head.status, wait.clone(), &text);
        assert!(read == wait || read.is_some_and(|seconds| seconds.parse::<u64>().is_ok()));
    }
    assert!(!grant::may_be_stale(head.status, text.as_bytes()) || head.status >= 300);
    let mut hidden = Hidden::default();
    hidden.add(SECRET);
    match grant::read(head.status, text.as_bytes(), Timestamp::UNIX_EPOCH, &hidden) {
        Ok(grant) => assert!(HeaderValue::from_str(grant.token.expose()).is_ok()),
        Err(cause) => assert!(!cause.contains(SECRET) && !cause.contains(char::is_control)),
    }
    let covered = hidden.cover(text);
    assert!(covered.len() <= MAX_KEPT_BYTES && !covered.contains(SECRET));
}

/// Stands in for the HTTP library.
fn headers(head: &Head) -> HeaderMap {
    let header = |line: &[u8]| {
        let (name, value) = line.split_at(line.iter().position(|&byte| byte == b':')?);
        let value =
            HeaderValue::from_bytes(value[1..].trim_ascii()).expect("the sieve passes no control byte");
        Some((HeaderName::from_bytes(name.trim_ascii()).ok()?, value))
    };
    head.sound.split(|&byte| byte == b'\n').filter_map(header).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn generated_answers_keep_every_invariant() {
        let words = "HTTP/1.1 200 OK\r\n|HTTP/1.0 100\n|HTTP/1.1 429\nRetry-After:|\r\n|\n\n| |\0|\x1f|é|2|ffff|Content-Length:|\
            Content-Encoding: deflate\n|Content-Type: a; charset=|utf-16|access_token=|error=|s3cr3t-Value";
        let words: Vec<_> = words.split('|').collect();
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let rest: String = (0..rng.usize(..16)).map(|_| words[rng.usize(..words.len())]).collect();
            super::read([words[rng.usize(..4)], &rest].concat().as_bytes());
        }
    }
}
