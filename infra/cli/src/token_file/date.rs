//! Dates as spreadsheets write them. What could mean two moments is refused, never guessed.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use tooken_domain::basics::invalid::excerpt;
use tooken_domain::basics::time;

const NEVER: [&str; 4] = ["", "null", "never", "\\n"];
const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const AMBIGUOUS: &str = "is ambiguous; pass --date-order dmy or mdy, or write it as 2027-03-09";
const UNREADABLE: &str = "is not a date; write it as 2027-03-09 or 2027-03-09T08:15:00Z";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    Dmy,
    Mdy,
}

#[derive(clap::Args)]
pub(super) struct Conventions {
    /// The zone of dates and times that have none, such as UTC, Europe/Paris or +02:00
    #[arg(long, value_name = "ZONE", value_parser = zone, allow_hyphen_values = true)]
    timezone: Option<TimeZone>,
    /// Whether the day or the month comes first in a date such as 01/02/2027
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
}

fn zone(name: &str) -> Result<TimeZone, &'static str> {
    DateTimeParser::new()
        .parse_time_zone(name)
        .map_err(|_| "use a name such as UTC or Europe/Paris, or an offset such as +02:00")
}

impl Conventions {
    /// A token's `expires_at`; none if it never expires.
    pub(super) fn read(&self, text: &str) -> Result<Option<Timestamp>, String> {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        if NEVER.iter().any(|never| text.eq_ignore_ascii_case(never)) || time::is_never(&text) {
            return Ok(None);
        }
        let read = time::parse("", &text).map(Some).or_else(|_| self.read_local(&text));
        read.map_err(|problem| format!("expires_at: \"{}\" {problem}", excerpt(&text)))
    }

    fn read_local(&self, text: &str) -> Result<Option<Timestamp>, &'static str> {
        if text.replace(',', ".").parse::<f64>().is_ok() && text.parse::<Date>().is_err() {
            return Err("is a number, but not Unix seconds or milliseconds; format the column as a date");
        }
        let clock_at =
            text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (date, clock) = text.split_at(clock_at.unwrap_or(text.len()));
        let (clock, zone) = read_clock(clock).ok_or(UNREADABLE)?;
        let date = self.read_date(date.strip_suffix(['T', 't']).unwrap_or(date))?;
        // The year 9999 is how some systems write "never".
        if date.year() == 9999 {
            return Ok(None);
        }
        let local = date.to_datetime(clock);
        if !zone.is_empty() {
            let unknown = "has a zone that is unknown or ambiguous; write Z or an offset such as +02:00";
            return time::parse("", &format!("{local} {zone}")).map(Some).map_err(|_| unknown);
        }
        let zone =
            self.timezone.as_ref().ok_or("has no time zone; give one, as in --timezone Europe/Paris")?;
        let candidates = zone.to_ambiguous_timestamp(local);
        // A day has one start, even where the clocks change at midnight.
        let resolved = if clock_at.is_none() { candidates.compatible() } else { candidates.unambiguous() };
        resolved.map(Some).map_err(|_| "is skipped or repeated when the clocks change; add its offset")
    }

    fn read_date(&self, text: &str) -> Result<Date, &'static str> {
        if let Ok(date) = text.trim().parse() {
            return Ok(date);
        }
        let text = text.to_lowercase();
        let words = text.split(|c: char| !c.is_alphanumeric());
        let words: Vec<&str> =
            words.filter(|word| !matches!(*word, "" | "at") && number_in(WEEKDAYS, word).is_none()).collect();
        let [a, b, c] = words[..] else { return Err(UNREADABLE) };
        let is_year = |word: &str| word.len() == 4 && word.parse::<i16>().is_ok();
        let is_month = |word| number_in(MONTHS, word).is_some();
        let (day_first, month_first) = (date(c, b, a), date(c, a, b));
        match self.date_order {
            _ if is_year(a) => date(a, b, c),
            _ if is_month(a) => month_first,
            _ if is_month(b) && is_year(c) => day_first,
            Some(Order::Dmy) => return day_first.ok_or("is not a date with the day first"),
            Some(Order::Mdy) if is_month(b) => day_first,
            Some(Order::Mdy) => return month_first.ok_or("is not a date with the month first"),
            None => match (day_first, month_first) {
                (None, None) => None,
                (Some(one), Some(other)) if one != other => return Err(AMBIGUOUS),
                // The year could be the first number too.
                _ if !is_year(c) => return Err(AMBIGUOUS),
                _ => day_first.or(month_first),
            },
        }
        .ok_or(UNREADABLE)
    }
}

/// The place, from 1, of the name that `word` spells or abbreviates.
fn number_in(names: &str, word: &str) -> Option<i8> {
    (1..)
        .zip(names.split(' '))
        .find(|(_, name)| word.len() >= 3 && name.starts_with(word))
        .map(|(number, _)| number)
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year) => 2000 + year,
        (4, year) => year,
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day);
    Date::new(year, number_in(MONTHS, month).or(month.parse().ok())?, day.parse().ok()?).ok()
}

/// A time such as `8:15 PM` or `08:15:00.5`, and whatever follows it. No text is midnight.
fn read_clock(text: &str) -> Option<(Time, &str)> {
    if text.is_empty() {
        return Some((Time::midnight(), ""));
    }
    let end = text.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(text.len());
    let ((hour, minutes), rest) = (text[..end].split_once(':')?, text[end..].trim());
    let (word, after) = rest.split_once(' ').unwrap_or((rest, ""));
    let (hour, zone) = match (word.to_lowercase().replace('.', "").as_str(), hour.parse::<u8>().ok()?) {
        ("am", hour @ 1..=12) => (hour % 12, after),
        ("pm", hour @ 1..=12) => (hour % 12 + 12, after),
        ("am" | "pm", _) => return None,
        (_, hour) => (hour, rest),
    };
    Some((format!("{hour:02}:{minutes}").parse().ok()?, zone))
}
