use std::sync::{Arc, Mutex};

use hyper::{Request, Response, StatusCode, body::Bytes};
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};

use super::{Function, http, queried, with};

/// What the gateway does with a request.
pub enum Fate {
    Forward,
    /// Answers this itself, without calling the function.
    Answer(u16),
    LoseReply,
    DropQuery,
    /// Passes on only `dryRun` and `partial`.
    TrimQuery,
    /// As a stack does that is too old to know a parameter.
    RefuseQuery,
    /// Calls the function, and never answers.
    Hang,
    /// Calls the function twice, as a proxy can, and passes on the second answer.
    Repeat,
    /// Waits for the test to say. Dropping the sender tells it that the function is done.
    Undecided(oneshot::Receiver<Fate>, oneshot::Sender<()>),
}

/// A write that waits in the gateway.
pub struct PausedWrite {
    fate: oneshot::Sender<Fate>,
    done: oneshot::Receiver<()>,
}

impl PausedWrite {
    /// Returns once the function has finished with it.
    pub async fn release(self, fate: Fate) {
        assert!(self.fate.send(fate).is_ok());
        self.done.await.ok();
    }
}

type Hook = Box<dyn FnMut(&Sent) -> Fate + Send>;

#[derive(Clone, Debug)]
pub struct Sent {
    pub query: String,
    pub body: Bytes,
}

impl Sent {
    pub fn is_write(&self) -> bool {
        !self.query.contains("dryRun=true")
    }

    pub fn records(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

/// HTTP in front of instances of a function, which take requests in turn.
pub struct Gateway {
    pub url: String,
    hook: Arc<Mutex<Hook>>,
    sent: Arc<Mutex<Vec<Sent>>>,
    functions: Vec<Arc<tokio::sync::Mutex<Function>>>,
}

impl Gateway {
    pub async fn start(functions: Vec<Function>) -> Self {
        let hook: Arc<Mutex<Hook>> = Arc::new(Mutex::new(Box::new(|_| Fate::Forward)));
        let sent = Arc::new(Mutex::new(Vec::new()));
        let functions: Vec<_> = functions
            .into_iter()
            .map(|function| Arc::new(tokio::sync::Mutex::new(function)))
            .collect();
        let shared = (hook.clone(), sent.clone(), functions.clone());
        let address = http::serve(move |request: Request<Bytes>| {
            let (hook, log, functions) = &shared;
            let function = functions[log.lock().unwrap().len() % functions.len()].clone();
            let sent = Sent {
                query: request.uri().query().unwrap_or_default().to_owned(),
                body: request.body().clone(),
            };
            let fate = hook.lock().unwrap()(&sent);
            log.lock().unwrap().push(sent.clone());
            let token = request.headers()["authorization"].to_str().unwrap();
            // Like a real function, it goes on if the client hangs up.
            let answer = tokio::spawn(answer(function, sent, token.to_owned(), fate));
            async move { answer.await.unwrap() }
        });
        Self {
            url: format!("http://{}/users", address.await),
            hook,
            sent,
            functions,
        }
    }

    pub fn intercept(&self, hook: impl FnMut(&Sent) -> Fate + Send + 'static) {
        *self.hook.lock().unwrap() = Box::new(hook);
    }

    /// From now on, each write waits until the test releases it.
    pub fn pause_writes(&self) -> mpsc::UnboundedReceiver<PausedWrite> {
        let (arrived, arrivals) = mpsc::unbounded_channel();
        self.intercept(move |sent| {
            let ((fate, decided), (finished, done)) = (oneshot::channel(), oneshot::channel());
            if sent.is_write() && arrived.send(PausedWrite { fate, done }).is_ok() {
                Fate::Undecided(decided, finished)
            } else {
                Fate::Forward
            }
        });
        arrivals
    }

    /// The log lines with this message, of every instance.
    pub async fn logged(&self, message: &str) -> Vec<Value> {
        let mut lines = Vec::new();
        for function in &self.functions {
            lines.extend(function.lock().await.logged(message));
        }
        lines
    }

    /// The requests since this was last asked.
    pub fn take_requests(&self) -> Vec<Sent> {
        std::mem::take(&mut self.sent.lock().unwrap())
    }

    pub fn take_writes(&self) -> Vec<Sent> {
        self.take_requests()
            .into_iter()
            .filter(Sent::is_write)
            .collect()
    }
}

async fn answer(
    function: Arc<tokio::sync::Mutex<Function>>,
    sent: Sent,
    token: String,
    fate: Fate,
) -> Option<Response<Bytes>> {
    let (fate, finished) = match fate {
        Fate::Undecided(decided, finished) => (decided.await.ok()?, Some(finished)),
        fate => (fate, None),
    };
    if let Fate::Answer(status) = fate {
        let reason = StatusCode::from_u16(status).unwrap().canonical_reason();
        return Response::builder()
            .status(status)
            .header("location", "/elsewhere")
            .body(json!({"message": reason}).to_string().into())
            .ok();
    }
    let query = match fate {
        Fate::DropQuery => "",
        Fate::TrimQuery if sent.is_write() => "partial=true",
        Fate::TrimQuery => "partial=true&dryRun=true",
        Fate::RefuseQuery => "unknown=true",
        _ => &sent.query,
    };
    let event = queried(query, std::str::from_utf8(&sent.body).unwrap());
    let event = with(event, json!({"headers": {"authorization": token}})).to_string();
    let invoke = async || {
        let timeout = std::time::Duration::from_secs(28);
        let mut function = function.lock().await;
        function.invoke_raw(event.clone().into(), timeout).await
    };
    if let Fate::Repeat = fate {
        invoke().await;
    }
    let reply: Value = serde_json::from_slice(&invoke().await).unwrap();
    drop(finished);
    match fate {
        Fate::LoseReply => None,
        Fate::Hang => std::future::pending().await,
        _ => Response::builder()
            .status(reply["statusCode"].as_u64().unwrap() as u16)
            .body(reply["body"].as_str().unwrap().to_owned().into())
            .ok(),
    }
}

/// The server's tasks share the function, and would keep it until after its Runtime API had gone.
impl Drop for Gateway {
    fn drop(&mut self) {
        for mut function in self
            .functions
            .iter()
            .filter_map(|function| function.try_lock().ok())
        {
            function.process.start_kill().ok();
        }
    }
}
