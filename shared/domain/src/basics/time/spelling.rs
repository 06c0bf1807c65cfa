//! Rewriting the ways in which programs print a time into ISO 8601, for jiff to check and read.

use jiff::civil::Date;

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// The abbreviations that mail defines. Anywhere else they are ambiguous: CST is also China's.
const MAIL_ZONES: [(&str, &str); 8] = [
    ("EST", "-05"),
    ("EDT", "-04"),
    ("CST", "-06"),
    ("CDT", "-05"),
    ("MST", "-07"),
    ("MDT", "-06"),
    ("PST", "-08"),
    ("PDT", "-07"),
];

/// A time's two halves, neither of them checked yet.
pub(super) struct Spelling {
    /// The date, then `T` and the time of day if there is one.
    pub civil: String,
    /// None if there is no zone, or only a name that could mean several.
    pub offset: Option<String>,
}

impl Spelling {
    pub(super) fn of(text: &str) -> Self {
        // Go may add its monotonic clock, and mail and JavaScript a comment.
        let text = text.split_once(" m=").map_or(text, |(time, _)| time);
        let text = text.split_once('(').filter(|_| text.ends_with(')')).map_or(text, |(time, _)| time);
        Self::with_month_name(text).unwrap_or_else(|| Self::with_date_first(text))
    }

    /// ISO 8601, and what Go, Ruby and databases make of it with spaces.
    fn with_date_first(text: &str) -> Self {
        let Some((date, time)) = text.split_once(['T', 't', ' ']) else {
            return Self { civil: text.to_owned(), offset: None };
        };
        // jiff reads week and ordinal dates only when asked to.
        let calendar_date =
            ["%G-W%V-%u", "%Y-%j"].iter().find_map(|format| Date::strptime(format, date).ok());
        let date = calendar_date.map_or_else(|| date.to_owned(), |date| date.to_string());
        let time = time.trim_start();
        let zone = time.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ':' | '.' | ','));
        let clock = &time[..time.len() - zone.len()];
        Self {
            civil: format!("{date}T{clock}"),
            offset: offset(&zone.split_whitespace().collect::<Vec<_>>()),
        }
    }

    /// Mail's and HTTP's dates, and those of `date`, Git and JavaScript. The weekday is not checked.
    fn with_month_name(text: &str) -> Option<Self> {
        let mut words: Vec<&str> = text.split(|c: char| c == ',' || c.is_whitespace()).collect();
        words.retain(|word| !word.is_empty());
        let has_weekday = number_of(words.first()?, &WEEKDAYS).is_some();
        words.drain(..usize::from(has_weekday));
        // RFC 850 and cookies join the date with dashes.
        let date = words.first()?.split('-');
        words.splice(..1, date);
        let is_year = |word: &str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
        let (day, month, year, rest) = match words[..] {
            // C's asctime, which in HTTP means GMT.
            [month, day, clock, year] if has_weekday && is_year(year) => {
                (day, month, year, vec![clock, "GMT"])
            }
            [month, day, clock, zone, year] | [month, day, clock, year, zone]
                if clock.contains(':') && is_year(year) =>
            {
                (day, month, year, vec![clock, zone])
            }
            [month, day, year, ref rest @ ..] if number_of(month, &MONTHS).is_some() => {
                (day, month, year, rest.to_vec())
            }
            [day, month, year, ref rest @ ..] => (day, month, year, rest.to_vec()),
            _ => return None,
        };
        let century = match year.len() {
            2 if year < "70" => "20",
            2 => "19",
            _ => "",
        };
        let date = format!("{century}{year}-{:02}-{day:0>2}", number_of(month, &MONTHS)?);
        let Some((clock, zone)) = rest.split_first() else { return Some(Self { civil: date, offset: None }) };
        let padding = if clock.find(':') == Some(1) { "0" } else { "" };
        let of_mail =
            MAIL_ZONES.iter().find(|(name, _)| matches!(zone, [word] if word.eq_ignore_ascii_case(name)));
        let offset = of_mail.map(|(_, offset)| (*offset).to_owned()).or_else(|| offset(zone));
        Some(Self { civil: format!("{date}T{padding}{clock}"), offset })
    }
}

/// The place, counted from 1, of a name that is written in full or cut to three letters or more.
fn number_of(word: &str, names: &[&str]) -> Option<usize> {
    let word = word.to_ascii_lowercase();
    names.iter().position(|name| word.len() >= 3 && name.starts_with(&word)).map(|index| index + 1)
}

/// The offset that the words after the time of day give.
fn offset(zone: &[&str]) -> Option<String> {
    let is_signed = |word: &str| word.starts_with(['+', '-']);
    let word = match *zone {
        [word] => word,
        // Go follows the offset with the zone's abbreviation, which may itself be an offset.
        [word, name] if is_signed(word) && !name.starts_with(|c: char| c.is_ascii_digit()) => word,
        _ => return None,
    };
    let names_utc =
        |name: &&str| word.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
    match ["UTC", "UT", "GMT", "Z"].into_iter().find(names_utc).map(|name| &word[name.len()..]) {
        Some(rest) if rest.is_empty() || rest.starts_with('[') => Some(format!("Z{rest}")),
        rest => Some(rest.unwrap_or(word)).filter(|offset| is_signed(offset)).map(str::to_owned),
    }
}
