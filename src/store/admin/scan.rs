//! Reads the whole table, several segments at a time, and fetches only the kinds of item that are
//! wanted.

use std::{collections::VecDeque, time::Duration};

use anyhow::{Context, Result};
use aws_sdk_dynamodb::{
    error::{ProvideErrorMetadata, SdkError},
    operation::scan::{ScanError, builders::ScanFluentBuilder},
    types::AttributeValue,
};
use tokio::{task::JoinSet, time::Instant};

use super::one_line_error;
use crate::{
    plan::ItemError,
    rules::{Catalog, User},
    store::{
        Backoff, Store, StoreError, WriteError,
        item::{self, Entries, Item, KEY, Key, PARKED_ENTRY},
    },
};

/// The items asked for in one page, which come to about the 1 MB at which a page ends anyway. With
/// no limit, the embedded table would read to its end for every page.
const ITEMS_A_PAGE: i32 = 3000;
/// How long to go on trying while no page arrives.
const PATIENCE: Duration = Duration::from_secs(120);

/// A kind of item that a scan is to return.
#[derive(Clone)]
pub enum Wanted {
    Catalog,
    Users,
    User(String),
    /// The users that hold a history entry.
    UsersWithParkedEntry,
    Claims,
    /// The history items from one second to another, in UTC. A history item's key starts with its
    /// time.
    History {
        from: Option<String>,
        to: Option<String>,
    },
}

/// An item that a scan found, decoded or with the reason why it could not be.
pub enum Scanned {
    Catalog(Result<Catalog, ItemError>),
    User {
        /// The item's key, without `USER#`.
        key: String,
        user: Result<Box<User>, ItemError>,
    },
    Claim {
        address: String,
        owner: String,
    },
    History {
        /// The item's key, without `HISTORY#`.
        key: String,
        /// Each entry as JSON.
        entries: Result<Vec<String>, ItemError>,
    },
}

/// What one call of a scan returned.
pub struct Page {
    pub items: Vec<Scanned>,
    /// How many items DynamoDB read for it, including those that were not wanted.
    pub items_read: u64,
}

/// A scan in progress. Dropping it stops its calls.
pub struct Scan {
    request: ScanFluentBuilder,
    segments: usize,
    /// Halved when the table throttles, and raised by one with each page.
    calls_at_once: usize,
    waiting: VecDeque<Cursor>,
    running: JoinSet<Attempt>,
    backoff: Backoff,
    last_page: Instant,
}

/// Where the next page of one segment starts.
#[derive(Clone)]
struct Cursor {
    segment: i32,
    after: Option<Item>,
}

/// How one call ended.
enum Attempt {
    Read {
        page: Page,
        next: Option<Cursor>,
    },
    Failed {
        error: Box<SdkError<ScanError>>,
        again: Cursor,
    },
}

impl Store {
    pub fn scan(&self, wanted: &[Wanted], segments: u8) -> Scan {
        let (projection, mut names) = item::projection();
        names.insert("#entries".to_owned(), "entries".to_owned());
        let mut filter = Filter::default();
        let conditions: Vec<String> = wanted
            .iter()
            .map(|wanted| filter.condition(wanted))
            .collect();
        let request = self
            .retrying(1)
            .scan()
            .table_name(&self.table)
            .consistent_read(true)
            .limit(ITEMS_A_PAGE)
            .projection_expression(format!("{projection},#entries"))
            .filter_expression(conditions.join(" OR "))
            .set_expression_attribute_names(Some(names))
            .set_expression_attribute_values(Some(filter.values));
        let cursor = |segment| Cursor {
            segment,
            after: None,
        };
        Scan {
            request,
            segments: segments.into(),
            calls_at_once: segments.into(),
            waiting: (0..segments.into()).map(cursor).collect(),
            running: JoinSet::new(),
            backoff: Backoff::new(),
            last_page: Instant::now(),
        }
    }
}

impl Scan {
    /// The next page of any segment, or `None` after the last.
    pub async fn next_page(&mut self) -> Result<Option<Page>> {
        loop {
            self.start_calls();
            let Some(attempt) = self.running.join_next().await else {
                return Ok(None);
            };
            match attempt? {
                Attempt::Read { page, next } => {
                    self.waiting.extend(next);
                    self.calls_at_once = self.segments.min(self.calls_at_once + 1);
                    self.backoff = Backoff::new();
                    self.last_page = Instant::now();
                    // Start the next calls now, so that the table works while the caller does.
                    self.start_calls();
                    return Ok(Some(page));
                }
                Attempt::Failed { error, again } => {
                    if !may_pass(&error) || self.last_page.elapsed() > PATIENCE {
                        return Err(one_line_error(*error)).context("cannot scan the table");
                    }
                    self.waiting.push_back(again);
                    self.calls_at_once = self.calls_at_once.div_ceil(2);
                    self.backoff.wait().await;
                }
            }
        }
    }

    fn start_calls(&mut self) {
        while self.running.len() < self.calls_at_once
            && let Some(cursor) = self.waiting.pop_front()
        {
            let mut request = self
                .request
                .clone()
                .set_exclusive_start_key(cursor.after.clone());
            if self.segments > 1 {
                request = request
                    .segment(cursor.segment)
                    .total_segments(self.segments as i32);
            }
            self.running.spawn(read_page(request, cursor));
        }
    }
}

async fn read_page(request: ScanFluentBuilder, cursor: Cursor) -> Attempt {
    let reply = match request.send().await {
        Ok(reply) => reply,
        Err(error) => {
            return Attempt::Failed {
                error: Box::new(error),
                again: cursor,
            };
        }
    };
    let page = Page {
        items: reply
            .items
            .into_iter()
            .flatten()
            .filter_map(decode)
            .collect(),
        items_read: reply.scanned_count.try_into().unwrap_or(0),
    };
    let next = reply.last_evaluated_key.map(|key| Cursor {
        segment: cursor.segment,
        after: Some(key),
    });
    Attempt::Read { page, next }
}

fn decode(item: Item) -> Option<Scanned> {
    Some(match Key::of(&item)? {
        Key::Catalog => Scanned::Catalog(item::decode(item)),
        Key::User(key) => {
            let user = item::decode_user(&key, item).map(Box::new);
            Scanned::User { key, user }
        }
        Key::Claim(address) => Scanned::Claim {
            address,
            owner: item::owner(&item),
        },
        Key::History(key) => {
            let entries = item::decode(item).map(|item: Entries| item.entries);
            Scanned::History { key, entries }
        }
    })
}

/// Whether the call is worth trying again: it was throttled, timed out, met a server error, or got
/// no reply.
fn may_pass(error: &SdkError<ScanError>) -> bool {
    let Some(code) = error.code() else {
        return StoreError::signed_out(error).is_none();
    };
    let is_server_error = error
        .raw_response()
        .is_some_and(|reply| reply.status().is_server_error());
    let meaning = WriteError::from_code(code, None);
    is_server_error || matches!(meaning, Some(WriteError::Throttled | WriteError::Unknown))
}

/// Builds the conditions of a filter expression, and collects the values that they use.
#[derive(Default)]
struct Filter {
    values: Item,
}

impl Filter {
    fn condition(&mut self, wanted: &Wanted) -> String {
        match wanted {
            Wanted::Catalog => self.compare("=", &Key::Catalog),
            Wanted::Users => self.begins_with(&Key::User(String::new())),
            Wanted::User(key) => self.compare("=", &Key::User(key.clone())),
            Wanted::UsersWithParkedEntry => {
                let is_user = self.condition(&Wanted::Users);
                format!("{is_user} AND attribute_exists({PARKED_ENTRY})")
            }
            Wanted::Claims => self.begins_with(&Key::Claim(String::new())),
            Wanted::History { from, to } => {
                let mut parts = vec![self.begins_with(&Key::History(String::new()))];
                if let Some(from) = from {
                    parts.push(self.compare(">=", &Key::History(from.clone())));
                }
                if let Some(to) = to {
                    // A tilde sorts after the milliseconds that follow in a key.
                    parts.push(self.compare("<=", &Key::History(format!("{to}~"))));
                }
                parts.join(" AND ")
            }
        }
    }

    fn compare(&mut self, operator: &str, key: &Key) -> String {
        format!("{KEY} {operator} {}", self.placeholder(key.value()))
    }

    fn begins_with(&mut self, prefix: &Key) -> String {
        format!("begins_with({KEY}, {})", self.placeholder(prefix.value()))
    }

    fn placeholder(&mut self, value: AttributeValue) -> String {
        let name = format!(":v{}", self.values.len());
        self.values.insert(name.clone(), value);
        name
    }
}
