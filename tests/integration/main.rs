//! The integration tests, in one binary because each one links the AWS SDK.
#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod support;
mod world;

mod address_guard;
mod api;
mod aws_clients;
mod batches;
mod claims;
mod costs;
mod endpoints;
mod erasure;
mod expiry;
mod field_cases;
mod filter;
mod formats;
mod health;
mod intake;
mod lambda_events;
mod lanes;
mod last_use;
mod load;
mod local_table;
mod properties;
mod rate_limit;
mod recovery;
mod repeats;
mod retries;
mod rotation;
mod settings;
mod simulation;
mod thinning;
