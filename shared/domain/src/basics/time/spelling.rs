//! Taking a time apart, however a program or a spreadsheet wrote it. What the parts mean is decided elsewhere.

use jiff::civil::Date;

const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const MONTHS: &str = "january february march april may june july august september october november december";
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

pub(super) struct Spelling<'a> {
    pub day: Day<'a>,
    /// On the 24-hour clock, and not checked yet.
    pub clock: Option<String>,
    pub zone: Zone,
}

pub(super) enum Day<'a> {
    Iso(Date),
    /// A day, a month and a year, in any order.
    Words([&'a str; 3]),
}

#[derive(PartialEq)]
pub(super) enum Zone {
    Absent,
    /// C's asctime has none, and in HTTP means GMT.
    GmtIfHttp,
    /// Not checked yet.
    Offset(String),
    /// A name that could mean several, or none.
    Unknown,
}

impl<'a> Spelling<'a> {
    pub(super) fn of(text: &'a str) -> Option<Self> {
        // Go may add its monotonic clock, and mail and JavaScript a comment.
        let text = text.split_once(" m=").map_or(text, |(time, _)| time);
        let text = text.split_once('(').filter(|_| text.ends_with(')')).map_or(text, |(time, _)| time);
        Self::with_iso_date(text).or_else(|| Self::with_words(text))
    }

    /// ISO 8601, and what Go, Ruby and databases make of it with spaces.
    fn with_iso_date(text: &'a str) -> Option<Self> {
        let (date, time) = text.split_once(['T', 't', ' ']).unwrap_or((text, ""));
        // jiff reads week and ordinal dates only when asked to.
        let rarer = || ["%G-W%V-%u", "%Y-%j"].iter().find_map(|format| Date::strptime(format, date).ok());
        let date = date.parse().ok().or_else(rarer).filter(|date| date.year() >= 0)?;
        let (clock, after) = clock(time.trim_start())?;
        Some(Self { day: Day::Iso(date), clock, zone: zone(&after, &[]) })
    }

    /// The dates of mail, HTTP, `date`, Git, JavaScript and spreadsheets. The weekday is not checked.
    fn with_words(text: &'a str) -> Option<Self> {
        let date = &text[..clock_at(text)];
        let (clock, mut after) = clock(&text[date.len()..])?;
        if ends_in_a_sign(date) {
            return None;
        }
        let date = date.strip_suffix(['T', 't']).filter(|_| clock.is_some()).unwrap_or(date);
        let mut words: Vec<&str> = date_words(date).collect();
        let has_weekday = date.split(|c: char| !c.is_alphanumeric()).any(is_weekday);
        let names_month = words.iter().any(|word| month_named(word).is_some());
        let year_comes_late = names_month && words.len() == 2;
        if year_comes_late {
            words.push(after.remove(after.iter().position(|word| is_year(word))?));
        }
        let zone = match zone(&after, if names_month { &MAIL_ZONES } else { &[] }) {
            Zone::Absent if year_comes_late && has_weekday => Zone::GmtIfHttp,
            zone => zone,
        };
        Some(Self { day: Day::Words(words.try_into().ok()?), clock, zone })
    }
}

fn date_words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case("at") && !is_weekday(word))
}

/// The time of day starts with the digits before the first colon, or else after the date's three words.
fn clock_at(text: &str) -> usize {
    let by_colon =
        text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let by_count = date_words(text).nth(3).map(|word| word.as_ptr().addr() - text.as_ptr().addr());
    by_colon.into_iter().chain(by_count).min().unwrap_or(text.len())
}

/// Whether what follows a date is its zone, as in 2027-03-09-05:00, and no time of day.
fn ends_in_a_sign(date: &str) -> bool {
    date.ends_with('+')
        || date.strip_suffix('-').is_some_and(|date| date.ends_with(' ') || date.parse::<Date>().is_ok())
}

fn is_weekday(word: &str) -> bool {
    number_in(WEEKDAYS, word).is_some()
}

pub(super) fn is_year(word: &str) -> bool {
    word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn month_named(word: &str) -> Option<i8> {
    number_in(MONTHS, word)
}

/// The place, counted from 1, of a name that is written in full or cut to three letters or more.
fn number_in(names: &str, word: &str) -> Option<i8> {
    let mut numbered = (1..).zip(names.split(' '));
    numbered.find(|(_, name)| word.len() >= 3 && strip_name(name, word).is_some()).map(|(number, _)| number)
}

fn strip_name<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.split_at_checked(name.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(name))
        .map(|(_, rest)| rest)
}

/// The time of day that `text` starts with, such as `8:15 PM` or `08:15:00.5`, and the words after it.
fn clock(text: &str) -> Option<(Option<String>, Vec<&str>)> {
    let after = text.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ':' | '.' | ','));
    let digits = text[..text.len() - after.len()].trim_end_matches(',');
    let mut words: Vec<&str> =
        after.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty()).collect();
    let Some((hour, minutes)) = digits.split_once(':') else {
        return (text.is_empty() || !digits.is_empty())
            .then(|| ((!text.is_empty()).then(|| digits.into()), words));
    };
    let mut hour: u8 = hour.parse().ok()?;
    let is = |half: &str| words.first().is_some_and(|word| word.replace('.', "").eq_ignore_ascii_case(half));
    if is("am") || is("pm") {
        hour = (1..=12).contains(&hour).then_some(hour % 12)? + if is("pm") { 12 } else { 0 };
        words.remove(0);
    }
    Some((Some(format!("{hour:02}:{minutes}")), words))
}

/// The zone that the words after the time of day give.
fn zone(words: &[&str], abbreviations: &[(&str, &str)]) -> Zone {
    let is_signed = |word: &str| word.starts_with(['+', '-']);
    let word = match *words {
        [] => return Zone::Absent,
        [word] => {
            abbreviations.iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map_or(word, |zone| zone.1)
        }
        // Go follows the offset with the zone's abbreviation, which may itself be an offset.
        [word, name] if is_signed(word) && !name.starts_with(|c: char| c.is_ascii_digit()) => word,
        _ => return Zone::Unknown,
    };
    match ["UTC", "UT", "GMT", "Z"].into_iter().find_map(|name| strip_name(word, name)).unwrap_or(word) {
        rest if rest.is_empty() || rest.starts_with('[') && rest != word => Zone::Offset(format!("Z{rest}")),
        offset if is_signed(offset) => Zone::Offset(offset.to_owned()),
        _ => Zone::Unknown,
    }
}
