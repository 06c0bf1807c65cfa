//! The one parser of times. What could mean two moments is settled by its caller's conventions, or refused.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;

use super::spelling::{Day, Spelling, Zone, is_year, month_named};

/// What a writer of times leaves unsaid. The default is that of protocols, which leave nothing but the century.
#[derive(Default)]
pub struct Conventions {
    /// Where a year of two digits lies.
    pub century: Century,
    /// How a date in digits alone is read.
    pub order: DateOrder,
    /// The zone of a time that names none.
    pub zone: Option<TimeZone>,
}

/// The hundred years in which a year of two digits lies.
#[derive(Clone, Copy, Default)]
pub enum Century {
    /// As in mail and HTTP, where `97` is 1997.
    #[default]
    From1970,
    /// For dates that lie ahead, where `97` is 2097.
    From2000,
}

/// How a date such as `01/02/2027` is read.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum DateOrder {
    /// Not at all: a date is ISO 8601's, or names its month.
    #[default]
    IsoOnly,
    /// If only one order makes a date of it.
    Evident,
    /// As the first of February.
    DayFirst,
    /// As the second of January.
    MonthFirst,
}

/// Why a text names no one instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// It is no time at all.
    Unreadable,
    /// It is a number, but not plainly a Unix time.
    BareNumber,
    /// Its day, month and year could be in another order.
    Order,
    /// It is no date in the order that was stated.
    WrongOrder,
    /// It has neither a time of day nor a zone.
    BareDate,
    /// It has a time of day but no zone.
    NoZone,
    /// Its zone could be several, or none.
    UnknownZone,
    /// The zone skips or repeats it.
    ClocksChange,
}

impl Conventions {
    /// Reads a time.
    pub fn read(&self, text: &str) -> Result<Timestamp, Doubt> {
        let text = text.trim();
        if let Some(milliseconds) = microsoft_milliseconds(text) {
            let time = Timestamp::from_millisecond(milliseconds).ok();
            return time.filter(|&time| time >= Timestamp::UNIX_EPOCH).ok_or(Doubt::Unreadable);
        }
        let is_date = || self.order != DateOrder::IsoOnly && text.parse::<Date>().is_ok();
        if is_number(text) && !is_date() {
            return unix_time(text).ok_or(Doubt::BareNumber);
        }
        let spelling = Spelling::of(text).ok_or(Doubt::Unreadable)?;
        let date = self.date(&spelling)?;
        let Some(clock) = spelling.clock else {
            // A day has one start, even where the clocks change at midnight.
            let zone = self.zone.as_ref().ok_or(Doubt::BareDate)?;
            return zone.to_timestamp(date.to_datetime(Time::midnight())).map_err(|_| Doubt::Unreadable);
        };
        let local: DateTime = format!("{date}T{clock}").parse().map_err(|_| Doubt::Unreadable)?;
        match (spelling.zone, &self.zone) {
            (Zone::Offset(offset), _) => format!("{local}{offset}").parse().map_err(|_| Doubt::Unreadable),
            (Zone::Unknown, _) => Err(Doubt::UnknownZone),
            (_, Some(zone)) => {
                zone.to_ambiguous_timestamp(local).unambiguous().map_err(|_| Doubt::ClocksChange)
            }
            (Zone::GmtIfHttp, None) => TimeZone::UTC.to_timestamp(local).map_err(|_| Doubt::Unreadable),
            (Zone::Absent, None) => Err(Doubt::NoZone),
        }
    }

    pub(super) fn date(&self, spelling: &Spelling<'_>) -> Result<Date, Doubt> {
        let [a, b, c] = match spelling.day {
            Day::Iso(date) => return Ok(date),
            Day::Words(words) => words,
        };
        let (day_first, month_first) = (self.date_of(c, b, a), self.date_of(c, a, b));
        let names_month = month_named(b).is_some();
        match self.order {
            _ if month_named(a).is_some() => month_first,
            DateOrder::IsoOnly if !names_month => None,
            _ if is_year(a) => self.date_of(a, b, c),
            // 09-Mar-27 could start with its year, unless a zone shows it to be mail's.
            DateOrder::Evident if names_month && spelling.zone != Zone::Absent => day_first,
            DateOrder::Evident => match (day_first, month_first) {
                (None, None) => None,
                (Some(one), Some(other)) if one != other => return Err(Doubt::Order),
                _ if !is_year(c) => return Err(Doubt::Order),
                _ => day_first.or(month_first),
            },
            _ if names_month => day_first,
            DateOrder::MonthFirst => return month_first.ok_or(Doubt::WrongOrder),
            _ => return day_first.ok_or(Doubt::WrongOrder),
        }
        .ok_or(Doubt::Unreadable)
    }

    fn date_of(&self, year: &str, month: &str, day: &str) -> Option<Date> {
        let year = match (year.len(), year.parse::<i16>().ok()?, self.century) {
            (2, year @ 70.., Century::From1970) => 1900 + year,
            (2, year, _) => 2000 + year,
            (4, year, _) => year,
            _ => return None,
        };
        let day = ["st", "nd", "rd", "th", "ST", "ND", "RD", "TH"]
            .iter()
            .find_map(|end| day.strip_suffix(end))
            .unwrap_or(day);
        Date::new(year, month_named(month).or(month.parse().ok())?, day.parse().ok()?).ok()
    }
}

fn is_number(text: &str) -> bool {
    text.ends_with(|c: char| c.is_ascii_digit()) && text.replace(',', ".").parse::<f64>().is_ok()
}

/// The length tells the unit: both cover the years 2001 to 2286.
fn unix_time(number: &str) -> Option<Timestamp> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction:0<9}");
    let is_plain = !whole.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_plain || !matches!(whole.len(), 10 | 13) {
        return None;
    }
    Timestamp::new(digits[..10].parse().ok()?, digits[10..19].parse().ok()?).ok()
}

/// Reads `/Date(1773044100000+0100)/`, of .NET and PowerShell. The number is in UTC whatever offset follows.
pub(super) fn microsoft_milliseconds(text: &str) -> Option<i64> {
    let inside = text.trim_matches(['/', '\\']).strip_prefix("Date(")?.strip_suffix(')')?;
    let offset_at = inside.rfind(['+', '-']).filter(|&at| at > 0 && inside.len() - at == 5);
    inside[..offset_at.unwrap_or(inside.len())].parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheet(order: DateOrder, zone: &str) -> Conventions {
        let zone = (!zone.is_empty()).then(|| TimeZone::posix(zone).unwrap());
        Conventions { century: Century::From2000, order, zone }
    }

    const PARIS: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

    #[test]
    fn the_caller_chooses_the_century() {
        for (year, from_1970, from_2000) in [("97", 1997, 2097), ("70", 1970, 2070), ("69", 2069, 2069)] {
            let read = |century| {
                let read = Conventions { century, ..Conventions::default() }
                    .read(&format!("9 Mar {year} 08:15 GMT"));
                TimeZone::UTC.to_datetime(read.unwrap()).year()
            };
            assert_eq!((read(Century::From1970), read(Century::From2000)), (from_1970, from_2000));
        }
    }

    #[test]
    fn conventions_settle_what_a_spreadsheet_leaves_unsaid() {
        use DateOrder::*;
        for (text, order, zone, meant) in [
            ("2027-03-09", Evident, PARIS, Ok("2027-03-08T23:00:00Z")),
            ("20270309", Evident, "UTC0", Ok("2027-03-09T00:00:00Z")),
            ("2027-03-09T08", Evident, "UTC0", Ok("2027-03-09T08:00:00Z")),
            ("2027-03-09, 08:15", Evident, PARIS, Ok("2027-03-09T07:15:00Z")),
            ("2027/3/9 8:15 +02:00", Evident, PARIS, Ok("2027-03-09T06:15:00Z")),
            ("3/25/2027, 12:15:00 a.m.", Evident, "UTC0", Ok("2027-03-25T00:15:00Z")),
            ("Mar  9 2027  8:15PM", Evident, "UTC0", Ok("2027-03-09T20:15:00Z")),
            ("Tue Mar  9 08:15:00 2027", Evident, PARIS, Ok("2027-03-09T07:15:00Z")),
            ("Tue Mar  9 08:15:00 2027", Evident, "", Ok("2027-03-09T08:15:00Z")),
            ("1/2/97", DayFirst, "UTC0", Ok("2097-02-01T00:00:00Z")),
            ("1/2/97", MonthFirst, "UTC0", Ok("2097-01-02T00:00:00Z")),
            ("09-Mar-27", MonthFirst, "UTC0", Ok("2027-03-09T00:00:00Z")),
            ("09-Mar-27", Evident, "UTC0", Err(Doubt::Order)),
            ("1/2/2027", Evident, "UTC0", Err(Doubt::Order)),
            ("3/25/2027", DayFirst, "UTC0", Err(Doubt::WrongOrder)),
            ("3/25/2027", IsoOnly, "UTC0", Err(Doubt::Unreadable)),
            ("25.03.2027-08:15", Evident, "UTC0", Ok("2027-03-25T08:15:00Z")),
            ("9 Mar 2027 +0100 CET", Evident, "UTC0", Err(Doubt::Unreadable)),
            ("2027-03-09+01:00", Evident, "UTC0", Err(Doubt::Unreadable)),
            ("2027-03-09 -05:00", Evident, "UTC0", Err(Doubt::Unreadable)),
            ("2027-03-09 13:15 PM", Evident, "UTC0", Err(Doubt::Unreadable)),
            ("2027-03-09 08:15 CST", Evident, "UTC0", Err(Doubt::UnknownZone)),
            ("2027-03-28 02:30", Evident, PARIS, Err(Doubt::ClocksChange)),
            ("2027-03-09 08:15", Evident, "", Err(Doubt::NoZone)),
            ("2027-03-09", Evident, "", Err(Doubt::BareDate)),
            ("46455,5", Evident, "UTC0", Err(Doubt::BareNumber)),
        ] {
            let read = sheet(order, zone).read(text).map(|time| time.to_string());
            assert_eq!(read, meant.map(str::to_owned), "{text}");
        }
    }
}
