//! `examples/send_users.py`, which `docs/guarantees.md` offers.

use serde_json::json;

use super::page::ROOT;
use crate::support::*;

#[tokio::test]
async fn the_example_client_splits_2500_records_and_sends_the_retryable_ones_again() {
    if !super::has_program("python3", &["--version"]).await {
        return eprintln!("the example client was not run, since this machine has no python3");
    }
    let stack = Stack::with_users(2500).await;
    let mut records = each(2500, |n| with(user(n), json!({"phoneNumber": "1"})));
    records[2499]["email"] = json!("nobody");
    stack.write("users.json", records.to_string());

    // A denied write ends its request, which leaves some records retryable.
    let is_last = |call: &Call| call.is_write() && call.mentions("USER#u999");
    stack.app.proxy.intercept_first(is_last, async |_| {
        Reply::error(400, "AccessDeniedException")
    });
    let mut requests = 0;
    stack.gateway.intercept(move |_| {
        requests += 1;
        if requests == 3 {
            Fate::Answer(502)
        } else {
            Fate::Forward
        }
    });

    let mut command = isolated("python3");
    command
        .arg(format!("{ROOT}/examples/send_users.py"))
        .arg(stack.path("users.json"))
        .env("PATH", std::env::var_os("PATH").unwrap())
        .env("URL", &stack.gateway.url)
        .env("ACCESS_TOKEN", KEY.sign(&claims()));
    let run = Run::of(command).await.expect_failure("");
    assert!(run.stdout.starts_with(r#"{"userName": "u2499""#), "{run:?}");
    assert!(
        run.stdout.ends_with("2499 succeeded, 1 failed.\n"),
        "{run:?}"
    );
    let phones = each(2500, |n| json!((n < 2499).then_some("1")));
    assert_eq!(stack.column("phoneNumber").await, phones);

    let sent = stack.gateway.take_requests();
    let sizes = Vec::from_iter(
        sent.iter()
            .map(|sent| sent.records().as_array().unwrap().len()),
    );
    assert!(
        matches!(sizes[..], [1000, 1..=1000, 1000, 1000, 500]),
        "{sizes:?}"
    );
}
