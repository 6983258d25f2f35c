//! `usersctl` on large directories: each command's time and peak memory.

use std::{
    ffi::OsString,
    process::Stdio,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::process::Command;

use crate::{
    contest::successes,
    heading,
    slow_table::{Pages, add_delays},
    support::{App, Gateway, Stack, TABLE, isolated, peak_megabytes, queried},
    workload,
};

/// Another build of `usersctl`, to time beside this one.
const OTHER_BUILD: &str = "BENCHMARK_OTHER_USERSCTL";
const ENTRIES_AN_ITEM: usize = 25;

pub async fn run() {
    heading(&["users", "command", "build", "seconds", "peak MB"]);
    for users in [10_000, 100_000] {
        let mut stack = Stack::with_users(0).await;
        // As Lambda would, there are several instances for the dry runs that `update` makes at
        // once.
        stack.gateway =
            Gateway::start(join_all((0..4).map(|_| stack.app.instance(&[]))).await).await;
        let timer = Timer {
            stack: &stack,
            size: users,
        };

        // Each user is created with access, so there are as many entries as users.
        let file = stack.path("users.json");
        std::fs::write(&file, workload::directory(users).to_string()).unwrap();
        add_delays(&stack.app.proxy);
        timer
            .time(
                "import",
                "this",
                stack.app.usersctl(&["import", file.to_str().unwrap()]),
            )
            .await;
        timer.scan(&["export"]).await;
        timer.scan(&["verify"]).await;
        assert_eq!(timer.scan(&["history"]).await.lines().count(), users + 1);
        timer.scan(&["history", "--check"]).await;
        timer.review("now", users).await;
        let export = timer.scan(&["export", "--format", "csv"]).await;
        timer.absent(&export).await;
        timer.update(&export).await;

        lock_everyone(&stack.app, users).await;
        let records = timer.scan(&["undo", "--by", "hr-sync"]).await;
        assert_eq!(records.matches("lockedOut").count(), users);
    }
}

pub async fn run_on_long_history() {
    const ENTRIES: usize = 1_000_000;
    const USERS: usize = 100_000;
    heading(&["entries", "command", "build", "seconds", "peak MB"]);
    let stack = Stack::with_users(0).await;
    let items: Vec<usize> = (0..ENTRIES / ENTRIES_AN_ITEM).collect();
    for batch in items.chunks(25) {
        let put = |item: &usize| json!({"PutRequest": {"Item": history_item(*item, USERS)}});
        let request = json!({"RequestItems": {TABLE: batch.iter().map(put).collect::<Value>()}});
        stack
            .app
            .table
            .send("BatchWriteItem", request.to_string().into())
            .await;
    }
    let timer = Timer {
        stack: &stack,
        size: ENTRIES,
    };
    let listed = timer.scan(&["history", "--user", "employee000007"]).await;
    assert_eq!(listed.lines().count(), ENTRIES / USERS + 1);
    timer.scan(&["history", "--check"]).await;
    timer.review("2026-06-30", USERS).await;
}

fn history_item(item: usize, users: usize) -> Value {
    let at = "2026-01-01T00:00:00.000Z";
    let mark = format!("{item:08}");
    let entry = |n: usize| {
        let user = n % users;
        let round = n / users;
        json!({
            "at": at, "by": "hr-sync", "requestId": format!("{item:036}"), "userId": format!("{user:036}"),
            "userName": format!("employee{user:06}"), "version": round + 2, "createdMark": "created0", "mark": mark,
            "access": {"lockedOut": {"old": round % 2 == 1, "new": round.is_multiple_of(2)}},
            "otherAccess": {"roles": ["Close:CloseAdmin"]},
        })
        .to_string()
    };
    let entries: Vec<String> = (item * ENTRIES_AN_ITEM..)
        .take(ENTRIES_AN_ITEM)
        .map(entry)
        .collect();
    json!({"pk": {"S": format!("HISTORY#{at}#{mark}#first")}, "formatVersion": {"N": "1"}, "entries": {"SS": entries}})
}

struct Timer<'a> {
    stack: &'a Stack,
    size: usize,
}

impl Timer<'_> {
    /// Returns what this build printed.
    async fn scan(&self, arguments: &[&str]) -> String {
        let app = &self.stack.app;
        let mut printed = String::new();
        for (build, program) in builds() {
            let mut like = app.usersctl(arguments);
            like.current_dir(self.stack.path(""));
            let command = || run_with(&program, &like);
            let pages = Pages::record(&app.proxy);
            assert!(command().output().await.unwrap().status.success());
            pages.replay(&app.proxy);
            printed = self.time(&arguments.join(" "), build, command()).await;
        }
        add_delays(&app.proxy);
        printed
    }

    async fn review(&self, when: &str, users: usize) {
        let arguments = |format| ["history", "--at", when, "--format", format];
        let listed = self.scan(&arguments("jsonl")).await;
        assert_eq!(listed.lines().count(), users);
        self.scan(&arguments("csv")).await;
    }

    /// The export's `lockedOut` stands for a column that says who has left.
    async fn absent(&self, export: &str) {
        self.stack.write("list.csv", export);
        let flags = [
            "--left=lockedOut=true",
            "--current=lockedOut=false",
            "--strict",
        ];
        let arguments = [&["absent", "list.csv"], &flags[..]].concat();
        assert_eq!(self.scan(&arguments).await, "[]\n");
    }

    /// Each build changes another 1% of the exported rows.
    async fn update(&self, export: &str) {
        let mut rows: Vec<String> = export.split_inclusive('\n').map(str::to_owned).collect();
        for (turn, (build, program)) in builds().into_iter().enumerate() {
            for row in rows.iter_mut().skip(1 + turn).step_by(100) {
                *row = row.replace("SALES", "ENG");
            }
            let command = run_with(
                &program,
                &self.stack.update_command(rows.concat(), &["--yes"]),
            );
            let printed = self
                .time("update, 1% of rows changed", build, command)
                .await;
            assert!(
                printed.ends_with(&format!("\n{} users changed.\n", self.size / 100)),
                "{printed}"
            );
            self.stack.gateway.take_requests();
        }
    }

    /// The kernel's figure for the peak is gone once the process ends, so it is read until then.
    async fn time(&self, name: &str, build: &str, mut command: Command) -> String {
        let output = std::fs::File::create(self.stack.path("output")).unwrap();
        command.stdout(output).stderr(Stdio::null());
        let started = Instant::now();
        let mut child = command.spawn().unwrap();
        let mut peak = 0.0;
        let status = loop {
            peak = child.id().and_then(peak_megabytes).unwrap_or(peak);
            if let Ok(status) = tokio::time::timeout(Duration::from_millis(10), child.wait()).await
            {
                break status.unwrap();
            }
        };
        assert!(status.success(), "{command:?}");
        println!(
            "| {} | {name} | {build} | {:.1} | {peak:.0} |",
            self.size,
            started.elapsed().as_secs_f64()
        );
        self.stack.app.proxy.take_calls();
        self.stack.read("output")
    }
}

/// This one comes last.
fn builds() -> Vec<(&'static str, OsString)> {
    let mut builds = Vec::new();
    if let Some(program) = std::env::var_os(OTHER_BUILD) {
        builds.push(("other", program));
    }
    builds.push(("this", env!("CARGO_BIN_EXE_usersctl").into()));
    builds
}

fn run_with(program: &OsString, like: &Command) -> Command {
    let like = like.as_std();
    let mut command = isolated(program);
    command.args(like.get_args());
    command.envs(
        like.get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    if let Some(folder) = like.get_current_dir() {
        command.current_dir(folder);
    }
    command
}

async fn lock_everyone(app: &App, users: usize) {
    let mut function = app.instance(&[]).await;
    for first in (0..users).step_by(1000) {
        let lock = |n| json!({"userName": format!("employee{n:06}"), "lockedOut": true});
        let request = queried(
            "partial=true",
            (first..first + 1000).map(lock).collect::<Value>(),
        );
        let reply = function
            .invoke_raw(request.to_string().into(), Duration::from_secs(28))
            .await;
        assert_eq!(successes(&reply), 1000);
    }
}
