//! How much is written at once, and how that falls when the table throttles.

use std::time::Duration;

use tokio::time::Instant;

use crate::{
    meter::{Activity, Timer},
    store::CONCURRENCY,
};

/// The write units that a new on-demand table sustains in a second.
const NEW_TABLE_UNITS: usize = 4000;
/// The least that a table is taken to manage, so that one bad moment does not slow all the rest.
const FEWEST_UNITS: usize = 500;
/// The longest wait for capacity. With the reads that follow, it stays under a second, since a table
/// may save up no more than that.
const LONGEST_WAIT: Duration = Duration::from_millis(800);

/// The limit on the writes in flight.
pub struct Pace {
    most_units: usize,
    last_throttled: Option<Instant>,
}

/// What became of a round in which the table throttled, in write units.
pub struct Throttled {
    pub written: usize,
    pub left: usize,
}

impl Pace {
    pub fn new() -> Self {
        Self {
            most_units: NEW_TABLE_UNITS,
            last_throttled: None,
        }
    }

    /// Whether so many calls, of so many units in all, may be in flight. One call always may.
    pub fn allows(&self, calls: usize, units: usize) -> bool {
        calls == 1 || (calls <= CONCURRENCY && units <= self.most_units)
    }

    /// Gives the table time to earn the units that are left, at the rate that it has shown. After
    /// that, no more is in flight than it has just accepted, since it charges for what it cancels.
    pub async fn slow_down(&mut self, round: Throttled) {
        self.most_units = round.written.clamp(FEWEST_UNITS, NEW_TABLE_UNITS);
        let units_per_second = match self.last_throttled.replace(Instant::now()) {
            Some(earlier) => round.written as f64 / earlier.elapsed().as_secs_f64(),
            None => NEW_TABLE_UNITS as f64,
        };
        let seconds = round.left as f64 / units_per_second.max(FEWEST_UNITS as f64);
        let _timer = Timer::start(Activity::Waiting);
        tokio::time::sleep(Duration::from_secs_f64(seconds).min(LONGEST_WAIT)).await;
    }
}
