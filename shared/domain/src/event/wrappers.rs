//! A queue message, however its producer reached the queue: directly, through SNS or through EventBridge.

use jiff::Timestamp;
use serde_json::value::RawValue;

use super::{Event, Submission, batch};
use crate::basics::ids::{EventId, digest};
use crate::basics::invalid::{Flaw, Invalid, excerpt};
use crate::basics::json::{self, Members};

/// EventBridge to SNS to SQS is two; nothing ordinary needs more.
const MAX_WRAPPERS: usize = 3;

/// A message's body, or what a wrapper held.
pub struct Body<'a> {
    text: &'a str,
    /// The fields by which to know a wrapper. An event has none: it may have unknown fields of any name.
    fields: Members<'a>,
}

impl<'a> Body<'a> {
    /// Looks at the outside of a text.
    pub fn of(text: &'a str) -> Self {
        let fields = Some(Members::of(text)).filter(|fields| !Submission::is_meant_by(fields));
        Self { text, fields: fields.unwrap_or_default() }
    }

    /// Whether it is one of the service's own messages, and not a producer's.
    pub fn is_ours(&self) -> bool {
        self.fields.has("format") && self.fields.has("kind")
    }

    /// The producer's event inside. An error means that it can never be valid.
    pub fn event(&self, message_id: &str, sent_at: Timestamp) -> Result<Event, Invalid> {
        self.open(message_id, sent_at, MAX_WRAPPERS, &|inner, id, sent_at| accept(inner.text, id, sent_at))?
    }

    /// The entries inside, if it is `{"events": […]}`.
    pub fn entries(&self, message_id: &str, sent_at: Timestamp) -> Option<Result<Vec<Entry>, Invalid>> {
        let unpack =
            |inner: &Body<'_>, id: &str, sent_at| Some(unpack(inner.fields.get("events")?, id, sent_at));
        self.open(message_id, sent_at, MAX_WRAPPERS, &unpack).ok()?
    }

    /// The innermost wrapper's id and time are the defaults: they stay the same when SNS or EventBridge repeats itself.
    fn open<T>(
        &self,
        message_id: &str,
        sent_at: Timestamp,
        wrappers_left: usize,
        read: &dyn Fn(&Body<'_>, &str, Timestamp) -> T,
    ) -> Result<T, Invalid> {
        let string = |name| self.fields.get(name).and_then(json::text);
        let (sns_type, sns_message) = (string("Type"), string("Message"));
        let (inner, id, time) = match (sns_type.as_deref(), &sns_message, self.fields.get("detail")) {
            _ if wrappers_left == 0 => return Ok(read(self, message_id, sent_at)),
            (Some("Notification"), Some(message), _) => {
                (message.as_str(), string("MessageId"), string("Timestamp"))
            }
            (Some(other), Some(_), _) => {
                return Err(Invalid::whole(
                    Flaw::Malformed,
                    format!("an SNS {} holds no event", excerpt(other)),
                ));
            }
            (_, _, Some(detail)) if self.fields.has("detail-type") => {
                (detail.get(), string("id"), string("time"))
            }
            _ => return Ok(read(self, message_id, sent_at)),
        };
        let sent_at = time.and_then(|time| time.parse().ok()).unwrap_or(sent_at);
        Body::of(inner).open(id.as_deref().unwrap_or(message_id), sent_at, wrappers_left - 1, read)
    }
}

/// One entry of a packed message, with the defaults that it keeps when it becomes a message of its own.
#[derive(Debug)]
pub struct Entry {
    pub text: String,
    pub message_id: String,
    pub sent_at: Timestamp,
}

impl Entry {
    /// Its event. An error means that it can never be valid.
    pub fn event(&self) -> Result<Event, Invalid> {
        accept(&self.text, &self.message_id, self.sent_at)
    }
}

fn unpack(events: &RawValue, message_id: &str, sent_at: Timestamp) -> Result<Vec<Entry>, Invalid> {
    let events: Vec<&RawValue> = serde_json::from_str(events.get())
        .map_err(|_| Invalid::malformed("events", "must be an array of events"))?;
    batch::check_count(events.len())?;
    let entry = |(place, raw): (usize, &RawValue)| Entry {
        text: raw.get().to_owned(),
        message_id: format!("{}#{place}", digest(&[message_id])),
        sent_at,
    };
    Ok(events.into_iter().enumerate().map(entry).collect())
}

fn accept(text: &str, message_id: &str, sent_at: Timestamp) -> Result<Event, Invalid> {
    let mut submission = Submission::parse(text)?;
    let Some(workspace) = submission.workspace.take() else {
        return Err(Invalid::malformed(
            "workspace_id",
            "is required in a queue message; a CloudEvent gives it as workspaceid",
        ));
    };
    Ok(submission.accept(workspace, || EventId::derive(&["message", message_id]), sent_at))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::at;

    const EVENT: &str = r#"{"workspace_id":"ws","event":"a.b","data":{},"format":1,"kind":"timer"}"#;

    fn sns(inner: &str) -> String {
        json!({"Type": "Notification", "MessageId": "sns", "Timestamp": at(1), "Message": inner}).to_string()
    }

    fn bus(inner: &str) -> String {
        format!(r#"{{"detail-type":"t","id":"bus","time":"{}","detail":{inner}}}"#, at(2))
    }

    #[test]
    fn the_innermost_wrapper_gives_the_default_id_and_time() {
        for (text, id, time) in [
            (EVENT.to_owned(), "sqs", 0),
            (sns(EVENT), "sns", 1),
            (bus(EVENT), "bus", 2),
            (sns(&bus(EVENT)), "bus", 2),
        ] {
            let event = Body::of(&text).event("sqs", at(0)).unwrap();
            assert_eq!((event.id, event.timestamp), (EventId::derive(&["message", id]), at(time)), "{text}");
            assert!(!Body::of(&text).is_ours());
        }
        assert!(Body::of(r#"{"format":1,"kind":"timer"}"#).is_ours());
    }

    #[test]
    fn a_packed_message_is_read_entry_by_entry_in_any_wrapper() {
        let packed = format!(r#"{{"events":[{EVENT},7,{EVENT}]}}"#);
        for (text, time) in [(packed.clone(), 0), (sns(&packed), 1), (sns(&bus(&packed)), 2)] {
            let entries = Body::of(&text).entries("sqs", at(0)).unwrap().unwrap();
            let [Ok(first), Err(_), Ok(last)] = &entries.iter().map(Entry::event).collect::<Vec<_>>()[..]
            else {
                panic!("{entries:?}");
            };
            assert!(first.id != last.id && first.timestamp == at(time), "{text}");
            let alone = Body::of(&entries[2].text).event(&entries[2].message_id, entries[2].sent_at);
            assert_eq!(alone.as_ref(), Ok(last));
        }
        let too_many = format!(r#"{{"events":[{}1]}}"#, "1,".repeat(100));
        for (text, cause) in
            [(r#"{"events":[]}"#, "holds 0"), (r#"{"events":{}}"#, "an array"), (&too_many, "holds 101")]
        {
            assert!(Body::of(text).entries("sqs", at(0)).unwrap().unwrap_err().message.contains(cause));
        }
        assert!(Body::of(r#"{"event":"a.b","data":{},"events":[]}"#).entries("sqs", at(0)).is_none());
    }

    #[test]
    fn what_holds_no_event_is_refused() {
        for (text, cause) in [
            (r#"{"Type":"SubscriptionConfirmation","Message":""}"#.to_owned(), "holds no event"),
            (bus(r#"{"event":"a.b","data":{}}"#), "workspace_id: is required"),
            (bus(&bus(&bus(&bus(EVENT)))), "missing field"),
        ] {
            assert!(Body::of(&text).event("sqs", at(0)).unwrap_err().message.contains(cause), "{text}");
        }
    }
}
