//! A credential helper that is slow or fails, a mistyped profile, and a token that is refused.

use futures_util::future::join_all;
use serde_json::json;
use tokio::process::Command;

use crate::support::*;

const UPDATE: &[&str] = &["update", "input", "--yes"];

/// A command whose profile gets its keys from the script `helper`.
fn with_helper(stack: &Stack, helper: &str, arguments: &[&str]) -> Command {
    // These keys are already due for renewal, so they are asked for before each call.
    let keys = json!({
        "Version": 1, "AccessKeyId": "test", "SecretAccessKey": "test", "SessionToken": "test",
        "Expiration": "2020-01-01T00:00:00Z",
    });
    stack.write("keys", keys.to_string());
    stack.write("helper", format!("echo >>calls\n{helper}\ncat keys"));
    stack.write("config", "[default]\ncredential_process = /bin/sh helper\n");
    stack.write("input", "userName,phoneNumber,lockedOut\nu0,1,\nu1,,yes\n");
    let mut command = stack.command(arguments);
    command
        .envs(App::variables(&stack.app.proxy))
        .env("AWS_CONFIG_FILE", "config")
        .env("PATH", "/bin:/usr/bin");
    for variable in ["ACCESS_TOKEN", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"] {
        command.env_remove(variable);
    }
    command
}

#[tokio::test]
async fn a_sign_in_that_ends_during_a_run_stops_it_and_says_to_sign_in_again() {
    type CallFilter = fn(&Call) -> bool;
    let ends_after: [(CallFilter, &[&str]); 3] = [
        (|call| call.operation == "BatchGetItem", UPDATE),
        (|call| call.mentions("USER#"), UPDATE),
        (|call| call.operation == "DescribeTable", &["verify"]),
    ];
    let check = async |(is_last_call, arguments)| {
        let stack = Stack::with_users(2).await;
        let command = with_helper(&stack, "", arguments);
        let keys_file = stack.path("keys");
        stack
            .app
            .proxy
            .intercept_first(is_last_call, |call| async move {
                std::fs::remove_file(keys_file).unwrap();
                call.forward().await
            });
        let run = Run::of(command).await.expect_failure("sign in again");
        for wrong in ["AWS_PROFILE", "not confirmed"] {
            assert!(!run.stderr.contains(wrong), "{run:?}");
        }
        assert!(stack.read("calls").lines().count() > 2);
        assert_eq!(stack.column("version").await, json!([1, 1]));
    };
    join_all(ends_after.map(check)).await;
}

#[tokio::test]
async fn a_helper_that_fails_once_or_is_slower_than_a_call_may_be_does_not_end_a_run() {
    let check = async |trouble| {
        let stack = Stack::with_users(2).await;
        let helper = format!("if [ $(wc -l <calls) -eq 2 ]; then {trouble}; touch survived; fi");
        let run = Run::of(with_helper(&stack, &helper, UPDATE)).await;
        assert!(
            run.succeeded() && !run.stderr.contains("DynamoDB"),
            "{run:?}"
        );
        assert_eq!(stack.column("version").await, json!([2, 2]));
        stack.path("survived").exists()
    };
    // A run that had given the slow helper up would end before it.
    assert_eq!(
        join_all(["exit 1", "sleep 9"].map(check)).await,
        [false, true]
    );
}

#[tokio::test]
async fn a_mistyped_profile_is_named_unless_variables_make_it_needless() {
    let stack = Stack::with_users(1).await;
    let mistyped = || {
        let mut command = with_helper(&stack, "", &["verify"]);
        command.env("AWS_PROFILE", "prdo");
        command
    };
    let mut without_region = mistyped();
    without_region.env_remove("AWS_REGION");
    // The machine's own role, as a container has it.
    let role = serve(|_| async {
        let keys = json!({"AccessKeyId": "test", "SecretAccessKey": "test", "Token": "test", "Expiration": "2999-01-01T00:00:00Z"});
        Some(hyper::Response::new(keys.to_string().into()))
    });
    let mut with_role = mistyped();
    with_role.env(
        "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        format!("http://{}/", role.await),
    );
    for command in [mistyped(), without_region, with_role] {
        let run = Run::of(command).await;
        run.expect_failure("profile `prdo` was not defined");
    }
    let mut with_keys = mistyped();
    with_keys.envs(aws_variables(&stack.app.proxy.url));
    Run::of(with_keys).await.expect_success();
}

#[tokio::test]
async fn a_new_token_is_advised_only_where_one_can_help() {
    let stack = Stack::with_users(1).await;
    for (changes, advice) in [
        (json!({"exp": 1000}), "Put a new token in ACCESS_TOKEN"),
        (
            json!({"typ": "Refresh"}),
            "send the access token. Put that in",
        ),
        (json!({"aud": "other"}), "The function's log has the cause"),
        (json!({"iss": "other"}), "The function's log has the cause"),
        (json!({"roles": []}), "The function's log has the cause"),
    ] {
        let mut command = stack.update_command("userName\nu0\n", &[]);
        command.env("ACCESS_TOKEN", KEY.sign(&with(claims(), changes)));
        let run = Run::of(command).await.expect_failure(advice);
        assert_eq!(
            run.stderr.contains("new token"),
            advice.contains("new token")
        );
    }
}
