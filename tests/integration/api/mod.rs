//! The management API, as a client sees it.

mod auth;
mod changes;
mod events;
pub mod gateway;
mod health;
mod history;
mod isolation;
mod log;
mod openapi;
mod operator;
mod publisher;
mod stats;
mod tokens;
mod webhooks;
mod workspaces;
