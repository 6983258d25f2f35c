//! `absent --grace-days`: being missing from one file locks nobody.

use std::path::PathBuf;

use regex::{Captures, Regex};
use serde_json::json;
use time::{Date, Duration, UtcDateTime, format_description::well_known::Iso8601};

use crate::{
    support::*,
    usersctl::absent::lists::{absent, locks},
    usersctl::history::change,
    usersctl::update::preview_and_write::csv,
};

const GRACE: [&str; 2] = ["--grace-days", "3"];
const STRICT: [&str; 3] = ["--grace-days", "3", "--strict"];
const NOBODY: [&str; 0] = [];

/// A test that counts days must not run over a real midnight.
pub async fn wait_out_midnight() {
    while UtcDateTime::now().as_hms() >= (23, 55, 0) {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    }
}

pub fn memory(stack: &Stack) -> PathBuf {
    let mut files = stack.path(".bulk-users/absent").read_dir().unwrap();
    files.next().unwrap().unwrap().path()
}

/// Moves each date in the memory that far into the past.
pub fn let_days_pass(stack: &Stack, days: i64) {
    let earlier = |date: &Captures<'_>| {
        (Date::parse(&date[0], &Iso8601::DATE).unwrap() - Duration::days(days)).to_string()
    };
    let text = std::fs::read_to_string(memory(stack)).unwrap();
    let dates = Regex::new(r"\d{4}-\d\d-\d\d").unwrap();
    std::fs::write(memory(stack), &*dates.replace_all(&text, earlier)).unwrap();
}

/// Lists `u0` and up.
fn list(users: usize) -> Vec<u8> {
    csv("userName", (0..users).map(|n| format!("u{n}"))).into_bytes()
}

/// Seven users, of whom a first run has seen this many listed.
pub async fn after_first_run(listed: usize) -> Stack {
    wait_out_midnight().await;
    let stack = Stack::with_users(7).await;
    assert_eq!(locks(&stack, &[&list(listed)], &GRACE).await, NOBODY);
    stack
}

pub async fn locked_after(stack: &Stack, days: i64, listed: usize) -> Vec<String> {
    let_days_pass(stack, days);
    locks(stack, &[&list(listed)], &STRICT).await
}

/// How many days from today `absent` says that it will lock the one user who waits.
fn days_until_printed_date(run: &Run) -> i64 {
    let (_, rest) = run.stderr.split_once("to be locked on ").unwrap();
    let due = Date::parse(&rest[..10], &Iso8601::DATE).unwrap();
    (due - UtcDateTime::now().date()).whole_days()
}

#[tokio::test]
async fn on_any_schedule_the_first_run_on_or_after_the_printed_date_locks() {
    let (daily, weekly, monthly) = (1, 7, 31);
    for (interval, grace_days, was_listed, wait) in [
        (daily, "3", true, 3),
        (weekly, "3", true, 3),
        (weekly, "14", true, 14),
        (weekly, "3", false, 30),
        (monthly, "3", true, 3),
        (monthly, "45", false, 45),
    ] {
        let stack = after_first_run(if was_listed { 7 } else { 6 }).await;
        if was_listed {
            let_days_pass(&stack, interval);
        }
        let flags = ["--grace-days", grace_days, "--strict"];
        let mut days_left = wait;
        while days_left > 0 {
            let run = absent(&stack, &[&list(6)], &flags).await;
            assert_eq!(days_until_printed_date(&run), days_left, "{run:?}");
            assert!(run.stderr.contains("The dates are in UTC"), "{run:?}");
            assert_eq!(run.expect_success(), "[]\n");
            let_days_pass(&stack, interval);
            days_left -= interval;
        }
        assert_eq!(locks(&stack, &[&list(6)], &flags).await, ["u6"]);
    }
}

#[tokio::test]
async fn the_first_run_that_misses_someone_locks_them_only_if_there_are_no_grace_days() {
    let stack = after_first_run(7).await;
    for days in [400, 0, 0, 0] {
        assert_eq!(locked_after(&stack, days, 6).await, NOBODY);
    }
    let no_days = ["--grace-days", "0"];
    assert_eq!(locks(&stack, &[&list(5)], &no_days).await, ["u5", "u6"]);
}

#[tokio::test]
async fn each_run_makes_a_lock_again_until_it_is_sent() {
    let stack = after_first_run(7).await;
    assert_eq!(locked_after(&stack, 1, 6).await, NOBODY);
    for days in [3, 0, 1] {
        assert_eq!(locked_after(&stack, days, 6).await, ["u6"]);
    }
    assert_private(&memory(&stack));
    assert_eq!(stack.app.proxy.take_writes().len(), 0);
}

#[tokio::test]
async fn when_someone_waits_the_date_of_the_last_run_shows_a_memory_that_is_not_kept() {
    let stack = after_first_run(7).await;
    let_days_pass(&stack, 90);
    let cached = std::fs::read(memory(&stack)).unwrap();
    let said = async |listed| absent(&stack, &[&list(listed)], &STRICT).await.stderr;
    let remembers = |days_ago| {
        let day = UtcDateTime::now().date() - Duration::days(days_ago);
        format!("The last run that --grace-days remembers was on {day}.")
    };
    assert!(!said(7).await.contains("remembers"));
    assert!(said(6).await.contains(&remembers(0)));
    std::fs::write(memory(&stack), cached).unwrap();
    assert!(said(6).await.contains(&remembers(90)));
}

#[tokio::test]
async fn a_weekend_counts_and_being_listed_again_ends_the_wait() {
    let stack = after_first_run(7).await;
    for (days, listed) in [(1, 5), (1, 5), (1, 6)] {
        assert_eq!(locked_after(&stack, days, listed).await, NOBODY);
    }
    assert_eq!(locked_after(&stack, 1, 5).await, ["u6"]);
    assert_eq!(locked_after(&stack, 3, 5).await, ["u5", "u6"]);
}

#[tokio::test]
async fn a_lock_ends_the_wait_even_if_it_is_lifted_before_the_next_run() {
    for is_seen_locked in [true, false] {
        let mut stack = after_first_run(7).await;
        locked_after(&stack, 1, 6).await;
        assert_eq!(locked_after(&stack, 3, 6).await, ["u6"]);
        change(&mut stack.app, "job", "u6", json!({"lockedOut": true})).await;
        if is_seen_locked {
            locked_after(&stack, 0, 6).await;
        }
        change(
            &mut stack.app,
            "helpdesk",
            "u6",
            json!({"lockedOut": false}),
        )
        .await;
        assert_eq!(locked_after(&stack, 1, 6).await, NOBODY);
        assert_eq!(locked_after(&stack, 3, 6).await, ["u6"]);
    }
}

#[tokio::test]
async fn an_account_that_was_never_listed_waits_30_days_or_n_if_that_is_more() {
    let stack = after_first_run(6).await;
    for days in [6, 6, 6, 6, 5] {
        assert_eq!(locked_after(&stack, days, 6).await, NOBODY);
    }
    assert_eq!(locked_after(&stack, 1, 6).await, ["u6"]);
    let longer = ["--grace-days", "31"];
    assert_eq!(locks(&stack, &[&list(6)], &longer).await, NOBODY);
}

#[tokio::test]
async fn a_new_account_under_a_leavers_name_is_new() {
    let stack = after_first_run(7).await;
    crate::usersctl::history::delete(&stack.app, 6).await;
    let namesake = json!({"users": [user(6)]}).to_string();
    stack.app.import(namesake).await.expect_success();
    for days in [1, 4] {
        assert_eq!(locked_after(&stack, days, 6).await, NOBODY);
    }
}

#[tokio::test]
async fn someone_whose_rows_say_that_they_have_left_does_not_wait() {
    let stack = after_first_run(7).await;
    let hr = b"userName,lockedOut\nu4,Left\nu5,Left\n";
    let flags = [&STRICT[..], &["--value", "lockedOut:Left=true"]].concat();
    let run = absent(&stack, &[hr, &list(5)], &flags).await;
    let kept = "but another keeps them, so they stay unlocked:\n  u4, by list0\nThese users wait";
    assert!(run.stderr.contains(kept), "{run:?}");
    assert_eq!(locks(&stack, &[hr, &list(5)], &flags).await, ["u5"]);
}

#[tokio::test]
async fn those_who_wait_count_as_most_users_and_a_run_that_stops_starts_no_wait() {
    let stack = after_first_run(7).await;
    for _ in 0..4 {
        let_days_pass(&stack, 1);
        let run = absent(&stack, &[&list(2)], &STRICT).await;
        run.expect_failure("this locks most users: 5 of the 7");
    }
    assert_eq!(locked_after(&stack, 1, 6).await, NOBODY);
}

#[tokio::test]
async fn a_first_run_that_strict_stops_for_most_users_starts_no_wait() {
    wait_out_midnight().await;
    let stack = Stack::with_users(7).await;
    let first = absent(&stack, &[&list(2)], &STRICT).await;
    first.expect_failure("this locks most users");
    let_days_pass(&stack, 30);
    let run = absent(&stack, &[&list(6)], &STRICT).await;
    assert_eq!(days_until_printed_date(&run), 30, "{run:?}");
}

#[tokio::test]
async fn a_wait_that_began_with_the_clock_ahead_begins_again_after_one_warning() {
    let stack = after_first_run(7).await;
    locked_after(&stack, 1, 6).await;
    let_days_pass(&stack, -365);
    let run = absent(&stack, &[&list(6)], &STRICT).await;
    run.expect_failure("this run starts no wait, and shortens none");
    let run = absent(&stack, &[&list(6)], &STRICT).await;
    assert_eq!(days_until_printed_date(&run), 3, "{run:?}");
    assert_eq!(locked_after(&stack, 3, 6).await, ["u6"]);
}

#[tokio::test]
async fn a_run_with_the_clock_behind_neither_starts_nor_shortens_a_wait() {
    for (flags, succeeds) in [(&GRACE[..], true), (&STRICT[..], false)] {
        let stack = after_first_run(6).await;
        let_days_pass(&stack, -365);
        let behind = absent(&stack, &[&list(5)], flags).await;
        assert!(behind.stderr.contains("Correct the clock"), "{behind:?}");
        assert_eq!(behind.succeeded(), succeeds);
        assert!(!behind.stdout.contains("lockedOut"), "{behind:?}");

        let_days_pass(&stack, 365);
        assert_eq!(locked_after(&stack, 0, 5).await, NOBODY);
        assert_eq!(locked_after(&stack, 29, 5).await, ["u5"]);
        assert_eq!(locked_after(&stack, 1, 5).await, ["u5", "u6"]);
    }
}

#[tokio::test]
async fn a_lost_memory_stops_a_strict_run_once_and_each_table_has_its_own() {
    let stack = after_first_run(7).await;
    let namesake = App::with_users(7).await;
    stack.write("list", list(6));
    let mut elsewhere = stack.command(&[&["absent", "list"], &STRICT[..]].concat());
    elsewhere.envs(App::variables(&namesake.proxy));
    Run::of(elsewhere).await.expect_failure("had no memory");

    std::fs::remove_dir_all(stack.path(".bulk-users")).unwrap();
    let run = absent(&stack, &[&list(6)], &STRICT).await;
    assert_eq!(run.expect_failure("wait at least 30 days: u6.").stdout, "");
    assert_eq!(locked_after(&stack, 0, 6).await, NOBODY);
}

#[tokio::test]
async fn the_embedded_table_keeps_its_memory_from_run_to_run() {
    let stack = Stack::with_users(0).await;
    stack.write("users.json", directory(3).to_string());
    Run::of(stack.command(&["import", "users.json"]))
        .await
        .expect_success();
    for listed in [3, 2] {
        stack.write("list", list(listed));
        let command = stack.command(&[&["absent", "list"], &STRICT[..]].concat());
        assert_eq!(Run::of(command).await.expect_success(), "[]\n");
    }
}

#[tokio::test]
async fn a_memory_that_cannot_be_read_or_saved_makes_no_records() {
    let stack = after_first_run(7).await;
    let newer = include_str!("../../released_formats/absent-memory-1.json")
        .replace("Version\": 1,", "Version\": 2,");
    let bad_date = include_str!("../../released_formats/absent-memory-1.json")
        .replace("2026-12-17", "Thursday");
    for (text, cause) in [
        (bad_date.as_str(), "\"Thursday\" is not a date"),
        ("{", "to start anew, delete it"),
        (&newer, "a newer usersctl"),
    ] {
        std::fs::write(memory(&stack), text).unwrap();
        let run = absent(&stack, &[&list(6)], &GRACE).await;
        assert_eq!(run.expect_failure(cause).stdout, "");
        assert_eq!(std::fs::read_to_string(memory(&stack)).unwrap(), text);
    }
    let path = memory(&stack);
    std::fs::remove_file(&path).unwrap();
    std::fs::create_dir(&path).unwrap();
    let unreadable = absent(&stack, &[&list(6)], &GRACE).await;
    assert!(
        !unreadable
            .expect_failure("cannot read")
            .stderr
            .contains("delete")
    );
    let flags = [&GRACE[..], &["--data", "list0/data"]].concat();
    let run = absent(&stack, &[&list(7)], &flags).await;
    assert_eq!(run.expect_failure("cannot create").stdout, "");
}
