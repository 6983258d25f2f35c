//! What `usersctl update` says when others write too, and its file of failures.

use serde_json::{Value, json};

use crate::{support::*, usersctl::update::preview_and_write::phones};

/// Someone changes u0 just before the function's nth read of users.
fn edit_before_read(stack: &Stack, nth: usize, attribute: &'static str, value: Value) {
    let reads = std::sync::atomic::AtomicUsize::new(0);
    stack.app.proxy.intercept(move |call| {
        let is_read = call.operation == "BatchGetItem" && call.mentions("USER#u0");
        let is_due = is_read && reads.fetch_add(1, std::sync::atomic::Ordering::SeqCst) + 1 == nth;
        let value = value.clone();
        async move {
            if is_due {
                call.table.set("USER#u0", attribute, value).await;
                call.table
                    .set("USER#u0", "version", json!({"N": "7"}))
                    .await;
            }
            call.forward().await
        }
    });
}

#[tokio::test]
async fn a_row_whose_answer_was_lost_and_whose_user_has_changed_since_is_unconfirmed() {
    let stack = Stack::with_users(1).await;
    let mut fates = vec![Fate::Forward, Fate::Forward, Fate::LoseReply].into_iter();
    stack
        .gateway
        .intercept(move |_| fates.next().unwrap_or(Fate::Forward));
    edit_before_read(&stack, 3, "phoneNumber", json!({"S": "theirs"}));
    let run = stack
        .update(phones(1), &["--yes"])
        .await
        .expect_failure("Someone must look");
    assert!(
        run.stdout
            .ends_with("0 users changed, 1 sent but not confirmed.\n"),
        "{run:?}"
    );
    assert!(
        run.stdout.contains("so it may have been written"),
        "{run:?}"
    );
}

#[tokio::test]
async fn a_user_locked_since_the_preview_is_named_and_stays_locked_by_the_failures_file() {
    let record = json!({"userName": "u0", "phoneNumber": "1", "lockedOut": false}).to_string();
    let sheet = "userName,phoneNumber,lockedOut\nu0,1,false\n";
    for (file, limit) in [(sheet, "0"), (sheet, "9"), (&record, "9")] {
        let stack = Stack::with_users(1).await;
        edit_before_read(&stack, 2, "lockedOut", json!({"BOOL": true}));
        let run = stack
            .update(
                file,
                &["--yes", "--failures", "failed", "--max-failures", limit],
            )
            .await;
        let run = run.expect_failure("1 user changed since the preview: u0. Someone must look");
        assert!(
            !run.stderr.contains("same command") && !run.stderr.contains("send that"),
            "{run:?}"
        );

        let again = stack
            .update(stack.read("failed"), &["--yes"])
            .await
            .expect_failure("failed");
        assert!(
            again.stdout.contains("expect.version is out of date"),
            "{again:?}"
        );
        assert_eq!(stack.app.table.user("u0").await["lockedOut"], true);
    }
}

#[tokio::test]
async fn the_failures_file_is_private_and_holds_no_password() {
    let stack = Stack::with_users(0).await;
    let record = json!({"userName": "u9", "Password": "hunter2", "login": {"password": "hunter2"}, "note": "kept"});
    for (file, flags) in [
        (record.to_string(), vec![]),
        (
            "userName,Initial Password,Note\nu9,hunter2,kept\n".to_owned(),
            vec!["--ignore-unknown"],
        ),
    ] {
        std::fs::write(stack.path("failed"), "last night's").unwrap();
        stack
            .update(file, &[flags, vec!["--failures", "failed"]].concat())
            .await
            .expect_failure("fix failed");
        let failed = stack.read("failed");
        assert!(
            failed.contains("kept") && !failed.contains("hunter2"),
            "{failed}"
        );
        assert_private(&stack.path("failed"));
    }
}

#[tokio::test]
async fn the_failures_file_never_replaces_its_own_input_and_never_outlives_a_failed_run() {
    let stack = Stack::with_users(1).await;
    std::fs::write(stack.path("failed"), phones(1)).unwrap();
    let mut command = stack.command(&[
        "update",
        "-",
        "--url",
        &stack.gateway.url,
        "--failures",
        "failed",
    ]);
    command.stdin(std::fs::File::open(stack.path("failed")).unwrap());
    Run::of(command)
        .await
        .expect_failure("would overwrite the input");
    assert_eq!(stack.read("failed"), phones(1));

    stack.gateway.intercept(|_| Fate::Answer(401));
    for (file, complaint) in [
        (phones(1), "the preview failed"),
        (String::new(), "it is empty"),
    ] {
        std::fs::write(stack.path("failed"), "last night's").unwrap();
        stack
            .update(file, &["--failures", "failed"])
            .await
            .expect_failure(complaint);
        assert!(!stack.path("failed").exists());
    }
}

#[tokio::test]
async fn the_totals_are_printed_even_if_the_failures_file_cannot_be_written_afterwards() {
    let stack = Stack::with_users(1).await;
    let path = stack.path("failed");
    stack.gateway.intercept(move |sent| {
        if sent.is_write() {
            std::fs::remove_file(&path).unwrap();
            std::fs::create_dir(&path).unwrap();
        }
        Fate::Forward
    });
    let run = stack
        .update(phones(1), &["--yes", "--failures", "failed"])
        .await;
    let run = run
        .expect_failure("cannot write failed")
        .expect_failure("To put back every change");
    assert!(run.stdout.ends_with("1 user changed.\n"), "{run:?}");
}

#[tokio::test]
async fn on_a_named_table_it_says_before_asking_that_the_stacks_limits_do_not_apply() {
    let stack = Stack::with_users(1).await;
    std::fs::write(stack.path("input"), phones(1)).unwrap();
    let mut command = stack.command(&["update", "input"]);
    command
        .env_remove("ACCESS_TOKEN")
        .envs(App::variables(&stack.app.proxy));
    Run::of(command)
        .await
        .expect_failure("the stack's limits do not apply")
        .expect_failure("add --yes");
}
