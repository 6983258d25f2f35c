//! The query's parameters. Anything unknown is refused, so that a typo never writes.

use lambda_http::{Request, RequestExt};

use super::RequestError;
use crate::{rules::Limits, text::quote};

#[derive(Clone, Copy, Default)]
pub struct Query {
    pub dry_run: bool,
    pub partial: bool,
    pub limits: Limits,
}

impl Query {
    pub fn of(request: &Request) -> Result<Self, RequestError> {
        let (mut dry_run, mut partial, mut limits) = (None, None, Limits::default());
        for (name, value) in request.query_string_parameters_ref().into_iter().flat_map(|query| query.iter()) {
            match name.to_ascii_lowercase().as_str() {
                "dryrun" => set(&mut dry_run, "dryRun", value, boolean)?,
                "partial" => set(&mut partial, "partial", value, boolean)?,
                "maxaccesschanges" => set(&mut limits.max_access_changes, "maxAccessChanges", value, count)?,
                "maxfailures" => set(&mut limits.max_failures, "maxFailures", value, count)?,
                _ => return Err(RequestError::UnknownParameter(quote(name))),
            }
        }
        Ok(Self { dry_run: dry_run.unwrap_or(false), partial: partial.unwrap_or(false), limits })
    }
}

/// A parameter may be repeated only with the same value.
fn set<T: Copy + PartialEq>(
    slot: &mut Option<T>,
    name: &'static str,
    value: &str,
    parse: fn(&'static str, &str) -> Result<T, RequestError>,
) -> Result<(), RequestError> {
    let value = parse(name, value)?;
    if *slot.get_or_insert(value) == value { Ok(()) } else { Err(RequestError::RepeatedParameter(name)) }
}

fn boolean(name: &'static str, value: &str) -> Result<bool, RequestError> {
    value.to_ascii_lowercase().parse().map_err(|_| RequestError::NotBoolean { name, value: quote(value) })
}

fn count(name: &'static str, value: &str) -> Result<u64, RequestError> {
    Limits::parse(value).ok_or_else(|| RequestError::NotCount { name, value: quote(value) })
}
