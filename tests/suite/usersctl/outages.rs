//! When the table or the stack cannot be used, `usersctl` names the cause and a remedy that works.

use serde_json::json;

use crate::support::*;

type CallFilter = fn(&Call) -> bool;

const PHONE_AND_LOCK: &str = "userName,phoneNumber,lockedOut\nu0,1,\nu1,,yes\n";

/// `update --table`, which signs its own token.
fn direct_update(stack: &Stack, file: &str) -> tokio::process::Command {
    stack.write("input", file);
    let mut command = stack.command(&["update", "input", "--yes"]);
    command
        .env_remove("ACCESS_TOKEN")
        .envs(App::variables(&stack.app.proxy));
    command
}

async fn update_directly(stack: &Stack, file: &str) -> Run {
    Run::of(direct_update(stack, file)).await
}

#[tokio::test]
async fn a_missing_table_is_named_with_its_region_which_is_to_be_checked_first() {
    let stack = Stack::with_users(1).await;
    stack.write("input", "userName\nu0\n");
    for command in ["update", "import", "absent"] {
        let mut command = stack.command(&[command, "input", "--table", "elsewhere"]);
        command
            .envs(App::variables(&stack.app.proxy))
            .env("AWS_REGION", "eu-west-1");
        Run::of(command).await.expect_failure(
            "the table elsewhere in eu-west-1 does not exist. Check the region (AWS_REGION) and \
             the profile",
        );
    }
    let run = update_directly(&stack, "userName\nu0\n").await;
    assert!(
        run.stderr
            .starts_with("Using the table users-test in us-east-1.\n"),
        "{run:?}"
    );
}

#[tokio::test]
async fn a_call_that_dynamodb_times_out_is_made_again() {
    let is_read: CallFilter = |call| call.mentions("USER#");
    for status in [400, 408] {
        let time_out = move |_| async move { Reply::error(status, "RequestTimeoutException") };
        for is_timed_out in [is_read, Call::is_write] {
            let stack = Stack::with_users(2).await;
            stack.app.proxy.intercept_first(is_timed_out, time_out);
            update_directly(&stack, PHONE_AND_LOCK)
                .await
                .expect_success();
            assert_eq!(stack.column("version").await, json!([2, 2]));
        }
        let app = App::with_users(1).await;
        app.proxy
            .intercept_first(|call| call.operation == "Scan", time_out);
        assert_eq!(app.export().await["users"][0]["userName"], "u0");
    }
}

#[tokio::test]
async fn a_table_that_cannot_be_written_stops_update_at_once_with_the_cause() {
    let denial = "User: ops is not authorized to perform: dynamodb:PartiQLUpdate";
    let disabled = "KMS key disabled error: key/1234 is disabled.";
    for (exception, message, cause) in [
        ("AccessDeniedException", denial, denial),
        ("ValidationException", disabled, "key/1234 is disabled"),
        ("ResourceNotFoundException", "", "the table does not exist"),
        ("ExpiredTokenException", "", "sign in again"),
    ] {
        let stack = Stack::with_users(2).await;
        stack.app.proxy.intercept(move |call| async move {
            if call.is_write() {
                return error_with_message(exception, message);
            }
            call.forward().await
        });
        let run = update_directly(&stack, PHONE_AND_LOCK)
            .await
            .expect_failure(&format!(
                "{cause}. Once that is fixed, run the same command"
            ));
        assert!(run.stdout.ends_with("0 users changed, 2 not written.\n"));
        for wrong in ["trying again", "catalog", "put back"] {
            assert!(!run.stderr.contains(wrong), "{run:?}");
        }

        stack.app.proxy.heal();
        let next = update_directly(&stack, "userName,phoneNumber\nu0,2\n").await;
        assert!(!next.stderr.contains("unfinished"), "{next:?}");
        next.expect_success();
    }
}

#[tokio::test]
async fn what_was_written_before_a_denial_can_be_put_back_and_the_run_can_be_finished() {
    let stack = Stack::with_users(2).await;
    stack.app.proxy.intercept(|call| async move {
        if call.is_transaction() {
            return error_with_message("AccessDeniedException", "no dynamodb:UpdateItem");
        }
        call.forward().await
    });
    let run = update_directly(&stack, PHONE_AND_LOCK)
        .await
        .expect_failure("no dynamodb:UpdateItem")
        .expect_failure("To put back every change");
    assert!(run.stdout.ends_with("1 user changed, 1 not written.\n"));

    stack.app.proxy.heal();
    let next = update_directly(&stack, PHONE_AND_LOCK).await;
    assert!(next.stderr.contains("This continues"), "{next:?}");
    next.expect_success();
    assert_eq!(stack.column("lockedOut").await, json!([false, true]));
}

#[tokio::test]
async fn a_denied_read_in_the_preview_stops_update_at_once() {
    let stack = Stack::with_users(2).await;
    stack.app.proxy.intercept(|call| async move {
        if call.mentions("USER#") {
            return error_with_message("AccessDeniedException", "no reading of users");
        }
        call.forward().await
    });
    let run = update_directly(&stack, PHONE_AND_LOCK)
        .await
        .expect_failure("no write was sent: access to the table is denied: no reading of users");
    assert!(!run.stderr.contains("trying again"), "{run:?}");
}

#[tokio::test]
async fn when_a_stack_is_unavailable_update_points_to_its_log_and_tries_again() {
    let stack = Stack::with_users(2).await;
    let reads_users = |call: &Call| call.mentions("USER#");
    stack.app.proxy.intercept_first(reads_users, |_| async {
        Reply::error(400, "AccessDeniedException")
    });
    let run = stack.update(PHONE_AND_LOCK, &["--dry-run"]).await;
    assert!(
        run.stderr.contains("The function's log has the cause"),
        "{run:?}"
    );
    run.expect_success();
}

#[tokio::test]
async fn a_refused_local_key_is_named_with_the_flag_for_another_folder() {
    let stack = Stack::with_users(2).await;
    let key = stack.path("").canonicalize().unwrap();
    let key = key.join(".bulk-users").join("signing-key.der");
    for remark in [", which this command has just made", ""] {
        let mut command = stack.update_command(PHONE_AND_LOCK, &[]);
        command.env_remove("ACCESS_TOKEN");
        Run::of(command)
            .await
            .expect_failure(&format!("signed with the key {}{remark}. ", key.display()))
            .expect_failure("name that folder with --data");
    }
}

#[tokio::test]
async fn a_table_with_no_catalog_is_named_at_once() {
    let stack = Stack::new(&json!({"users": [user(0)]}), &[]).await;
    stack.write("input", "userName\nu0\n");
    let run = stack.on_table(&["update", "input"]).await;
    assert!(
        !run.expect_failure("the table has no catalog")
            .stderr
            .contains("trying again")
    );
}
