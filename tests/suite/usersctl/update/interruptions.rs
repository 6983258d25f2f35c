//! The way back from a run that is killed, stopped, repeated or started twice.

use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::{
    support::*,
    usersctl::history::change,
    usersctl::update::preview_and_write::phones,
    usersctl::update::undo_file::{fields, go_back},
};

const FLAGS: [&str; 3] = ["--yes", "--undo-file", "undo.json"];

/// Kills `update` at its first write, which then meets this fate.
async fn kill_at_write(stack: &Stack, file: &str, fate: Fate) {
    let mut writes = stack.gateway.pause_writes();
    let started = Started::of(stack.update_command(file, &FLAGS));
    let write = writes.recv().await.unwrap();
    started.kill().await;
    write.release(fate).await;
}

#[tokio::test]
async fn a_rerun_that_writes_a_user_again_keeps_the_first_writes_old_values() {
    let mut stack = Stack::with_users(2).await;
    let file =
        "userName,roles,phoneNumber,departmentId\nu0,Close:Admin,1,ENG\nu1,Close:Admin,1,ENG\n";
    kill_at_write(&stack, file, Fate::Forward).await;
    change(
        &mut stack.app,
        "helpdesk",
        "u0",
        json!({"departmentId": "SALES"}),
    )
    .await;
    let rerun = stack.update(file, &FLAGS).await;
    let undone = go_back(&stack, &rerun)
        .await
        .expect_failure("2 records failed");
    assert!(
        undone.stdout.contains("u0: keeps Close:Admin."),
        "{undone:?}"
    );
    assert_eq!(stack.column("phoneNumber").await, json!(["1", null]));

    // As the hint says.
    assert!(
        undone.stdout.contains("send it alone, without its expect"),
        "{undone:?}"
    );
    let mut first = stack.read("undo.json").parse::<Value>().unwrap()[0].take();
    first.as_object_mut().unwrap().remove("expect");
    stack
        .update(first.to_string(), &["--yes"])
        .await
        .expect_success();
    for field in ["roles", "phoneNumber", "departmentId"] {
        assert_eq!(stack.column(field).await, json!([null, null]));
    }
}

#[tokio::test]
async fn a_write_that_never_arrived_leaves_the_help_desks_value_to_go_back_to() {
    let mut stack = Stack::with_users(1).await;
    kill_at_write(&stack, &phones(1), Fate::Answer(502)).await;
    change(
        &mut stack.app,
        "helpdesk",
        "u0",
        json!({"phoneNumber": "theirs"}),
    )
    .await;
    let rerun = stack.update(phones(1), &FLAGS).await;
    go_back(&stack, &rerun).await.expect_success();
    assert_eq!(stack.column("phoneNumber").await, json!(["theirs"]));
}

#[tokio::test]
async fn a_request_that_a_proxy_repeats_can_be_undone_and_is_not_blamed_on_others() {
    let stack = Stack::with_users(2).await;
    let before = fields(&stack.app).await;
    stack.gateway.intercept(|_| Fate::Repeat);
    let run = stack.update(phones(2), &FLAGS).await;
    assert!(
        run.stdout.ends_with(
            "0 users changed for certain, 2 already had the new values, from a repeated request or from someone else.\n"
        ),
        "{run:?}"
    );
    go_back(&stack, &run).await.expect_success();
    assert_eq!(fields(&stack.app).await, before);
}

#[tokio::test]
async fn the_same_command_stops_while_the_first_is_still_writing() {
    let stack = Stack::with_users(2).await;
    let mut writes = stack.gateway.pause_writes();
    let first = Started::of(stack.update_command(phones(2), &FLAGS));
    let write = writes.recv().await.unwrap();
    drop(writes);
    stack
        .update(phones(2), &FLAGS)
        .await
        .expect_failure("another usersctl is sending this file");
    // Another file may go meanwhile, and takes the undo file's name.
    stack
        .update("userName,lockedOut\nu0,no\nu1,yes\n", &["--dry-run"])
        .await
        .expect_success();
    stack
        .update("userName,middleName\nu1,M\n", &FLAGS)
        .await
        .expect_success();
    write.release(Fate::Forward).await;

    let first = first.end().await;
    assert!(
        first.stderr.contains("usersctl update undo.json.1 "),
        "{first:?}"
    );
    assert_eq!(stack.column("phoneNumber").await, json!(["555-0100", null]));
    go_back(&stack, &first).await.expect_success();
    assert_eq!(stack.column("phoneNumber").await, json!([null, null]));
    assert_eq!(
        stack
            .path(".bulk-users/unfinished")
            .read_dir()
            .unwrap()
            .count(),
        0
    );
}

#[cfg(unix)]
#[tokio::test]
async fn the_first_ctrl_c_waits_for_the_answer_and_sends_no_more() {
    let stack = Stack::with_users(1001).await;
    let before = fields(&stack.app).await;
    let mut writes = stack.gateway.pause_writes();
    let mut started = Started::of(stack.update_command(phones(1001), &FLAGS));
    let write = writes.recv().await.unwrap();
    drop(writes);
    started.press_ctrl_c();
    started.wait_until_it_says("waiting for the answer").await;
    write.release(Fate::Forward).await;

    let run = started
        .end()
        .await
        .expect_failure("interrupted. Run the same command again");
    assert!(
        run.stdout.ends_with("1000 users changed, 1 not written.\n"),
        "{run:?}"
    );
    go_back(&stack, &run).await.expect_success();
    assert!(fields(&stack.app).await == before);
}

fn age_note(stack: &Stack, hours: u64) {
    let mut notes = stack.path(".bulk-users/unfinished").read_dir().unwrap();
    let path = notes.next().unwrap().unwrap().path();
    let note = std::fs::File::options().write(true).open(path).unwrap();
    note.set_modified(SystemTime::now() - Duration::from_secs(hours * 3600))
        .unwrap();
}

#[tokio::test]
async fn a_note_holds_for_a_day() {
    for (hours, continues) in [(23, true), (25, false)] {
        let stack = Stack::with_users(1).await;
        kill_at_write(&stack, &phones(1), Fate::Answer(502)).await;
        age_note(&stack, hours);
        let run = stack.update(phones(1), &FLAGS).await;
        assert!(
            run.succeeded() && run.stderr.contains("This continues") == continues,
            "{run:?}"
        );
        assert_eq!(stack.path("undo.json.1").exists(), !continues);
        assert_eq!(closing_commands(&run).len(), if continues { 1 } else { 2 });
    }
}

#[tokio::test]
async fn an_old_unfinished_run_is_named_once_more_and_then_forgotten() {
    let stack = Stack::with_users(1).await;
    kill_at_write(&stack, &phones(1), Fate::Forward).await;
    std::fs::remove_file(stack.path("undo.json")).unwrap();
    age_note(&stack, 25);
    for is_named in [true, false] {
        let run = stack.update("userName\nu0\n", &[]).await;
        assert_eq!(
            run.stderr.contains("  usersctl undo --request"),
            is_named,
            "{run:?}"
        );
    }
}

#[tokio::test]
async fn a_note_holds_for_one_table_whatever_its_name() {
    let (stack, namesake) = (Stack::with_users(1).await, App::with_users(1).await);
    stack.write("input", phones(1));
    let update = |app: &App| {
        let mut command = stack.command(&[&["update", "input"], &FLAGS[..]].concat());
        command
            .env_remove("ACCESS_TOKEN")
            .envs(App::variables(&app.proxy));
        command
    };
    let frozen = stack.app.proxy.freeze_after(1);
    let started = Started::of(update(&stack.app));
    frozen.notified().await;
    started.kill().await;
    stack.app.proxy.heal();

    for (app, continues) in [(&namesake, false), (&stack.app, true)] {
        let run = Run::of(update(app)).await;
        assert!(
            run.succeeded() && run.stderr.contains("This continues") == continues,
            "{run:?}"
        );
        assert!(run.stderr.contains("To put back every change"), "{run:?}");
    }
}

#[tokio::test]
async fn a_run_that_has_lost_its_undo_file_never_promises_every_change() {
    let stack = Stack::with_users(1).await;
    kill_at_write(&stack, &phones(1), Fate::Answer(502)).await;
    std::fs::remove_file(stack.path("undo.json")).unwrap();
    kill_at_write(&stack, &phones(1), Fate::Answer(502)).await;
    let run = stack.update(phones(1), &FLAGS).await;
    assert!(
        run.succeeded()
            && run
                .stderr
                .contains("The undo file lacks a part of this run"),
        "{run:?}"
    );
    assert!(!run.stderr.contains("every change"), "{run:?}");
}

/// The commands in a run's closing words.
fn closing_commands(run: &Run) -> Vec<&str> {
    let lines = run.stderr.lines();
    lines
        .filter_map(|line| line.strip_prefix("  usersctl "))
        .collect()
}

#[tokio::test]
async fn a_corrected_file_is_a_new_run_that_names_the_unfinished_one() {
    let stack = Stack::with_users(2).await;
    let before = fields(&stack.app).await;
    kill_at_write(
        &stack,
        "userName,departmentId\nu0,ENG\nu1,Legal\n",
        Fate::Forward,
    )
    .await;
    let corrected = "userName,departmentId\nu0,ENG\nu1,SALES\n";
    let unasked = stack.update(corrected, &[]).await;
    unasked
        .expect_failure("no terminal")
        .expect_failure("to the same place is unfinished");

    let run = stack.update(corrected, &FLAGS).await;
    assert!(
        run.succeeded() && !run.stderr.contains("every change"),
        "{run:?}"
    );
    let commands = closing_commands(&run);
    assert!(commands[1].contains("undo.json.1 "), "{run:?}");
    for command in commands {
        let words: Vec<&str> = command.split(' ').chain(["--yes"]).collect();
        Run::of(stack.command(&words)).await.expect_success();
    }
    assert_eq!(fields(&stack.app).await, before);
}

#[tokio::test]
async fn the_same_command_continues_though_an_account_was_made_in_between() {
    let stack = Stack::with_users(1).await;
    let flags = ["--yes", "--skip-unknown-users"];
    let mut writes = stack.gateway.pause_writes();
    let started = Started::of(stack.update_command(phones(2), &flags));
    let write = writes.recv().await.unwrap();
    drop(writes);
    started.kill().await;
    write.release(Fate::Forward).await;
    stack
        .app
        .import(json!({"users": [user(1)]}).to_string())
        .await
        .expect_success();

    let run = stack.update(phones(2), &flags).await;
    assert!(
        run.stderr.contains("This continues") && run.stderr.contains("every change"),
        "{run:?}"
    );
    go_back(&stack, &run).await.expect_success();
    assert_eq!(stack.column("phoneNumber").await, json!([null, null]));
}
