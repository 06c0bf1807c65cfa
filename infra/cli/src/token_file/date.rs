//! A file's dates, with refusals that name the option that would settle them.

use jiff::Timestamp;
use tooken_domain::basics::invalid::excerpt;
use tooken_domain::basics::time::conventions::{Conventions, DateOrder, Doubt};
use tooken_domain::basics::time::is_never;

/// The time in a cell; none if the cell says "never".
pub(super) fn read(field: &str, text: &str, conventions: &Conventions) -> Result<Option<Timestamp>, String> {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if is_never(&text) {
        return Ok(None);
    }
    let problem = match conventions.read(&text) {
        Ok(time) if time >= Timestamp::UNIX_EPOCH => return Ok(Some(time)),
        Ok(_) => "is before 1970; a spreadsheet may have put a year of two digits in the wrong century",
        Err(Doubt::Unreadable) => "is not a date; write it as 2027-03-09 or 2027-03-09T08:15:00Z",
        Err(Doubt::BareNumber) => {
            "is a number, but not Unix seconds or milliseconds; format the column as a date"
        }
        Err(Doubt::Order) => "is ambiguous; pass --date-order dmy or mdy, or write it as 2027-03-09",
        Err(Doubt::WrongOrder) if conventions.order == DateOrder::DayFirst => {
            "is not a date with the day first"
        }
        Err(Doubt::WrongOrder) => "is not a date with the month first",
        Err(Doubt::BareDate | Doubt::NoZone) => "has no time zone; give one, as in --timezone Europe/Paris",
        Err(Doubt::UnknownZone) => {
            "has a zone that is unknown or ambiguous; write Z or an offset such as +02:00"
        }
        Err(Doubt::ClocksChange) => "is skipped or repeated when the clocks change; add its offset",
    };
    Err(format!("{field}: \"{}\" {problem}", excerpt(&text)))
}
