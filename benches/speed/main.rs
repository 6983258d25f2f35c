//! `cargo bench [-- compare|start|capacity|scale|commands|history]`, on Linux.
//! `docs/performance.md` has the method.

mod commands;
mod latency;
mod rivals;
#[path = "../../tests/support/mod.rs"]
mod support;
mod workload;

use std::time::{Duration, Instant};

use hyper::body::Bytes;
use serde_json::Value;
use support::{App, Function, event, isolated};
use tokio::process::Command;
use workload::{Change, Workload};

const RIVAL: &str = "BENCHMARK_RIVAL";
/// The path of another build of the function, to take turns with this one.
const OTHER_FUNCTION: &str = "BENCHMARK_OTHER_FUNCTION";
const RUNS: usize = 11;

/// The function's own, so that its rivals have it too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), lambda_http::Error> {
    if let Ok(role) = std::env::var(RIVAL) {
        return rivals::run(&role);
    }
    let asked: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let wanted = |part: &str| asked.is_empty() || asked.iter().any(|name| name == part);
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
            if wanted("compare") {
                compare().await;
            }
            if wanted("start") {
                start().await;
            }
            if wanted("capacity") {
                capacity().await;
            }
            if wanted("scale") {
                scale().await;
            }
            if wanted("commands") {
                commands::run().await;
            }
            if wanted("history") {
                commands::run_on_long_history().await;
            }
        });
    Ok(())
}

struct Bench {
    app: App,
    workload: Workload,
}

struct Sample {
    wall_ms: f64,
    cpu_ms: f64,
    calls: f64,
}

impl Sample {
    fn median(samples: &[Self]) -> Self {
        let of = |part: fn(&Self) -> f64| median(samples.iter().map(part).collect());
        Self {
            wall_ms: of(|sample| sample.wall_ms),
            cpu_ms: of(|sample| sample.cpu_ms),
            calls: of(|sample| sample.calls),
        }
    }
}

impl Bench {
    async fn new(users: usize) -> Self {
        let app = App::with_directory(&workload::directory(users)).await;
        latency::add(&app.proxy);
        Self {
            app,
            workload: Workload::new(),
        }
    }

    fn rival(&self, role: &str) -> Command {
        let mut command = isolated(std::env::current_exe().unwrap());
        command
            .envs(App::variables(&self.app.proxy))
            .env(RIVAL, role);
        command
    }

    fn other_function(&self) -> Option<Command> {
        let mut command = isolated(std::env::var_os(OTHER_FUNCTION)?);
        command.envs(App::variables(&self.app.proxy));
        Some(command)
    }

    fn request(&mut self, change: Change, count: usize) -> Bytes {
        event(self.workload.next(change, count)).to_string().into()
    }

    async fn once(&mut self, function: &mut Function, change: Change, count: usize) -> Sample {
        let request = self.request(change, count);
        self.app.proxy.take_calls();
        let cpu_before = cpu_ms(function);
        let started = Instant::now();
        let reply = function.invoke_raw(request, Duration::from_secs(28)).await;
        let wall_ms = milliseconds(started);
        let cpu_ms = cpu_ms(function) - cpu_before;
        assert_eq!(successes(&reply), count);
        Sample {
            wall_ms,
            cpu_ms,
            calls: self.app.proxy.take_calls().len() as f64,
        }
    }

    /// Medians, after one run to warm up.
    async fn measure(&mut self, function: &mut Function, change: Change, count: usize) -> Sample {
        self.once(function, change, count).await;
        let mut samples = Vec::new();
        for _ in 0..RUNS {
            samples.push(self.once(function, change, count).await);
        }
        Sample::median(&samples)
    }
}

async fn compare() {
    heading(&[
        "1000 full records",
        "function",
        "wall ms",
        "CPU ms",
        "calls",
        "read units",
        "write units",
        "peak MB",
        "speed",
    ]);
    let mut bench = Bench::new(10_000).await;
    for change in [Change::Profiles, Change::Emails, Change::Nothing] {
        let mut rivals = vec![
            (
                "baseline",
                change,
                Function::start(bench.rival("baseline")).await,
                Vec::new(),
            ),
            (
                "update-users",
                change,
                bench.app.instance(&[]).await,
                Vec::new(),
            ),
        ];
        if let Some(command) = bench.other_function() {
            let function = Function::start(command).await;
            rivals.push(("other build", change, function, Vec::new()));
        }
        match change {
            // The baseline keeps no history, so changes of access are compared with those of
            // profiles.
            Change::Profiles => rivals.push((
                "update-users",
                Change::Access,
                bench.app.instance(&[]).await,
                Vec::new(),
            )),
            Change::Nothing => rivals.push((
                "bare reads",
                change,
                Function::start(bench.rival("bare reads")).await,
                Vec::new(),
            )),
            _ => {}
        }
        latency::add(&bench.app.proxy);
        // They take turns, so that a slow spell of the machine falls on all. The first turn warms
        // up.
        for _ in 0..2 * RUNS {
            for (_, change, function, samples) in &mut rivals {
                samples.push(bench.once(function, *change, 1000).await);
            }
        }
        let mut baseline_ms = None;
        for (name, change, mut function, samples) in rivals {
            let Sample {
                wall_ms,
                cpu_ms,
                calls,
            } = Sample::median(&samples[1..]);
            let meter = latency::meter(&bench.app.proxy);
            bench.once(&mut function, change, 1000).await;
            let ([read, written], peak) =
                (*meter.lock().unwrap(), function.peak_megabytes().unwrap());
            let speed = *baseline_ms.get_or_insert(wall_ms) / wall_ms;
            let speed = if matches!(change, Change::Access) {
                String::new()
            } else {
                format!("{speed:.1}×")
            };
            println!(
                "| {change:?} | {name} | {wall_ms:.0} | {cpu_ms:.0} | {calls} | {read} | {written} | {peak:.0} | {speed} |"
            );
        }
    }
    bench.app.table.assert_consistent().await;
}

async fn start() {
    heading(&[
        "process start to first answer",
        "empty function ms",
        "update-users ms",
        "ratio",
        "other build ms",
    ]);
    let mut bench = Bench::new(1000).await;
    for name in ["with the modelled delay", "no delay"] {
        let mut times = [Vec::new(), Vec::new(), Vec::new()];
        for _ in 0..3 * RUNS {
            let commands = [
                (0, Some(bench.rival("empty"))),
                (1, Some(App::function_command(&bench.app.proxy))),
                (1, bench.other_function()),
            ];
            for ((updated, command), times) in commands.into_iter().zip(&mut times) {
                let Some(command) = command else { continue };
                let request = bench.request(Change::Profiles, 1);
                let started = Instant::now();
                let reply = Function::start(command)
                    .await
                    .invoke_raw(request, Duration::from_secs(28))
                    .await;
                times.push(milliseconds(started));
                assert_eq!(successes(&reply), updated);
            }
        }
        let [empty, ours, other] = times;
        let empty = median(empty);
        let ours = median(ours);
        let other = (!other.is_empty()).then(|| format!("{:.1}", median(other)));
        println!(
            "| {name} | {empty:.1} | {ours:.1} | {:.1}× | {} |",
            ours / empty,
            other.unwrap_or_default()
        );
        bench.app.proxy.heal();
    }
}

async fn capacity() {
    heading(&[
        "1000 email changes, write units a second",
        "wall ms",
        "calls",
    ]);
    let mut bench = Bench::new(1000).await;
    let mut function = bench.app.instance(&[]).await;
    for units_per_second in [4000.0, 1000.0] {
        let mut samples = Vec::new();
        for _ in 0..5 {
            latency::add_with_capacity(&bench.app.proxy, units_per_second);
            samples.push(bench.once(&mut function, Change::Emails, 1000).await);
        }
        let Sample { wall_ms, calls, .. } = Sample::median(&samples);
        println!("| {units_per_second} | {wall_ms:.0} | {calls} |");
    }
}

async fn scale() {
    heading(&[
        "wall ms",
        "users in the table",
        "100 records",
        "250",
        "500",
        "1000",
    ]);
    for users in [10_000, 100_000] {
        let mut bench = Bench::new(users).await;
        let mut function = bench.app.instance(&[]).await;
        for change in [
            Change::Profiles,
            Change::Emails,
            Change::Rings,
            Change::Chain,
        ] {
            print!("| {change:?} | {users} |");
            for count in [100, 250, 500, 1000] {
                print!(
                    " {:.0} |",
                    bench.measure(&mut function, change, count).await.wall_ms
                );
            }
            println!();
        }
    }
}

fn successes(reply: &[u8]) -> usize {
    let reply: Value = serde_json::from_slice(reply).unwrap();
    let body: Value = reply["body"].as_str().unwrap().parse().unwrap();
    body["successCount"].as_u64().unwrap() as usize
}

fn cpu_ms(function: &Function) -> f64 {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", function.process.id().unwrap())).unwrap();
    let statistics = threads
        .map(|thread| std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap());
    statistics
        .map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6)
        .sum()
}

fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn heading(columns: &[&str]) {
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}
