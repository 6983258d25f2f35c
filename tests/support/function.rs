use std::{
    ffi::OsStr,
    process::Stdio,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use hyper::{Response, body::Bytes};
use serde_json::Value;
use tempfile::NamedTempFile;
use tokio::{
    process::{Child, Command},
    sync::{Mutex, mpsc},
};

use super::{Answer, http};

/// How long past its deadline a function is waited for. A busy machine can make it late, so it is
/// the answer that shows whether it kept to the deadline.
const HUNG: Duration = Duration::from_secs(120);

/// A command with none of this machine's AWS or proxy settings.
pub fn isolated(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command
        .env_clear()
        .kill_on_drop(true)
        .stdin(Stdio::null())
        .env("AWS_EC2_METADATA_DISABLED", "true");
    command.envs(std::env::var_os("SYSTEMROOT").map(|root| ("SYSTEMROOT", root)));
    command
}

/// A function's process, and the Runtime API that feeds it.
pub struct Function {
    pub process: Child,
    events: mpsc::UnboundedSender<(Bytes, Duration)>,
    replies: mpsc::UnboundedReceiver<(String, Bytes)>,
    log: NamedTempFile,
}

impl Function {
    pub async fn start(mut command: Command) -> Self {
        let (events, queue) = mpsc::unbounded_channel::<(Bytes, Duration)>();
        let (outbox, replies) = mpsc::unbounded_channel();
        let queue = Arc::new(Mutex::new(queue));
        let api = http::serve(move |request| {
            let (queue, outbox) = (queue.clone(), outbox.clone());
            async move {
                if !request.uri().path().ends_with("/invocation/next") {
                    outbox
                        .send((request.uri().path().to_owned(), request.into_body()))
                        .ok()?;
                    return Response::builder().status(202).body(Bytes::new()).ok();
                }
                let (event, timeout) = queue.lock().await.recv().await?;
                let deadline = SystemTime::now().duration_since(UNIX_EPOCH).unwrap() + timeout;
                let next = Response::builder()
                    .header("lambda-runtime-aws-request-id", "request-1")
                    .header(
                        "lambda-runtime-deadline-ms",
                        deadline.as_millis().to_string(),
                    );
                next.body(event).ok()
            }
        });
        let log = NamedTempFile::new().unwrap();
        command
            .env("AWS_LAMBDA_RUNTIME_API", api.await)
            .stdout(log.reopen().unwrap())
            .envs([
                ("AWS_LAMBDA_FUNCTION_NAME", "update-users"),
                ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128"),
                ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
            ]);
        Self {
            process: command.spawn().unwrap(),
            events,
            replies,
            log,
        }
    }

    /// Lambda's reply as the function sent it.
    pub async fn invoke_raw(&mut self, event: Bytes, timeout: Duration) -> Bytes {
        self.events.send((event, timeout)).unwrap();
        let (path, reply) = tokio::select! {
            reply = self.replies.recv() => reply.unwrap(),
            status = self.process.wait() => panic!("the function exited: {status:?}"),
            () = tokio::time::sleep(timeout + HUNG) => panic!("the function hangs"),
        };
        assert!(
            path.ends_with("/response"),
            "the function failed: {reply:?}"
        );
        reply
    }

    pub async fn invoke_within(&mut self, event: &Value, timeout: Duration) -> Answer {
        Answer::from_lambda(&self.invoke_raw(event.to_string().into(), timeout).await)
    }

    pub async fn invoke(&mut self, event: &Value) -> Answer {
        self.invoke_within(event, Duration::from_secs(60)).await
    }

    pub fn log_text(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// The log lines with this message, without their timestamps. Every line must be JSON.
    pub fn logged(&self, message: &str) -> Vec<Value> {
        let parse = |line| {
            let mut line: Value = serde_json::from_str(line).unwrap();
            line.as_object_mut().unwrap().remove("timestamp").unwrap();
            line
        };
        self.log_text()
            .lines()
            .map(parse)
            .filter(|line| line["message"] == message)
            .collect()
    }

    pub fn peak_megabytes(&self) -> Option<f64> {
        peak_megabytes(self.process.id()?)
    }
}

/// Of a running process. Linux only.
pub fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .trim_end_matches("kB")
        .trim();
    Some(kibibytes.parse::<f64>().unwrap() / 1024.0)
}
