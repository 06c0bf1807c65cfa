//! Settings, and the encryption keys.

use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::Secrets;
use tooken_shared::keyring::Keyring;
use tooken_shared::settings::Settings;

use crate::world::START;

#[test]
fn a_bad_value_is_refused_with_its_variables_name() {
    for (name, value) in [
        ("TOOKEN_RETRY_SCHEDULE", "1,,5"),
        ("TOOKEN_RETRY_SCHEDULE", "-1"),
        ("TOOKEN_RETRY_SCHEDULE", &["1"; 21].join(",")),
        ("TOOKEN_SCHEDULER_FROM_SECONDS", "0"),
        ("TOOKEN_ALLOWED_NETWORKS", "10.0.0.0/33"),
        ("TOOKEN_EXPIRY_EVENTS", "maybe"),
        ("TOOKEN_TRACK_TOKEN_USE", "maybe"),
        ("TOOKEN_EXPIRY_WARNING_DAYS", "7,0"),
        ("TOOKEN_EXPIRY_WARNING_DAYS", &["1"; 11].join(",")),
        ("TOOKEN_EXTRA_EVENTS", "Key.Leaked"),
        ("TOOKEN_OPERATOR_WORKSPACE", "ws_a,ws_b"),
        ("TOOKEN_RETENTION_DAYS", "0"),
        ("TOOKEN_API_RATE_LIMIT", "many"),
        ("TOOKEN_PUBLIC_URL", "example.com"),
        ("TOOKEN_DASHBOARD_ORIGINS", "https://*.example.com"),
        ("TOOKEN_LOG", "loud"),
    ] {
        let error = Settings::read(&|asked| (asked == name).then(|| value.to_owned())).unwrap_err();
        assert!(error.to_string().starts_with(name), "{error}");
    }
}

#[test]
fn loopback_is_allowed_by_default_under_dev_and_not_on_aws() {
    let loopback = "127.0.0.1".parse().unwrap();
    assert!(!Settings::read(&|_| None).unwrap().guard.permits(loopback, true));
    assert!(crate::support::settings(&[]).guard.permits(loopback, false));
}

#[test]
fn an_old_encryption_key_still_opens_what_it_sealed() {
    let (old, new) = ("o".repeat(32), "n".repeat(32));
    let mut webhook = Webhook::blank(WorkspaceId::parse("ws").unwrap(), WebhookId::generate(START), START);
    let secrets = Secrets::new(Secret::generate());
    Keyring::parse(&old).unwrap().seal_into(&mut webhook, &secrets).unwrap();
    assert!(Keyring::parse(&new).unwrap().open(&webhook).unwrap_err().to_string().contains("is missing"));

    let both = Keyring::parse(&format!("{new}\n{old}")).unwrap();
    let opened = both.open(&webhook).unwrap();
    assert!(!format!("{opened:?}").contains(&secrets.current.expose()[6..]));
    both.seal_into(&mut webhook, &opened).unwrap();
    assert_eq!(
        Keyring::parse(&new).unwrap().open(&webhook).unwrap().current.expose(),
        secrets.current.expose()
    );
    assert!(Keyring::parse("short").is_err());
}
