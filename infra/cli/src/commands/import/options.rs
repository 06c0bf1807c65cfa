//! The options of `import` that say how to read its file.

use encoding_rs::Encoding;
use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use tooken_domain::basics::time::conventions::{Century, Conventions, DateOrder};

use crate::commands::options::wrong_usage;
use crate::token_file::Reading;
use crate::token_file::columns::{Choice, Columns};

#[derive(clap::Args)]
pub(super) struct ReadingArgs {
    /// The file's own headings, as in id=KeyId,expires_at=EndDateTime
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<Choice>,
    /// The zone of dates and times that have none, such as UTC, Europe/Paris or +02:00
    #[arg(long, value_name = "ZONE", value_parser = zone, allow_hyphen_values = true)]
    timezone: Option<TimeZone>,
    /// Whether the day or the month comes first in a date such as 01/02/2027
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
    /// The code page of a file that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// Record inactive, disabled and deleted tokens as revoked, which is for good
    #[arg(long)]
    inactive_as_revoked: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    Dmy,
    Mdy,
}

fn zone(name: &str) -> Result<TimeZone, &'static str> {
    DateTimeParser::new()
        .parse_time_zone(name)
        .map_err(|_| "use a name such as UTC or Europe/Paris, or an offset such as +02:00")
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("use a name such as windows-1252, iso-8859-2, macintosh or shift_jis")
}

impl ReadingArgs {
    pub(super) fn reading(&self) -> Reading {
        let order = match self.date_order {
            None => DateOrder::Evident,
            Some(Order::Dmy) => DateOrder::DayFirst,
            Some(Order::Mdy) => DateOrder::MonthFirst,
        };
        Reading {
            columns: Columns::new(self.columns.clone()).unwrap_or_else(|problem| wrong_usage(&problem)),
            dates: Conventions { century: Century::From2000, order, zone: self.timezone.clone() },
            encoding: self.encoding,
            inactive_as_revoked: self.inactive_as_revoked,
            now: Timestamp::now(),
        }
    }
}
