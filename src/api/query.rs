//! The query's parameters. Anything unknown is refused, so that a typo never writes.

use lambda_http::{Request, RequestExt};

use super::RequestError;
use crate::{
    rules::{Limits, RunId},
    text::quote,
};

/// The options that a request's query string sets. `docs/api.md` says what each does.
#[derive(Clone, Default)]
pub struct Query {
    pub dry_run: bool,
    pub partial: bool,
    pub ignore_nulls: bool,
    pub strict: bool,
    pub show_values: bool,
    pub limits: Limits,
    pub run_id: Option<RunId>,
}

impl Query {
    pub fn of(request: &Request) -> Result<Self, RequestError> {
        let mut dry_run = None;
        let mut partial = None;
        let mut strict = None;
        let mut show_values = None;
        let mut limits = Limits::default();
        let mut ignore_nulls = None;
        let mut run_id = None;
        for (name, value) in parameters(request) {
            match name.to_ascii_lowercase().as_str() {
                "dryrun" => set(&mut dry_run, "dryRun", value, boolean)?,
                "partial" => set(&mut partial, "partial", value, boolean)?,
                "ignorenulls" => set(&mut ignore_nulls, "ignoreNulls", value, boolean)?,
                "strict" => set(&mut strict, "strict", value, boolean)?,
                "showvalues" => set(&mut show_values, "showValues", value, boolean)?,
                "maxaccesschanges" => set(
                    &mut limits.max_access_changes,
                    "maxAccessChanges",
                    value,
                    count,
                )?,
                "maxchanges" => set(&mut limits.max_changes, "maxChanges", value, count)?,
                "maxfailures" => set(&mut limits.max_failures, "maxFailures", value, count)?,
                "runid" => set(&mut run_id, "runId", value, run)?,
                _ => return Err(RequestError::UnknownParameter(quote(name))),
            }
        }
        Ok(Self {
            dry_run: dry_run.unwrap_or(false),
            partial: partial.unwrap_or(false),
            ignore_nulls: ignore_nulls.unwrap_or(false),
            strict: strict.unwrap_or(false),
            show_values: show_values.unwrap_or(false),
            limits,
            run_id,
        })
    }

    /// Whether the request asks for a dry run, even if the rest of its query is refused.
    pub fn asks_for_dry_run(request: &Request) -> bool {
        parameters(request).any(|(name, value)| {
            name.eq_ignore_ascii_case("dryRun") && value.eq_ignore_ascii_case("true")
        })
    }
}

fn parameters(request: &Request) -> impl Iterator<Item = (&str, &str)> {
    let query = request.query_string_parameters_ref();
    query.into_iter().flat_map(|query| query.iter())
}

/// A parameter may be repeated only with the same value.
fn set<T: PartialEq>(
    slot: &mut Option<T>,
    name: &'static str,
    value: &str,
    parse: fn(&'static str, &str) -> Result<T, RequestError>,
) -> Result<(), RequestError> {
    let value = parse(name, value)?;
    if slot.as_ref().is_some_and(|earlier| *earlier != value) {
        return Err(RequestError::RepeatedParameter(name));
    }
    *slot = Some(value);
    Ok(())
}

fn boolean(name: &'static str, value: &str) -> Result<bool, RequestError> {
    value
        .to_ascii_lowercase()
        .parse()
        .map_err(|_| RequestError::NotBoolean {
            name,
            value: quote(value),
        })
}

fn count(name: &'static str, value: &str) -> Result<u64, RequestError> {
    Limits::parse(value).ok_or_else(|| RequestError::NotCount {
        name,
        value: quote(value),
    })
}

fn run(name: &'static str, value: &str) -> Result<RunId, RequestError> {
    RunId::parse(value).ok_or_else(|| RequestError::NotRunId {
        name,
        value: quote(value),
    })
}
