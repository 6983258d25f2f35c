//! How long DynamoDB takes over a call. `docs/performance.md` says which figures are measured.

use std::{
    collections::BTreeMap,
    sync::{LazyLock, mpsc},
    time::{Duration, Instant},
};

use tokio::sync::oneshot;

/// Two round trips, for TCP and for TLS 1.3.
pub const NEW_CONNECTION: Duration = Duration::from_millis(2);
const READ_MS: f64 = 2.3;
const WRITE_MS: f64 = 3.7;

/// The two guesses at how DynamoDB runs a batch's statements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Statements {
    #[default]
    Parallel,
    Serial,
}

/// The keys, statements or actions in a request.
pub fn parts(operation: &str, request: &str) -> usize {
    let marker = match operation {
        "BatchGetItem" => r#""pk":"#,
        "BatchExecuteStatement" => r#""Statement":"#,
        _ => r#""TableName":"#,
    };
    request.matches(marker).count()
}

pub fn of_call(operation: &str, parts: usize, statements: Statements) -> Duration {
    let n = parts as f64;
    let milliseconds = match (operation, statements) {
        ("BatchGetItem", _) => 2.2 + 0.157 * n,
        ("BatchExecuteStatement", Statements::Parallel) => 3.6 + 0.14 * n,
        ("BatchExecuteStatement", Statements::Serial) => WRITE_MS * n,
        ("TransactWriteItems", _) => 11.0 + 0.83 * n,
        ("PutItem" | "UpdateItem", _) => WRITE_MS,
        _ => READ_MS,
    };
    Duration::from_secs_f64(milliseconds / 1000.0)
}

type Alarm = (Instant, oneshot::Sender<()>);

/// Tokio's timer rounds up to a millisecond, which would weigh on the baseline's many short calls.
pub async fn sleep_until(end: Instant) {
    static CLOCK: LazyLock<mpsc::Sender<Alarm>> = LazyLock::new(|| {
        let (clock, alarms) = mpsc::channel();
        std::thread::spawn(move || ring(&alarms));
        clock
    });
    let (bell, rung) = oneshot::channel();
    CLOCK.send((end, bell)).unwrap();
    rung.await.unwrap();
}

fn ring(new_alarms: &mpsc::Receiver<Alarm>) {
    let mut alarms: BTreeMap<Instant, Vec<oneshot::Sender<()>>> = BTreeMap::new();
    loop {
        let later = alarms.split_off(&Instant::now());
        for bell in std::mem::replace(&mut alarms, later)
            .into_values()
            .flatten()
        {
            bell.send(()).ok();
        }
        let next = alarms.keys().next();
        let wait = next.map_or(Duration::MAX, |end| *end - Instant::now());
        if let Ok((end, bell)) = new_alarms.recv_timeout(wait) {
            alarms.entry(end).or_default().push(bell);
        }
    }
}
