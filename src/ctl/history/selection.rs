//! Which entries a command is about.

use anyhow::{Context, Result};
use time::OffsetDateTime;

use super::Entry;
use crate::{
    auth::Caller,
    rules::parse_time,
    text::{clean, fold},
};

#[derive(clap::Args)]
pub struct Selection {
    /// Only this user
    #[arg(long, value_name = "NAME", value_parser = |name: &str| anyhow::Ok(fold(&clean(name))))]
    user: Option<String>,
    /// Only this caller's changes
    #[arg(long, value_name = "CALLER")]
    by: Option<String>,
    /// Only this request's changes; may be repeated
    #[arg(long, value_name = "ID")]
    request: Vec<String>,
    /// From this date (in UTC) or RFC 3339 time on
    #[arg(long, value_name = "WHEN", value_parser = |when: &str| parse_when(when, "00:00:00"))]
    since: Option<OffsetDateTime>,
    /// Up to and including this date or time
    #[arg(long, value_name = "WHEN", value_parser = |when: &str| parse_when(when, "23:59:59.999"))]
    until: Option<OffsetDateTime>,
}

fn parse_when(when: &str, time_of_day: &str) -> Result<OffsetDateTime> {
    parse_time(when)
        .or_else(|| parse_time(&format!("{when}T{time_of_day}Z")))
        .context("it must be a date, such as 2026-12-18, or a time with an offset, such as 2026-12-18T02:00:00Z")
}

impl Selection {
    pub(super) fn has(&self, entry: &Entry) -> bool {
        // The log shows a caller that is an email only as its fingerprint.
        let is_caller = |by: &String| *by == entry.by || *by == Caller::new(&entry.by).for_log();
        self.has_user(&entry.user_name)
            && self.by.as_ref().is_none_or(is_caller)
            && (self.request.is_empty() || self.request.contains(&entry.request_id))
            && self.since.is_none_or(|since| entry.time >= since)
            && self.until.is_none_or(|until| entry.time <= until)
    }

    pub(super) fn has_user(&self, name: &str) -> bool {
        self.user.as_ref().is_none_or(|key| *key == fold(name))
    }
}
