//! Functions to compare with, run from this same executable.

use std::collections::{BTreeSet, HashMap};

use aws_sdk_dynamodb::{
    Client,
    config::{BehaviorVersion, Builder, Credentials, Region},
    types::{AttributeValue, Delete, Put, TransactWriteItem, Update},
};
use futures_util::{StreamExt, stream};
use lambda_http::{Error, Request, service_fn};
use serde_json::{Value, json};

use crate::support::TABLE;

/// The variable that makes this executable one of the rivals.
pub const ROLE: &str = "BENCHMARK_RIVAL";
/// It builds an SDK client, and answers.
pub const EMPTY: &str = "empty function";
const BASELINE: &str = "baseline, ";
/// The text that the benchmark's records change: each attribute, and where a record has it.
pub const TEXTS: [(&str, &str); 5] = [
    ("lastName", "/name/lastName"),
    ("displayName", "/name/displayName"),
    ("phoneNumber", "/phoneNumber"),
    ("departmentId", "/departmentId"),
    ("email", "/email"),
];

/// It makes one read and one conditional write for each user, with `width` users in flight. It checks
/// no token, validates nothing and logs nothing, which flatters it.
pub fn baseline(width: usize) -> String {
    format!("{BASELINE}{width}")
}

#[tokio::main(flavor = "current_thread")]
pub async fn run(role: &str) -> Result<(), Error> {
    let config = Builder::new()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new("us-east-1"))
        .credentials_provider(Credentials::new("test", "test", None, None, "benchmark"))
        .endpoint_url(std::env::var("AWS_ENDPOINT_URL_DYNAMODB")?);
    let client = &Client::from_conf(config.build());
    lambda_http::run(service_fn(|request: Request| async move {
        let done = match role.strip_prefix(BASELINE) {
            Some(width) => {
                update_each(
                    client,
                    serde_json::from_slice(request.body())?,
                    width.parse()?,
                )
                .await?
            }
            None => 0,
        };
        Ok::<_, Error>(json!({"successCount": done}))
    }))
    .await
}

async fn update_each(client: &Client, records: Vec<Value>, width: usize) -> Result<usize, Error> {
    let updates: Vec<_> = records
        .iter()
        .map(|record| update(client, record))
        .collect();
    let results: Vec<_> = stream::iter(updates)
        .buffer_unordered(width)
        .collect()
        .await;
    Ok(results.into_iter().collect::<Result<Vec<()>, _>>()?.len())
}

fn text(text: impl Into<String>) -> AttributeValue {
    AttributeValue::S(text.into())
}

fn sent<'a>(record: &'a Value, pointer: &str) -> &'a str {
    let value = record.pointer(pointer).and_then(Value::as_str);
    value.unwrap_or_default()
}

/// A record's roles, as the table has them.
pub fn roles(record: &Value) -> BTreeSet<String> {
    let roles = record["roles"].as_array().into_iter().flatten();
    roles
        .map(|role| format!("{}:{}", sent(role, "/type"), sent(role, "/value")))
        .collect()
}

async fn update(client: &Client, record: &Value) -> Result<(), Error> {
    let name = sent(record, "/userName");
    let key = text(format!("USER#{name}"));
    let read = client.get_item().table_name(TABLE).key("pk", key.clone());
    let stored = read.consistent_read(true).send().await?.item;
    let stored = stored.ok_or("no such user")?;

    let mut changed =
        HashMap::from(TEXTS.map(|(name, pointer)| (name, text(sent(record, pointer)))));
    changed.insert(
        "lockedOut",
        AttributeValue::Bool(record["lockedOut"] == true),
    );
    changed.retain(|name, value| stored[*name] != *value);
    let old_roles = stored["roles"].as_ss().map_err(|_| "no roles")?;
    let new_roles = roles(record);
    if old_roles.len() != new_roles.len() || old_roles.iter().any(|role| !new_roles.contains(role))
    {
        changed.insert("roles", AttributeValue::Ss(new_roles.into_iter().collect()));
    }
    if changed.is_empty() {
        return Ok(());
    }

    let mut actions = Vec::new();
    if changed.contains_key("email") {
        let old = stored["email"].as_s().map_err(|_| "no email")?;
        let release = Delete::builder()
            .table_name(TABLE)
            .key("pk", text(format!("EMAIL#{old}")));
        actions.push(
            TransactWriteItem::builder()
                .delete(release.build()?)
                .build(),
        );
        actions.push(create(
            format!("EMAIL#{}", sent(record, "/email")),
            "owner",
            text(name),
        )?);
    }
    if changed.contains_key("roles") || changed.contains_key("lockedOut") {
        let entry = json!({"userName": name, "old": old_roles, "new": record["roles"], "lockedOut": record["lockedOut"]});
        actions.push(create(
            format!("HISTORY#{name}"),
            "entries",
            AttributeValue::Ss(vec![entry.to_string()]),
        )?);
    }

    let mut expression = "SET version = version + :one".to_owned();
    let mut names = HashMap::new();
    let mut values = HashMap::from([
        (":one".to_owned(), AttributeValue::N("1".into())),
        (":version".to_owned(), stored["version"].clone()),
    ]);
    for (name, value) in changed {
        expression += &format!(", #{name} = :{name}");
        names.insert(format!("#{name}"), name.to_owned());
        values.insert(format!(":{name}"), value);
    }
    let condition = "version = :version";
    if actions.is_empty() {
        client
            .update_item()
            .table_name(TABLE)
            .key("pk", key)
            .update_expression(expression)
            .condition_expression(condition)
            .set_expression_attribute_names(Some(names))
            .set_expression_attribute_values(Some(values))
            .send()
            .await?;
        return Ok(());
    }
    let update = Update::builder()
        .table_name(TABLE)
        .key("pk", key)
        .update_expression(expression)
        .condition_expression(condition)
        .set_expression_attribute_names(Some(names))
        .set_expression_attribute_values(Some(values));
    actions.insert(
        0,
        TransactWriteItem::builder().update(update.build()?).build(),
    );
    let transaction = client.transact_write_items();
    transaction.set_transact_items(Some(actions)).send().await?;
    Ok(())
}

fn create(key: String, attribute: &str, value: AttributeValue) -> Result<TransactWriteItem, Error> {
    let put = Put::builder()
        .table_name(TABLE)
        .item("pk", text(key))
        .item(attribute, value)
        .condition_expression("attribute_not_exists(pk)");
    Ok(TransactWriteItem::builder().put(put.build()?).build())
}
