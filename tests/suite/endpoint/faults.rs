//! A table that fails, throttles, hangs or loses replies. `App::put` checks each answer against it.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::support::*;

const MAYBE: &str =
    "The write was sent but not confirmed, so it may have gone through. Send this record again.";
const OUT_OF_TIME: &str = "Time ran out before this record was written. Send it again.";
const UNAVAILABLE: &str =
    "The user directory is unavailable, and this record was not written. Send it again later.";
const REFUSED: &str = "The user directory refused to store this user as invalid.";
/// Only where no call has to succeed before it, which a slow machine could not promise.
const SHORT_DEADLINE: Duration = Duration::from_secs(4);

/// Three users changed in place, and three who move to new addresses.
fn both_kinds_of_write() -> [Value; 2] {
    [each(3, with_phone), each(3, |n| taking(n, n + 10))]
}

#[tokio::test]
async fn all_1000_records_succeed_when_30_percent_of_calls_fail() {
    let mut app = App::with_users(1000).await;
    app.proxy.be_flaky(0.3, 1);
    let record = |n| match n {
        0..300 => with_phone(n),
        300..600 => taking(n, n + 1000),
        600..700 => taking(n, n ^ 1),
        700..750 => taking(n, 700 + (n + 1) % 50),
        _ => taking(n, n + 1),
    };
    let answer = app.put(each(1000, record)).await;
    answer.assert_all_succeeded();
    assert_eq!(app.function.logged("user changed").len(), 1000);
    assert_eq!(app.function.logged("user possibly changed").len(), 0);
}

#[tokio::test]
async fn a_table_at_its_capacity_is_waited_for_rather_than_stormed() {
    let mut app = App::with_users(1000).await;
    // The bucket starts empty, so it throttles however slow this machine is. A cancelled call costs
    // too.
    let bucket = Mutex::new((None::<Instant>, 0.0_f64));
    let throttled = Arc::new(AtomicUsize::new(0));
    let count = throttled.clone();
    app.proxy.intercept(move |call| {
        let mut admitted = true;
        if call.is_write() {
            let (last, units) = &mut *bucket.lock().unwrap();
            let earned = last
                .replace(Instant::now())
                .map_or(0.0, |last| last.elapsed().as_secs_f64() * 4000.0);
            *units = (*units + earned).min(4000.0) - 2.0 * call.parts().len() as f64;
            admitted = *units >= 0.0;
            *units = units.max(0.0);
        }
        count.fetch_add(usize::from(!admitted), SeqCst);
        async move {
            call.fail_parts(|_| (!admitted).then_some("ThrottlingError"))
                .await
        }
    });
    app.put(each(1000, |n| taking(n, n + 1000)))
        .await
        .assert_all_succeeded();
    let (throttled, writes) = (throttled.load(SeqCst), app.proxy.take_writes().len());
    assert!(
        throttled > 0 && throttled <= writes - throttled,
        "{throttled} of {writes} writes were throttled"
    );
}

#[tokio::test]
async fn a_lost_reply_changes_neither_the_answer_nor_the_audit() {
    for records in both_kinds_of_write()
        .into_iter()
        .chain([each(3, |n| taking(n, (n + 1) % 3))])
    {
        let (mut calm, mut lossy) = (App::with_users(3).await, App::with_users(3).await);
        lossy.proxy.intercept(|call| async move {
            let reply = call.forward().await;
            if call.is_write() {
                Reply::Dropped
            } else {
                reply
            }
        });
        assert_eq!(lossy.put(records.clone()).await, calm.put(records).await);
        let audit = |app: &App| {
            let mut lines = app.function.logged("user changed");
            lines.sort_by_key(Value::to_string);
            lines
        };
        assert_eq!((audit(&lossy).len(), audit(&lossy)), (3, audit(&calm)));
    }
}

/// Makes the first write, lets `rivals` other writes follow it, and then loses its reply.
async fn overtaken(rivals: usize) -> (App, Answer) {
    let mut app = App::with_users(1).await;
    let mut rival = app.instance(&[]).await;
    app.proxy.intercept_first_write(move |call| async move {
        call.forward().await;
        for n in 0..rivals {
            rival
                .invoke(&event(with(user(0), json!({"phoneNumber": n.to_string()}))))
                .await
                .assert_all_succeeded();
        }
        Reply::Dropped
    });
    let answer = app.function.invoke(&event(with_phone(0))).await;
    (app, answer)
}

#[tokio::test]
async fn a_lost_reply_is_recognised_after_later_writes_and_does_not_undo_them() {
    let (app, answer) = overtaken(11).await;
    assert_eq!(answer.changed(), json!([["phoneNumber"]]));
    assert_eq!(app.table.user("u0").await["phoneNumber"], "10");
    assert_eq!(app.function.logged("user changed").len(), 1);
}

#[tokio::test]
async fn a_write_too_old_to_recognise_is_logged_as_possible_and_made_again() {
    let (app, answer) = overtaken(12).await;
    assert_eq!(answer.changed(), json!([["phoneNumber"]]));
    assert_eq!(app.table.user("u0").await["phoneNumber"], "555-0100");
    assert_eq!(
        app.function.logged("user possibly changed")[0]["version"],
        2
    );
}

#[tokio::test]
async fn a_write_that_arrives_late_is_made_once() {
    let mut app = App::with_users(1).await;
    let delayed = Arc::new(Mutex::new(None::<Call>));
    app.proxy.intercept(move |call| {
        let earlier = call
            .is_write()
            .then(|| delayed.lock().unwrap().replace(call.clone()));
        async move {
            match earlier {
                Some(None) => return Reply::Dropped,
                Some(Some(earlier)) => drop(earlier.forward().await),
                None => {}
            }
            call.forward().await
        }
    });
    assert_eq!(
        app.put(json!([taking(0, 9)])).await.changed(),
        json!([["email"]])
    );
}

#[tokio::test]
async fn a_write_that_may_still_arrive_is_never_called_a_plain_failure() {
    let mut app = App::with_users(2).await;
    let mut rival = app.instance(&[]).await;
    app.proxy.intercept_first_write(move |_| async move {
        rival
            .invoke(&event(taking(1, 9)))
            .await
            .assert_all_succeeded();
        Reply::Dropped
    });
    let answer = app.put(json!([taking(0, 9)])).await;
    assert_eq!((answer.status, answer.messages()), (503, json!([[MAYBE]])));
}

#[tokio::test]
async fn a_user_that_dynamodb_refuses_fails_alone() {
    for records in both_kinds_of_write() {
        for names_the_culprit in [true, false] {
            let mut app = App::with_users(3).await;
            app.proxy.intercept(move |call| async move {
                if !names_the_culprit && call.is_write() && call.mentions("USER#u1") {
                    return Reply::error(400, "ValidationException");
                }
                call.fail_parts(|part| {
                    (call.is_write() && part.to_string().contains("USER#u1"))
                        .then_some("ValidationError")
                })
                .await
            });
            assert_eq!(
                app.put(records.clone()).await.messages(),
                json!([[], [REFUSED], []])
            );
        }
    }
}

#[tokio::test]
async fn an_item_at_the_size_limit_stops_only_those_who_wait_for_its_address() {
    let mut app = App::with_users(5).await;
    for key in ["USER#u1", "USER#u3"] {
        app.table.fill_to_the_limit(key).await;
    }
    let longer = json!({"name": {"displayName": "😀".repeat(50)}});
    let records = json!([
        taking(0, 1),
        with(taking(1, 2), longer.clone()),
        taking(2, 9),
        with(user(3), longer),
        with_phone(4)
    ]);
    assert_eq!(
        app.put(records).await.messages(),
        json!([[taken_by("u1")], [REFUSED], [], [REFUSED], []])
    );
}

#[tokio::test]
async fn a_user_that_is_always_busy_does_not_hold_back_its_neighbours() {
    let busy_with = async |reason| {
        let mut app = App::with_users(3).await;
        app.proxy.intercept(move |call| async move {
            call.fail_parts(|part| {
                (call.is_write() && part.to_string().contains("USER#u1")).then_some(reason)
            })
            .await
        });
        let answer = app.put(each(3, |n| taking(n, n + 10))).await;
        assert_eq!(answer.changed(), json!([["email"], null, ["email"]]));
        assert_eq!(answer.failures()[0]["retryable"], true);
    };
    tokio::join!(
        busy_with("TransactionConflict"),
        busy_with("ThrottlingError")
    );
}

#[tokio::test]
async fn a_damaged_or_newer_user_fails_alone() {
    let mut app = App::with_users(3).await;
    app.table
        .set("USER#u0", "lockedOut", json!({"S": "yes"}))
        .await;
    app.table
        .set("USER#u1", "formatVersion", json!({"N": "2"}))
        .await;
    let unreadable = ["userName matches a stored user that cannot be read; run usersctl verify."];
    assert_eq!(
        app.put(each(3, with_phone)).await.messages(),
        json!([unreadable, unreadable, []])
    );
}

#[tokio::test]
async fn when_writes_hang_the_answer_tells_what_was_finished() {
    let mut app = App::with_users(3).await;
    app.proxy.intercept(|call| async move {
        if call.is_transaction() {
            std::future::pending().await
        } else {
            call.forward().await
        }
    });
    let answer = app.put(json!([with_phone(0), taking(1, 9), user(7)])).await;
    let failures = json!([
        failure(json!(1), json!("u1"), "unconfirmed", None, MAYBE),
        failure(
            json!(2),
            json!("u7"),
            "userNotFound",
            Some("userName"),
            "userName does not match any user."
        ),
    ]);
    assert_eq!(
        (answer.status, &answer.body["failedResults"]),
        (200, &failures)
    );
    assert_eq!(
        app.function.logged("user possibly changed")[0]["userId"],
        "id-1"
    );
}

#[tokio::test]
async fn when_reads_hang_the_answer_is_a_503() {
    let mut app = App::with_users(2).await;
    app.proxy.intercept(|_| std::future::pending());
    let answer = app
        .put_within(
            json!([with_phone(0), with(user(1), json!({"email": ""}))]),
            SHORT_DEADLINE,
        )
        .await;
    assert_eq!(
        (answer.status, &answer.headers["retry-after"]),
        (503, &json!("5"))
    );
    assert_eq!(
        answer.messages(),
        json!([[OUT_OF_TIME], ["email is required."]])
    );
}

#[tokio::test]
async fn one_call_that_hangs_is_given_up_and_made_again() {
    let mut app = App::with_users(1).await;
    app.proxy.intercept_first_write(|_| std::future::pending());
    assert_eq!(
        app.put(json!([with_phone(0)])).await.changed(),
        json!([["phoneNumber"]])
    );
}

#[tokio::test]
async fn a_lasting_outage_is_not_retried_and_its_cause_is_logged() {
    async fn assert_gives_up(mut app: App, calls: usize, cause: &str) {
        let answer = app.function.invoke(&event(with_phone(0))).await;
        assert_eq!(
            answer.failures(),
            [failure(
                json!(0),
                json!("u0"),
                "unavailable",
                None,
                UNAVAILABLE
            )]
        );
        assert_eq!((answer.status, app.proxy.take_calls().len()), (503, calls));
        assert_eq!(app.function.logged("request cut short")[0]["cause"], cause);
    }
    assert_gives_up(App::without_table().await, 1, "the table does not exist").await;
    let no_catalog = App::with_directory(&json!({"users": [user(0)]})).await;
    assert_gives_up(
        no_catalog,
        1,
        "the table has no catalog; load one with usersctl import",
    )
    .await;

    let denied = "access to the table is denied: words of the SDK";
    for (exception, cause) in [
        ("AccessDeniedException", denied),
        (
            "ExpiredTokenException",
            "the AWS credentials have expired (ExpiredTokenException). If they come from aws login or SSO, sign in again",
        ),
    ] {
        let app = App::with_users(1).await;
        app.proxy
            .intercept(move |_| async move { Reply::error(400, exception) });
        assert_gives_up(app, 1, cause).await;
    }
    let app = App::with_users(1).await;
    app.proxy.intercept(|call| async move {
        call.fail_parts(|_| call.is_write().then_some("AccessDenied"))
            .await
    });
    assert_gives_up(app, 2, denied).await;
}

#[tokio::test]
async fn an_outage_met_while_records_are_still_being_decoded_leaves_none_unanswered() {
    let mut app = App::without_table().await;
    let answer = app.function.invoke(&event(each(1000, with_phone))).await;
    assert_eq!(
        (answer.status, answer.messages()),
        (503, each(1000, |_| json!([UNAVAILABLE])))
    );
}

#[tokio::test]
async fn a_function_killed_after_any_write_leaves_a_job_that_a_resend_finishes() {
    let records = each(140, |n| match n {
        0..30 => with_phone(n),
        30..40 => taking(n, n ^ 1),
        _ => taking(n, n + 1),
    });
    let mut whole = App::with_users(140).await;
    whole.put(records.clone()).await.assert_all_succeeded();
    for writes in 1..=whole.proxy.take_writes().len() {
        let mut app = App::with_users(140).await;
        assert!(app.kill_after(writes, &event(&records)).await);
        app.table.assert_consistent().await;
        app.put(records.clone()).await.assert_all_succeeded();
        assert!(
            app.table
                .items()
                .await
                .values()
                .all(|item| item["version"].is_null() || item["version"] == 2)
        );
    }
}

#[tokio::test]
async fn an_import_killed_after_any_write_is_finished_by_running_it_again() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, directory(60).to_string()).unwrap();
    for writes in 1..=3 {
        let app = App::with_users(0).await;
        let import = || app.usersctl(&["import", file.path().to_str().unwrap()]);
        let frozen = app.proxy.freeze_after(writes);
        let mut doomed = import()
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        frozen.notified().await;
        doomed.kill().await.unwrap();
        let made = users_with_an_entry_each(&app).await;
        app.proxy.heal();
        let summary = format!("{} created, {made} already existed, 0 failed.\n", 60 - made);
        assert!(Run::of(import()).await.expect_success().ends_with(&summary));
        assert_eq!(users_with_an_entry_each(&app).await, 60);
    }
}

async fn users_with_an_entry_each(app: &App) -> usize {
    let items = app.table.assert_consistent().await;
    let users = items.keys().filter(|key| key.starts_with("USER#")).count();
    assert_eq!(app.table.all_entries().await.len(), users);
    users
}

#[tokio::test]
async fn an_import_counts_truly_on_a_flaky_table() {
    let app = App::with_users(0).await;
    app.proxy.be_flaky(0.5, 2);
    let summary = app
        .import(json!({"users": each(300, user)}).to_string())
        .await
        .expect_success();
    assert!(
        summary.ends_with("300 created, 0 already existed, 0 failed.\n"),
        "{summary}"
    );
    assert_eq!(users_with_an_entry_each(&app).await, 300);
}

#[tokio::test]
async fn an_unreachable_table_is_unavailable_and_the_log_says_why() {
    let app = App::with_users(1).await;
    let closed = "http://127.0.0.1:9";
    let mut function = app.instance(&[("AWS_ENDPOINT_URL_DYNAMODB", closed)]).await;
    assert_eq!(
        function
            .invoke_within(&event(with_phone(0)), SHORT_DEADLINE)
            .await
            .codes(),
        json!([["unavailable"]])
    );
    let cause = function.logged("request cut short")[0]["cause"].to_string();
    assert!(
        cause.contains("could not be read before the deadline: Connection refused"),
        "{cause}"
    );
}

#[tokio::test]
async fn the_general_endpoint_variable_counts_unless_dynamodbs_own_is_set() {
    let app = App::with_users(1).await;
    for (own, general) in [
        ("", app.proxy.url.as_str()),
        (app.proxy.url.as_str(), "http://127.0.0.1:9"),
    ] {
        // Should the variable be ignored, the call stops at this proxy instead of leaving the
        // machine.
        let guard = ("HTTPS_PROXY", "http://127.0.0.1:9");
        let mut function = app
            .instance(&[
                ("AWS_ENDPOINT_URL_DYNAMODB", own),
                ("AWS_ENDPOINT_URL", general),
                guard,
            ])
            .await;
        function
            .invoke(&event(user(0)))
            .await
            .assert_all_succeeded();
    }
}

#[tokio::test]
async fn the_codes_of_failed_statements_and_actions_are_logged_once_a_call() {
    for (records, operation) in both_kinds_of_write()
        .into_iter()
        .zip(["BatchExecuteStatement", "TransactWriteItems"])
    {
        let mut app = App::with_users(3).await;
        app.proxy.intercept_first_write(|call| async move {
            call.fail_parts(|part| {
                part.to_string()
                    .contains("USER#")
                    .then_some("TransactionConflict")
            })
            .await
        });
        app.put(records).await.assert_all_succeeded();
        let logged = app.function.logged("writes failed");
        let logged: Vec<_> = logged
            .iter()
            .map(|line| json!([line["operation"], line["codes"]]))
            .collect();
        assert_eq!(logged, [json!([operation, {"TransactionConflict": 3}])]);
    }
}

#[tokio::test]
async fn no_more_is_in_flight_than_a_new_table_takes_and_less_once_it_has_throttled() {
    let mut app = App::with_users(1000).await;
    // The units in flight, and the most that there were before and after the table first throttled.
    let units = Arc::new(Mutex::new((0, [0, 0], false)));
    let shared = units.clone();
    app.proxy.intercept(move |call| {
        let units = shared.clone();
        async move {
            if !call.is_write() {
                {
                    let (_, most, has_throttled) = &mut *units.lock().unwrap();
                    *has_throttled = most[0] > 0;
                }
                return call.forward().await;
            }
            let cost = 2 * call.parts().len();
            let admits = {
                let (in_flight, most, has_throttled) = &mut *units.lock().unwrap();
                *in_flight += cost;
                let most = &mut most[usize::from(*has_throttled)];
                *most = (*in_flight).max(*most);
                *has_throttled
            };
            tokio::time::sleep(Duration::from_millis(if admits { 50 } else { 1000 })).await;
            units.lock().unwrap().0 -= cost;
            if admits {
                Reply::ok(json!({}))
            } else {
                Reply::error(400, "ThrottlingException")
            }
        }
    });
    let request = event(each(1000, |n| taking(n, n + 1000)));
    app.function.invoke(&request).await.assert_all_succeeded();
    let [before, after] = units.lock().unwrap().1;
    assert!(
        before <= 4000 && (1..=500).contains(&after),
        "{before}, {after}"
    );
}
