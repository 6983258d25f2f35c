//! Waiting between attempts. It never gives up: the caller's deadline does.

use std::time::Duration;

use crate::meter::{Activity, Timer};

const FIRST: Duration = Duration::from_millis(20);
const LONGEST: Duration = Duration::from_secs(1);

/// The length of the next wait between attempts.
pub struct Backoff(Duration);

impl Backoff {
    pub fn new() -> Self {
        Self(FIRST)
    }

    /// Each wait is twice the last, less a random part so that rivals fall out of step.
    pub async fn wait(&mut self) {
        let _timer = Timer::start(Activity::Waiting);
        tokio::time::sleep(self.0.mul_f64(1.0 - fastrand::f64() / 2.0)).await;
        self.0 = LONGEST.min(self.0 * 2);
    }
}
