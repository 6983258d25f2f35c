//! A table that costs next to no CPU. It speaks TLS, answers reads from a copy of a real table, and
//! accepts writes without making them, so one request can be timed again and again.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Instant,
};

use http_body_util::{BodyExt, Full};
use hyper::{
    Request, Response,
    body::{Bytes, Incoming},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use serde_json::json;
use tempfile::NamedTempFile;
use tokio::{
    net::{TcpSocket, TcpStream},
    task::JoinSet,
};
use tokio_rustls::TlsAcceptor;

use crate::{
    delays::{self, Statements},
    support::{TABLE, Table, tls_for_localhost},
};

/// How the table behaves during one request.
#[derive(Clone, Copy, Default)]
pub struct Behaviour {
    pub statements: Statements,
    /// It throttles transactions past this many write units a second, and can save a second's worth.
    pub capacity: Option<f64>,
}

/// What the table was asked for.
#[derive(Clone, Copy, Default)]
pub struct Bill {
    pub calls: usize,
    /// Of transactions alone, cancelled ones included.
    pub write_units: usize,
}

struct State {
    behaviour: Behaviour,
    bill: Bill,
    saved_units: f64,
    last_write: Instant,
}

pub struct Stub {
    pub url: String,
    /// The machine's root certificates, and the stub's.
    pub roots: NamedTempFile,
    /// Each item as JSON, by its key.
    items: HashMap<String, String>,
    state: Mutex<State>,
    connections: Mutex<JoinSet<()>>,
}

impl Stub {
    pub async fn copy_of(table: &Table) -> Arc<Self> {
        let (mut tls, authority) = tls_for_localhost();
        // Every connection makes a full handshake.
        tls.send_tls13_tickets = 0;
        let acceptor = TlsAcceptor::from(Arc::new(tls));
        let roots = NamedTempFile::new().unwrap();
        let usual = std::fs::read_to_string("/etc/ssl/certs/ca-certificates.crt");
        std::fs::write(&roots, usual.unwrap_or_default() + &authority).unwrap();

        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let listener = socket.listen(4096).unwrap();
        let items = table.stored_items().await.into_iter();
        let stub = Arc::new(Self {
            url: format!(
                "https://localhost:{}",
                listener.local_addr().unwrap().port()
            ),
            roots,
            items: items.map(|(key, item)| (key, item.to_string())).collect(),
            state: Mutex::new(State::new(Behaviour::default())),
            connections: Mutex::default(),
        });
        let shared = stub.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let served = shared.clone().serve(stream, acceptor.clone());
                shared.connections.lock().unwrap().spawn(served);
            }
        });
        stub
    }

    /// Starts afresh, with a second's capacity saved.
    pub fn behave(&self, behaviour: Behaviour) {
        *self.state.lock().unwrap() = State::new(behaviour);
    }

    pub fn bill(&self) -> Bill {
        self.state.lock().unwrap().bill
    }

    pub async fn close_connections(&self) {
        let mut open = std::mem::take(&mut *self.connections.lock().unwrap());
        open.shutdown().await;
    }

    async fn serve(self: Arc<Self>, stream: TcpStream, acceptor: TlsAcceptor) {
        stream.set_nodelay(true).unwrap();
        delays::sleep_until(Instant::now() + delays::NEW_CONNECTION).await;
        if let Ok(stream) = acceptor.accept(stream).await {
            let service = service_fn(|request| self.answer(request));
            let connection = http1::Builder::new().serve_connection(TokioIo::new(stream), service);
            connection.await.ok();
        }
    }

    async fn answer(&self, request: Request<Incoming>) -> hyper::Result<Response<Full<Bytes>>> {
        let (head, body) = request.into_parts();
        let body = body.collect().await?.to_bytes();
        let arrived = Instant::now();
        let target = head.headers["x-amz-target"].to_str().unwrap();
        let operation = target.split_once('.').unwrap().1;
        let request = std::str::from_utf8(&body).unwrap();
        let parts = delays::parts(operation, request);
        let statements = {
            let mut state = self.state.lock().unwrap();
            state.bill.calls += 1;
            state.behaviour.statements
        };
        let (status, reply) = self.reply(operation, request, parts);
        delays::sleep_until(arrived + delays::of_call(operation, parts, statements)).await;
        let response = Response::builder().status(status);
        let response = response.header("content-type", "application/x-amz-json-1.0");
        Ok(response.body(reply.into()).unwrap())
    }

    fn reply(&self, operation: &str, request: &str, parts: usize) -> (u16, String) {
        let items = || {
            let keys = request.split(r#""pk":{"S":""#).skip(1);
            let found = keys.filter_map(|rest| self.items.get(rest.split_once('"')?.0));
            Vec::from_iter(found.map(String::as_str)).join(",")
        };
        let admits = |units| self.state.lock().unwrap().admits(units);
        let reply = match operation {
            "GetItem" => format!(r#"{{"Item":{}}}"#, items()),
            "BatchGetItem" => format!(r#"{{"Responses":{{"{TABLE}":[{}]}}}}"#, items()),
            "BatchExecuteStatement" => {
                format!(r#"{{"Responses":[{}]}}"#, vec!["{}"; parts].join(","))
            }
            "TransactWriteItems" if !admits(transaction_units(request, parts)) => {
                let cancelled = json!({
                    "__type": "com.amazonaws.dynamodb.v20120810#TransactionCanceledException",
                    "CancellationReasons": vec![json!({"Code": "ThrottlingError"}); parts],
                });
                return (400, cancelled.to_string());
            }
            _ => "{}".to_owned(),
        };
        (200, reply)
    }
}

/// Two units for each KB of each item. Only a history item, which comes last, has more than one.
fn transaction_units(request: &str, actions: usize) -> usize {
    let last = request.rsplit(r#"{"Put":"#).next();
    let history = last.filter(|action| action.contains("HISTORY#"));
    let bytes = history.map_or(0, |item| item.bytes().filter(|byte| *byte != b'\\').count());
    2 * (actions + bytes / 1024)
}

impl State {
    fn new(behaviour: Behaviour) -> Self {
        Self {
            behaviour,
            bill: Bill::default(),
            saved_units: behaviour.capacity.unwrap_or_default(),
            last_write: Instant::now(),
        }
    }

    /// A transaction that is cancelled uses up what was saved.
    fn admits(&mut self, units: usize) -> bool {
        self.bill.write_units += units;
        let Some(capacity) = self.behaviour.capacity else {
            return true;
        };
        let idle = std::mem::replace(&mut self.last_write, Instant::now()).elapsed();
        let left = capacity.min(self.saved_units + idle.as_secs_f64() * capacity) - units as f64;
        self.saved_units = left.max(0.0);
        left >= 0.0
    }
}
