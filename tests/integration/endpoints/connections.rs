//! Opening connections, keeping them, and failing to.

use std::sync::atomic::{AtomicBool, Ordering};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket};
use tooken_delivery::transport::{Options, Request, Transport};
use tooken_domain::delivery::ErrorKind;

use super::post;
use crate::support::eventually;
use crate::support::live::{SECOND_ADDRESS, transport};
use crate::support::receiver::{Act, Receiver};

const LOOPBACK: &str = "127.0.0.0/8";

#[tokio::test]
async fn idle_connections_are_bounded_over_all_hosts() {
    let (transport, receiver) = (transport(LOOPBACK), Receiver::always(Act::Status(200)).await);
    for host in (0..300).chain([299, 0]) {
        post(&transport, &format!("http://h{host}.many.test:{}", receiver.port)).await.unwrap();
    }
    let reuses: Vec<_> = receiver.seen().iter().map(|seen| seen.reuse).collect();
    assert_eq!(reuses[300..], [1, 0], "the newest was kept, and the oldest was not");
    eventually("the rest closing", async || (receiver.open_connections() == 256).then_some(())).await;
}

#[tokio::test]
async fn a_connection_is_reused_only_after_an_answer_that_ended_cleanly() {
    for (raw, is_reused) in [
        ("HTTP/1.1 200 OK\r\nX-Note : \x01\r\nContent-Length: 2\r\n\r\nok", true),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n", true),
        ("HTTP/1.1 204 None\r\n\r\n", true),
        ("HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\nok", false),
        ("HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\nHTTP/1.1 500 Twice\r\n\r\n", false),
        ("HTTP/1.1 200 OK\r\nConnection: x, Close\r\nContent-Length: 0\r\n\r\n", false),
        ("HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n", false),
    ] {
        let (transport, receiver) = (transport(LOOPBACK), Receiver::always(Act::Raw(raw.into())).await);
        for _ in 0..2 {
            assert_eq!(post(&transport, &receiver.url).await.unwrap().error(), None, "{raw:?}");
        }
        let reuses: Vec<_> = receiver.seen().iter().map(|seen| seen.reuse).collect();
        assert_eq!(reuses, [0, usize::from(is_reused)], "{raw:?}");
    }
}

#[tokio::test]
async fn what_an_idle_connection_says_late_costs_no_attempt() {
    for (late, requests) in [
        ("the rest\nof a bodyHTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n", 2),
        ("HTTP/1.1 408 Idle\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", 3),
    ] {
        let script = move |seen: &crate::support::receiver::Seen| match seen.reuse {
            0 => Act::Status(200),
            _ => Act::Raw(late.into()),
        };
        let (transport, receiver) = (transport(LOOPBACK), Receiver::scripted(script).await);
        for _ in 0..2 {
            assert_eq!(post(&transport, &receiver.url).await.unwrap().status, 200);
        }
        assert_eq!(receiver.seen().len(), requests);
    }
}

#[tokio::test]
async fn each_permitted_address_is_tried_in_turn_and_no_other() {
    let receiver = Receiver::always(Act::Status(200)).await;
    let url = format!("http://two.test:{}", receiver.port);
    let first = TcpSocket::new_v4().unwrap();
    first.bind((SECOND_ADDRESS, receiver.port).into()).unwrap();
    assert_eq!(post(&transport(LOOPBACK), &url).await.unwrap().status, 200, "the first refuses");

    let first = first.listen(1).unwrap().into_std().unwrap();
    assert_eq!(post(&transport("127.0.0.1/32"), &url).await.unwrap().status, 200);
    assert!(first.accept().is_err(), "the guard does not permit the first");
}

#[tokio::test]
async fn an_answer_that_comes_before_a_large_request_is_read_counts() {
    for (status, header, reads_on) in
        [(200, "", true), (200, "Connection: close\r\n", true), (413, "", false)]
    {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, got_all) = (format!("http://{}", listener.local_addr().unwrap()), AtomicBool::new(false));
        // Far more than the sockets' buffers hold.
        let body = vec![b' '; 16 << 20];
        let endpoint = async {
            let (mut socket, _) = listener.accept().await.unwrap();
            socket.read_u8().await.unwrap();
            socket
                .write_all(format!("HTTP/1.1 {status} X\r\n{header}Content-Length: 0\r\n\r\n").as_bytes())
                .await
                .unwrap();
            if reads_on {
                got_all.store(socket.read_exact(&mut vec![0; 16 << 20]).await.is_ok(), Ordering::Relaxed);
            }
        };
        let sending = async {
            transport(LOOPBACK)
                .post_with(Request { url, headers: Vec::new(), body: body.into() }, Options::default())
                .await
        };
        let (answer, ()) = futures::join!(sending, endpoint);
        assert_eq!((answer.unwrap().status, got_all.into_inner()), (status, reads_on));
    }
}

#[tokio::test]
async fn a_failed_handshake_says_what_to_change() {
    let alert = |code: u8| vec![0x15, 3, 3, 0, 2, 2, code];
    for (reply, reset, mention) in [
        (Vec::new(), false, "hung up during the TLS handshake"),
        (Vec::new(), true, "hung up during the TLS handshake"),
        (vec![0x16, 3, 3, 0, 80, 2], false, "hung up during the TLS handshake"),
        (b"SSH-2.0-OpenSSH_9.2\r\n".into(), false, "did not answer in TLS"),
        (vec![0x16, 3, 3, 0, 5, 2, 0, 0, 1, 0], false, "broke the rules of TLS"),
        (alert(40), false, "CBC suites are not supported"),
        (alert(70), false, "version is too old"),
        (alert(112), false, "does not serve this host name"),
        (alert(222), false, "refused the TLS handshake"),
    ] {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("https://{}", listener.local_addr().unwrap());
        let endpoint = async {
            let (mut socket, _) = listener.accept().await.unwrap();
            assert!(socket.read(&mut [0; 4096]).await.unwrap() > 0);
            socket.write_all(&reply).await.unwrap();
            if reset {
                socket.set_zero_linger().unwrap();
            }
        };
        let transport = transport(LOOPBACK);
        let error = futures::join!(post(&transport, &url), endpoint).0.unwrap_err();
        assert!(error.kind == ErrorKind::Tls && error.message.contains(mention), "{mention}: {error:?}");
    }
}

#[tokio::test]
async fn a_header_that_would_break_the_request_is_never_sent() {
    let receiver = Receiver::always(Act::Status(200)).await;
    for (name, value) in [("X-A", "a\r\nX-B: b"), ("X A", "a")] {
        let headers = vec![(name.to_owned(), value.to_owned())];
        let request = Request { url: receiver.url.clone(), headers, body: "{}".into() };
        assert_eq!(
            transport(LOOPBACK).post_with(request, Options::default()).await.unwrap_err().kind,
            ErrorKind::Protocol
        );
    }
    assert!(receiver.seen().is_empty());
}

#[tokio::test]
async fn every_character_that_a_url_keeps_is_sent_as_it_stands() {
    let (transport, receiver) = (transport(LOOPBACK), Receiver::always(Act::Status(200)).await);
    for c in (' '..='~').chain(['é']).filter(|c| *c != '#') {
        let url = url::Url::parse(&format!("{}/a{c}b?c{c}d", receiver.url)).unwrap();
        post(&transport, url.as_str()).await.unwrap();
        assert_eq!(receiver.seen().last().unwrap().path(), &url[url::Position::BeforePath..]);
    }
}
