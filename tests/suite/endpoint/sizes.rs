//! No body takes the function past 128 MB, or its answer past 6 MB, which `Answer` checks.

use serde_json::{Value, json};

use crate::support::*;

const BODY_LIMIT: usize = 6 * 1024 * 1024;

fn assert_within_memory(app: &App) {
    match app.function.peak_megabytes() {
        Some(peak) => assert!(peak < 128.0, "{peak} MB"),
        None => assert_ne!(std::env::consts::OS, "linux"),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(",")
}

/// The record for user `n`, with more members as JSON text.
fn user_and(n: usize, members: &str) -> String {
    user(n)
        .to_string()
        .replacen('{', &format!("{{{members},"), 1)
}

#[tokio::test]
async fn a_request_may_have_1000_records_and_6_mb() {
    let mut app = App::with_users(1).await;
    assert_eq!(app.put(each(1000, user)).await.successes().len(), 1);
    app.proxy.take_calls();
    app.function
        .invoke(&event(each(1001, user)))
        .await
        .assert_refused(
            400,
            "tooManyRecords",
            "There are 1001 records; the limit is 1000.",
        );

    let padded =
        |size: usize| event(user(0).to_string() + &" ".repeat(size - user(0).to_string().len()));
    let too_large = "The body is larger than 6 MB (6291456 bytes); send fewer records at a time.";
    app.function
        .invoke(&padded(BODY_LIMIT + 1))
        .await
        .assert_refused(413, "bodyTooLarge", too_large);
    assert_eq!(app.proxy.take_calls().len(), 0);
    app.function
        .invoke(&padded(BODY_LIMIT))
        .await
        .assert_all_succeeded();
}

#[tokio::test]
async fn a_record_past_a_limit_fails_alone_and_still_counts_as_its_user() {
    let mut app = App::with_users(5).await;
    let sized = |n, size: usize| {
        user_and(
            n,
            &format!(
                r#""notes":"{}""#,
                "a".repeat(size - user_and(n, r#""notes":"""#).len())
            ),
        )
    };
    let nested = |n, depth: usize| {
        user_and(
            n,
            &format!(
                r#""tree":{}"[[[\""{}"#,
                "[".repeat(depth - 1),
                "]".repeat(depth - 1)
            ),
        )
    };
    let records = [
        sized(0, 131_072),
        sized(1, 131_073),
        nested(2, 32),
        nested(3, 33),
        taking(3, 9).to_string(),
    ];
    let answer = app
        .function
        .invoke(&event(format!("[{}]", records.join(","))))
        .await;
    let expected = json!([
        [],
        ["The record is 131073 bytes long; the limit is 131072. Its largest field is \"notes\"."],
        [],
        [
            "The record is nested more than 32 levels deep, in \"tree\".",
            "userName appears more than once: also at index 4."
        ],
        ["userName appears more than once: also at index 3."],
    ]);
    assert_eq!(answer.messages(), expected);
    assert_eq!(answer.failures()[0]["username"], "u1");
}

#[tokio::test]
async fn hostile_shapes_are_refused_within_memory() {
    let mut app = App::with_users(1).await;
    for (body, complaint) in [
        (
            format!("[{}0]", "0,".repeat(3_000_000)),
            "There are 3000001 records",
        ),
        ("[".repeat(6_000_000), "The JSON is broken"),
        (
            user_and(
                0,
                &format!(r#""a":{}{}"#, "[".repeat(3_000_000), "]".repeat(3_000_000)),
            ),
            "bytes long",
        ),
        (
            user_and(0, &list((0..500_000).map(|n| format!(r#""{n}":0"#)))),
            "bytes long",
        ),
        (
            format!(r#"{{"userName":"a{}"}}"#, "\u{344}".repeat(3_000_000)),
            "Its largest field is \\\"userName",
        ),
        (
            format!(
                "[{}]",
                list(
                    (0..45).map(|n| user_and(n, &format!(r#""roles":[{}0]"#, "0,".repeat(60_000))))
                )
            ),
            "And 59976 more errors in roles.",
        ),
    ] {
        let answer = app.function.invoke(&event(body)).await;
        assert_eq!(answer.status, 400);
        assert!(
            answer.failures()[0].to_string().contains(complaint),
            "{}",
            answer.failures()[0]
        );
    }
    assert_within_memory(&app);
}

#[tokio::test]
async fn the_most_that_1000_records_can_say_or_be_told_fits() {
    let awkward = |n: usize| format!("{n}{}", "\u{1}".repeat(250));
    let named = |n| with(user(n), json!({"userName": awkward(n)}));
    let departments = each(3000, |n| json!(format!("DEPARTMENT-{n:04}")));
    let mut app = App::with_directory(
        &json!({"catalog": {"departments": departments}, "users": each(1000, named)}),
    )
    .await;
    let first_message = |answer: &Answer| {
        answer.failures()[0]["messages"][0]
            .as_str()
            .unwrap()
            .to_owned()
    };

    let lost = |record| with(record, json!({"departmentId": "HR"}));
    assert!(
        first_message(&app.function.invoke(&event(lost(named(0)))).await)
            .ends_with("DEPARTMENT-2998, DEPARTMENT-2999.")
    );
    let message = first_message(
        &app.function
            .invoke(&event(each(1000, |n| lost(user(n)))))
            .await,
    );
    let listed = message.matches("DEPARTMENT-").count();
    assert!(
        message.starts_with("Invalid value for DepartmentId. Allowable values: DEPARTMENT-0000, ")
    );
    assert!(
        message.ends_with(&format!(
            "DEPARTMENT-{:04} and {} more.",
            listed - 1,
            3000 - listed
        )),
        "{message}"
    );

    let unknown: Value = (0..30)
        .map(|n| (format!("{n}{}", "\"".repeat(40)), 0))
        .collect();
    let answer = app
        .function
        .invoke(&event(each(1000, |n| {
            with(with(named(n), unknown.clone()), json!({"phoneNumber": "1"}))
        })))
        .await;
    answer.assert_all_succeeded();
    assert!(
        answer.successes()[0]["warnings"]
            .as_array()
            .unwrap()
            .last()
            .unwrap()
            .as_str()
            .unwrap()
            .starts_with("And ")
    );

    let roles = each(
        100,
        |n| json!({"type": "Close", "value": format!("{n}\u{1}")}),
    );
    let answer = app
        .function
        .invoke(&event(each(1000, |n| {
            with(lost(named(n)), json!({"roles": roles}))
        })))
        .await;
    assert_eq!(answer.failures().len(), 1000);

    // The longest echo, the longest holder and a message that names it, all at once.
    let padded = |n: usize| json!({"userName": format!("{}{}", awkward(n), "\0".repeat(50)), "email": email(n + 500)});
    let thief = |n| {
        with(
            user(n),
            if n < 500 {
                padded(n)
            } else {
                json!({"userName": "\u{1}".repeat(300)})
            },
        )
    };
    let answer = app.function.invoke(&event(each(1000, thief))).await;
    assert_eq!(answer.failures().len(), 1000);
    assert_within_memory(&app);
}
