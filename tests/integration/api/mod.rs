//! The management API, as a client sees it.

mod auth;
mod events;
pub mod gateway;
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
