//! `usersctl update`, from the preview to the last retry.

use serde_json::json;

use crate::support::*;

pub fn csv(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter()
        .fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

pub fn phones(users: usize) -> String {
    csv(
        "userName,phoneNumber",
        (0..users).map(|n| format!("u{n},555-0100")),
    )
}

const MIXED: &str = "User Name,Phone Number,roles,locked_out,email
u0,555-0100,Close:Admin; journalentry:preparer,,
u1,,,YES,

u2,(none),(none),0,u2@example.com
u9,,,,
u3,,,,u2@example.com
";

#[tokio::test]
async fn it_previews_and_then_sends_only_the_changed_rows_pinned() {
    let stack = Stack::with_users(4).await;
    let preview = "5 rows: 2 to change, 1 unchanged, 2 failing.
A blank cell keeps the stored value; (none) clears it.

Fields:
  1  lockedOut
  1  phoneNumber
  1  roles

Values:
  row 2, u0: phoneNumber: (none) → 555-0100

Access of 2 users:
  row 2, u0: gains Close:Admin, gains JournalEntry:Preparer
  row 3, u1: is locked out

Failures:
  row 6, u9: userName does not match any user.
  row 7, u3: email u2@example.com is also requested in row 5, for \"u2\".

";
    assert_eq!(
        stack
            .update(MIXED, &[])
            .await
            .expect_failure("add --yes to write")
            .stdout,
        preview
    );
    let dry = stack
        .update(MIXED, &["--dry-run", "--yes"])
        .await
        .expect_failure("2 rows failed");
    assert_eq!(
        dry.stdout,
        format!("{preview}This was a dry run, so nothing was written.\n")
    );
    assert_eq!(stack.gateway.take_writes().len(), 0);

    let run = stack
        .update(MIXED, &["--yes"])
        .await
        .expect_failure("2 rows failed");
    assert_eq!(
        run.stdout,
        format!("{preview}Request request-1 changed 2 users.\n2 users changed, 2 failed.\n")
    );
    let roles =
        json!([{"type": "Close", "value": "Admin"}, {"type": "journalentry", "value": "preparer"}]);
    let sent = json!([
        {"userName": "u0", "phoneNumber": "555-0100", "roles": roles, "expect": {"id": "id-0", "version": 1}},
        {"userName": "u1", "lockedOut": true, "expect": {"id": "id-1", "version": 1}},
    ]);
    assert_eq!(
        stack
            .gateway
            .take_writes()
            .iter()
            .map(Sent::records)
            .collect::<Vec<_>>(),
        [sent]
    );
}

#[tokio::test]
async fn a_user_changed_since_the_preview_is_left_alone_and_counts_against_max_failures() {
    for (flags, outcome, phone) in [
        (vec![], "1 user changed, 1 failed.\n", json!("555-0100")),
        (
            vec!["--max-failures", "0"],
            "0 users changed, 1 failed, 1 not written.\n",
            json!(null),
        ),
    ] {
        let stack = Stack::with_users(2).await;
        stack.app.proxy.intercept_first(
            |call| call.mentions("USER#"),
            |call| async move {
                let previewed = call.forward().await;
                call.table
                    .set("USER#u0", "version", json!({"N": "2"}))
                    .await;
                previewed
            },
        );
        let run = stack
            .update(phones(2), &[&["--yes"], flags.as_slice()].concat())
            .await;
        assert!(
            !run.succeeded()
                && run
                    .stdout
                    .contains("row 2, u0: expect.version is out of date"),
            "{run:?}"
        );
        assert!(run.stdout.ends_with(outcome), "{run:?}");
        assert_eq!(stack.app.table.user("u0").await["phoneNumber"], json!(null));
        assert_eq!(stack.app.table.user("u1").await["phoneNumber"], phone);
    }
}

#[tokio::test]
async fn limits_count_over_the_whole_file() {
    let stack = Stack::new(&directory(2002), &[("MAX_ACCESS_CHANGES", "2")]).await;
    let file = csv(
        "userName,lockedOut",
        (0..2004).map(|n| format!("u{n},{}", n % 1000 == 0)),
    );
    let held = stack
        .update(&file, &["--yes"])
        .await
        .expect_failure("the access of 3 users, and the limit is 2");
    assert!(
        held.stdout.contains("Access of 3 users (the limit is 2):"),
        "{held:?}"
    );
    let flags = ["--yes", "--max-access-changes", "3", "--max-failures", "1"];
    stack
        .update(&file, &flags)
        .await
        .expect_failure("2 rows would fail, and --max-failures is 1");

    let everyone = csv("userName,lockedOut", (0..100).map(|n| format!("u{n},true")));
    let held = stack
        .update(everyone, &["--yes"])
        .await
        .expect_failure("add --max-access-changes 100");
    assert!(
        held.stdout.contains(
            "  … and 80 more; --full lists them\n\nAccess in all:\n  100  is locked out\n"
        ),
        "{held:?}"
    );
    assert_eq!(stack.gateway.take_writes().len(), 0);

    let run = stack.update(&file, &flags[..3]).await;
    assert!(
        run.stdout.ends_with("3 users changed, 2 failed.\n"),
        "{run:?}"
    );
}

#[tokio::test]
async fn rows_meet_however_far_apart_they_stand() {
    let stack = Stack::with_users(2300).await;
    let wanted = |n: usize| match n {
        // A swap, a ring and a contest for a free address, each across requests.
        0 | 2200 => 2200 - n,
        1 | 1101 => n + 1100,
        2201 => 1,
        2 | 2202 => 9000,
        // A chain that ends at a row that fails, and a claim on an address that its holder keeps.
        3 => 2202,
        4 => 2204,
        // A chain that is longer than a request, and one that runs the other way.
        10..1099 => n + 1,
        1099 => 1200,
        1200 => 9001,
        1300 => 9002,
        1301..=2199 => n - 1,
        _ => n,
    };
    let rows = (0..2300).map(|n| format!("u{n},{},{n}", email(wanted(n))));
    let file = csv(
        "userName,email,phoneNumber",
        rows.chain(["U5,,".to_owned()]),
    );
    let run = stack
        .update(file, &["--yes"])
        .await
        .expect_failure("6 rows failed");
    let failures = r#"Failures:
  row 4, u2: email u9000@example.com is also requested in row 2204, for "u2202".
  row 5, u3: email is in use by "u2202", and row 2204 does not free it.
  row 6, u4: email u2204@example.com is also requested in row 2206, for "u2204".
  row 7, u5: userName appears more than once: also in row 2302.
  row 2204, u2202: email u9000@example.com is also requested in row 4, for "u2".
  row 2302, U5: userName appears more than once: also in row 7.
"#;
    assert!(
        run.stdout
            .starts_with("2301 rows: 2295 to change, 0 unchanged, 6 failing.")
            && run.stdout.contains(failures),
        "{run:?}"
    );
    let items = stack.app.table.assert_consistent().await;
    for n in 0..2300 {
        let failed = [2, 3, 4, 5, 2202].contains(&n);
        let expected = if failed {
            json!([email(n), 1])
        } else {
            json!([email(wanted(n)), 2])
        };
        assert_eq!(
            json!([
                items[&format!("USER#u{n}")]["email"],
                items[&format!("USER#u{n}")]["version"]
            ]),
            expected,
            "u{n}"
        );
    }
}

#[tokio::test]
async fn one_email_in_more_rows_than_a_request_holds_goes_to_nobody() {
    let stack = Stack::with_users(1001).await;
    let file = csv(
        "userName,email",
        (0..1001).map(|n| format!("u{n},none@example.com")),
    );
    assert!(
        stack
            .update(file, &["--yes"])
            .await
            .stdout
            .starts_with("1001 rows: 0 to change, 0 unchanged, 1001 failing.")
    );
}

#[tokio::test]
async fn throttling_lost_replies_and_retryable_records_are_retried() {
    let stack = Stack::with_users(30).await;
    let mut fates = vec![
        Fate::Answer(429),
        Fate::LoseReply,
        Fate::Forward,
        Fate::Forward,
        Fate::Answer(502),
        Fate::Forward,
        Fate::LoseReply,
    ]
    .into_iter();
    stack
        .gateway
        .intercept(move |_| fates.next().unwrap_or(Fate::Forward));
    stack.app.proxy.intercept_first(
        |call| call.is_write() && call.mentions("USER#u0"),
        |call| async move {
            call.fail_parts(|part| {
                part.to_string()
                    .contains("USER#u0")
                    .then_some("AccessDenied")
            })
            .await
        },
    );
    let stdout = stack.update(phones(30), &["--yes"]).await.expect_success();
    let ending = "changed 29 users.\nA request whose answer was lost changed 1 user. The log has its id.\n30 users changed.\n";
    assert!(stdout.ends_with(ending), "{stdout}");
    let sizes: Vec<usize> = stack
        .gateway
        .take_writes()
        .iter()
        .map(|sent| sent.records().as_array().unwrap().len())
        .collect();
    assert_eq!(sizes, [30, 30, 1, 1]);
}

#[cfg(unix)]
#[tokio::test]
async fn after_an_expired_token_or_ctrl_c_twice_it_says_what_is_known_and_a_rerun_finishes() {
    let stack = Stack::with_users(2001).await;
    let mut writes = 0;
    stack.gateway.intercept(move |sent| {
        writes += usize::from(sent.is_write());
        if writes == 2 {
            Fate::Answer(401)
        } else {
            Fate::Forward
        }
    });
    let run = stack
        .update(phones(2001), &["--yes"])
        .await
        .expect_failure("answered 401 Unauthorized. Put a new token in ACCESS_TOKEN");
    assert!(
        run.stdout.ends_with(
            "Request request-1 changed 1000 users.\n1000 users changed, 1001 not written.\n"
        ),
        "{run:?}"
    );

    let mut writes = stack.gateway.pause_writes();
    let mut started = Started::of(stack.update_command(phones(2001), &["--yes"]));
    writes.recv().await.unwrap().release(Fate::Hang).await;
    started.press_ctrl_c();
    started.wait_until_it_says("Press Ctrl-C again").await;
    started.press_ctrl_c();
    let run = started
        .end()
        .await
        .expect_failure("Wait 60 seconds before you put anything back");
    assert!(
        run.stdout
            .ends_with("0 users changed, 1000 sent but not confirmed, 1 not written.\n"),
        "{run:?}"
    );

    stack.gateway.intercept(|_| Fate::Forward);
    stack
        .update(phones(2001), &["--yes"])
        .await
        .expect_success();
    assert!(
        stack
            .app
            .table
            .items()
            .await
            .values()
            .all(|item| item["version"].is_null() || item["version"] == 2)
    );
}

#[tokio::test]
async fn the_token_goes_only_to_a_secure_url_and_follows_no_redirect() {
    let stack = Stack::with_users(1).await;
    for (url, complaint) in [
        ("http://host.invalid/users", "must be https"),
        ("http://127.0.0.1:9/users?maxAccessChanges=9", "no query"),
    ] {
        Run::of(usersctl(&["update", "-", "--url", url]))
            .await
            .expect_usage_error(complaint);
    }
    stack.gateway.intercept(|_| Fate::Answer(307));
    stack
        .update(phones(1), &["--yes"])
        .await
        .expect_failure("follows no redirect");
    assert_eq!(stack.gateway.take_requests().len(), 1);
}

#[tokio::test]
async fn behind_a_front_that_drops_a_part_of_the_query_no_undo_file_is_offered() {
    let stack = Stack::with_users(30).await;
    stack.gateway.intercept(|_| Fate::TrimQuery);
    let cause = "drops a part of the query";
    for flag in ["--strict", "--undo-file=undo.json", "--no-email-swaps"] {
        stack
            .update(phones(30), &["--yes", flag])
            .await
            .expect_failure(cause);
    }
    assert_eq!(stack.gateway.take_writes().len(), 0);
    let run = stack.update(phones(30), &["--yes"]).await;
    assert!(run.succeeded() && run.stderr.contains(cause), "{run:?}");
    assert!(!run.stderr.contains("usersctl update"), "{run:?}");
    assert!(!stack.path(".bulk-users/undo").exists());
    assert!(stack.gateway.take_requests().len() < 30);
}

#[tokio::test]
async fn two_outputs_that_differ_in_case_are_refused_only_if_the_disk_ignores_case() {
    let stack = Stack::with_users(1).await;
    stack.write("Probe", "");
    let flags = ["--yes", "--failures", "Out.json", "--undo-file", "out.json"];
    let run = stack.update(phones(1), &flags).await;
    assert_eq!(run.succeeded(), !stack.path("probe").exists(), "{run:?}");
}

#[tokio::test]
async fn behind_a_front_that_drops_the_query_only_a_probe_that_cannot_write_is_sent() {
    let stack = Stack::with_users(1).await;
    stack.gateway.intercept(|_| Fate::DropQuery);
    let whole_record = json!([with(user(0), json!({"lockedOut": true}))]).to_string();
    for file in [whole_record, phones(9000)] {
        for flag in ["--dry-run", "--yes"] {
            let run = stack
                .update(&file, &[flag])
                .await
                .expect_failure("no write was sent")
                .expect_failure("drops the query");
            assert!(!run.stderr.contains("may have written"), "{run:?}");
            let sent = stack.gateway.take_requests();
            assert_eq!(
                sent.iter().map(Sent::records).collect::<Vec<_>>(),
                [json!([{}])]
            );
        }
    }
    assert_eq!(stack.column("version").await, json!([1]));
}

#[tokio::test]
async fn a_preview_that_loses_its_query_after_the_probe_admits_that_it_may_have_written() {
    let stack = Stack::with_users(1).await;
    for flags in [&["--yes"][..], &["--yes", "--skip-unknown-users"]] {
        let mut fates = [Fate::Forward].into_iter();
        stack
            .gateway
            .intercept(move |_| fates.next().unwrap_or(Fate::DropQuery));
        let run = stack.update(phones(1), flags).await;
        let run = run.expect_failure("error: the preview may have written");
        assert!(!run.stderr.contains("no write"), "{run:?}");
        assert_eq!(stack.gateway.take_requests().len(), 2);
    }
}

#[tokio::test]
async fn the_error_of_an_earlier_run_is_not_sent_in_any_case() {
    let stack = Stack::with_users(1).await;
    for name in ["error", "Error"] {
        stack
            .update(
                json!([{"userName": "u0", name: "old"}]).to_string(),
                &["--dry-run"],
            )
            .await
            .expect_success();
        assert_eq!(
            stack.gateway.take_requests().pop().unwrap().records(),
            json!([{"userName": "u0"}])
        );
    }
}

#[tokio::test]
async fn failed_rows_come_back_in_their_own_columns_and_can_be_sent_again() {
    let stack = Stack::with_users(3).await;
    let flags = [
        "--yes",
        "--failures",
        "failed.csv",
        "--ignore",
        "note",
        "--map",
        "Dept=departmentId",
    ];
    stack
        .update(
            "userName;Note;Dept\nu0;=1+1;HR\nu1;ok;ENG\nu2;;#N/A\n",
            &flags,
        )
        .await
        .expect_failure("fix failed.csv");
    let failed = "\u{feff}userName;Note;Dept;error\r
u0;'=1+1;HR;Invalid value for DepartmentId. Allowable values: ENG, SALES.\r
u2;;#N/A;\"departmentId is \"\"#N/A\"\", which a spreadsheet has put in place of the value. Type it again, as text.\"\r
";
    assert_eq!(stack.read("failed.csv"), failed);
    stack
        .update(failed, &flags)
        .await
        .expect_failure("2 rows failed");
    assert_eq!(stack.read("failed.csv"), failed);
    stack
        .update(
            failed.replace(";HR;", ";ENG;").replace(";#N/A;", ";ENG;"),
            &flags,
        )
        .await
        .expect_success();
    assert_eq!(
        stack.read("failed.csv"),
        "\u{feff}userName;Note;Dept;error\r\n"
    );
    stack
        .update(phones(1), &["--failures", "./input"])
        .await
        .expect_failure("would overwrite the input");
}

#[tokio::test]
async fn json_in_each_of_its_forms_is_read_and_its_failures_written_alike() {
    let stack = Stack::with_users(1).await;
    let (good, bad) = (
        json!({"userName": "u0", "lockedOut": true, "error": "old"}),
        json!({"userName": "u9"}),
    );
    let failed = json!({"userName": "u9", "error": "userName does not match any user."});
    for (file, place, failures) in [
        (
            format!("{:#}", json!([good, bad])),
            "record 2",
            json!([failed]),
        ),
        (
            json!({"catalog": {}, "users": [good, bad]}).to_string(),
            "record 2",
            json!([failed]),
        ),
        (format!("{good}\r\n\r\n{bad}\r\n"), "line 3", failed.clone()),
    ] {
        let stdout = stack
            .update(file, &["--dry-run", "--failures", "failed"])
            .await
            .stdout;
        assert!(
            stdout.contains(&format!("u0: is locked out\n\nFailures:\n  {place}, u9: ")),
            "{stdout}"
        );
        assert_eq!(
            stack.read("failed").parse::<serde_json::Value>().unwrap(),
            failures
        );
    }
    stack
        .update(format!("{good}\n{{\"a\": NaN}}"), &[])
        .await
        .expect_failure("line 2, column 7");
    assert!(
        stack
            .update("[]", &[])
            .await
            .expect_success()
            .ends_with("There is nothing to change.\n")
    );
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

#[tokio::test]
async fn a_dash_reads_standard_input() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = usersctl(&["update", "-", "--yes"]);
    let example =
        std::fs::File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/changes.csv")).unwrap();
    command.current_dir(folder.path()).stdin(example);
    let stdout = Run::of(command).await.expect_success();
    assert!(
        stdout.ends_with("changed 2 users.\n2 users changed.\n"),
        "{stdout}"
    );
}
