//! `usersctl`, against the function and the table.

pub mod absent;
mod access_review;
#[cfg(unix)]
mod credentials;
pub mod embedded_table;
pub mod history;
mod import_export;
mod import_preview;
mod network;
mod outages;
mod output;
pub mod reading;
mod revocations;
mod screens;
mod undo;
pub mod update;
