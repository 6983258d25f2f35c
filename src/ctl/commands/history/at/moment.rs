//! The moment that `--at` asks about.

use anyhow::{Context, Result};
use time::OffsetDateTime;

use crate::ctl::table::history::{parse_until, utc_second};

/// A time that has passed, or else now.
#[derive(Clone)]
pub struct Moment {
    /// `None` for now, which has every entry: this machine's clock may be behind theirs.
    time: Option<OffsetDateTime>,
    /// In RFC 3339 and UTC.
    pub as_of: String,
    /// Whether now stands in for a time that has not yet passed.
    pub was_future: bool,
}

impl Moment {
    pub fn parse(when: &str) -> Result<Self> {
        let now = OffsetDateTime::now_utc();
        let asked = (!when.eq_ignore_ascii_case("now")).then(|| parse_until(when));
        let asked = asked.transpose()?;
        let time = asked.filter(|time| *time < now);
        let shown = time.unwrap_or(now);
        let second = utc_second(shown).context("it is too long ago")?;
        let as_of = if time.is_some() && !when.contains('.') {
            format!("{second}Z")
        } else {
            format!("{second}.{:03}Z", shown.millisecond())
        };
        Ok(Self {
            time,
            as_of,
            was_future: asked != time,
        })
    }

    /// The table itself shows such a moment.
    pub fn is_now(&self) -> bool {
        self.time.is_none()
    }

    pub fn is_before(&self, other: OffsetDateTime) -> bool {
        self.time.is_some_and(|time| time < other)
    }
}
