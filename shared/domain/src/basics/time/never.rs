//! How tools write that a token never expires.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::conventions::{Century, Conventions, DateOrder, microsoft_milliseconds};
use super::spelling::Spelling;

/// What people write, and how languages, databases and data frames print no value.
const WORDS: &str = "-|–|—|never|never expires|does not expire|no expiry|no expiration|no expiration date|non-expiring|\
    forever|permanent|unlimited|indefinite|infinity|inf|n/a|na|nan|nat|null|none|nil|undefined|\\n";
/// The zero of .NET and Go, Windows, SQL Server (twice), spreadsheets, and Unix.
const ZERO_DAYS: [Date; 6] = [
    Date::constant(1, 1, 1),
    Date::constant(1601, 1, 1),
    Date::constant(1753, 1, 1),
    Date::constant(1900, 1, 1),
    Date::constant(1899, 12, 30),
    Date::constant(1970, 1, 1),
];
/// In Unix seconds. Its last days are beyond a [`Timestamp`].
const YEAR_9999: std::ops::Range<i64> = 253_370_764_800..253_402_387_200;
/// Nothing, and the greatest times of JavaScript and of 64 bits.
const NUMBERS: [i64; 4] = [0, -1, 8_640_000_000_000_000, i64::MAX];

/// Whether an expiry date means "never": a word for that or for no value, or the first or last day of a calendar.
pub fn is_never(text: &str) -> bool {
    let text = text.trim();
    let word = text.trim_matches(['<', '>', '(', ')']);
    text.is_empty()
        || WORDS.split('|').any(|never| never.eq_ignore_ascii_case(word))
        || is_end_of_numbers(text)
        || is_beyond_the_calendar(text)
        || Spelling::of(text).is_some_and(|spelling| is_end_of_days(&spelling))
}

fn is_end_of_numbers(text: &str) -> bool {
    let is_end = |second: i64| {
        let day = Timestamp::from_second(second).map(|time| TimeZone::UTC.to_datetime(time).date());
        YEAR_9999.contains(&second) || day.is_ok_and(is_zero_day)
    };
    if let Some(milliseconds) = microsoft_milliseconds(text) {
        return is_end(milliseconds / 1000);
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let Ok(number) = whole.parse::<i64>() else { return false };
    // A small number is a lifetime or a spreadsheet's day, not a time in 1970.
    let is_large = number.unsigned_abs() > 10_000_000_000;
    NUMBERS.contains(&number) && fraction.bytes().all(|digit| digit == b'0')
        || is_large && (is_end(number) || is_end(number / 1000))
}

/// MySQL's zero, and years of four nines or more digits.
fn is_beyond_the_calendar(text: &str) -> bool {
    let year = text.split_once('-').and_then(|(year, _)| year.parse::<u32>().ok());
    text.starts_with("0000-00-00")
        || matches!(year, Some(9999 | 10_000))
        || text.starts_with('+') && year > Some(9999)
}

fn is_end_of_days(spelling: &Spelling<'_>) -> bool {
    let day = |order| Conventions { century: Century::From2000, order, zone: None }.date(spelling);
    let mut days = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter().flat_map(day);
    days.any(|day| day.year() == 9999 || is_zero_day(day))
}

/// West of Greenwich a zero is printed as the day before.
fn is_zero_day(day: Date) -> bool {
    ZERO_DAYS.iter().any(|&zero| zero == day || day.tomorrow().is_ok_and(|next| next == zero))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tool_has_its_never() {
        let words = "| Never |NULL|(null)|<nil>|<NA>|NaT|None|\\N|infinity|N/A|No expiration";
        let numbers =
            "0|-1|0.0|-62135596800|-62135596800000|253402300799|253402300799999|9223372036854775807";
        let dates = "0001-01-01T00:00:00Z|0001-01-01 00:00:00 +0000 UTC|1/1/0001 12:00:00 AM|0000-12-31T19:03:58-04:56|\
            0000-00-00 00:00:00|1601-01-01|30.12.1899|1970-01-01T01:00:00+01:00|12/31/1969 7:00 PM|9999-12-31|1/2/9999|\
            Fri, 31 Dec 9999 23:59:59 GMT|+999999999-12-31T23:59:59|/Date(-62135578800000-0500)/|/Date(0)/|\
            /Date(253402300799999)/";
        for text in [words, numbers, dates].join("|").split('|') {
            assert!(is_never(text), "{text}");
        }
    }

    #[test]
    fn a_date_a_lifetime_or_a_mistake_is_not_never() {
        let texts = "2027-01-01|1970-01-02|1930-03-09|1/1/70|2038-01-19T03:14:07Z|1804580100|1804580100000|3600|1|0.5|\
            -2|#N/A|soon|-infinity|false|()|0.1.2027|20270309-0815|/Date(1804580100000)/";
        for text in texts.split('|') {
            assert!(!is_never(text), "{text}");
        }
    }
}
