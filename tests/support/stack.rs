use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;
use tokio::process::Command;

use super::{App, Gateway, KEY, Run, TABLE, claims, directory, isolated, usersctl};

/// A deployed function as `usersctl update --url` meets it, and a folder to work in.
pub struct Stack {
    pub app: App,
    pub gateway: Gateway,
    folder: TempDir,
}

impl Stack {
    pub async fn with_users(users: usize) -> Self {
        Self::new(&directory(users), &[]).await
    }

    pub async fn new(directory: &Value, variables: &[(&str, &str)]) -> Self {
        let app = App::with_directory(directory).await;
        let gateway = Gateway::start(vec![app.instance(variables).await]).await;
        Self {
            app,
            gateway,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// It runs in the folder, and has a token and no AWS settings.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = usersctl(arguments);
        command
            .current_dir(self.folder.path())
            .env("ACCESS_TOKEN", KEY.sign(&claims()));
        command
    }

    /// The same, with the AWS settings that reach the table.
    pub async fn on_table(&self, arguments: &[&str]) -> Run {
        let mut command = self.command(arguments);
        command.envs(App::variables(&self.app.proxy));
        Run::of(command).await
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// One field of the users `u0` and up.
    pub async fn column(&self, field: &str) -> Value {
        let items = self.app.table.items().await;
        let users = (0..).map_while(|n| items.get(&format!("USER#u{n}")));
        users.map(|user| user[field].clone()).collect()
    }

    pub fn update_command(&self, contents: impl AsRef<[u8]>, flags: &[&str]) -> Command {
        std::fs::write(self.path("input"), contents).unwrap();
        self.command(&[&["update", "input", "--url", &self.gateway.url], flags].concat())
    }

    pub async fn update(&self, contents: impl AsRef<[u8]>, flags: &[&str]) -> Run {
        Run::of(self.update_command(contents, flags)).await
    }
}

/// Only its owner may read the file, where there are modes.
#[track_caller]
pub fn assert_private(path: &std::path::Path) {
    let permissions = path.metadata().unwrap().permissions();
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o777,
        0o600
    );
}

/// Runs lines in a shell, in which `usersctl update` needs no answer, and HR's export
/// is the file `download`.
#[cfg(unix)]
pub async fn run_in_shell(stack: &Stack, lines: &str) -> Run {
    let script = format!(
        r#"usersctl() {{ if [ "$1" = update ] && [[ $* != *--yes* ]]; then "$PROGRAM" "$@" --yes; else "$PROGRAM" "$@"; fi; }}
        your-hr-export() {{ cat download; }}
        {lines}"#
    );
    let mut command = isolated("bash");
    command.args(["-ec", &script]).current_dir(stack.path(""));
    command
        .envs(App::variables(&stack.app.proxy))
        .env_remove("TABLE_NAME");
    command
        .env("PROGRAM", env!("CARGO_BIN_EXE_usersctl"))
        .env("ACCESS_TOKEN", KEY.sign(&claims()));
    command.env("URL", &stack.gateway.url).env("TABLE", TABLE);
    Run::of(command).await
}
