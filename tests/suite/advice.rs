//! When `usersctl` stops, or leaves something out, it names the real cause and a remedy that works.

use serde_json::json;

use crate::{absent::absent, causes::error_with_message, support::*, update::csv};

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

#[cfg(unix)]
#[tokio::test]
async fn a_sign_in_that_ends_during_a_run_stops_it_and_says_to_sign_in_again() {
    let stack = Stack::with_users(2).await;
    // These keys are already due for renewal, so the SDK asks for them before each call.
    let keys = json!({
        "Version": 1, "AccessKeyId": "test", "SecretAccessKey": "test", "SessionToken": "test",
        "Expiration": "2020-01-01T00:00:00Z",
    });
    stack.write("config", "[default]\ncredential_process = /bin/cat keys\n");
    let ends_after: [(fn(&Call) -> bool, &[&str]); 3] = [
        (
            |call| call.operation == "BatchGetItem",
            &["update", "input", "--yes"],
        ),
        (|call| call.mentions("USER#"), &["update", "input", "--yes"]),
        (|call| call.operation == "DescribeTable", &["verify"]),
    ];
    stack.write("input", PHONE_AND_LOCK);
    for (is_last_call, arguments) in ends_after {
        stack.write("keys", keys.to_string());
        let keys_file = stack.path("keys");
        stack
            .app
            .proxy
            .intercept_first(is_last_call, |call| async move {
                std::fs::remove_file(keys_file).unwrap();
                call.forward().await
            });
        let mut command = stack.command(arguments);
        command
            .envs(App::variables(&stack.app.proxy))
            .env("AWS_CONFIG_FILE", "config")
            .env("PATH", "/bin:/usr/bin");
        for variable in ["ACCESS_TOKEN", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"] {
            command.env_remove(variable);
        }
        let run = Run::of(command).await.expect_failure("sign in again");
        for wrong in ["trying again", "AWS_PROFILE", "not confirmed"] {
            assert!(!run.stderr.contains(wrong), "{run:?}");
        }
    }
    assert_eq!(stack.column("version").await, json!([1, 1]));
}

#[tokio::test]
async fn a_call_that_dynamodb_times_out_is_made_again() {
    let is_read: fn(&Call) -> bool = |call| call.mentions("USER#");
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
async fn a_row_filter_that_matches_no_row_is_quoted_with_the_columns_values() {
    let stack = Stack::with_users(3).await;
    let file = "userName,firstName,lastName,displayName,email,Decision,Active,Kind\n\
                u0,A,B,C,u0@example.com,Keep,0.0,\n\
                u1,A,B,C,u1@example.com,Pending,1.0,\n\
                u2,A,B,C,u2@example.com,Keep,1.0,Temp\n";
    let filters = ["Decision=Keep,Pending", "Active=0", "Kind=temp"];
    let flags = filters.map(|filter| ["--ignore-rows", filter]).concat();
    let strict = [&flags[..], &["--strict", "--dry-run"]].concat();
    let previewed = stack.update(file, &strict).await.expect_success();
    let imported = stack.app.import_with(file, &flags).await;
    for said in [&previewed, &imported.stderr] {
        let notes = "--ignore-rows 'Decision=Keep,Pending' matches no row, so it leaves nothing \
                     out. That column holds \"Keep\", \"Pending\". To leave out several texts, \
                     repeat --ignore-rows for each.\n\
                     --ignore-rows 'Active=0' matches no row, so it leaves nothing out. That \
                     column holds \"0.0\", \"1.0\".\n\
                     Left out 1 row, by --ignore-rows.\n";
        assert!(said.contains(notes), "{said}");
    }
    imported.expect_success();
}

#[tokio::test]
async fn an_ignored_column_that_may_be_about_access_gets_its_own_note() {
    let stack = Stack::with_users(2).await;
    for (header, cells, is_noted) in [
        ("AD Account Disabled", ["yes", "no"], true),
        ("Okta Suspended", ["TRUE", ""], true),
        ("Finance Roles to Remove", ["Close:Admin", ""], true),
        ("Finance Roles", ["Close:Admin", "(none)"], true),
        ("AD Account Disabled", ["2025-03-31", "2024-01-01"], false),
        ("Disabled Veteran", ["yes", "no"], false),
        ("Job Role", ["Clerk", "Buyer"], false),
    ] {
        let file = format!("userName,{header}\nu0,{}\nu1,{}\n", cells[0], cells[1]);
        let run = stack.update(file, &["--strict", "--ignore-unknown"]).await;
        let stdout = run.expect_success();
        let note = format!("\n\"{header}\" is not read, so it changes nobody's access.\n");
        assert_eq!(stdout.contains(&note), is_noted, "{stdout}");
    }
}

#[tokio::test]
async fn na_is_a_placeholder_only_in_capitals_as_a_phone_number_or_a_middle_name() {
    let stack = Stack::with_users(1).await;
    let strict = ["--strict", "--yes"];
    for file in [
        "userName,phoneNumber\nu0,NA\n",
        "userName,middleName\nu0,NA\n",
        r#"[{"userName": "u0", "name": {"middleName": "NA"}}]"#,
    ] {
        let run = stack.update(file, &strict).await.expect_failure("failed");
        assert!(run.stdout.contains("looks like a placeholder"), "{run:?}");
    }
    let names = "userName,firstName,middleName,lastName,displayName\nu0,NA,Na,NA,NA\n";
    stack.update(names, &strict).await.expect_success();
    let meant = [&strict[..], &["--value", "middleName:NA=NA"]].concat();
    let file = "userName,middleName\nu0,NA\n";
    stack.update(file, &meant).await.expect_success();
    let user = stack.app.table.user("u0").await;
    assert_eq!([&user["middleName"], &user["lastName"]], ["NA", "NA"]);
}

/// What `update` and `absent` say when they refuse a file.
async fn refusals(stack: &Stack, file: &str, flags: &[&str], cause: &str) -> [String; 2] {
    let runs = [
        stack.update(file, flags).await,
        absent(stack, &[file.as_bytes()], flags).await,
    ];
    runs.map(|run| run.expect_failure(cause).stderr)
}

#[tokio::test]
async fn a_file_whose_first_row_names_a_user_is_told_to_add_a_header() {
    let stack = Stack::with_users(2).await;
    let cause = "row 1 names the user \"u0\". Add a header row";
    let cases: [(&str, &[&str]); 4] = [
        ("u0\nu1\n", &[]),
        ("7;U0;\n8;u1;Clerk\n", &[]),
        ("u0,Clerk\nu1,Clerk\n", &["--ignore-unknown"]),
        ("u0\nu1\n", &["--map", "HEADER=userName"]),
    ];
    for (file, flags) in cases {
        for said in refusals(&stack, file, flags, cause).await {
            assert!(
                said.contains("If it is the header, name the column"),
                "{said}"
            );
        }
    }

    let titled = "Run by,u0\nAccount,Job\nu1,Clerk\n";
    refusals(&stack, titled, &[], "--header-row").await;
    refusals(&stack, titled, &["--header-row", "2"], "--map").await;
    refusals(&stack, "Account\nu0\n", &[], "--map").await;
}

#[tokio::test]
async fn a_header_with_a_column_that_is_named_like_a_user_is_told_to_map_its_names() {
    let admin = with(user(1), json!({"userName": "admin"}));
    let stack = Stack::new(&with(directory(0), json!({"users": [user(0), admin]})), &[]).await;
    let advised = ["--map", "Account=userName", "--ignore-unknown", "--dry-run"];
    for (header, is_plainly_header) in [("Account,Email,Admin", true), ("Account,Job,Admin", false)]
    {
        let file = format!("{header}\nu0,,no\n");
        for said in refusals(&stack, &file, &[], "--map").await {
            assert_eq!(said.contains("no header"), !is_plainly_header, "{said}");
        }
        stack.update(&file, &advised).await.expect_success();
    }
}

#[tokio::test]
async fn a_value_that_is_a_fields_name_does_not_make_its_row_the_header() {
    let stack = Stack::with_users(3).await;
    let table =
        "Account,Key,State,Contact\nu0,hunter0,WA,Post\nu1,hunter1,ID,Post\nu2,hunter2,OR,Post\n";
    for (file, header_row) in [
        (table.to_owned(), 1),
        (table.replace("ID,Post", "ID,ID"), 1),
        (table.replace("ID,Post", "ID,Email"), 1),
        (table.replace("OR,Post", "OR,Post,stray"), 1),
        (format!("Staff\nPrinted,Monday\n{table}"), 3),
        (
            format!(
                "A,title,as,wide\n{}",
                table.replace("State,Contact", "Email,Roles")
            ),
            2,
        ),
    ] {
        let blamed = format!("row {header_row}: ");
        let imported = stack.app.import(&file).await.expect_failure(&blamed);
        for said in refusals(&stack, &file, &[], &blamed)
            .await
            .iter()
            .chain([&imported.stderr])
        {
            assert!(!said.contains("hunter"), "{said}");
        }
    }
}

#[tokio::test]
async fn a_row_filter_that_matches_no_password_shows_none() {
    let stack = Stack::with_users(1).await;
    let file = "userName,Initial Password\nu0,hunter2\n";
    let flags = ["--ignore-rows", "initial password=none"];
    for run in [
        stack.update(file, &flags).await,
        stack.app.import_with(file, &flags).await,
    ] {
        let said = run.stdout + &run.stderr;
        assert!(
            said.contains("matches no row") && !said.contains("hunter2"),
            "{said}"
        );
    }
}

#[tokio::test]
async fn a_file_whose_lines_are_each_one_cell_is_told_so() {
    let stack = Stack::with_users(2).await;
    let cause = "each line is one cell";
    for file in [
        "\"userName,lockedOut\"\n\"u0,yes\"\n\"u1,no\"\n",
        "Leavers\n\"Account;Job\"\n\"u0;\"\"Clerk, senior\"\"\"\n",
    ] {
        for said in refusals(&stack, file, &[], cause).await {
            assert!(
                !said.contains("--map") && !said.contains("--ignore"),
                "{said}"
            );
        }
        stack.app.import(file).await.expect_failure(cause);
    }
    refusals(&stack, "\"Login, short\"\nu0\nu1\n", &[], "--map").await;
}

#[tokio::test]
async fn a_limit_that_the_command_sets_is_to_be_raised_and_the_stacks_to_be_added() {
    let stack = Stack::new(&directory(3), &[("MAX_ACCESS_CHANGES", "1")]).await;
    let file = csv("userName,lockedOut", (0..3).map(|n| format!("u{n},yes")));
    let cases: [(&[&str], &str); 4] = [
        (&[], "add --max-access-changes 3"),
        (&["--max-changes", "9"], "add --max-access-changes 3"),
        (
            &["--max-access-changes", "2"],
            "raise --max-access-changes to 3",
        ),
        (
            &["--max-access-changes", "3", "--max-changes", "2"],
            "raise --max-changes to 3",
        ),
    ];
    for (flags, remedy) in cases {
        stack.update(&file, flags).await.expect_failure(remedy);
    }
}
