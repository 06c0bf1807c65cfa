//! Which heading of a CSV file, or key of a JSON object, holds what.

use std::str::FromStr;

use tooken_domain::basics::invalid::excerpt;

/// How many of a file's headings an error lists.
pub(super) const HEADINGS_SHOWN: usize = 30;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Id,
    Name,
    ExpiresAt,
    Revoked,
    RevokedAt,
    /// A word such as `active` or `revoked`.
    Status,
    /// False for a token that is out of use.
    Active,
    /// True, or a date, for a token that is out of use.
    Disabled,
}

impl Field {
    /// Those that `--columns` can name.
    const CHOOSABLE: [Self; 6] =
        [Self::Id, Self::Name, Self::ExpiresAt, Self::Revoked, Self::RevokedAt, Self::Status];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Name => "name",
            Self::ExpiresAt => "expires_at",
            Self::Revoked => "revoked",
            Self::RevokedAt => "revoked_at",
            Self::Status => "status",
            Self::Active => "active",
            Self::Disabled => "disabled",
        }
    }

    /// Whether a token has just one. Any number of columns may tell whether it is in use.
    pub(super) fn is_single(self) -> bool {
        matches!(self, Self::Id | Self::Name | Self::ExpiresAt)
    }

    fn usually_headed(letters: &str) -> Option<Self> {
        let tells_when =
            ["edat", "edon", "date", "time", "timestamp", "utc"].iter().any(|end| letters.ends_with(end));
        let is_of_revoking = letters.starts_with("revok") || letters.starts_with("revocation");
        Some(match letters {
            "id" => Self::Id,
            "name" => Self::Name,
            "expiresat" => Self::ExpiresAt,
            "revoked" | "isrevoked" | "tokenrevoked" => Self::Revoked,
            "daterevoked" => Self::RevokedAt,
            _ if is_of_revoking && tells_when => Self::RevokedAt,
            "status" | "state" | "tokenstatus" | "tokenstate" | "keystatus" | "revocationstatus" => {
                Self::Status
            }
            "active" | "isactive" | "enabled" | "isenabled" | "valid" | "isvalid" => Self::Active,
            "inactive" | "disabled" | "isdisabled" | "disabledat" | "deleted" | "isdeleted" | "deletedat" => {
                Self::Disabled
            }
            _ => return None,
        })
    }
}

/// One `FIELD=HEADING` of `--columns`.
#[derive(Clone)]
pub(crate) struct Choice {
    pub(super) field: Field,
    pub(super) heading: String,
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let choice = text.split_once('=').and_then(|(name, heading)| {
            let field = Field::CHOOSABLE.into_iter().find(|field| letters(field.name()) == letters(name))?;
            Some(Self { field, heading: heading.trim().to_owned() })
                .filter(|choice| !choice.heading.is_empty())
        });
        let names = Field::CHOOSABLE.map(Field::name).join(", ");
        choice.ok_or(format!("write FIELD=HEADING, as in id=KeyId, where the field is one of {names}"))
    }
}

/// The usual headings, but for those that were chosen.
#[derive(Default)]
pub(crate) struct Columns(Vec<Choice>);

impl Columns {
    pub(crate) fn new(choices: Vec<Choice>) -> Result<Self, String> {
        for (at, choice) in choices.iter().enumerate() {
            let clashes = |other: &Choice| {
                other.field == choice.field || letters(&other.heading) == letters(&choice.heading)
            };
            if choices[..at].iter().any(clashes) {
                return Err(format!("--columns names {} or {} twice", choice.field.name(), choice.heading));
            }
        }
        Ok(Self(choices))
    }

    pub(super) fn choices(&self) -> &[Choice] {
        &self.0
    }

    /// The field under a heading, however that is capitalised or spaced.
    pub(super) fn field(&self, heading: &str) -> Option<Field> {
        let heading = letters(heading);
        let chosen = self.0.iter().find(|choice| letters(&choice.heading) == heading);
        let usual = || Field::usually_headed(&heading).filter(|&field| self.choice(field).is_none());
        chosen.map(|choice| choice.field).or_else(usual)
    }

    /// The heading that is looked for.
    pub(super) fn heading(&self, field: Field) -> &str {
        self.choice(field).map_or(field.name(), |choice| &choice.heading)
    }

    fn choice(&self, field: Field) -> Option<&Choice> {
        self.0.iter().find(|choice| choice.field == field)
    }
}

/// Whether a heading sounds like an expiry date's. That is grounds for advice, never for reading it.
pub(super) fn suggests_expiry(heading: &str) -> bool {
    let heading = letters(heading);
    heading == "exp"
        || ["expir", "enddate", "endtime", "endsat", "validuntil", "validto", "validbefore", "notafter"]
            .iter()
            .any(|part| heading.contains(part))
}

/// Lists the headings that a file has, and shows how to choose among them.
pub(super) fn advice(headings: &[String]) -> String {
    let headings: Vec<String> =
        headings.iter().take(HEADINGS_SHOWN).map(|heading| excerpt(heading)).collect();
    let example =
        |suits: fn(&str) -> bool| headings.iter().find(|heading| suits(heading)).map(String::as_str);
    let id =
        example(|heading| letters(heading) == "id").or(example(|heading| letters(heading).ends_with("id")));
    let choices = format!(
        "id={},expires_at={}",
        id.unwrap_or("HEADING"),
        example(suggests_expiry).unwrap_or("HEADING")
    );
    let quote = if choices.contains(' ') { "\"" } else { "" };
    format!("it has {}. Say which to read, as in --columns {quote}{choices}{quote}", headings.join(", "))
}

/// A heading without its case and punctuation, unless it is only punctuation, as `#` is.
fn letters(heading: &str) -> String {
    let letters: String =
        heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    if letters.is_empty() { heading.trim().to_owned() } else { letters }
}
