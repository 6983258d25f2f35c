//! Connections that die while the function is frozen.

use std::time::Duration;

use serde_json::json;

use crate::support::*;

/// A function that a large request has left with many connections.
async fn after_a_large_request() -> (App, Relay, Function) {
    let app = App::with_users(150).await;
    let relay = Relay::start(&app.proxy.url).await;
    let endpoint = ("AWS_ENDPOINT_URL_DYNAMODB", relay.url.as_str());
    let mut function = app.instance(&[endpoint]).await;
    let answer = function.invoke(&event(each(150, with_phone))).await;
    answer.assert_all_succeeded();
    assert!(relay.opened() > 3, "{}", relay.opened());
    (app, relay, function)
}

/// Changes one record, and returns how many of its calls never reached the table.
async fn calls_lost(app: &App, function: &mut Function, n: usize) -> usize {
    app.proxy.take_calls();
    let answer = function.invoke(&event(taking(n, n + 1000))).await;
    assert_eq!(answer.changed(), json!([["email"]]));
    let summary = function.logged("request finished").pop().unwrap();
    summary["calls"].as_u64().unwrap() as usize - app.proxy.take_calls().len()
}

#[tokio::test]
async fn dead_connections_cost_one_call_however_many_there_are() {
    for death in [Death::Reset, Death::Silent] {
        let (app, relay, mut function) = after_a_large_request().await;
        relay.kill_all(death);
        assert_eq!(calls_lost(&app, &mut function, 0).await, 1);
        assert_eq!(calls_lost(&app, &mut function, 1).await, 0);
    }
}

#[tokio::test]
async fn good_connections_are_used_again() {
    let (app, relay, mut function) = after_a_large_request().await;
    let opened = relay.opened();
    for n in 0..5 {
        calls_lost(&app, &mut function, n).await;
    }
    // On a slow machine, their time may have run out once.
    assert!(relay.opened() <= opened + 2, "{}", relay.opened());
}

#[tokio::test]
async fn a_connection_whose_call_the_deadline_ended_is_not_trusted() {
    let (app, relay, mut function) = after_a_large_request().await;
    relay.kill_all(Death::Silent);
    let (request, short) = (event(user(0)), Duration::from_secs(2));
    assert_eq!(function.invoke_within(&request, short).await.status, 503);
    assert_eq!(calls_lost(&app, &mut function, 0).await, 0);
}

#[tokio::test]
async fn after_30_idle_seconds_no_old_connection_is_tried() {
    let (app, relay, mut function) = after_a_large_request().await;
    relay.kill_all(Death::Silent);
    tokio::time::sleep(Duration::from_millis(30_100)).await;
    assert_eq!(calls_lost(&app, &mut function, 0).await, 0);
}
