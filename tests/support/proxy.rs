use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
};

use futures_util::{FutureExt, future::BoxFuture};
use hyper::{Response, body::Bytes};
use regex::Regex;
use serde_json::{Value, json};
use tokio::sync::Notify;

use super::{TABLE, Table, http, with};

type Hook = Arc<dyn Fn(Call) -> BoxFuture<'static, Reply> + Send + Sync>;

/// Stands between the SDK and the table, recording calls and injecting faults in DynamoDB's own
/// shapes.
#[derive(Clone)]
pub struct Proxy {
    pub url: String,
    hook: Arc<Mutex<Option<Hook>>>,
    calls: Arc<Mutex<Vec<Call>>>,
}

impl Proxy {
    pub async fn start(table: Table) -> Self {
        let proxy = Self {
            url: String::new(),
            hook: Arc::default(),
            calls: Arc::default(),
        };
        let shared = proxy.clone();
        let address = http::serve(move |request| {
            let target = request.headers()["x-amz-target"].to_str().unwrap();
            let operation = target.split_once('.').unwrap().1.to_owned();
            let call = Call {
                operation,
                body: request.into_body(),
                table: table.clone(),
            };
            shared.calls.lock().unwrap().push(call.clone());
            let hook = shared.hook.lock().unwrap().clone();
            async move {
                let Reply::Http(status, body) = (match hook {
                    Some(hook) => hook(call).await,
                    None => call.forward().await,
                }) else {
                    return None;
                };
                Response::builder()
                    .status(status)
                    .header("content-type", "application/x-amz-json-1.0")
                    .body(body)
                    .ok()
            }
        });
        Self {
            url: format!("http://{}", address.await),
            ..proxy
        }
    }

    pub fn intercept<F: Future<Output = Reply> + Send + 'static>(
        &self,
        hook: impl Fn(Call) -> F + Send + Sync + 'static,
    ) {
        *self.hook.lock().unwrap() = Some(Arc::new(move |call| hook(call).boxed()));
    }

    pub fn intercept_first_write<F: Future<Output = Reply> + Send + 'static>(
        &self,
        hook: impl FnOnce(Call) -> F + Send + 'static,
    ) {
        self.intercept_first(Call::is_write, hook);
    }

    /// Hands only the first call that is `wanted` to `hook`.
    pub fn intercept_first<F: Future<Output = Reply> + Send + 'static>(
        &self,
        wanted: fn(&Call) -> bool,
        hook: impl FnOnce(Call) -> F + Send + 'static,
    ) {
        let hook = Mutex::new(Some(hook));
        self.intercept(
            move |call| match hook.lock().unwrap().take_if(|_| wanted(&call)) {
                Some(hook) => hook(call).boxed(),
                None => async move { call.forward().await }.boxed(),
            },
        );
    }

    /// Fails this share of batch calls, in every way that DynamoDB and the network can.
    pub fn be_flaky(&self, share: f64, seed: u64) {
        let seeds = Mutex::new(fastrand::Rng::with_seed(seed));
        self.intercept(move |call| {
            let mut rng = seeds.lock().unwrap().fork();
            let share = if call.parts().is_empty() { 0.0 } else { share };
            async move {
                if rng.f64() < share {
                    call.fail_somehow(&mut rng).await
                } else {
                    call.forward().await
                }
            }
        });
    }

    /// Lets `writes` writes through, and hangs from the last one's reply on. The signal says that
    /// they are made.
    pub fn freeze_after(&self, writes: usize) -> Arc<Notify> {
        let (frozen, made) = (
            Arc::new(Notify::new()),
            Arc::new(tokio::sync::Mutex::new(0)),
        );
        let signal = frozen.clone();
        self.intercept(move |call| {
            let (signal, made) = (signal.clone(), made.clone());
            async move {
                let mut made = made.lock().await;
                let reply = if *made < writes {
                    call.forward().await
                } else {
                    Reply::Dropped
                };
                *made += usize::from(call.is_write() || call.operation == "PutItem");
                if *made >= writes {
                    signal.notify_one();
                    std::future::pending::<()>().await;
                }
                reply
            }
        });
        frozen
    }

    pub fn heal(&self) {
        *self.hook.lock().unwrap() = None;
    }

    /// The calls since this was last asked.
    pub fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    pub fn take_writes(&self) -> Vec<Call> {
        self.take_calls()
            .into_iter()
            .filter(Call::is_write)
            .collect()
    }
}

/// How many of one job's calls are no retry. On a slow machine a call can time out, and is then
/// made again, after a read if it was a write.
pub fn first_attempts(calls: &[Call]) -> usize {
    let reads = calls.iter().take_while(|call| !call.is_write());
    let distinct_reads: HashSet<_> = reads.map(|call| json!(call.parts()).to_string()).collect();
    let user = Regex::new(r#"USER#[^"]+"#).unwrap();
    let mut written = HashSet::new();
    let writes_new_user = |call: &&Call| {
        let before = written.len();
        let body = String::from_utf8_lossy(&call.body);
        written.extend(user.find_iter(&body).map(|key| key.as_str().to_owned()));
        written.len() > before
    };
    let writes = calls.iter().filter(|call| call.is_write());
    distinct_reads.len() + writes.filter(writes_new_user).count()
}

pub enum Reply {
    Http(u16, Bytes),
    Dropped,
}

impl Reply {
    pub fn ok(body: Value) -> Self {
        Self::Http(200, body.to_string().into())
    }

    pub fn error(status: u16, exception: &str) -> Self {
        let body = json!({"__type": format!("com.amazonaws.dynamodb.v20120810#{exception}"), "message": "words of the SDK"});
        Self::Http(status, body.to_string().into())
    }

    pub fn json(&self) -> Value {
        match self {
            Self::Http(_, body) => serde_json::from_slice(body).unwrap(),
            Self::Dropped => Value::Null,
        }
    }
}

#[derive(Clone)]
pub struct Call {
    pub operation: String,
    pub body: Bytes,
    pub table: Table,
}

impl Call {
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn mentions(&self, text: &str) -> bool {
        String::from_utf8_lossy(&self.body).contains(text)
    }

    pub fn is_transaction(&self) -> bool {
        self.operation == "TransactWriteItems"
    }

    pub fn is_write(&self) -> bool {
        self.is_transaction() || self.operation == "BatchExecuteStatement"
    }

    fn list(&self) -> String {
        match self.operation.as_str() {
            "BatchGetItem" => format!("/RequestItems/{TABLE}/Keys"),
            "BatchExecuteStatement" => "/Statements".to_owned(),
            _ => "/TransactItems".to_owned(),
        }
    }

    /// Its keys, statements or actions.
    pub fn parts(&self) -> Vec<Value> {
        self.json()
            .pointer(&self.list())
            .and_then(Value::as_array)
            .cloned()
            .unwrap_or_default()
    }

    pub async fn forward(&self) -> Reply {
        self.table.send(&self.operation, self.body.clone()).await
    }

    /// Fails the parts for which `code` gives one, the way that this operation reports it:
    /// as `UnprocessedKeys`, as statement errors, or as cancellation reasons.
    pub async fn fail_parts(&self, code: impl FnMut(&Value) -> Option<&'static str>) -> Reply {
        let parts = self.parts();
        let codes: Vec<_> = parts.iter().map(code).collect();
        if codes.iter().all(Option::is_none) {
            return self.forward().await;
        }
        if self.is_transaction() {
            let reasons: Vec<_> = codes
                .iter()
                .map(|code| json!({"Code": code.unwrap_or("None")}))
                .collect();
            let mut body = Reply::error(400, "TransactionCanceledException").json();
            body["CancellationReasons"] = reasons.into();
            return Reply::Http(400, body.to_string().into());
        }

        let only = |failed: bool| {
            let mut request = self.json();
            let chosen = parts
                .iter()
                .zip(&codes)
                .filter(|(_, code)| code.is_some() == failed);
            *request.pointer_mut(&self.list()).unwrap() =
                chosen.map(|(part, _)| part.clone()).collect();
            request
        };
        let mut reply = json!({});
        if codes.contains(&None) {
            reply = self
                .table
                .send(&self.operation, only(false).to_string().into())
                .await
                .json();
        }
        if self.is_write() {
            let mut made = reply["Responses"]
                .as_array()
                .cloned()
                .unwrap_or_default()
                .into_iter();
            let error = |code| json!({"Error": {"Code": code, "Message": "words of the SDK"}});
            reply["Responses"] = codes
                .iter()
                .map(|code| code.map(error).or_else(|| made.next()))
                .collect();
        } else {
            reply["UnprocessedKeys"] = only(true)["RequestItems"].take();
        }
        Reply::ok(reply)
    }

    async fn fail_somehow(&self, rng: &mut fastrand::Rng) -> Reply {
        let throttling = [
            "ThrottlingException",
            "ProvisionedThroughputExceededException",
            "RequestLimitExceeded",
        ];
        let mut reasons = vec![
            "ThrottlingError",
            "ProvisionedThroughputExceeded",
            "TransactionConflict",
        ];
        reasons.extend((!self.is_transaction()).then_some("InternalServerError"));
        match rng.u8(..8) {
            0 => Reply::error(500, "InternalServerError"),
            1 => Reply::Http(503, "<html>Service Unavailable</html>".into()),
            2 => Reply::error(400, rng.choice(throttling).unwrap()),
            3 => Reply::Dropped,
            4 => {
                self.forward().await;
                if rng.bool() {
                    Reply::Dropped
                } else {
                    Reply::error(500, "InternalServerError")
                }
            }
            _ => {
                let mut first = true;
                self.fail_parts(|_| {
                    (std::mem::take(&mut first) || rng.f64() < 0.3)
                        .then(|| *rng.choice(&reasons).unwrap())
                })
                .await
            }
        }
    }
}

pub fn error_with_message(exception: &str, message: &str) -> Reply {
    let body = with(
        Reply::error(400, exception).json(),
        json!({"message": message}),
    );
    Reply::Http(400, body.to_string().into())
}
