//! The OpenAPI document against the handler. `Answer` already holds every response in the suite to
//! it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

fn operation() -> &'static Value {
    &OPENAPI["paths"]["/users"]["put"]
}

/// The record's documented fields, as paths and schemas.
fn fields() -> Vec<(Vec<&'static str>, &'static Value)> {
    let mut fields = Vec::new();
    let mut open = vec![(Vec::new(), &OPENAPI["components"]["schemas"]["UserRecord"])];
    while let Some((path, schema)) = open.pop() {
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            let field = field["$ref"]
                .as_str()
                .map_or(field, |target| OPENAPI.pointer(&target[1..]).unwrap());
            let path = [path.as_slice(), &[name.as_str()]].concat();
            fields.push((path.clone(), field));
            open.push((path, field));
        }
    }
    fields
}

#[tokio::test]
async fn the_example_request_gets_the_example_response() {
    let mut app = App::with_directory(&sample()).await;
    let request = &operation()["requestBody"]["content"]["application/json"];
    conforms(&request["schema"], &request["example"]).unwrap();
    assert_eq!(
        app.put(request["example"].clone()).await.body,
        with(
            operation()["responses"]["200"]["content"]["application/json"]["example"].clone(),
            json!({"requestId": "request-1"})
        )
    );
    assert_eq!(request["schema"]["maxItems"], 1000);
}

#[tokio::test]
async fn the_schema_and_the_handler_accept_the_same_values() {
    let mut app = App::with_users(1).await;
    let partial = json!({"$ref": "#/components/schemas/UserRecord"});
    // The document says this in words, since generators merge two schemas wrongly.
    let required = json!({
        "required": ["name", "email"],
        "properties": {"name": {"required": ["firstName", "lastName", "displayName"]}},
    });
    let whole = with(partial.clone(), required);
    let forms = [
        (&whole, "dryRun=true"),
        (&partial, "dryRun=true&partial=true"),
    ];
    for ((path, field), (schema, query)) in fields()
        .iter()
        .flat_map(|field| forms.map(|form| (field.clone(), form)))
    {
        let text = |text: &str| {
            json!(if path == ["email"] {
                format!("{text}@example.com")
            } else {
                text.to_owned()
            })
        };
        let mut values = vec![
            None,
            Some(json!(null)),
            Some(json!(7)),
            Some(json!(true)),
            Some(json!("")),
            Some(json!([])),
        ];
        if let Some(limit) = field["maxLength"].as_u64() {
            let room = limit as usize - text("").as_str().unwrap().len();
            values.extend([room, room + 1].map(|length| Some(text(&"a".repeat(length)))));
        }
        if field["pattern"].is_string() && *schema == whole {
            values.extend(
                ('\0'..='\u{7f}')
                    .chain(['ë', '王', '’'])
                    .map(|c| Some(text(&format!("a{c}a")))),
            );
        }
        for value in values {
            let mut record = with(user(0), json!({"userAccess": {}, "expect": {}}));
            let (name, parents) = path.split_last().unwrap();
            let parent = parents
                .iter()
                .fold(&mut record, |value, name| &mut value[*name])
                .as_object_mut()
                .unwrap();
            parent.remove(*name);
            parent.extend(value.map(|value| ((*name).to_owned(), value)));

            let answer = app.function.invoke(&queried(query, &record)).await;
            // What the table holds is beyond a schema.
            let from_table = |code: &Value| {
                ["notInCatalog", "userNotFound", "wrongUser", "stale"]
                    .iter()
                    .any(|start| code.as_str().unwrap().starts_with(start))
            };
            let accepted = answer.codes()[0].as_array().unwrap().iter().all(from_table);
            assert_eq!(
                accepted,
                conforms(schema, &record).is_ok(),
                "{record}: {}",
                answer.messages()
            );
            assert!(
                !answer.warnings().to_string().contains("Unknown field"),
                "{path:?} is unknown to the handler"
            );
        }
    }
}

#[tokio::test]
async fn every_field_that_a_request_can_change_is_documented() {
    let mut app = App::with_users(1).await;
    let mut filled = App::with_directory(&sample()).await;
    filled
        .function
        .invoke(&event(include_str!("reference-request.json")))
        .await
        .assert_all_succeeded();
    let mut record = with(
        filled.export().await["users"][0].take(),
        json!({"userName": "u0", "lockedOut": true}),
    );
    record["userAccess"]
        .as_object_mut()
        .unwrap()
        .values_mut()
        .for_each(|flag| *flag = true.into());

    let changed: BTreeSet<String> =
        serde_json::from_value(app.put(json!([record])).await.changed()[0].take()).unwrap();
    let leaves = fields().into_iter().filter(|(path, field)| {
        field.get("properties").is_none()
            && !["userName", "expect", "addRoles", "removeRoles"].contains(&path[0])
    });
    assert_eq!(changed, leaves.map(|(path, _)| path.join(".")).collect());
}

#[test]
fn an_answer_may_gain_keys_but_the_tests_notice_one_that_is_not_listed() {
    let mut open = vec![&operation()["responses"]];
    let mut objects = BTreeSet::new();
    while let Some(value) = open.pop() {
        if let Some(target) = value["$ref"].as_str() {
            let schema = OPENAPI.pointer(&target[1..]).unwrap();
            assert_eq!(schema["additionalProperties"], true, "{target}");
            objects.insert(target);
            open.push(schema);
        }
        open.extend(value.as_object().into_iter().flat_map(|map| map.values()));
    }
    assert_eq!(objects.len(), 7, "{objects:?}");

    let answer = &operation()["responses"]["200"]["content"]["application/json"];
    conforms(&answer["schema"], &answer["example"]).unwrap();
    for place in ["", "/successResults/0", "/failedResults/0/errors/0"] {
        let mut example = answer["example"].clone();
        example.pointer_mut(place).unwrap()["unlisted"] = 1.into();
        assert!(conforms(&answer["schema"], &example).is_err(), "{place}");
    }
}

#[test]
fn the_document_has_nothing_that_generators_misread() {
    let text = include_str!("../../../docs/openapi.yaml");
    let misread = regex::Regex::new(r"(?m)(: |- )[&*]\w|(any|one|all)Of").unwrap();
    assert_eq!(misread.find(text), None);
    let advice = operation()["description"].as_str().unwrap().lines().next();
    assert!(advice.unwrap().contains("ignoreNulls=true"));

    let parameters = operation()["parameters"].as_array().unwrap().iter();
    let booleans = parameters.filter(|parameter| parameter["schema"] == json!({"type": "boolean"}));
    assert_eq!(
        booleans
            .map(|parameter| parameter["name"].clone())
            .collect::<Value>(),
        json!(["dryRun", "partial", "strict", "showValues", "ignoreNulls"])
    );
}

#[test]
fn the_document_has_the_crates_version() {
    assert_eq!(OPENAPI["info"]["version"], env!("CARGO_PKG_VERSION"));
}
