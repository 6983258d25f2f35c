//! Events, routes and the query.

use serde_json::{Value, json};

use crate::support::*;

fn rest_event(stage: &str, path: &str) -> Value {
    let v2 = event(json!([user(0)]));
    json!({
        "resource": "/{proxy+}", "path": path, "httpMethod": "PUT", "headers": v2["headers"], "body": v2["body"],
        "requestContext": {"stage": stage, "httpMethod": "PUT", "resourcePath": "/{proxy+}"},
    })
}

fn http_event(stage: &str, path: &str) -> Value {
    with(
        event(json!([user(0)])),
        json!({"rawPath": path, "requestContext": {"stage": stage}}),
    )
}

#[tokio::test]
async fn every_kind_of_event_is_served_on_any_stage() {
    let mut app = App::with_users(1).await;
    let function_url = json!({"requestContext": {"domainName": "abc.lambda-url.us-east-1.on.aws"}});
    for event in [
        rest_event("prod", "/users"),
        rest_event("users", "/users"),
        with(
            rest_event("prod", "/base/path/users"),
            json!({"requestContext": {"resourcePath": "/users"}}),
        ),
        with(
            rest_event("prod", "/base/users"),
            json!({"pathParameters": {"proxy": "users"}}),
        ),
        http_event("$default", "/users"),
        http_event("v1", "/v1/users"),
        http_event("users", "/users/users"),
        with(http_event("$default", "/users"), function_url),
    ] {
        app.function.invoke(&event).await.assert_all_succeeded();
    }
}

#[tokio::test]
async fn other_paths_are_404_and_other_methods_405() {
    let mut app = App::with_users(1).await;
    let problem = |code, message| json!({"code": code, "message": message, "description": "The only route is PUT /users."});
    for path in ["/", "/users/1", "/users/", "/admin/users", "/superusers"] {
        let proxied = with(
            rest_event("prod", path),
            json!({"pathParameters": {"proxy": path[1..]}}),
        );
        for event in [proxied, http_event("$default", path)] {
            let answer = app.function.invoke(&event).await;
            assert_eq!(
                (answer.status, answer.body),
                (404, problem("404", "Not Found"))
            );
        }
    }
    for method in ["GET", "POST", "PATCH", "DELETE"] {
        let answer = app
            .function
            .invoke(&with(
                event("[]"),
                json!({"requestContext": {"http": {"method": method}}}),
            ))
            .await;
        assert_eq!(
            (answer.status, &answer.headers["allow"], &answer.body),
            (405, &json!("PUT"), &problem("405", "Method Not Allowed"))
        );
    }
}

#[tokio::test]
async fn an_unknown_parameter_or_value_is_refused() {
    let mut app = App::with_users(1).await;
    for (query, cause) in [
        (
            "dry_run=true",
            r#"Unknown query parameter "dry_run"; the parameters are dryRun, partial, ignoreNulls, strict, showValues, maxAccessChanges, maxChanges, maxFailures and runId."#,
        ),
        (
            "dryRun=true&x=1",
            r#"Unknown query parameter "x"; the parameters are dryRun, partial, ignoreNulls, strict, showValues, maxAccessChanges, maxChanges, maxFailures and runId."#,
        ),
        ("dryRun", r#"dryRun must be true or false, not ""."#),
        ("dryRun=1", r#"dryRun must be true or false, not "1"."#),
        (
            "dryRun=true&dryRun=false",
            r#"dryRun is given more than once, with different values."#,
        ),
        (
            "partial=yes",
            r#"partial must be true or false, not "yes"."#,
        ),
        (
            "maxAccessChanges=-1",
            r#"maxAccessChanges must be a whole number of 0 or more, not "-1"."#,
        ),
        (
            "maxAccessChanges=%2B1",
            r#"maxAccessChanges must be a whole number of 0 or more, not "+1"."#,
        ),
        (
            "maxFailures=",
            r#"maxFailures must be a whole number of 0 or more, not ""."#,
        ),
        (
            "maxFailures=1&maxFailures=2",
            "maxFailures is given more than once, with different values.",
        ),
        (
            "dryRun=<a b>",
            r#"dryRun must be true or false, not "<a b>"."#,
        ),
    ] {
        app.function
            .invoke(&with(
                event(with_phone(0)),
                json!({"rawQueryString": query}),
            ))
            .await
            .assert_refused(400, "badQuery", cause);
    }
    assert_eq!(app.proxy.take_calls().len(), 0);

    for query in [
        json!({"queryStringParameters": {"dryRun": "true"}}),
        json!({"multiValueQueryStringParameters": {"dryrun": ["TRUE"]}}),
    ] {
        assert_eq!(
            app.function
                .invoke(&with(rest_event("prod", "/users"), query))
                .await
                .body["dryRun"],
            true
        );
    }
    assert_eq!(
        app.function
            .invoke(&queried("dryRun=False", with_phone(0)))
            .await
            .body
            .get("dryRun"),
        None
    );
    assert_eq!(app.table.user("u0").await["phoneNumber"], "555-0100");
}

#[tokio::test]
async fn an_event_that_makes_no_uri_is_answered_rather_than_a_panic() {
    let mut app = App::with_users(1).await;
    let long = "a".repeat(70_000);
    let bad_host = json!({"headers": {"host": "a b:port", "x-forwarded-proto": ":"}, "requestContext": {"domainName": "[", "stage": "a b"}});
    for (event, status) in [
        (
            with(http_event("$default", "/users"), bad_host.clone()),
            200,
        ),
        (with(rest_event("prod", "/users"), bad_host), 200),
        (
            with(
                http_event("$default", "/users"),
                json!({"isBase64Encoded": true}),
            ),
            200,
        ),
        (http_event("$default", &format!("/{long}")), 404),
        (
            http_event("$default", &format!("/{}", "é".repeat(1000))),
            404,
        ),
        (http_event("$default", ":port"), 404),
        (http_event("$default", "//a b/<`|^\\>\u{7f}"), 404),
        (
            with(
                http_event("$default", "/users"),
                json!({"rawQueryString": long}),
            ),
            400,
        ),
        (
            with(
                rest_event("prod", "/users"),
                json!({"queryStringParameters": {"a": long}}),
            ),
            400,
        ),
        (
            with(
                rest_event("prod", "/users"),
                json!({"queryStringParameters": {"<a b>": "\"#é"}}),
            ),
            400,
        ),
    ] {
        assert_eq!(app.function.invoke(&event).await.status, status);
    }
}

#[tokio::test]
async fn every_sample_event_gives_the_result_that_its_name_promises() {
    let mut seen = 0;
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/events")).unwrap() {
        let path = file.unwrap().path();
        let (name, text) = (
            path.file_stem().unwrap().to_str().unwrap(),
            std::fs::read_to_string(&path).unwrap(),
        );
        let sent = match name {
            "body" => event(text),
            _ => text
                .replace("ACCESS_TOKEN", &KEY.sign(&claims()))
                .parse()
                .unwrap(),
        };
        let expected = match name.trim_start_matches("rest-").trim_start_matches("http-") {
            "body" | "success" | "swap" | "roles" => json!([200, 2, 0]),
            "held" => json!([409, 0, 2]),
            "mixed" | "partial" => json!([200, 1, 1]),
            "invalid" => json!([400, 0, 2]),
            "missing-token" => json!([401, null, null]),
            _ => panic!("no expectation for {name}"),
        };
        let answer = App::with_directory(&sample())
            .await
            .function
            .invoke(&sent)
            .await;
        assert_eq!(
            json!([
                answer.status,
                answer.body["successCount"],
                answer.body["failureCount"]
            ]),
            expected,
            "{name}"
        );
        seen += 1;
    }
    assert_eq!(seen, 17);
}

#[tokio::test]
async fn a_part_of_the_event_that_is_not_read_cannot_fail_it() {
    let mut app = App::with_users(1).await;
    let claims = json!({"groups": ["a"], "exp": 1, "verified": true, "address": {"city": null}});
    let deep = (0..200).fold(json!(1), |inner, _| json!([inner]));
    for unread in [
        json!({"headers": {"cloudfront-viewer-city": "Århus", "a name": "\u{1}\n", "none": null, "n": 1}}),
        json!({"multiValueHeaders": {"cloudfront-viewer-city": ["Århus", null]}}),
        json!({"headers": {"content-type": "application/json; note=Århus\u{1}"}}),
        json!({"requestContext": {"authorizer": {"jwt": {"claims": claims, "scopes": 1}, "claims": claims}}}),
        json!({"requestContext": {"identity": 1, "timeEpoch": "now", "authentication": [], "x": deep}}),
        json!({"cookies": [1], "stageVariables": {"a": null}, "pathParameters": {"a": null}, "version": 2}),
        json!({"headers": {"user-agent": "SURROGATE"}, "stageVariables": "SURROGATE"}),
    ] {
        for event in [rest_event("prod", "/users"), http_event("v1", "/users")] {
            let text = with(event, unread.clone()).to_string();
            let text = text.replace("SURROGATE", r"\ud800");
            let timeout = std::time::Duration::from_secs(60);
            let reply = app.function.invoke_raw(text.into(), timeout).await;
            Answer::from_lambda(&reply).assert_all_succeeded();
        }
    }
}

#[tokio::test]
async fn a_header_that_is_read_and_is_damaged_gets_its_own_refusal() {
    let mut app = App::with_users(1).await;
    let token = KEY.sign(&claims());
    for (headers, status) in [
        (json!({"authorization": "Bearer Århus"}), 401),
        (
            json!({"authorization": format!("Bearer {token}\u{1}")}),
            401,
        ),
        (json!({"authorization": null}), 401),
        (json!({"authorization": 7}), 401),
        (json!({"content-encoding": "gzip\u{1}"}), 415),
    ] {
        for event in [rest_event("prod", "/users"), http_event("v1", "/users")] {
            let event = with(event, json!({"headers": headers}));
            assert_eq!(
                app.function.invoke(&event).await.status,
                status,
                "{headers}"
            );
        }
    }
}
