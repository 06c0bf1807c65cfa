//! What real servers send back: odd heads, odd framing, character sets and compression.

use std::io::Read;

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
use futures::future::join_all;
use proptest::prelude::*;
use tooken_delivery::transport::Answer;
use tooken_domain::delivery::ErrorKind;

use super::{ONE_TRY, attempt_at, post};
use crate::support::live::{Live, transport};
use crate::support::receiver::{Act, Receiver};
use crate::support::seeded;

const GERMAN: &str = "Schlüssel ungültig";

async fn answer_to(act: Act) -> Answer {
    let receiver = Receiver::always(act).await;
    let answer = post(&transport("127.0.0.0/8"), &receiver.url).await.unwrap();
    assert_eq!(receiver.seen().len(), 1);
    answer
}

fn failure_with(header: &str, body: &[u8]) -> Act {
    Act::Raw(
        [format!("HTTP/1.1 500 X\r\n{header}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body]
            .concat(),
    )
}

fn all(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    all(GzEncoder::new(bytes, Compression::fast()))
}

#[tokio::test]
async fn a_2xx_status_line_succeeds_whatever_headers_follow() {
    let (many, huge) = ("X-Many: a\r\n".repeat(5000), format!("X-Huge: {}\r\n", "a".repeat(200_000)));
    let headers: [&[u8]; 15] = [
        b"Set-Cookie: a=b\x01c\r\n",
        b"X-Note : hi\r\n",
        b"X Note: a\0b\x7f\r\n",
        b"X-Caf\xe9: \xff\r\n",
        b"X-Fold: a\r\n\tb\r\n \r\n",
        b" X-First: indented\r\n",
        b"no colon at all\r\n",
        b": no name\r\n",
        b"X-Bare: a\rb\n",
        b"Content-Length: 2, 2\r\n",
        b"Content-Length: 1\r\n",
        b"Content-Length: -1\r\nContent-Length: 99999999999999999999999\r\n",
        b"Transfer-Encoding: chunked\r\n",
        many.as_bytes(),
        huge.as_bytes(),
    ];
    for header in headers {
        let raw =
            [b"HTTP/1.1 200 OK\r\n", header, b"Retry-After : 7\r\nContent-Length: 2\r\n\r\nok"].concat();
        let answer = answer_to(Act::Last(raw)).await;
        let read = (answer.status, answer.retry_after.as_deref(), &*answer.text());
        assert_eq!(read, (200, Some("7"), "ok"), "{}", header[..header.len().min(40)].escape_ascii());
    }
}

#[tokio::test]
async fn status_lines_and_bodies_are_read_however_they_are_framed() {
    for (raw, status, body) in [
        ("HTTP/1.0 200\n\nok", 200, "ok"),
        ("\r\n\u{feff}http/1.1  201\tCr\x01é\r\n\r\nok", 201, "ok"),
        ("HTTP/2 200 \r\n\r\nok", 200, "ok"),
        ("HTTP/1.1 200 OK", 200, ""),
        ("HTTP/1.1 202 OK\r\nX-Cut: sho", 202, ""),
        (
            "HTTP/1.1 103 Hints\r\nLink : \x01 HTTP/1.1 500\r\n\r\nHTTP/1.1 100 Go\r\nHTTP/1.1 200 OK\r\n\r\nok",
            200,
            "ok",
        ),
        ("HTTP/1.1 200 OK\r\nContent-Length: 50\r\n\r\nshort", 200, "short"),
        ("HTTP/1.1 204 None\r\nContent-Length: 5\r\n\r\n", 204, ""),
        (
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n1;a=b\r\no\r\n1 \nk\n0\r\nA: b\r\n\r\n",
            200,
            "ok",
        ),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nffffffffffffffff\r\nok", 200, "ok"),
        ("HTTP/1.1 101 Switching\r\n\r\n", 101, ""),
        ("HTTP/1.1 503 Busy\r\nX-Note : \x01\r\n\r\nlater", 503, "later"),
    ] {
        let answer = answer_to(Act::Last(raw.into())).await;
        assert_eq!((answer.status, &*answer.text()), (status, body), "{raw:?}");
    }
    for raw in
        ["200 OK\r\n\r\n", "HTTP/1.1 2000 OK\r\n\r\n", "HTTP/1.1 OK\r\n\r\n", "ok\r\nHTTP/1.1 200 OK\r\n\r\n"]
    {
        let receiver = Receiver::always(Act::Last(raw.into())).await;
        let error = post(&transport("127.0.0.0/8"), &receiver.url).await.unwrap_err();
        assert_eq!(error.kind, ErrorKind::Protocol, "{raw:?}");
    }
}

#[test]
fn no_bytes_after_a_status_line_change_it_or_outgrow_the_log() {
    let words =
        ["\r\n", "\n", " ", "Content-Length:", "Transfer-Encoding: chunked\r\n", "5", "ffff", "\u{1f}"];
    let more = ["Content-Encoding: deflate\r\n", "Content-Type: a; charset=", "utf-16", "\r\n\r\n", "\0"];
    let word = prop::sample::select([&words[..], &more].concat()).prop_map(|word| word.as_bytes().to_vec());
    let piece = prop_oneof![4 => word, 1 => prop::collection::vec(any::<u8>(), 0..3000)];
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let check = |pieces: Vec<Vec<u8>>| {
        let answer =
            runtime.block_on(answer_to(Act::Last([b"HTTP/1.1 200 OK\r\n", &pieces.concat()[..]].concat())));
        prop_assert!(
            answer.status == 200 && answer.body.len() <= 4096 && str::from_utf8(&answer.body).is_ok()
        );
        Ok(())
    };
    seeded(100).run(&prop::collection::vec(piece, 0..16), check).unwrap();
}

#[tokio::test]
async fn the_log_shows_what_the_endpoint_meant_however_it_encoded_it() {
    let encoded = |label: &str, text: &str| {
        encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0.into_owned()
    };
    let utf_16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let (latin, marked) = (encoded("latin1", GERMAN), format!("\u{feff}{GERMAN}"));
    let page = "<meta charset='windows-1251'>Ошибка";
    let xml = "<?xml version=\"1.0\" encoding=\"EUC-KR\"?>오류";
    let cases = [
        ("Content-Type: text/plain; charset=ISO-8859-1", latin.clone(), GERMAN),
        ("Content-Type: text/plain;\r\n CHARSET = \"Shift_JIS\"", encoded("sjis", "無効な鍵"), "無効な鍵"),
        ("Content-Type: text/plain; charset=euc_jp", encoded("euc-jp", "無効な鍵"), "無効な鍵"),
        ("Content-Type: text/plain; charset=gb2312", encoded("gbk", "密钥无效"), "密钥无效"),
        ("Content-Type: text/plain; charset=koi8-r", encoded("koi8-r", "Ошибка"), "Ошибка"),
        ("Content-Type: text/html", encoded("cp1251", page), page),
        ("Content-Type: text/xml", encoded("euc-kr", xml), xml),
        ("X-Undeclared: 1", encoded("cp1252", "“5 €” café"), "“5 €” café"),
        ("Content-Type: text/plain; charset=nonsense", latin.clone(), GERMAN),
        ("Content-Type: text/plain; charset=utf-8", latin.clone(), GERMAN),
        ("Content-Type: text/plain; charset=iso-8859-1", GERMAN.into(), GERMAN),
        ("X-One-Bad-Byte: 1", [GERMAN.as_bytes(), b"\xff"].concat(), "Schlüssel ungültig\u{fffd}"),
        ("Content-Type: text/plain; charset=koi8-r", marked.clone().into(), GERMAN),
        ("X-Marked: 1", utf_16(&marked, u16::to_le_bytes), GERMAN),
        ("X-Marked: 1", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), GERMAN),
        ("Content-Type: text/plain; charset=utf-16", utf_16(GERMAN, u16::to_be_bytes), GERMAN),
        ("Content-Type: text/plain; charset=latin1\r\nContent-Encoding: GZIP", gzip(&latin), GERMAN),
        ("Content-Encoding: gzip, gzip", gzip(&gzip(GERMAN.as_bytes())), GERMAN),
        ("X-Undeclared: 1", gzip(GERMAN.as_bytes()), GERMAN),
        ("Content-Encoding: gzip", GERMAN.into(), GERMAN),
        ("Content-Encoding: deflate", all(ZlibEncoder::new(GERMAN.as_bytes(), Compression::fast())), GERMAN),
        (
            "Content-Encoding: deflate",
            all(DeflateEncoder::new(GERMAN.as_bytes(), Compression::fast())),
            GERMAN,
        ),
        ("Content-Encoding: gzip", gzip(GERMAN.as_bytes()).split_last_chunk::<6>().unwrap().0.into(), GERMAN),
        ("Content-Encoding: br", b"\x0b\x01\x80abc\x03".into(), "[compressed with br, which is not decoded]"),
    ];
    for (number, (header, body, meant)) in cases.into_iter().enumerate() {
        assert_eq!(answer_to(failure_with(header, &body)).await.text(), meant, "case {number}");
    }
}

#[tokio::test]
async fn decoding_fills_the_4_kib_and_never_passes_them() {
    let live = Live::with(&[ONE_TRY]).await;
    let megabyte = gzip(&vec![b'a'; 1 << 20]);
    let wide: Vec<u8> = "a".repeat(9000).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases = [
        ("Content-Encoding: gzip", megabyte.repeat(200), "a".repeat(4096)),
        ("Content-Encoding: gzip, gzip", gzip(&megabyte.repeat(200)), "a".repeat(4096)),
        ("Content-Type: text/plain; charset=cp1252", vec![0x80; 9000], "€".repeat(1365)),
        ("Content-Type: text/plain; charset=utf-16le", wide, "a".repeat(4096)),
    ];
    let check = async |(header, body, kept): (&str, Vec<u8>, String)| {
        let receiver = Receiver::always(failure_with(header, &body)).await;
        assert_eq!(attempt_at(&live, &receiver.url).await["response_body"], kept, "{header}");
    };
    join_all(cases.map(check)).await;
}
