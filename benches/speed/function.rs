//! The function's figures.

use std::time::Instant;

use crate::{
    contest::{Case, Contest, Contestant, Score, TIMEOUT, median, milliseconds, successes},
    delays::Statements,
    heading, rivals,
    stub::Behaviour,
    workload::Change,
};

/// The users in flight with which the baseline is tried. Lambda allows a process 1024 open files.
const BASELINE_WIDTHS: [usize; 5] = [32, 64, 128, 256, 512];

pub async fn compare() {
    heading(&[
        "1000 full records",
        "statements",
        "connections",
        "function",
        "wall ms",
        "CPU ms",
        "the stub's CPU ms",
        "calls",
        "peak MB",
        "speed",
    ]);
    let contest = Contest::new().await;
    let usual = Change::COMPARED.map(|change| (change, Statements::Parallel));
    for (change, statements) in usual
        .into_iter()
        .chain([(Change::Profiles, Statements::Serial)])
    {
        for (connections, is_warm) in [("open", true), ("new", false)] {
            let table = Behaviour {
                statements,
                capacity: None,
            };
            let case = Case {
                table,
                is_warm,
                ..Case::of(change)
            };
            let mut contestants = Contestant::builds();
            contestants.push(best_baseline(&contest, case).await);
            let scores = contest.run(&contestants, case, 15).await;
            let best_baseline_ms = scores.last().unwrap().wall_ms;
            for (contestant, score) in contestants.iter().zip(scores) {
                let Score {
                    wall_ms,
                    cpu_ms,
                    stub_cpu_ms,
                    calls,
                    peak_megabytes,
                    ..
                } = score;
                println!(
                    "| {change:?} | {statements:?} | {connections} | {} | {wall_ms:.0} | {cpu_ms:.0} | {stub_cpu_ms:.0} | {calls} | {peak_megabytes:.1} | {:.2}× |",
                    contestant.name(),
                    best_baseline_ms / wall_ms
                );
            }
        }
    }
}

async fn best_baseline(contest: &Contest, case: Case) -> Contestant {
    let baselines = BASELINE_WIDTHS.map(rivals::baseline).map(Contestant::Rival);
    let scores = contest.run(&baselines, case, 3).await;
    let timed = baselines.into_iter().zip(scores);
    let best = timed.min_by(|(_, one), (_, other)| one.wall_ms.total_cmp(&other.wall_ms));
    best.unwrap().0
}

pub async fn start() {
    heading(&["process start to first answer", "ms"]);
    let contest = Contest::new().await;
    let request = Case {
        records: 1,
        ..Case::of(Change::Profiles)
    }
    .request();
    let empty = Contestant::Rival(rivals::EMPTY.to_owned());
    let contestants = [vec![empty.clone()], Contestant::builds()].concat();
    let mut times = vec![Vec::new(); contestants.len()];
    for _ in 0..33 {
        for (contestant, times) in contestants.iter().zip(&mut times) {
            let started = Instant::now();
            let mut function = contest.start(contestant).await;
            let reply = function.invoke_raw(request.clone(), TIMEOUT).await;
            times.push(milliseconds(started));
            assert_eq!(successes(&reply), usize::from(*contestant != empty));
        }
    }
    for (contestant, times) in contestants.iter().zip(times) {
        println!("| {} | {:.1} |", contestant.name(), median(times));
    }
}

pub async fn capacity() {
    heading(&[
        "throttled",
        "write units a second",
        "function",
        "wall ms",
        "calls",
        "write units",
        "peak MB",
    ]);
    let contest = Contest::new().await;
    let builds = Contestant::builds();
    for (change, capacity) in [
        (Change::Emails, 4000.0),
        (Change::Emails, 1000.0),
        (Change::Access, 4000.0),
        (Change::Access, 1000.0),
    ] {
        let table = Behaviour {
            capacity: Some(capacity),
            ..Behaviour::default()
        };
        let scores = contest
            .run(
                &builds,
                Case {
                    table,
                    ..Case::of(change)
                },
                5,
            )
            .await;
        for (build, score) in builds.iter().zip(scores) {
            let Score {
                wall_ms,
                calls,
                write_units,
                peak_megabytes,
                ..
            } = score;
            println!(
                "| {change:?} | {capacity} | {} | {wall_ms:.0} | {calls} | {write_units} | {peak_megabytes:.1} |",
                build.name()
            );
        }
    }
}

pub async fn scale() {
    heading(&["wall ms", "100 records", "250", "500", "1000"]);
    let contest = Contest::new().await;
    for change in [
        Change::Profiles,
        Change::Emails,
        Change::Rings,
        Change::Chain,
    ] {
        print!("| {change:?} |");
        for records in [100, 250, 500, 1000] {
            let case = Case {
                records,
                ..Case::of(change)
            };
            let scores = contest.run(&[Contestant::ThisBuild], case, 7).await;
            print!(" {:.0} |", scores[0].wall_ms);
        }
        println!();
    }
}
