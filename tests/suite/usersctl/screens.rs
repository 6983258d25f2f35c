//! What a person sees, as snapshots in `snapshots/`. After a change, `INSTA_UPDATE=always cargo
//! test screens` writes them anew, for the diff to show.

use regex::Regex;
use serde_json::json;

use crate::{support::*, usersctl::history::change};

async fn help(command: &[&str]) -> String {
    let help = Run::of(usersctl(&[command, &["--help"]].concat()))
        .await
        .expect_success();
    help.replace("usersctl.exe", "usersctl")
        .lines()
        .map(|line| line.trim_end().to_owned() + "\n")
        .collect()
}

async fn commands() -> Vec<String> {
    let listed = Regex::new(r"(?m)^  ([a-z][a-z-]+)  ").unwrap();
    let top = help(&[]).await;
    let mut commands: Vec<String> = listed
        .captures_iter(&top)
        .map(|found| found[1].to_owned())
        .collect();
    commands.retain(|command| command != "help");
    assert!(commands.len() >= 11, "{commands:?}");
    commands
}

/// Standard output, then standard error, without what differs from run to run.
fn screen(run: &Run) -> String {
    let mut text = format!(
        "{}--- standard error\n{}--- succeeded: {}",
        run.stdout,
        run.stderr,
        run.succeeded()
    );
    for (pattern, stand_in) in [
        (
            r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z",
            "2026-12-18T02:00:00.000Z",
        ),
        (r"(Run|--request) [A-Za-z0-9]{10}\b", "$1 RUN_ID"),
        (r"127\.0\.0\.1:\d+", "127.0.0.1:PORT"),
    ] {
        text = Regex::new(pattern)
            .unwrap()
            .replace_all(&text, stand_in)
            .into_owned();
    }
    text
}

#[tokio::test]
async fn each_commands_help() {
    insta::assert_snapshot!("help", help(&[]).await);
    for command in commands().await {
        let help = help(&[&command]).await;
        assert!(
            help.contains(&format!("Example:\n  usersctl {command}")),
            "{help}"
        );
        insta::assert_snapshot!(format!("help-{command}"), help);
    }
}

#[tokio::test]
async fn every_flag_is_on_its_commands_page_of_the_manual() {
    let flags = Regex::new(r"(?m)^ +(--[a-z-]+)").unwrap();
    let (spreadsheets, history, others) = (
        include_str!("../../../docs/spreadsheets.md"),
        include_str!("../../../docs/history.md"),
        include_str!("../../../docs/usersctl.md"),
    );
    for command in commands().await {
        let help = help(&[&command]).await;
        let (own, shared) = help.split_once("Shared options:").unwrap();
        let page = match command.as_str() {
            "update" | "absent" => spreadsheets,
            "history" | "undo" => history,
            _ => others,
        };
        for (help, page) in [(own, page), (shared, others)] {
            for flag in flags.captures_iter(help) {
                let mention = Regex::new(&format!("`[^`\n]*{}[^a-z-]", &flag[1])).unwrap();
                assert!(
                    mention.is_match(page),
                    "{command} {} is not in the manual",
                    &flag[1]
                );
            }
        }
    }
}

#[tokio::test]
async fn update_with_a_little_of_everything() {
    let stack = Stack::new(
        &directory(7),
        &[("MAX_ACCESS_CHANGES", "50"), ("MAX_CHANGES", "200")],
    )
    .await;
    let file = "Changes for December\n\
                User Name,Email,Department Id,Phone Number,Add Roles,Locked Out,Grade\n\
                u0,u1@example.com,SALES,,,,A\n\
                u1,u0@example.com,SALES,,JournalEntry:Preparer,,B\n\
                u2,,,N/A,JournalEntry:Preparer,,A\n\
                u3,,,,,yes,C\n\
                u4,,Legal,,,,A\n\
                u5,,,#REF!,,,B\n\
                u6,,,,,,B\n";
    let flags = [
        "--yes",
        "--ignore-unknown",
        "--failures",
        "failed.csv",
        "--undo-file",
        "undo.json",
    ];
    insta::assert_snapshot!("update", screen(&stack.update(file, &flags).await));
}

#[tokio::test]
async fn update_held_by_a_limit() {
    let stack = Stack::with_users(25).await;
    let file = crate::usersctl::update::preview_and_write::csv(
        "userName,phoneNumber,locationId",
        (0..25).map(|n| format!("u{n},555-01{n:02},APAC")),
    );
    insta::assert_snapshot!(
        "update-held",
        screen(&stack.update(file, &["--yes", "--max-changes", "10"]).await)
    );
}

#[tokio::test]
async fn history_undo_and_check() {
    let mut app = App::with_users(3).await;
    for (caller, name, changes) in [
        ("helpdesk", "u0", json!({"lockedOut": true})),
        (
            "feed",
            "u0",
            json!({"lockedOut": false, "roles": roles(&["Close:Admin"])}),
        ),
        (
            "feed",
            "u1",
            json!({"programAdminRoleId": "Admin", "lockedOut": true}),
        ),
        ("feed", "u2", json!({"lockedOut": true})),
        ("helpdesk", "u2", json!({"lockedOut": false})),
        ("helpdesk", "u1", json!({"lockedOut": false})),
        ("hr", "u1", json!({"lockedOut": true})),
        (
            "feed",
            "u2",
            json!({"userAccess": {"r2RAdmin": true}, "lockedOut": true}),
        ),
    ] {
        change(&mut app, caller, name, changes).await;
    }
    insta::assert_snapshot!(
        "history",
        screen(&Run::of(app.usersctl(&["history"])).await)
    );
    insta::assert_snapshot!(
        "undo",
        screen(&Run::of(app.usersctl(&["undo", "--by", "feed"])).await)
    );
    app.table
        .set(
            "USER#u0",
            "userAccess",
            json!({"SS": ["accessComplete", "r2RAdmin"]}),
        )
        .await;
    insta::assert_snapshot!("history-check", screen(&app.check_history().await));
}
