//! An answer's body as the text that its endpoint meant.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE, TRANSFER_ENCODING};

use crate::basics::invalid::{excerpt, printable};

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];
/// A proxy may compress what was compressed already.
const MAX_LAYERS: usize = 3;
/// How far into a page its own declaration of a character set is looked for, as in browsers.
const DECLARATION_BYTES: usize = 1024;

/// The bytes that can make up `text_bytes` of UTF-8: in UTF-32, four for each, after a byte-order mark.
pub fn bytes_for(text_bytes: usize) -> usize {
    4 * (text_bytes + 1)
}

/// At most `limit` bytes of text.
pub fn decode(headers: &HeaderMap, mut body: Vec<u8>, limit: usize) -> String {
    let codings = headers.get_all(CONTENT_ENCODING).into_iter().chain(headers.get_all(TRANSFER_ENCODING));
    let codings = codings.flat_map(|value| value.as_bytes().split(|&byte| byte == b','));
    let codings: Vec<_> =
        codings.map(|coding| String::from_utf8_lossy(coding.trim_ascii()).to_ascii_lowercase()).collect();
    let content_type = headers.get(CONTENT_TYPE).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let mut deflations = codings.iter().filter(|coding| *coding == "deflate").count();
    for _ in 0..MAX_LAYERS {
        let limit = bytes_for(limit);
        // The bytes are believed over the header, which proxies both drop and leave behind.
        let inflated = if body.starts_with(&GZIP_MARK) {
            inflate(MultiGzDecoder::new(&body[..]), limit)
        } else if deflations > 0 && !is_text(&body) {
            deflations -= 1;
            inflate(ZlibDecoder::new(&body[..]), limit)
                .or_else(|| inflate(DeflateDecoder::new(&body[..]), limit))
        } else {
            None
        };
        let Some(inflated) = inflated else { break };
        body = inflated;
    }
    let unknown = codings.iter().find(|coding| matches!(coding.as_str(), "br" | "zstd" | "compress"));
    let text = match unknown.filter(|_| !is_text(&body)) {
        Some(coding) => {
            format!("[compressed with {}, which is not decoded]", printable(&excerpt(coding))).into()
        }
        None => characters(&body, &content_type.unwrap_or_default()),
    };
    text[..text.floor_char_boundary(limit)].to_owned()
}

/// Stops at `limit`, and keeps what came before a cut or a flaw.
fn inflate(decoder: impl Read, limit: usize) -> Option<Vec<u8>> {
    let mut inflated = Vec::new();
    let result = decoder.take(limit as u64).read_to_end(&mut inflated);
    (result.is_ok() || !inflated.is_empty()).then_some(inflated)
}

fn characters<'a>(bytes: &'a [u8], content_type: &str) -> Cow<'a, str> {
    let utf_32 = |bytes: &[u8], number: fn([u8; 4]) -> u32| {
        let numbers = bytes.as_chunks().0.iter().copied().map(number);
        numbers.map(|number| char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf_32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf_32(rest, u32::from_be_bytes),
        // Any other byte-order mark is followed by `decode`.
        _ => encoding(bytes, declared(content_type, "charset")).decode(bytes).0,
    }
}

/// Servers label text as UTF-8 or Latin-1 by default, so those two labels yield to what the bytes show.
fn encoding(bytes: &[u8], label: Option<&'static Encoding>) -> &'static Encoding {
    let is_specific = |encoding: &&'static Encoding| ![UTF_8, WINDOWS_1252].contains(encoding);
    let in_document = || {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_BYTES)]);
        let found = declared(&start, "charset").or_else(|| declared(&start, "encoding"));
        // A declaration that could be read as ASCII is not in UTF-16.
        found.map(Encoding::output_encoding).filter(is_specific)
    };
    match (bytes, label.filter(is_specific)) {
        ([0, b'\t'..=b'~', 0, b'\t'..=b'~', ..], _) => UTF_16BE,
        ([b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..], _) => UTF_16LE,
        (_, Some(label)) => label,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => in_document().unwrap_or_else(|| {
            let is_legacy = label == Some(WINDOWS_1252) || !is_binary(bytes);
            if is_legacy && !is_mostly_utf_8(bytes) { WINDOWS_1252 } else { UTF_8 }
        }),
    }
}

/// The encoding named by `key=`, as in a `Content-Type`, an HTML `meta` or an XML declaration.
fn declared(text: &str, key: &str) -> Option<&'static Encoding> {
    let text = text.to_ascii_lowercase();
    let value = text.split_once(key)?.1.trim_start().strip_prefix('=')?.trim_start_matches([' ', '"', '\'']);
    let label = value.split(|c: char| !c.is_ascii_alphanumeric() && !"-_:.".contains(c)).next()?;
    // Python and Java have their own spellings, such as latin-1 and euc_kr.
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
    spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}

fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31))
}

fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let sound = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii()).count();
    sound >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

fn is_text(bytes: &[u8]) -> bool {
    !is_binary(bytes) && is_mostly_utf_8(bytes)
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::bufread::{GzEncoder, ZlibEncoder};

    use super::*;

    #[test]
    fn the_bytes_are_believed_over_a_default_label() {
        let gzip = inflate(GzEncoder::new("café".as_bytes(), Compression::fast()), 99).unwrap();
        let zlib = inflate(ZlibEncoder::new("café".as_bytes(), Compression::fast()), 99).unwrap();
        for (name, value, body, text) in [
            (CONTENT_TYPE, "text/plain; charset=utf-8", &b"caf\xe9"[..], "café"),
            (CONTENT_TYPE, "text/plain; charset=latin-1", "café".as_bytes(), "café"),
            (CONTENT_TYPE, "text/plain; charset=koi8-r", b"\xc4\xc1", "да"),
            (CONTENT_TYPE, "text/plain", b"o\0k\0", "ok"),
            (CONTENT_TYPE, "text/plain", &gzip, "café"),
            (CONTENT_ENCODING, "identity, Deflate", &zlib, "café"),
            (CONTENT_ENCODING, "gzip", b"plain", "plain"),
            (CONTENT_ENCODING, "br", b"\x0b\x01", "[compressed with br, which is not decoded]"),
        ] {
            let headers = HeaderMap::from_iter([(name, value.parse().unwrap())]);
            assert_eq!(decode(&headers, body.to_vec(), 99), text, "{value}");
        }
    }

    #[test]
    fn the_limit_never_splits_a_character() {
        assert_eq!(decode(&HeaderMap::new(), "€€".into(), 5), "€");
    }
}
