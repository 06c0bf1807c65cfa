//! The cost model: list prices in us-east-1, with no free tier, and what can't be counted on loopback.

use crate::aws::{Invocation, Usage};
use crate::report::milliseconds;

// Dollars a million.
const WRITE_UNIT: f64 = 0.625;
const READ_UNIT: f64 = 0.125;
const SQS_REQUEST: f64 = 0.40;
const FAIR_QUEUING: f64 = 0.10;
const SCHEDULE: f64 = 1.0;
const INVOCATION: f64 = 0.20;
const GB_SECOND: f64 = 16.67;
const GATEWAY_REQUEST: f64 = 1.0;
/// $0.50 a GB to take in, and $0.03 to keep for the default month.
const LOG_BYTE: f64 = 0.53 / 1e3;
const STORED_BYTE_MONTH: f64 = 0.25 / 1e3;
/// Point-in-time recovery, which covers no global index.
const BACKED_UP_BYTE_MONTH: f64 = 0.20 / 1e3;
const BYTE_TO_THE_INTERNET: f64 = 0.09 / 1e3;

// Dollars a month.
const ALARM: f64 = 0.10;
const SECRET: f64 = 0.40;
const DASHBOARD: f64 = 3.0;
const METRIC: f64 = 0.30;

const MEMORY_MB: f64 = 128.0;
/// Lambda gives CPU in proportion to memory, and a whole core at this size.
const MEMORY_MB_FOR_A_CORE: f64 = 1769.0;
/// What Lambda itself logs for each invocation, unless the template turns that off.
const PLATFORM_LINES: &str = "START RequestId: 00000000-0000-0000-0000-000000000000 Version: $LATEST\n\
    END RequestId: 00000000-0000-0000-0000-000000000000\n\
    REPORT RequestId: 00000000-0000-0000-0000-000000000000\tDuration: 100.00 ms\tBilled Duration: 100 ms\t\
    Memory Size: 128 MB\tMax Memory Used: 20 MB\t\n";
/// CloudWatch counts this on top of each line.
const LINE_OVERHEAD_BYTES: usize = 26;
/// About the length of a line of the gateway's access log.
const ACCESS_LINE_BYTES: usize = 240;
/// The TLS record, the TCP and IP headers, and the acknowledgement of the answer.
const PACKET_BYTES: usize = 150;
/// An idle SQS trigger keeps up to five long polls of 20 seconds open.
const IDLE_POLLS_A_MONTH: f64 = 5.0 * 30.0 * 86_400.0 / 20.0;

/// One line of a bill.
pub struct Charge {
    pub name: &'static str,
    pub quantity: f64,
    pub dollars: f64,
}

/// Each quantity is per delivery, and each price per million deliveries.
pub fn per_million(usage: &Usage, deliveries: usize, template: &str) -> Vec<Charge> {
    let invocations = &usage.invocations;
    let gateway_requests = invocations.iter().filter(|invocation| invocation.function == "api").count();
    let gb_seconds = invocations.iter().map(billed_ms).sum::<f64>() / 1e3 * MEMORY_MB / 1024.0;
    let platform_lines = if template.contains("SystemLogLevel: WARN") { "" } else { PLATFORM_LINES };
    let logged: usize = invocations.iter().map(|invocation| log_bytes(invocation, platform_lines)).sum();
    let logged = logged + gateway_requests * ACCESS_LINE_BYTES;
    let sent: usize = usage.request_bytes.iter().map(|bytes| bytes + PACKET_BYTES).sum();
    let used = [
        ("write units", usage.write_units, WRITE_UNIT),
        ("read units", usage.read_units, READ_UNIT),
        ("SQS requests", usage.sqs_requests as f64, SQS_REQUEST),
        ("fair SQS requests", usage.fair_requests as f64, FAIR_QUEUING),
        ("schedules", usage.schedules as f64, SCHEDULE),
        ("gateway requests", gateway_requests as f64, GATEWAY_REQUEST),
        ("invocations", invocations.len() as f64, INVOCATION),
        ("GB-seconds", gb_seconds, GB_SECOND),
        ("log bytes", logged as f64, LOG_BYTE),
        ("stored bytes", usage.storage.items + usage.storage.index_entries, STORED_BYTE_MONTH),
        ("backed-up bytes", usage.storage.items, BACKED_UP_BYTE_MONTH),
        ("bytes sent", sent as f64, BYTE_TO_THE_INTERNET),
    ];
    let charge = |(name, total, price): (_, f64, f64)| {
        let quantity = total / deliveries as f64;
        Charge { name, quantity, dollars: quantity * price }
    };
    used.into_iter().map(charge).filter(|charge| charge.quantity > 0.0).collect()
}

pub fn reads(units: f64) -> f64 {
    units * READ_UNIT / 1e6
}

/// Custom metrics are billed by the hour in which they have data, whatever the traffic.
pub fn metrics_month(usage: &Usage) -> Charge {
    let of = |name| usage.invocations.iter().filter(move |it| it.function == name).map(|it| it.metrics).max();
    let quantity = ["api", "fanout", "delivery"].into_iter().filter_map(of).sum::<usize>() as f64;
    Charge { name: "custom metrics", quantity, dollars: quantity * METRIC }
}

/// What a new stack's resources cost with no traffic and an empty table.
pub fn idle_month(template: &str) -> Vec<Charge> {
    let count =
        |kind: &str| template.lines().filter(|line| line.trim() == format!("Type: {kind}")).count() as f64;
    let is_optional = template.contains("MetricsDashboardEnabled");
    let held = [
        ("empty SQS polls", count("SQS") * IDLE_POLLS_A_MONTH, SQS_REQUEST / 1e6),
        ("alarms", count("AWS::CloudWatch::Alarm"), ALARM),
        ("secret", count("AWS::SecretsManager::Secret"), SECRET),
        ("dashboard", if is_optional { 0.0 } else { count("AWS::CloudWatch::Dashboard") }, DASHBOARD),
    ];
    held.into_iter()
        .map(|(name, quantity, price)| Charge { name, quantity, dollars: quantity * price })
        .collect()
}

/// The time measured here, with its CPU time stretched to the function's share of a core.
pub fn billed_ms(invocation: &Invocation) -> f64 {
    let throttled = milliseconds(invocation.cpu) * (MEMORY_MB_FOR_A_CORE / MEMORY_MB - 1.0);
    (milliseconds(invocation.elapsed) + throttled).ceil()
}

fn log_bytes(invocation: &Invocation, platform_lines: &str) -> usize {
    let lines = invocation.log_lines + platform_lines.lines().count();
    invocation.log_bytes + platform_lines.len() + lines * LINE_OVERHEAD_BYTES
}
