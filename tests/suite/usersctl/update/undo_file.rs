//! The values in the preview, `--max-changes`, and the undo file.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::{
    support::*,
    usersctl::history::change,
    usersctl::update::preview_and_write::{csv, phones},
};

/// Every field of every user.
pub async fn fields(app: &App) -> Vec<Value> {
    let mut users: Vec<Value> = app
        .table
        .assert_consistent()
        .await
        .into_values()
        .filter(|item| item["id"].is_string())
        .collect();
    for user in &mut users {
        let bookkeeping = ["version", "updatedAt", "updatedBy", "recentWrites"];
        user.as_object_mut()
            .unwrap()
            .retain(|name, _| !bookkeeping.contains(&name.as_str()));
    }
    users
}

/// Runs the command that a run has printed.
pub async fn go_back(stack: &Stack, run: &Run) -> Run {
    let line = run
        .stderr
        .lines()
        .find_map(|line| line.strip_prefix("  usersctl "))
        .unwrap_or_else(|| panic!("{run:?}"));
    Run::of(stack.command(&line.split(' ').chain(["--yes"]).collect::<Vec<_>>())).await
}

#[tokio::test]
async fn a_shifted_column_is_shown_held_and_put_back() {
    let mixed_case = |n| format!("U{n}@Example.com");
    let users = each(1200, |n| with(user(n), json!({"email": mixed_case(n)})));
    let stack = Stack::new(
        &with(directory(0), json!({"users": users})),
        &[("MAX_CHANGES", "100")],
    )
    .await;
    let before = fields(&stack.app).await;
    let file = csv(
        "userName,email",
        (0..1200).map(|n| format!("u{n},{}", mixed_case(n + 1))),
    );

    let held = stack
        .update(&file, &["--yes"])
        .await
        .expect_failure("the limit is 100. If that is intended, add --max-changes 1200");
    assert!(
        held.stdout
            .contains("1199 users would take an email address that another user has now"),
        "{held:?}"
    );
    assert!(
        held.stdout
            .contains("row 2, u0: email: U0@Example.com → U1@Example.com\n"),
        "{held:?}"
    );
    assert_eq!(stack.gateway.take_writes().len(), 0);

    let run = stack
        .update(&file, &["--yes", "--max-changes", "1200"])
        .await;
    assert_eq!(stack.app.table.user("u0").await["email"], mixed_case(1));
    let saved: Vec<_> = stack
        .path(".bulk-users/undo")
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path())
        .collect();
    assert_eq!(saved.len(), 1);
    assert_private(&saved[0]);
    go_back(&stack, &run).await.expect_success();
    assert_eq!(fields(&stack.app).await, before);
}

/// Up to three requests' worth of rows, of which a few scattered ones change.
#[tokio::test]
async fn any_update_and_then_its_undo_file_restores_every_field() {
    const USERS: usize = 2100;
    let mut rng = fastrand::Rng::with_seed(1);
    let stack = Stack::with_users(USERS).await;
    for round in 0..4 {
        let before = fields(&stack.app).await;
        let address = |n: usize| {
            before
                .iter()
                .find(|user| user["userName"] == format!("u{n}"))
                .unwrap()["email"]
                .clone()
        };
        let mut records: Vec<Value> = (0..USERS)
            .map(|n| json!({"userName": format!("u{n}")}))
            .collect();
        // The same users each round, so that there are values to replace and to clear.
        let mut chosen: Vec<usize> = (0..USERS).step_by(30).collect();
        rng.shuffle(&mut chosen);
        for group in chosen.chunks(2 + round) {
            let last = match rng.u8(..3) {
                0 => address(group[0]),
                1 => json!(format!("Free{round}.{}@example.com", group[0])),
                _ => continue,
            };
            for (n, wanted) in group
                .iter()
                .zip(group[1..].iter().map(|next| address(*next)).chain([last]))
            {
                records[*n]["email"] = wanted;
            }
        }
        for n in chosen {
            let text = json!(rng.bool().then(|| format!("T{}", rng.u8(..))));
            let role = roles(&[*rng
                .choice(&["Close:Admin", "JournalEntry:Preparer"])
                .unwrap()]);
            let changes = [
                json!({"name": {"middleName": text, "lastName": format!("L{round}")}}),
                json!({"phoneNumber": text, "lockedOut": rng.bool()}),
                json!({"departmentId": rng.choice([None, Some("ENG"), Some("SALES")]), "userAccess": {"r2RAdmin": rng.bool()}}),
                json!({"programAdminRoleId": rng.bool().then_some("Admin"), "locationId": "APAC"}),
                json!({*rng.choice(&["roles", "addRoles", "removeRoles"]).unwrap(): role}),
            ];
            records[n] = changes
                .into_iter()
                .filter(|_| rng.bool())
                .fold(records[n].take(), with);
        }
        rng.shuffle(&mut records);

        let run = stack.update(json!(records).to_string(), &["--yes"]).await;
        let after = fields(&stack.app).await;
        assert!(run.succeeded() && after != before, "{run:?}");
        let undone = go_back(&stack, &run).await;
        assert!(
            undone.succeeded() && fields(&stack.app).await == before,
            "round {round}: {undone:?}"
        );
        // Its own undo file leads forward again.
        go_back(&stack, &undone).await.expect_success();
        assert!(fields(&stack.app).await == after, "round {round}");
    }
}

/// Kills `update` when its second write has reached the gateway.
async fn kill_at_second_write(stack: &Stack, file: &str, flags: &[&str], fate: fn() -> Fate) {
    let (arrived, mut arrival) = tokio::sync::mpsc::unbounded_channel();
    let mut writes = 0;
    stack.gateway.intercept(move |sent| {
        writes += usize::from(sent.is_write());
        if writes < 2 {
            return Fate::Forward;
        }
        arrived.send(()).ok();
        fate()
    });
    let mut child = stack
        .update_command(file, flags)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    arrival.recv().await;
    child.kill().await.unwrap();
    stack.gateway.intercept(|_| Fate::Forward);
}

#[tokio::test]
async fn after_a_kill_the_file_undoes_what_was_written_and_not_the_same_change_by_another() {
    let mut stack = Stack::with_users(1002).await;
    let file = csv(
        "userName,lockedOut",
        (0..1002).map(|n| format!("u{n},true")),
    );
    kill_at_second_write(
        &stack,
        &file,
        &["--yes", "--undo-file", "undo.json"],
        || Fate::Answer(429),
    )
    .await;
    change(
        &mut stack.app,
        "hr-sync",
        "u1001",
        json!({"lockedOut": true}),
    )
    .await;
    change(
        &mut stack.app,
        "helpdesk",
        "u0",
        json!({"phoneNumber": "1"}),
    )
    .await;

    let run = stack
        .update(stack.read("undo.json"), &["--yes"])
        .await
        .expect_failure("2 records failed");
    assert!(
        run.stdout.contains("u1001: expect.runId is out of date"),
        "{run:?}"
    );
    let mut locked = fields(&stack.app).await;
    locked.retain(|user| user["lockedOut"] == true);
    assert_eq!(
        locked
            .iter()
            .map(|user| user["userName"].clone())
            .collect::<Value>(),
        json!(["u0", "u1001"])
    );
}

#[tokio::test]
async fn a_run_that_is_killed_and_started_again_has_one_undo_file_and_one_selection() {
    let stack = Stack::with_users(1100).await;
    let before = fields(&stack.app).await;
    let file = csv(
        "userName,lockedOut",
        (0..1100).map(|n| format!("u{n},true")),
    );
    let flags = ["--yes", "--undo-file", "undo.json"];
    kill_at_second_write(&stack, &file, &flags, || Fate::Answer(429)).await;
    let run = stack.update(&file, &flags).await;
    assert!(
        run.succeeded() && run.stdout.ends_with("\n100 users changed.\n"),
        "{run:?}"
    );

    let id = run
        .stderr
        .split_once("--request ")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap();
    assert_eq!(stack.app.history(&["--request", id]).await.len(), 1100);
    go_back(&stack, &run).await.expect_success();
    assert_eq!(fields(&stack.app).await, before);
    assert!(!stack.update(&file, &["--yes"]).await.stderr.contains(id));
}

#[tokio::test]
async fn a_named_file_must_be_writable_the_default_need_not_and_an_earlier_one_is_kept() {
    let stack = Stack::with_users(2).await;
    stack
        .update(phones(1), &["--yes", "--undo-file", "absent/undo.json"])
        .await
        .expect_failure("nothing was sent");
    stack
        .update(phones(1), &["--yes", "--undo-file", "input"])
        .await
        .expect_failure("would overwrite the input");
    assert_eq!(stack.gateway.take_writes().len(), 0);

    std::fs::write(stack.path("undo.json"), "earlier").unwrap();
    stack
        .update(phones(1), &["--yes", "--undo-file", "undo.json"])
        .await
        .expect_success();
    assert_eq!(stack.read("undo.json.1"), "earlier");
    assert_private(&stack.path("undo.json"));

    let run = stack
        .update(phones(2), &["--yes", "--data", "input/data"])
        .await;
    assert!(
        run.succeeded()
            && run
                .stderr
                .contains("warning: going on without an undo file"),
        "{run:?}"
    );
}

#[tokio::test]
async fn what_has_left_the_catalog_is_named_and_does_not_stop_the_rest_going_back() {
    let leaver = json!({"lockedOut": true, "departmentId": "OLD", "roles": roles(&["Close:Gone", "Close:CloseAdmin"])});
    let stack = Stack::new(
        &with(directory(0), json!({"users": [with(user(0), leaver)]})),
        &[],
    )
    .await;
    let run = stack
        .update(
            "userName,lockedOut,departmentId,roles\nu0,false,ENG,Close:Admin\n",
            &["--yes"],
        )
        .await;
    assert!(
        run.stderr
            .contains("no longer in the catalog: departmentId OLD, roles Close:Gone."),
        "{run:?}"
    );
    assert!(!run.stderr.contains("every change"), "{run:?}");
    go_back(&stack, &run).await.expect_success();
    let user = stack.app.table.user("u0").await;
    assert_eq!(
        json!([user["lockedOut"], user["departmentId"], user["roles"]]),
        json!([true, null, ["Close:CloseAdmin"]])
    );
}

#[tokio::test]
async fn an_undo_file_names_those_who_get_access_again() {
    let stack = Stack::with_users(2).await;
    let run = stack
        .update("userName,lockedOut\nu0,yes\nu1,yes\n", &["--yes"])
        .await;
    assert!(!run.stderr.contains("access again"), "{run:?}");
    let undone = go_back(&stack, &run).await;
    assert!(
        undone
            .stderr
            .contains("so check each of them:\n  u0: is unlocked\n  u1: is unlocked\n"),
        "{undone:?}"
    );
}

#[cfg(unix)]
#[tokio::test]
async fn a_record_that_fails_for_a_retired_role_points_to_undo_which_takes_the_access_back() {
    let users = each(25, |n| {
        with(user(n), crate::usersctl::history::role("Admin"))
    });
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let file = csv(
        "userName,roles",
        (0..25).map(|n| format!("u{n},Close:CloseAdmin")),
    );
    let run = stack.update(file, &["--yes"]).await;
    let catalog = json!({"catalog": {"roles": {"Close": ["CloseAdmin"]}}});
    stack.app.import(catalog.to_string()).await.expect_success();

    let failed = go_back(&stack, &run)
        .await
        .expect_failure("25 records failed")
        .stdout;
    assert!(
        (0..25).all(|n| failed.contains(&format!(", u{n}: "))),
        "{failed}"
    );
    let advice = failed
        .lines()
        .find(|line| line.contains("usersctl undo"))
        .unwrap();
    let records = run_in_shell(&stack, advice).await.expect_success();
    stack.update(records, &["--yes"]).await.expect_success();
    assert_eq!(stack.column("roles").await, each(25, |_| json!(null)));
}

#[tokio::test]
async fn an_undo_file_that_is_out_of_date_leads_to_the_flags_that_send_it() {
    let users = each(3, |n| {
        with(user(n), crate::usersctl::history::role("Admin"))
    });
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let before = fields(&stack.app).await;
    let file = csv("userName,roles", (0..3).map(|n| format!("u{n},(none)")));
    let first = stack.update(file, &["--yes"]).await;
    let second = stack.update(phones(3), &["--yes"]).await;
    go_back(&stack, &second).await.expect_success();

    let failed = go_back(&stack, &first)
        .await
        .expect_failure("3 records failed")
        .stdout;
    assert!(
        failed.contains("\n  3  The user has changed")
            && failed.contains("what it would overwrite"),
        "{failed}"
    );
    let command = failed
        .lines()
        .find_map(|line| line.trim().strip_prefix("usersctl update"))
        .unwrap();
    assert!(command.ends_with(" --ignore expect.version --ignore expect.runId"));
    let words: Vec<&str> = command.split_whitespace().collect();
    let run = Run::of(stack.command(&[&["update", "--yes"], &words[..]].concat())).await;
    assert!(
        run.succeeded() && run.stderr.contains("get access again"),
        "{run:?}"
    );
    assert_eq!(fields(&stack.app).await, before);

    // The id still counts, and nothing else can be left out of JSON.
    let other =
        json!({"userName": "u0", "lockedOut": true, "expect": {"id": "id-1", "version": 1}});
    let run = stack
        .update(other.to_string(), &["--ignore", "expect.version"])
        .await;
    assert!(run.stdout.contains("expect.id does not match") && !run.stdout.contains("out of date"));
    let run = stack
        .update(other.to_string(), &["--ignore", "expect.id"])
        .await;
    run.expect_failure("Only expect.version and expect.runId");
}

#[tokio::test]
async fn the_hint_for_undo_names_the_table() {
    let stack = Stack::with_users(1).await;
    stack.write(
        "undo.json",
        include_str!("../../released_formats/undo-file-1.json").replace("Last", "Other"),
    );
    let mut command = stack.command(&["update", "undo.json", "--dry-run"]);
    command
        .env_remove("ACCESS_TOKEN")
        .envs(App::variables(&stack.app.proxy));
    let stdout = Run::of(command).await.stdout;
    assert!(
        stdout.contains("usersctl undo --request k3TQx81mZd --table users-test\n"),
        "{stdout}"
    );
}

#[tokio::test]
async fn values_that_an_answer_had_no_room_for_are_asked_for_again() {
    let names = each(40, |n| json!(format!("{n}{}", "r".repeat(200))));
    let roles = each(40, |n| json!({"type": "Close", "value": names[n]}));
    let users = each(400, |n| with(user(n), json!({"roles": roles})));
    let stack = Stack::new(
        &json!({"catalog": {"roles": {"Close": names}}, "users": users}),
        &[],
    )
    .await;
    let before = fields(&stack.app).await;
    let file = csv(
        "userName,roles,email",
        (0..400).map(|n| format!("u{n},(none),{}", email(if n < 2 { 1 - n } else { n }))),
    );
    let run = stack.update(file, &["--yes"]).await;
    assert!(
        stack
            .gateway
            .take_requests()
            .iter()
            .filter(|sent| !sent.is_write())
            .count()
            > 8
    );
    go_back(&stack, &run).await.expect_success();
    assert!(fields(&stack.app).await == before);
}

#[tokio::test]
async fn on_an_older_stack_it_works_says_what_is_missing_and_refuses_what_would_be_ignored() {
    let stack = Stack::with_users(2).await;
    stack.gateway.intercept(|sent| {
        let is_new = ["showValues", "strict", "maxChanges", "runId"]
            .iter()
            .any(|name| sent.query.contains(name));
        if is_new {
            Fate::RefuseQuery
        } else {
            Fate::Forward
        }
    });
    let grant = "userName,addRoles\nu0,Close:Admin\n";
    let record = json!({"userName": "u0", "RemoveRoles": roles(&["Close:Admin"])}).to_string();
    let cases: [(&str, &[&str], &str); 5] = [
        (grant, &[], "does not support addRoles and removeRoles"),
        (&record, &[], "does not support addRoles and removeRoles"),
        (&phones(2), &["--strict"], "does not support --strict"),
        (
            &phones(2),
            &["--undo-file", "undo.json"],
            "does not support --undo-file",
        ),
        (
            &phones(2),
            &["--max-changes", "1"],
            "would change 2 users, and the limit is 1",
        ),
    ];
    for (file, flags, complaint) in cases {
        stack
            .update(file, &[&["--yes"], flags].concat())
            .await
            .expect_failure(complaint);
    }
    assert_eq!(stack.gateway.take_writes().len(), 0);

    let run = stack
        .update(phones(2), &["--yes", "--max-changes", "2"])
        .await;
    assert!(
        run.stderr
            .contains("cannot show old and new values, and no undo file is saved"),
        "{run:?}"
    );
    assert!(run.expect_success().ends_with("2 users changed.\n"));
}
