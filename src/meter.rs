//! Where a request's time went, for its line in the log.
//!
//! Like a span of `tracing`, the meter belongs to the task, so no function needs it as an argument.
//! Outside [`measure`], nothing is counted.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    time::{Duration, Instant},
};

tokio::task_local! {
    static METER: RefCell<Meter>;
}

/// What a request can spend time on. While several go on at once, the time counts for the first of
/// them here, so that the times add up to no more than the request's.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Activity {
    FetchingKeys,
    Writing,
    Reading,
    Waiting,
}

/// What one request has used.
#[derive(Clone, Default)]
pub struct Usage {
    /// The calls made to DynamoDB.
    pub calls: u64,
    /// The times round the loop.
    pub rounds: u64,
    spent: BTreeMap<Activity, Duration>,
}

impl Usage {
    pub fn milliseconds(&self, activity: Activity) -> u64 {
        self.spent.get(&activity).copied().map_or(0, milliseconds)
    }
}

pub fn milliseconds(time: Duration) -> u64 {
    u64::try_from(time.as_millis()).unwrap_or(u64::MAX)
}

struct Meter {
    usage: Usage,
    /// How many of each activity are going on.
    running: BTreeMap<Activity, isize>,
    last_change: Instant,
}

/// Does one request's work, and says what it used.
pub async fn measure<T>(work: impl Future<Output = T>) -> (T, Usage) {
    let meter = Meter {
        usage: Usage::default(),
        running: BTreeMap::new(),
        last_change: Instant::now(),
    };
    let measured = async {
        let result = work.await;
        (result, METER.with(|meter| meter.borrow().usage.clone()))
    };
    METER.scope(RefCell::new(meter), measured).await
}

pub fn count_call() {
    update(|meter| meter.usage.calls += 1);
}

pub fn count_round() {
    update(|meter| meter.usage.rounds += 1);
}

/// Counts time for an activity until it is dropped, so work that the deadline cuts off counts too.
#[must_use]
pub struct Timer(Activity);

impl Timer {
    pub fn start(activity: Activity) -> Self {
        update(|meter| meter.change_running(activity, 1));
        Self(activity)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        update(|meter| meter.change_running(self.0, -1));
    }
}

impl Meter {
    fn change_running(&mut self, activity: Activity, change: isize) {
        let now = Instant::now();
        if let Some((first, _)) = self.running.iter().find(|(_, count)| **count > 0) {
            *self.usage.spent.entry(*first).or_default() += now - self.last_change;
        }
        self.last_change = now;
        *self.running.entry(activity).or_default() += change;
    }
}

fn update(change: impl FnOnce(&mut Meter)) {
    let _ = METER.try_with(|meter| change(&mut meter.borrow_mut()));
}
