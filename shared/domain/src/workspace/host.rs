//! The operator's own product, which frames the dashboard and sends its users there.

use url::Url;

use crate::basics::invalid::{Invalid, at_most_chars, excerpt};

const MAX_RETURN_URL_CHARS: usize = 2048;

/// Reads origins that commas separate, each as a browser spells it. They are safe in a header and in markup.
pub fn read_origins(text: &str) -> Result<Vec<String>, String> {
    text.split(',').map(str::trim).filter(|origin| !origin.is_empty()).map(read_origin).collect()
}

fn read_origin(text: &str) -> Result<String, String> {
    // A URL's host may hold `*`, `;` and quotes. A Content-Security-Policy can name nothing but these.
    let is_plain =
        |host: &str| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte));
    let url = web_address(text).filter(|url| url.host_str().is_some_and(is_plain));
    let origin = url.and_then(|url| {
        let origin = url.origin().ascii_serialization();
        (url.as_str() == format!("{origin}/")).then_some(origin)
    });
    origin.ok_or_else(|| {
        format!(
            "\"{}\" must be an origin such as https://app.example.com, with no path and no *",
            excerpt(text)
        )
    })
}

/// Checks where the dashboard leads when a key has ended.
pub fn read_return_url(text: &str) -> Result<String, Invalid> {
    at_most_chars("return_url", text, MAX_RETURN_URL_CHARS)?;
    web_address(text).map(String::from).ok_or_else(|| {
        let problem = "must be a whole URL with no password, such as https://app.example.com/settings";
        Invalid::value("return_url", problem)
    })
}

fn web_address(text: &str) -> Option<Url> {
    let has_credentials = |url: &Url| !url.username().is_empty() || url.password().is_some();
    Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https") && !has_credentials(url))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn origins_are_spelt_as_a_browser_does() {
        for (text, origins) in [
            ("", ""),
            ("https://App.Example.com:443/", "https://app.example.com"),
            (
                " http://localhost:3000 , https://bücher.example,",
                "http://localhost:3000 https://xn--bcher-kva.example",
            ),
        ] {
            assert_eq!(read_origins(text).unwrap().join(" "), origins);
        }
    }

    #[test]
    fn anything_but_an_exact_origin_is_refused() {
        let texts = "* null 'self' a.example https://*.example.com https://a.example/settings https://a.example?x \
            https://a.example#x https://me@a.example https://a;script-src https://a\"b http://[::1] ftp://a.example";
        for text in texts.split(' ').chain(["https://a.example https://b.example"]) {
            assert!(
                read_origins(&format!("https://ok.example,{text}")).unwrap_err().contains(text),
                "{text}"
            );
        }
    }

    #[test]
    fn the_way_back_is_a_web_page() {
        let page = "https://app.example.com/settings?tab=webhooks#top";
        assert_eq!(read_return_url(page).unwrap(), page);
        let long = format!("{page}{}", "x".repeat(MAX_RETURN_URL_CHARS));
        for text in
            ["", "/settings", " JavaScript:alert(1)", "data:text/html,x", "https://a:b@c.example", &long]
        {
            assert_eq!(read_return_url(text).unwrap_err().field.as_deref(), Some("return_url"), "{text}");
        }
    }
}
