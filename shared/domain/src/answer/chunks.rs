//! Salvaging for the log a chunked body that the HTTP library refused.

/// What `raw` holds so far, and whether its last chunk has come. Lines may end in a bare line feed, and what is not
/// in chunks after all is taken as it is.
pub fn salvage(mut raw: &[u8]) -> (Vec<u8>, bool) {
    let mut body = Vec::new();
    while !raw.is_empty() {
        let (line, rest) = first_line(raw);
        let digits = line.split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii();
        match str::from_utf8(digits).ok().and_then(|digits| usize::from_str_radix(digits, 16).ok()) {
            Some(0) => return (body, true),
            Some(size) => {
                let (chunk, rest) = rest.split_at(size.min(rest.len()));
                body.extend(chunk);
                let (ending, rest) = first_line(rest);
                if !ending.trim_ascii().is_empty() {
                    return (body, true);
                }
                raw = rest;
            }
            None => body.extend(std::mem::take(&mut raw)),
        }
    }
    (body, false)
}

fn first_line(raw: &[u8]) -> (&[u8], &[u8]) {
    raw.split_at(raw.iter().position(|&byte| byte == b'\n').map_or(raw.len(), |at| at + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_can_be_read_is_kept() {
        for (raw, body, is_over) in [
            ("1;a=b\r\no\r\n1 \nk\n0\n\n", "ok", true),
            ("ffffffffffffffff\r\nok", "ok", false),
            ("not in\nchunks", "not in\nchunks", false),
            ("2\r\nokay\r\n", "ok", true),
            ("", "", false),
        ] {
            assert_eq!(salvage(raw.as_bytes()), (body.into(), is_over), "{raw:?}");
        }
    }
}
