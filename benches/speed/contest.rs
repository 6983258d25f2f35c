//! Times functions in turn against the stub.

use std::{
    ffi::OsString,
    sync::Arc,
    time::{Duration, Instant},
};

use hyper::body::Bytes;
use serde_json::Value;
use tokio::process::Command;

use crate::{
    rivals,
    stub::{Behaviour, Stub},
    support::{App, Function, event, isolated},
    workload::{self, Change},
};

/// The path of another build of the function, to take turns with this one.
const OTHER_FUNCTION: &str = "BENCHMARK_OTHER_FUNCTION";
pub const TIMEOUT: Duration = Duration::from_secs(28);
/// Time for a function to see its connections close, and to finish with its last answer.
const REST: Duration = Duration::from_millis(20);

/// A function that can be timed.
#[derive(Clone, Debug, PartialEq)]
pub enum Contestant {
    ThisBuild,
    OtherBuild(OsString),
    /// One of [`rivals`].
    Rival(String),
}

impl Contestant {
    /// This build, and the other one if it is given.
    pub fn builds() -> Vec<Self> {
        let other = std::env::var_os(OTHER_FUNCTION).map(Self::OtherBuild);
        [Self::ThisBuild].into_iter().chain(other).collect()
    }

    pub fn name(&self) -> &str {
        match self {
            Self::ThisBuild => "update-users",
            Self::OtherBuild(_) => "other build",
            Self::Rival(role) => role,
        }
    }

    /// The command that runs it on the app's embedded table.
    pub fn command(&self, app: &App) -> Command {
        let mut command = match self {
            Self::ThisBuild => isolated(env!("CARGO_BIN_EXE_update-users")),
            Self::OtherBuild(path) => isolated(path),
            Self::Rival(_) => isolated(std::env::current_exe().unwrap()),
        };
        if let Self::Rival(role) = self {
            command.env(rivals::ROLE, role);
        }
        command.envs(App::variables(&app.proxy));
        command
    }
}

/// What is timed.
#[derive(Clone, Copy)]
pub struct Case {
    pub change: Change,
    pub records: usize,
    pub table: Behaviour,
    /// Whether the function still has the connections of its last request.
    pub is_warm: bool,
}

impl Case {
    pub fn of(change: Change) -> Self {
        Self {
            change,
            records: workload::USERS,
            table: Behaviour::default(),
            is_warm: true,
        }
    }

    pub fn request(self) -> Bytes {
        let records = workload::records(self.change, self.records);
        event(records).to_string().into()
    }
}

/// One function's figures for one case. Each is a median, except the peak.
pub struct Score {
    pub wall_ms: f64,
    pub cpu_ms: f64,
    pub stub_cpu_ms: f64,
    pub calls: f64,
    pub write_units: f64,
    pub peak_megabytes: f64,
}

pub struct Contest {
    app: App,
    stub: Arc<Stub>,
}

impl Contest {
    pub async fn new() -> Self {
        let app = App::with_directory(&workload::directory(workload::USERS)).await;
        let stub = Stub::copy_of(&app.table).await;
        Self { app, stub }
    }

    pub async fn start(&self, contestant: &Contestant) -> Function {
        let mut command = contestant.command(&self.app);
        command.env("AWS_ENDPOINT_URL_DYNAMODB", &self.stub.url);
        command.env("SSL_CERT_FILE", self.stub.roots.path());
        Function::start(command).await
    }

    /// They take turns, so that a slow spell of the machine falls on all. A first turn warms up.
    pub async fn run(&self, contestants: &[Contestant], case: Case, runs: usize) -> Vec<Score> {
        let request = case.request();
        let mut running = Vec::new();
        for contestant in contestants {
            let mut function = self.start(contestant).await;
            let warm_up = Case {
                table: Behaviour::default(),
                ..case
            };
            self.once(&mut function, warm_up, &request).await;
            running.push((function, Vec::new()));
        }
        for _ in 0..runs {
            for (function, scores) in &mut running {
                scores.push(self.once(function, case, &request).await);
            }
        }
        let medians = running.iter().map(|(function, scores)| {
            let of = |part: fn(&Score) -> f64| median(scores.iter().map(part).collect());
            Score {
                wall_ms: of(|score| score.wall_ms),
                cpu_ms: of(|score| score.cpu_ms),
                stub_cpu_ms: of(|score| score.stub_cpu_ms),
                calls: of(|score| score.calls),
                write_units: of(|score| score.write_units),
                peak_megabytes: function.peak_megabytes().unwrap(),
            }
        });
        medians.collect()
    }

    async fn once(&self, function: &mut Function, case: Case, request: &Bytes) -> Score {
        if !case.is_warm {
            self.stub.close_connections().await;
        }
        tokio::time::sleep(REST).await;
        self.stub.behave(case.table);
        let processes = [function.process.id().unwrap(), std::process::id()];
        let before = processes.map(cpu_ms);
        let started = Instant::now();
        let reply = function.invoke_raw(request.clone(), TIMEOUT).await;
        let wall_ms = milliseconds(started);
        let after = processes.map(cpu_ms);
        assert_eq!(successes(&reply), case.records);
        let bill = self.stub.bill();
        Score {
            wall_ms,
            cpu_ms: after[0] - before[0],
            stub_cpu_ms: after[1] - before[1],
            calls: bill.calls as f64,
            write_units: bill.write_units as f64,
            peak_megabytes: function.peak_megabytes().unwrap(),
        }
    }
}

pub fn successes(reply: &[u8]) -> usize {
    let reply: Value = serde_json::from_slice(reply).unwrap();
    let body: Value = reply["body"].as_str().unwrap().parse().unwrap();
    body["successCount"].as_u64().unwrap() as usize
}

fn cpu_ms(process: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap();
    let statistics = threads
        .filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok());
    statistics
        .map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6)
        .sum()
}

pub fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
