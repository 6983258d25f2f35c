//! A time whose age stays right across a freeze.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// A time by both clocks. The monotonic one may stop while Lambda is frozen, and the wall clock may
/// be set back.
#[derive(Clone, Copy)]
pub struct Moment {
    monotonic: Instant,
    wall: SystemTime,
}

impl Moment {
    pub fn now() -> Self {
        Self {
            monotonic: Instant::now(),
            wall: SystemTime::now(),
        }
    }

    pub fn elapsed(self) -> Duration {
        let by_wall = self.wall.elapsed().unwrap_or_default();
        self.monotonic.elapsed().max(by_wall)
    }

    /// Ages it as a freeze may, by the wall clock alone.
    #[cfg(test)]
    pub fn freeze_for(&mut self, time: Duration) {
        self.wall -= time;
    }
}
