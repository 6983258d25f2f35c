//! `template.yaml` against what the programs really do.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{
    endpoint::{
        auth::{bearing, signed},
        held_requests::{lock_during_first_write, unlocked_with_phone},
    },
    support::*,
};

fn properties(resource: &str) -> Value {
    read_yaml(include_str!("../../../template.yaml"))["Resources"][resource]["Properties"].take()
}

#[tokio::test]
async fn create_table_makes_the_templates_table() {
    let app = App::without_table().await;
    Run::of(app.usersctl(&["create-table"]))
        .await
        .expect_success();
    let mut made = app
        .proxy
        .take_calls()
        .iter()
        .map(Call::json)
        .fold(json!({}), with);
    made.as_object_mut().unwrap().remove("TableName");
    // The one setting that the API and CloudFormation name differently.
    made["SSESpecification"] = json!({"SSEEnabled": made["SSESpecification"]["Enabled"]});
    assert_eq!(made, properties("Table"));
}

#[tokio::test]
async fn the_policy_allows_exactly_the_actions_that_the_function_calls() {
    let mut app = App::with_users(200).await;
    app.proxy.be_flaky(0.3, 3);
    app.put(each(200, |n| {
        if n < 100 {
            with_phone(n)
        } else {
            taking(n, n + 1)
        }
    }))
    .await
    .assert_all_succeeded();
    let locked_ring = each(50, |n| {
        with(taking(n, (n + 1) % 50), json!({"lockedOut": true}))
    });
    app.put(locked_ring).await.assert_all_succeeded();
    let action = |call: &Call, part: &Value| match call.operation.as_str() {
        "TransactWriteItems" => format!("{}Item", part.as_object().unwrap().keys().next().unwrap()),
        "BatchExecuteStatement" if part["Statement"].as_str().unwrap().starts_with("UPDATE ") => {
            "PartiQLUpdate".to_owned()
        }
        other => other.to_owned(),
    };
    let mut called = BTreeSet::new();
    for call in app.proxy.take_calls() {
        let parts = Some(call.parts())
            .filter(|parts| !parts.is_empty())
            .unwrap_or(vec![Value::Null]);
        called.extend(
            parts
                .iter()
                .map(|part| format!("dynamodb:{}", action(&call, part))),
        );
    }

    let mut policies = properties("UpdateUsers")["Policies"].take();
    policies[0]["Statement"][0]["Action"]
        .as_array_mut()
        .unwrap()
        .sort_by_key(Value::to_string);
    let existing =
        "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}";
    let table = json!(["HasExistingTable", existing, "Table.Arn"]);
    assert_eq!(
        policies,
        json!([{"Statement": [{"Effect": "Allow", "Resource": table, "Action": called}]}])
    );
}

#[test]
fn the_stack_uses_its_own_table_unless_a_plain_name_gives_another() {
    let template = read_yaml(include_str!("../../../template.yaml"));
    let chosen = json!(["HasExistingTable", "ExistingTable", "Table"]);
    let variables = &properties("UpdateUsers")["Environment"]["Variables"];
    assert_eq!(variables["TABLE_NAME"], chosen);
    assert_eq!(template["Outputs"]["TableName"]["Value"], chosen);
    assert_eq!(template["Resources"]["Table"].get("Condition"), None);

    let parameter = &template["Parameters"]["ExistingTable"];
    assert_eq!(parameter["Default"], "");
    let allowed = regex::Regex::new(parameter["AllowedPattern"].as_str().unwrap()).unwrap();
    assert_eq!(
        ["", "users-restored", "users*", "ab"].map(|name| allowed.is_match(name)),
        [true, true, false, false]
    );
}

#[test]
fn a_stack_that_is_given_no_memory_size_keeps_the_released_1024_mb() {
    let template = read_yaml(include_str!("../../../template.yaml"));
    assert_eq!(template["Parameters"]["MemorySize"]["Default"], 1024);
    assert_eq!(properties("UpdateUsers")["MemorySize"], "MemorySize");
}

#[test]
fn the_template_declares_exactly_the_variables_that_the_function_reads() {
    let read =
        regex::Regex::new(r#"\b(?:required|variable|limit|var|var_os)\("([A-Z_]+)"\)"#).unwrap();
    let (mut names, mut paths) = (
        BTreeSet::new(),
        vec![std::path::PathBuf::from(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/src"
        ))],
    );
    while let Some(path) = paths.pop() {
        if path.is_file() {
            names.extend(
                read.captures_iter(&std::fs::read_to_string(path).unwrap())
                    .map(|found| found[1].to_owned()),
            );
        } else if !path.ends_with("ctl") {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        }
    }
    let set_by_lambda = [
        "AWS_REGION",
        "AWS_ACCESS_KEY_ID",
        "AWS_SECRET_ACCESS_KEY",
        "AWS_SESSION_TOKEN",
        "AWS_LAMBDA_RUNTIME_API",
    ];
    // An emulator sets this one, and an empty value in the template would hide it.
    assert!(names.remove("AWS_ENDPOINT_URL"));
    names.retain(|name| !set_by_lambda.contains(&name.as_str()));
    assert_eq!(
        names,
        properties("UpdateUsers")["Environment"]["Variables"]
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect()
    );
}

/// The part of CloudWatch's pattern language that the template uses.
fn matches(pattern: &str, line: &Value) -> bool {
    pattern
        .strip_prefix("{ ")
        .unwrap()
        .strip_suffix(" }")
        .unwrap()
        .split(" && ")
        .all(|term| {
            let [field, operator, value] = term.splitn(3, ' ').collect::<Vec<_>>()[..] else {
                panic!("{term}")
            };
            let found = &line[field.strip_prefix("$.").unwrap()];
            match (operator, value) {
                ("=", _) => *found == value.parse::<Value>().unwrap(),
                (">", _) => found.as_u64() > Some(value.parse().unwrap()),
                ("IS", "FALSE") => *found == false,
                _ => panic!("{term}"),
            }
        })
}

#[tokio::test]
async fn each_alarm_counts_the_log_lines_that_it_is_for() {
    let mut app = App::with_users(4).await;
    let lock = with(user(0), json!({"lockedOut": true}));
    for request in [
        event(user(0)),
        event(user(9)),
        queried("maxAccessChanges=0&dryRun=true", &lock),
        queried("maxAccessChanges=0", &lock),
    ] {
        app.function.invoke(&request).await;
    }
    // A hold that comes after the first write.
    lock_during_first_write(&app, 3..4);
    app.function
        .invoke(&queried(
            "maxAccessChanges=0",
            json!([with_phone(2), unlocked_with_phone(3)]),
        ))
        .await;
    app.proxy.intercept(|call| async move {
        call.fail_parts(|_| call.is_write().then_some("AccessDenied"))
            .await
    });
    app.function
        .invoke(&event(json!([with_phone(0), user(1)])))
        .await;
    app.function.invoke(&event(with_phone(0))).await;

    let lines: Vec<Value> = app
        .function
        .log_text()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    for (name, statuses) in [
        ("Held", json!([409, 200])),
        ("Refused", json!([])),
        ("Retryable", json!([200, 503])),
        ("Unavailable", json!([503])),
    ] {
        let (filter, alarm) = (
            properties(&format!("{name}Filter")),
            properties(&format!("{name}Alarm")),
        );
        let counted = lines
            .iter()
            .filter(|line| matches(filter["FilterPattern"].as_str().unwrap(), line));
        assert_eq!(
            counted
                .map(|line| line["status"].clone())
                .collect::<Value>(),
            statuses,
            "{name}"
        );
        let metric = &filter["MetricTransformations"][0];
        assert_eq!(
            (&metric["MetricNamespace"], &metric["MetricName"]),
            (&alarm["Namespace"], &alarm["MetricName"])
        );
    }
}

#[tokio::test]
async fn the_alarm_on_access_adds_up_the_changes_that_were_made_over_all_requests() {
    let app = App::with_users(12).await;
    let mut function = app.instance(&[("MAX_ACCESS_CHANGES", "3")]).await;
    let locks = |users: std::ops::Range<usize>| -> Value {
        users
            .map(|n| with(user(n), json!({"lockedOut": true})))
            .collect()
    };
    for (query, records) in [
        ("", locks(0..1)),
        ("", locks(1..2)),
        ("", locks(1..4)),
        ("dryRun=true", locks(4..6)),
        ("", locks(4..9)),
        ("", json!([with_phone(4)])),
    ] {
        function.invoke(&queried(query, records)).await;
    }
    lock_during_first_write(&app, 11..12);
    let held_late = json!([with_phone(10), unlocked_with_phone(11)]);
    let answer = function
        .invoke(&queried("maxAccessChanges=0", held_late))
        .await;
    assert_eq!(answer.codes(), json!([[], ["held"]]));

    let (filter, alarm) = (
        properties("AccessChangesFilter"),
        properties("AccessChangesAlarm"),
    );
    let metric = &filter["MetricTransformations"][0];
    let field = metric["MetricValue"]
        .as_str()
        .unwrap()
        .strip_prefix("$.")
        .unwrap();
    let lines = function.logged("request finished");
    let counted = lines
        .iter()
        .filter(|line| matches(filter["FilterPattern"].as_str().unwrap(), line));
    assert_eq!(
        counted.map(|line| line[field].clone()).collect::<Value>(),
        json!([1, 1, 2])
    );

    let expected = json!({
        "Namespace": metric["MetricNamespace"], "MetricName": metric["MetricName"], "Statistic": "Sum", "Period": 3600,
        "EvaluationPeriods": 1, "ComparisonOperator": "GreaterThanThreshold", "Threshold": "MaxAccessChanges",
    });
    assert_eq!(with(alarm.clone(), expected), alarm);
}

/// How many of a log's lines `RefusedAlarm` counts.
pub fn refusals(lines: &[Value]) -> usize {
    let filter = properties("RefusedFilter");
    let pattern = filter["FilterPattern"].as_str().unwrap();
    lines.iter().filter(|line| matches(pattern, line)).count()
}

#[tokio::test]
async fn the_alarm_on_refusals_counts_a_refused_feed_and_nothing_that_a_stranger_can_send() {
    let mut app = App::with_users(2).await;
    app.proxy.intercept(|call| async move {
        let is_refused = |part: &Value| call.is_write() && part.to_string().contains("USER#u1");
        call.fail_parts(|part| is_refused(part).then_some("ValidationError"))
            .await
    });
    let unknown = |count| each(count, |n| user(n + 10));
    let one_good = each(11, |n| user(n * 10));
    let dry_run = |event| with(event, json!({"rawQueryString": "dryRun=true"}));
    let forged = Signer::es256("main").sign(&with(claims(), json!({"exp": 1000})));
    let counted = [
        bearing(&signed(json!({"roles": []}))),
        dry_run(bearing(&signed(json!({"roles": []})))),
        bearing(&signed(json!({"exp": 1000}))),
        bearing(&signed(json!({"exp": "soon"}))),
        bearing(&signed(json!({"aud": "other"}))),
        queried("dry_run=true", user(0)),
        event("<html>"),
        event("[]"),
        event(unknown(10)),
        event(json!([user(0), with_phone(1)])),
    ];
    let not_counted = [
        with(event("<html>"), json!({"headers": {"authorization": ""}})),
        bearing("garbage"),
        bearing(&forged),
        with(event("[]"), json!({"rawPath": "/"})),
        dry_run(event("[]")),
        dry_run(event(unknown(10))),
        queried("typo=1&dryRun=TRUE", user(0)),
        event(unknown(9)),
        event(one_good),
    ];
    for (events, expected) in [(&counted[..], 1), (&not_counted[..], 0)] {
        for event in events {
            app.function.invoke(event).await;
            let line = app.function.logged("request finished").pop().unwrap();
            assert_eq!(refusals(std::slice::from_ref(&line)), expected, "{line}");
        }
    }
}
