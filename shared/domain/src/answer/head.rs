//! Sieving an answer's head into one that an HTTP library takes.
//!
//! A library refuses a whole answer for one flaw, and the endpoint would then get its event again. Here the status
//! line decides, and only the headers that matter are passed on.

const WANTED: [&str; 5] =
    ["connection", "content-encoding", "content-type", "retry-after", "transfer-encoding"];
/// The library takes 100 headers, and two may be added.
const MAX_KEPT_LINES: usize = 98;

/// Why an answer can have no status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Foreign {
    NotHttp,
    /// A plain request was answered in TLS.
    Tls,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Head {
    pub status: u16,
    /// A well-formed HTTP/1.1 head that says the same.
    pub sound: Vec<u8>,
    /// Where the body starts in what was received.
    pub body_at: usize,
}

/// Reads one head as it arrives.
#[derive(Default)]
pub struct Sieve {
    is_reused: bool,
    line_at: usize,
    searched: usize,
    had_interim: bool,
    had_leftovers: bool,
    kept: Option<Kept>,
}

impl Sieve {
    /// A reused connection may begin with the end of a body that was longer than it said.
    pub fn new(is_reused: bool) -> Self {
        Self { is_reused, ..Self::default() }
    }

    /// Whether text was passed over as the end of an earlier body.
    pub fn had_leftovers(&self) -> bool {
        self.had_leftovers
    }

    /// The head, once `received` holds it. If that `is_all` there will be, a status is enough.
    pub fn read(&mut self, received: &[u8], is_all: bool) -> Result<Option<Head>, Foreign> {
        while let Some(line) = self.next_line(received, is_all) {
            match &mut self.kept {
                None => self.kept = self.final_status(line)?,
                Some(_) if matches!(line, b"\r\n" | b"\n") => return Ok(self.finish()),
                Some(kept) => kept.add(line),
            }
        }
        Ok(if is_all { self.finish() } else { None })
    }

    fn next_line<'a>(&mut self, received: &'a [u8], is_all: bool) -> Option<&'a [u8]> {
        let end = received[self.searched..].iter().position(|&byte| byte == b'\n');
        self.searched = end.map_or(received.len(), |at| self.searched + at + 1);
        let line = &received[self.line_at..self.searched];
        (end.is_some() || is_all && !line.is_empty()).then(|| {
            self.line_at = self.searched;
            line
        })
    }

    /// Passes over blank lines, 1xx answers and leftovers.
    fn final_status(&mut self, line: &[u8]) -> Result<Option<Kept>, Foreign> {
        if matches!(line, [0x15 | 0x16, 3, ..]) {
            return Err(Foreign::Tls);
        }
        let line = String::from_utf8_lossy(line);
        let text = line.trim_start_matches(['\u{feff}', '\0']).trim();
        let after_leftovers = || text.rfind("HTTP/1.").filter(|_| self.is_reused && !self.had_interim);
        let is_cut_short = !line.ends_with('\n') && text.bytes().zip("HTTP/".bytes()).all(|(a, b)| a == b);
        match status_line(text).or_else(|| status_line(&text[after_leftovers()?..])) {
            Some(Kept { status: 100 | 102..200, .. }) => self.had_interim = true,
            Some(kept) => return Ok(Some(kept)),
            None if self.had_interim || text.is_empty() || is_cut_short => {}
            None if self.is_reused => self.had_leftovers = true,
            None => return Err(Foreign::NotHttp),
        }
        Ok(None)
    }

    fn finish(&mut self) -> Option<Head> {
        let Kept { status, is_http_1_1, length, lines, .. } = self.kept.take()?;
        let mut sound = format!("HTTP/1.1 {status} \r\n").into_bytes();
        sound.extend(lines);
        if let Length::Agreed(length) = length {
            sound.extend(format!("content-length: {length}\r\n").as_bytes());
        }
        let may_have_stray_body =
            matches!(status, 204 | 304) && !matches!(length, Length::Unstated | Length::Agreed(0));
        if !is_http_1_1 || may_have_stray_body {
            sound.extend(b"connection: close\r\n");
        }
        sound.extend(b"\r\n");
        Some(Head { status, sound, body_at: self.line_at })
    }
}

/// What the `Content-Length` headers say. A body without an agreed length runs until the connection closes.
#[derive(Clone, Copy, Default, PartialEq)]
enum Length {
    #[default]
    Unstated,
    Agreed(u32),
    Doubtful,
}

impl Length {
    fn and(self, item: &str) -> Self {
        match item.parse().map(Self::Agreed) {
            Ok(stated) if self == Self::Unstated || self == stated => stated,
            _ => Self::Doubtful,
        }
    }
}

#[derive(Default)]
struct Kept {
    status: u16,
    is_http_1_1: bool,
    length: Length,
    lines: Vec<u8>,
    count: usize,
    was_last_kept: bool,
}

impl Kept {
    fn add(&mut self, line: &[u8]) {
        let colon = line.iter().position(|&byte| byte == b':').unwrap_or(0);
        let is_named = |name: &str| line[..colon].trim_ascii().eq_ignore_ascii_case(name.as_bytes());
        let kept = if is_named("content-length") {
            let value = String::from_utf8_lossy(&line[colon + 1..]);
            let items = value.split(',').map(str::trim).filter(|item| !item.is_empty());
            self.length = items.fold(self.length, Length::and);
            None
        } else if WANTED.into_iter().any(is_named) {
            Some(line.trim_ascii())
        } else {
            // A folded line goes on with the header before it.
            (self.was_last_kept && matches!(line[0], b' ' | b'\t')).then(|| line.trim_ascii_end())
        };
        self.was_last_kept = kept.is_some();
        if let Some(kept) = kept.filter(|kept| !kept.is_empty() && self.count < MAX_KEPT_LINES) {
            self.lines.extend(kept.iter().map(|&byte| if byte.is_ascii_control() { b' ' } else { byte }));
            self.lines.extend(b"\r\n");
            self.count += 1;
        }
    }
}

fn status_line(text: &str) -> Option<Kept> {
    let (version, rest) = text.split_once([' ', '\t'])?;
    let code = rest.trim_start().split(|c: char| !c.is_ascii_digit()).next()?;
    let status = code.parse().ok().filter(|status| code.len() == 3 && *status >= 100)?;
    let is_http = version.get(..5)?.eq_ignore_ascii_case("HTTP/");
    is_http.then(|| Kept { status, is_http_1_1: version == "HTTP/1.1", ..Kept::default() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_matters_is_passed_on() {
        for (raw, sound) in [
            ("HTTP/1.1 200 OK\r\nServer: a\r\n\r\nbody", "200 |"),
            ("\r\n\u{feff}http/1.1  201\tMade\n\n", "201 |connection: close|"),
            ("HTTP/1.1 103 Hints\r\nRetry-After: 1\r\n\r\nHTTP/1.1 500", "500 |"),
            ("HTTP/1.1 429 \r\n Retry-After :\x007\r\nX: a\r\n b\r\n", "429 |Retry-After : 7|"),
            ("HTTP/1.1 200 \r\nContent-Type: a;\r\n\tb\r\n \r\n\r\n", "200 |Content-Type: a;| b|"),
            ("HTTP/1.1 200 \r\nContent-Length: 2, 2\r\nContent-Length: 2\r\n\r\n", "200 |content-length: 2|"),
            ("HTTP/1.1 200 \r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n", "200 |"),
            ("HTTP/1.1 200 \r\nContent-Length: -1\r\nContent-Length: 2\r\n\r\n", "200 |"),
            ("HTTP/1.1 204 \r\nContent-Length: 5\r\n\r\n", "204 |content-length: 5|connection: close|"),
        ] {
            let head = Sieve::new(false).read(raw.as_bytes(), true).unwrap().unwrap();
            let passed_on = String::from_utf8(head.sound).unwrap().replace("\r\n", "|");
            assert_eq!(passed_on, format!("HTTP/1.1 {sound}|"), "{raw:?}");
        }
    }

    #[test]
    fn a_status_needs_a_status_line() {
        for (raw, is_reused, is_all, status) in [
            ("HTTP/1.1 200 OK\r\nX: unfinished", false, false, Ok(None)),
            ("HTTP/1.1 200 OK\r\nX: unfinished", false, true, Ok(Some(200))),
            ("HTTP/1.1 20", false, true, Ok(None)),
            ("HTTP/1.1 100 Continue\r\n\r\n", false, true, Ok(None)),
            ("HTTP/1.1 2000 OK\r\n\r\n", false, false, Err(Foreign::NotHttp)),
            ("rest\nof itHTTP/1.1 200 OK\r\n\r\n", false, false, Err(Foreign::NotHttp)),
            ("rest\nof itHTTP/1.1 200 OK\r\n\r\n", true, false, Ok(Some(200))),
            ("\x15\x03\x03\0\x02", false, true, Err(Foreign::Tls)),
        ] {
            let head = Sieve::new(is_reused).read(raw.as_bytes(), is_all);
            assert_eq!(head.map(|head| head.map(|head| head.status)), status, "{raw:?}");
        }
    }
}
