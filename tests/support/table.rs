use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use hyper::{Request, body::Bytes};
use serde_json::{Value, json};
use tokio::{net::TcpListener, sync::oneshot};

use super::{Reply, http};

pub const TABLE: &str = "users-test";

/// A fresh embedded DynamoDB. Tests inspect it in its wire format, sharing no code with the store.
#[derive(Clone)]
pub struct Table {
    pub url: String,
    client: http::Http,
    _running: Arc<oneshot::Sender<()>>,
}

impl Table {
    pub fn start() -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let database = dynoxide::Database::memory().unwrap();
        let (running, stopped) = oneshot::channel::<()>();
        // It blocks while it works, so it gets a thread of its own.
        std::thread::spawn(move || {
            tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()
                .unwrap()
                .block_on(async {
                    tokio::spawn(dynoxide::server::serve_on(
                        TcpListener::from_std(listener).unwrap(),
                        database,
                    ));
                    stopped.await.ok();
                });
        });
        Self {
            url,
            client: http::client(),
            _running: Arc::new(running),
        }
    }

    pub async fn send(&self, operation: &str, body: Bytes) -> Reply {
        let request = Request::post(&self.url)
            .header("x-amz-target", format!("DynamoDB_20120810.{operation}"))
            .header("content-type", "application/x-amz-json-1.0")
            .header("x-amz-date", "20260101T000000Z")
            .header("authorization", "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0");
        let response = http::send_with(&self.client, request.body(body).unwrap()).await;
        Reply::Http(response.status().as_u16(), response.into_body())
    }

    pub async fn call(&self, operation: &str, mut body: Value) -> Value {
        body["TableName"] = TABLE.into();
        let reply = self.send(operation, body.to_string().into()).await;
        assert!(
            matches!(reply, Reply::Http(200, _)),
            "{operation}: {}",
            reply.json()
        );
        reply.json()
    }

    pub async fn put(&self, item: Value) {
        self.call("PutItem", json!({"Item": item})).await;
    }

    pub async fn delete(&self, key: &str) {
        self.call("DeleteItem", json!({"Key": {"pk": {"S": key}}}))
            .await;
    }

    /// Sets one attribute, as another system would.
    pub async fn set(&self, key: &str, attribute: &str, value: Value) {
        let update = json!({
            "Key": {"pk": {"S": key}},
            "UpdateExpression": "SET #a = :v",
            "ExpressionAttributeNames": {"#a": attribute},
            "ExpressionAttributeValues": {":v": value},
        });
        self.call("UpdateItem", update).await;
    }

    /// Adds an attribute that leaves the item under 40 bytes of room.
    pub async fn fill_to_the_limit(&self, key: &str) {
        for size in (0..=400 * 1024).rev().step_by(40) {
            let ballast = json!({
                "TableName": TABLE, "Key": {"pk": {"S": key}}, "UpdateExpression": "SET ballast = :b",
                "ExpressionAttributeValues": {":b": {"S": "x".repeat(size)}},
            });
            if let Reply::Http(200, _) = self.send("UpdateItem", ballast.to_string().into()).await {
                return;
            }
        }
    }

    /// Every item as plain JSON, by key.
    pub async fn items(&self) -> BTreeMap<String, Value> {
        let items = self.stored_items().await.into_iter();
        items
            .map(|(key, item)| (key, plain(&json!({"M": item}))))
            .collect()
    }

    /// Every item in DynamoDB's own JSON, by key.
    pub async fn stored_items(&self) -> BTreeMap<String, Value> {
        let (mut items, mut scan) = (BTreeMap::new(), json!({}));
        loop {
            let page = self.call("Scan", scan).await;
            for item in page["Items"].as_array().unwrap() {
                items.insert(item["pk"]["S"].as_str().unwrap().to_owned(), item.clone());
            }
            match page.get("LastEvaluatedKey") {
                Some(key) => scan = json!({"ExclusiveStartKey": key}),
                None => return items,
            }
        }
    }

    /// The changes of access in history items, without those that are parked on users.
    pub async fn entries(&self) -> Vec<Value> {
        let mut entries = self.all_entries().await;
        entries.retain(|entry| entry["access"] != json!({}));
        entries
    }

    /// The same, with the creations of users who had no access.
    pub async fn all_entries(&self) -> Vec<Value> {
        let items = self
            .items()
            .await
            .into_iter()
            .filter(|(key, _)| key.starts_with("HISTORY#"));
        let entries = items.flat_map(|(_, item)| item["entries"].as_array().unwrap().clone());
        entries
            .map(|entry| entry.as_str().unwrap().parse().unwrap())
            .collect()
    }

    /// The stored user, or `null`.
    pub async fn user(&self, name: &str) -> Value {
        let found = self
            .call(
                "GetItem",
                json!({"Key": {"pk": {"S": format!("USER#{name}")}}}),
            )
            .await;
        found
            .get("Item")
            .map(|item| plain(&json!({"M": item})))
            .unwrap_or_default()
    }

    /// No email has two holders, and no claim is missing or orphaned. Returns the items.
    pub async fn assert_consistent(&self) -> BTreeMap<String, Value> {
        let items = self.items().await;
        let (mut owners, mut claimed) = (BTreeMap::new(), BTreeMap::new());
        for (key, item) in &items {
            if let Some(name) = key.strip_prefix("USER#") {
                let other = owners.insert(item["email"].as_str().unwrap().to_lowercase(), name);
                assert_eq!(other, None, "{name} shares its email");
            } else if let Some(address) = key.strip_prefix("EMAIL#") {
                claimed.insert(address.to_owned(), item["owner"].as_str().unwrap());
            }
        }
        assert_eq!(owners, claimed, "users and claims differ");
        items
    }
}

fn plain(attribute: &Value) -> Value {
    let (kind, value) = attribute.as_object().unwrap().iter().next().unwrap();
    match kind.as_str() {
        "N" => value.as_str().unwrap().parse().unwrap(),
        "L" => value.as_array().unwrap().iter().map(plain).collect(),
        "M" => value
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| (name.clone(), plain(value)))
            .collect(),
        "SS" => json!(
            value
                .as_array()
                .unwrap()
                .iter()
                .map(Value::as_str)
                .collect::<BTreeSet<_>>()
        ),
        _ => value.clone(),
    }
}
