use std::{
    collections::{BTreeMap, BTreeSet},
    process::Stdio,
    time::Duration,
};

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    process::{Child, ChildStderr, Command},
};

use super::{
    AUDIENCE, Answer, Function, ISSUER, KEY, Proxy, TABLE, Table, directory, isolated, queried,
};

/// A table of its own, a proxy in front of it, and the function behind a Runtime API.
pub struct App {
    pub table: Table,
    pub proxy: Proxy,
    pub function: Function,
}

impl App {
    pub async fn with_users(users: usize) -> Self {
        Self::with_directory(&directory(users)).await
    }

    pub async fn with_directory(directory: &Value) -> Self {
        let app = Self::without_table().await;
        Run::of(app.usersctl(&["create-table"]))
            .await
            .expect_success();
        app.import(directory.to_string()).await.expect_success();
        app.proxy.take_calls();
        app
    }

    /// A table with the `items` of a released format's fixture, which is returned too.
    pub async fn with_fixture(text: &str) -> (Self, Value) {
        let fixture: Value = text.parse().unwrap();
        let app = Self::with_directory(&json!({})).await;
        for item in fixture["items"].as_array().unwrap() {
            app.table.put(item.clone()).await;
        }
        (app, fixture)
    }

    pub async fn without_table() -> Self {
        let table = Table::start();
        let proxy = Proxy::start(table.clone()).await;
        let function = Function::start(Self::function_command(&proxy)).await;
        Self {
            table,
            proxy,
            function,
        }
    }

    pub fn variables(proxy: &Proxy) -> Vec<(&'static str, String)> {
        let mut variables = vec![
            ("TABLE_NAME", TABLE.into()),
            ("AUTH_ISSUER", ISSUER.into()),
            ("AUTH_AUDIENCE", AUDIENCE.into()),
            ("AUTH_JWKS", json!({"keys": [KEY.jwk()]}).to_string()),
        ];
        variables.extend(aws_variables(&proxy.url));
        variables
    }

    pub fn function_command(proxy: &Proxy) -> Command {
        let mut command = isolated(env!("CARGO_BIN_EXE_update-users"));
        command.envs(Self::variables(proxy));
        command
    }

    /// Another instance of the function on this table.
    pub async fn instance(&self, overrides: &[(&str, &str)]) -> Function {
        let mut command = Self::function_command(&self.proxy);
        command.envs(overrides.iter().copied());
        Function::start(command).await
    }

    pub fn usersctl(&self, arguments: &[&str]) -> Command {
        let mut command = usersctl(arguments);
        command.envs(Self::variables(&self.proxy));
        command
    }

    pub async fn import(&self, contents: impl AsRef<[u8]>) -> Run {
        self.import_with(contents, &[]).await
    }

    pub async fn import_with(&self, contents: impl AsRef<[u8]>, flags: &[&str]) -> Run {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, contents).unwrap();
        Run::of(self.usersctl(&[&["import", file.path().to_str().unwrap()], flags].concat())).await
    }

    pub async fn export(&self) -> Value {
        serde_json::from_str(&Run::of(self.usersctl(&["export"])).await.expect_success()).unwrap()
    }

    /// The entries that these flags of `history` select.
    pub async fn history(&self, flags: &[&str]) -> Vec<Value> {
        let lines = Run::of(self.usersctl(&[&["history", "--format", "jsonl"], flags].concat()))
            .await
            .expect_success();
        lines.lines().map(|line| line.parse().unwrap()).collect()
    }

    pub async fn check_history(&self) -> Run {
        Run::of(self.usersctl(&["history", "--check"])).await
    }

    /// Kills a function as soon as that many of its writes are made. Returns `false` if it finished
    /// with fewer.
    pub async fn kill_after(&self, writes: usize, request: &Value) -> bool {
        // A proxy of its own, which stays frozen, so that no call of the dead function arrives
        // later.
        let proxy = Proxy::start(self.table.clone()).await;
        let (frozen, mut doomed) = (
            proxy.freeze_after(writes),
            Function::start(Self::function_command(&proxy)).await,
        );
        let killed = tokio::select! {
            _ = doomed.invoke(request) => false,
            () = frozen.notified() => true,
        };
        doomed.process.kill().await.unwrap();
        killed
    }

    pub async fn put(&mut self, records: Value) -> Answer {
        self.put_within(records, Duration::from_secs(60)).await
    }

    pub async fn put_within(&mut self, records: Value, timeout: Duration) -> Answer {
        self.put_checked("", records, timeout).await
    }

    pub async fn put_with(&mut self, query: &str, records: Value) -> Answer {
        self.put_checked(query, records, Duration::from_secs(60))
            .await
    }

    /// Sends the records, and checks the answer against the table.
    async fn put_checked(&mut self, query: &str, records: Value, timeout: Duration) -> Answer {
        let before = self.table.items().await;
        let answer = self
            .function
            .invoke_within(&queried(query, &records), timeout)
            .await;
        let after = self.table.assert_consistent().await;
        assert_eq!(
            answer.results().len(),
            records.as_array().unwrap().len(),
            "{answer:?}"
        );
        for (record, result) in records.as_array().unwrap().iter().zip(answer.results()) {
            assert_true(record, result, &before, &after);
        }
        answer
    }
}

/// A success is in the table, written once if at all. A failure left its user untouched, unless it
/// says otherwise.
fn assert_true(
    record: &Value,
    result: Result<&Value, &Value>,
    before: &BTreeMap<String, Value>,
    after: &BTreeMap<String, Value>,
) {
    let key = format!(
        "USER#{}",
        record["userName"]
            .as_str()
            .unwrap_or_default()
            .trim()
            .to_lowercase()
    );
    let (before, after) = (before.get(&key), after.get(&key));
    match result {
        Ok(success) => {
            let (before, after) = (before.unwrap(), after.unwrap());
            assert_eq!(
                (&success["username"], &success["id"]),
                (&record["userName"], &after["id"])
            );
            assert_eq!(
                record.get("email").unwrap_or(&before["email"]),
                &after["email"]
            );
            assert_eq!(success["version"], after["version"]);
            let reported: BTreeSet<String> =
                serde_json::from_value(success["changedFields"].clone()).unwrap();
            assert_eq!(reported, differences(before, after), "{key}");
            assert_eq!(
                after["version"],
                before["version"].as_u64().unwrap() + u64::from(!reported.is_empty()),
                "{key}"
            );
        }
        Err(failure) if failure["errors"][0]["code"] == "unconfirmed" => {}
        Err(failure) => assert_eq!(before, after, "{failure}"),
    }
}

/// The paths of the fields in which two stored users differ.
fn differences(before: &Value, after: &Value) -> BTreeSet<String> {
    let facts = |user: &Value| {
        let mut facts = BTreeSet::new();
        for (name, value) in user.as_object().unwrap() {
            match name.as_str() {
                "version" | "updatedAt" | "updatedBy" | "recentWrites" | "parkedEntry" => {}
                "userAccess" => facts.extend(value.as_array().unwrap().iter().map(|flag| {
                    (
                        format!("userAccess.{}", flag.as_str().unwrap()),
                        String::new(),
                    )
                })),
                "firstName" | "middleName" | "lastName" | "displayName" => {
                    facts.extend([(format!("name.{name}"), value.to_string())])
                }
                _ => facts.extend([(name.clone(), value.to_string())]),
            }
        }
        facts
    };
    facts(before)
        .symmetric_difference(&facts(after))
        .map(|(path, _)| path.clone())
        .collect()
}

/// All that a command which reads the table says on standard error, if nothing is wrong.
pub const READING: &str = "Reading the table users-test in us-east-1.\n";

/// The AWS settings that reach a local DynamoDB at this address.
pub fn aws_variables(url: &str) -> [(&'static str, String); 4] {
    [
        ("AWS_ENDPOINT_URL_DYNAMODB", url.into()),
        ("AWS_REGION", "us-east-1".into()),
        ("AWS_ACCESS_KEY_ID", "test".into()),
        ("AWS_SECRET_ACCESS_KEY", "test".into()),
    ]
}

pub fn usersctl(arguments: &[&str]) -> Command {
    let mut command = isolated(env!("CARGO_BIN_EXE_usersctl"));
    command.args(arguments);
    command
}

/// A command that is still running.
pub struct Started {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

impl Started {
    pub fn of(mut command: Command) -> Self {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        Self {
            stderr: BufReader::new(child.stderr.take().unwrap()),
            child,
            said: String::new(),
        }
    }

    pub async fn kill(mut self) {
        self.child.kill().await.unwrap();
    }

    pub fn press_ctrl_c(&self) {
        let kill = format!("kill -INT {}", self.child.id().unwrap());
        let status = std::process::Command::new("sh")
            .args(["-c", &kill])
            .status();
        assert!(status.unwrap().success());
    }

    pub async fn wait_until_it_says(&mut self, text: &str) {
        while !self.said.contains(text) {
            let length = self.stderr.read_line(&mut self.said).await.unwrap();
            assert!(length > 0, "it ended without {text:?}: {}", self.said);
        }
    }

    /// For a command that prints less than a pipe holds.
    pub async fn wait_for_exit(&mut self) {
        self.child.wait().await.unwrap();
    }

    pub async fn end(mut self) -> Run {
        let said = self.stderr.read_to_string(&mut self.said);
        let (output, _) = tokio::join!(self.child.wait_with_output(), said);
        let output = output.unwrap();
        Run {
            exit_code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: self.said,
        }
    }
}

#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    exit_code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub async fn of(mut command: Command) -> Self {
        let output = command.output().await.unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            exit_code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// `true` if it exited 0, and `false` if 1. Any other end, such as a panic, fails the test.
    #[track_caller]
    pub fn succeeded(&self) -> bool {
        match self.exit_code {
            Some(0) => true,
            Some(1) => false,
            _ => panic!("expected the exit code 0 or 1 from {self:?}"),
        }
    }

    /// Returns standard output.
    #[track_caller]
    pub fn expect_success(self) -> String {
        assert!(self.succeeded(), "{self:?}");
        self.stdout
    }

    #[track_caller]
    pub fn expect_failure(self, complaint: &str) -> Self {
        self.expect_exit(1, complaint)
    }

    /// For arguments that the program does not understand.
    #[track_caller]
    pub fn expect_usage_error(self, complaint: &str) -> Self {
        self.expect_exit(2, complaint)
    }

    #[track_caller]
    pub fn expect_exit(self, code: i32, complaint: &str) -> Self {
        assert!(
            self.exit_code == Some(code) && self.stderr.contains(complaint),
            "expected the exit code {code} and {complaint:?} from {self:?}"
        );
        self
    }
}
