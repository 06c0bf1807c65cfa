//! Event types on the command line, where a shell can complete them.

use std::ffi::OsStr;
use std::sync::LazyLock;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, Command};
use tooken_domain::event::catalog::{Catalog, is_about_webhook, is_lifecycle};

static BUILT_IN: LazyLock<Catalog> = LazyLock::new(Catalog::default);

pub(super) const ANY: Types = Types(|_| true);
pub(super) const IN_THE_HISTORY: Types = Types(is_lifecycle);
pub(super) const PUBLISHABLE: Types = Types(|name| !is_about_webhook(name));

/// Offers the built-in types that pass its test. It takes any name, since an operator can add types.
#[derive(Clone)]
pub(super) struct Types(fn(&str) -> bool);

impl TypedValueParser for Types {
    type Value = String;

    fn parse_ref(&self, command: &Command, arg: Option<&Arg>, value: &OsStr) -> Result<String, clap::Error> {
        Ok(StringValueParser::new().parse_ref(command, arg, value)?.trim().to_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(
            BUILT_IN.types().map(|(name, _)| name).filter(|name| self.0(name)).map(PossibleValue::new),
        ))
    }
}
