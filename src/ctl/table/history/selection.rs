//! Which entries a command is about, and which of its flags matched nothing.

use std::collections::{BTreeSet, HashSet};

use anyhow::{Context, Result};
use time::{Duration, OffsetDateTime, UtcOffset};

use super::Entry;
use crate::{
    auth::Caller,
    ctl::terminal::{list_some, print_warning},
    rules::parse_time,
    store::admin::Wanted,
    text::{clean, equal_ignoring_case, fold, quote},
};

/// The most callers that are remembered for a warning, so that memory does not grow with the
/// history.
const CALLERS_KEPT: usize = 1000;

/// The flags that select entries, for `history` and `undo`.
#[derive(clap::Args)]
pub struct Selection {
    /// Only this user
    #[arg(long, value_name = "NAME", value_parser = parse_user)]
    user: Option<String>,
    /// Only changes by this caller
    #[arg(long, value_name = "CALLER")]
    by: Option<String>,
    /// Only changes by this request, or by this run of update; can be repeated
    #[arg(long, value_name = "ID")]
    request: Vec<String>,
    /// From this date (in UTC) or time, such as 2026-12-18T02:00:00Z
    #[arg(long, value_name = "WHEN", value_parser = |when: &str| parse_when(when, "00:00:00"))]
    since: Option<OffsetDateTime>,
    /// Up to and including this date or time
    #[arg(long, value_name = "WHEN", value_parser = parse_until)]
    until: Option<OffsetDateTime>,
}

fn parse_user(name: &str) -> Result<String> {
    Ok(fold(&clean(name)))
}

/// Entries have milliseconds, and a time in whole seconds means all of that second.
pub fn parse_until(when: &str) -> Result<OffsetDateTime> {
    let time = parse_when(when, "23:59:59")?;
    if when.contains('.') {
        return Ok(time);
    }
    Ok(time.saturating_add(Duration::milliseconds(999)))
}

fn parse_when(when: &str, time_of_day: &str) -> Result<OffsetDateTime> {
    parse_time(when)
        .or_else(|| parse_time(&format!("{when}T{time_of_day}Z")))
        .context(
            "it must be a date, such as 2026-12-18, or a time with an offset, such as \
             2026-12-18T02:00:00Z",
        )
}

impl Selection {
    /// The history items of the selected time.
    pub fn wanted_history(&self) -> Wanted {
        Wanted::History {
            from: self.since.and_then(utc_second),
            to: self.until.and_then(utc_second),
        }
    }

    pub fn wanted_users(&self) -> Wanted {
        self.user.clone().map_or(Wanted::Users, Wanted::User)
    }

    pub fn has(&self, entry: &Entry) -> bool {
        self.has_time(entry)
            && self.has_user(entry)
            && self.has_caller(entry)
            && (self.request.is_empty() || self.matching_ids(entry).next().is_some())
    }

    pub fn has_user(&self, entry: &Entry) -> bool {
        self.user
            .as_ref()
            .is_none_or(|key| equal_ignoring_case(key, &entry.user_name))
    }

    pub fn user(&self) -> Option<&str> {
        self.user.as_deref()
    }

    fn has_time(&self, entry: &Entry) -> bool {
        self.since.is_none_or(|since| entry.time >= since)
            && self.until.is_none_or(|until| entry.time <= until)
    }

    /// Whether `--by` names the entry's caller. It may give the fingerprint that the log has for an
    /// email address.
    fn has_caller(&self, entry: &Entry) -> bool {
        let Some(by) = &self.by else { return true };
        *by == entry.by || (by.starts_with("sha256:") && *by == Caller::new(&entry.by).for_log())
    }

    fn matching_ids(&self, entry: &Entry) -> impl Iterator<Item = &String> {
        self.request
            .iter()
            .filter(|id| **id == entry.request_id || Some(id.as_str()) == entry.run_id())
    }
}

/// Such as `2026-12-18T02:00:00`, with no fraction and no zone.
pub fn utc_second(time: OffsetDateTime) -> Option<String> {
    let time = time.checked_to_offset(UtcOffset::UTC)?;
    let (hour, minute, second) = time.to_hms();
    Some(format!("{}T{hour:02}:{minute:02}:{second:02}", time.date()))
}

/// What each flag has matched on its own, among the entries of the selected time.
pub struct Matches<'a> {
    selection: &'a Selection,
    callers: BTreeSet<String>,
    found_user: bool,
    found_caller: bool,
    found_ids: HashSet<&'a str>,
    found_all_together: bool,
}

impl<'a> Matches<'a> {
    pub fn new(selection: &'a Selection) -> Self {
        Self {
            selection,
            callers: BTreeSet::new(),
            found_user: false,
            found_caller: false,
            found_ids: HashSet::new(),
            found_all_together: false,
        }
    }

    pub fn note(&mut self, entry: &Entry) {
        let selection = self.selection;
        if !selection.has_time(entry) {
            return;
        }
        if self.callers.len() < CALLERS_KEPT && !self.callers.contains(&entry.by) {
            self.callers.insert(entry.by.clone());
        }
        self.found_user |= selection.has_user(entry);
        self.found_caller |= selection.has_caller(entry);
        self.found_ids
            .extend(selection.matching_ids(entry).map(String::as_str));
        self.found_all_together |= selection.has(entry);
    }

    pub fn warn_of_unmatched_flags(&self) {
        let Selection {
            user,
            by,
            request,
            since,
            until,
        } = self.selection;
        let mut unmatched = Vec::new();
        if !self.found_user
            && let Some(user) = user
        {
            unmatched.push(format!("--user {}", quote(user)));
        }
        if !self.found_caller
            && let Some(by) = by
        {
            unmatched.push(format!("--by {}", quote(by)));
        }
        for id in request
            .iter()
            .filter(|id| !self.found_ids.contains(id.as_str()))
        {
            unmatched.push(format!("--request {}", quote(id)));
        }
        let has_period = since.is_some() || until.is_some();
        let when = if has_period { " in that time" } else { "" };
        for flag in &unmatched {
            print_warning(format_args!("{flag} matches no change of access{when}."));
        }

        if self.callers.is_empty() {
            if has_period {
                print_warning(
                    "the time that --since or --until gives has no change of access. A date is \
                     taken in UTC.",
                );
            }
        } else if !unmatched.is_empty() {
            print_warning(format_args!(
                "the callers{when} are: {}.",
                self.list_callers()
            ));
        } else if !self.found_all_together {
            print_warning(format_args!(
                "each flag matches some change, but no change matches them all. The callers{when} \
                 are: {}.",
                self.list_callers()
            ));
        }
    }

    /// The callers that were seen. One that differs from `--by` only in case comes first.
    fn list_callers(&self) -> String {
        let by = self.selection.by.as_deref().unwrap_or_default();
        let mut callers: Vec<&String> = self.callers.iter().collect();
        callers.sort_by_key(|caller| !equal_ignoring_case(caller, by));
        list_some(callers)
    }
}
