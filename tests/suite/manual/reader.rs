//! Someone who follows a page: a folder, a terminal, and the sample directory behind an endpoint.

use std::{
    fs::File,
    io::{Read, Write},
    path::Path,
    process::Stdio,
};

use regex::{Captures, Regex};
use rustix::{
    fs::{Mode, OFlags},
    pty::{self, OpenptFlags},
};
use tempfile::TempDir;
use time::{Date, UtcDateTime, format_description::well_known::Iso8601};
use tokio::process::Command;

use super::page::ROOT;
use crate::{support::*, usersctl::embedded_table::Server};

/// Where the manual's endpoint is, and the day on which its examples run.
const SHOWN_URL: &str = "http://127.0.0.1:8080/users";
const SHOWN_TODAY: &str = "2027-01-11";

/// Comes before each command. Exported variables last from one command to the next.
const SHELL: &str = r#"
    usersctl() { "$PROGRAM" "$@"; }
    cargo() { [ "$1 $2 $3" = 'run -q --' ] && shift 3 && usersctl "$@"; }
    your-hr-export() { cat .hr-export; }
    export -f usersctl your-hr-export
    source .variables
    trap 'export -p >.variables' EXIT
    set -e
"#;

pub struct Reader {
    folder: TempDir,
    table: Table,
    server: Server,
    /// The undo file that the last run named.
    undo_file: String,
}

impl Reader {
    pub async fn start() -> Self {
        let (folder, table) = (tempfile::tempdir().unwrap(), Table::start());
        let root = Path::new(ROOT);
        std::os::unix::fs::symlink(root.join("examples"), folder.path().join("examples")).unwrap();
        let sample = root.join("src/ctl/sample-directory.json");
        let on_table = |arguments: &[&str]| {
            let mut command = usersctl(&[arguments, &["--table", "users"]].concat());
            command.current_dir(&folder).envs(aws_variables(&table.url));
            command
        };
        for arguments in [&["create-table"][..], &["import", sample.to_str().unwrap()]] {
            Run::of(on_table(arguments)).await.expect_success();
        }
        let mut server = Server::start(on_table(&["serve", "--port", "0"])).await;
        server.url = server.url.replace("?dryRun=true", "");
        let variables = format!("export URL={} TABLE=users", server.url);
        std::fs::write(folder.path().join(".variables"), variables).unwrap();
        Self {
            folder,
            table,
            server,
            undo_file: String::new(),
        }
    }

    /// Saves a file. `hr.csv` is also what the command `your-hr-export` prints.
    pub fn save(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
        if name == "hr.csv" {
            self.save(".hr-export", text);
        }
    }

    /// Types a command, and answers its question with `reply`. Returns the exit code, and the screen
    /// as it would be at the manual's address and on the manual's day.
    pub async fn enter(&mut self, command: &str, reply: &str) -> (Option<i32>, String) {
        let undo_file = Regex::new(r"\.bulk-users/undo/\S+").unwrap();
        let command = command.replace(SHOWN_TODAY, &UtcDateTime::now().date().to_string());
        let command = undo_file.replace(&command, &self.undo_file);
        let command = self.shell(&command.replace(SHOWN_URL, &self.server.url));
        let (exit_code, screen) = run_in_terminal(command, reply.to_owned()).await;
        if let Some(named) = undo_file.find(&screen) {
            named.as_str().clone_into(&mut self.undo_file);
        }
        let screen = screen.replace(&self.server.url, SHOWN_URL);
        (exit_code, on_the_shown_day(&screen))
    }

    fn shell(&self, command: &str) -> Command {
        let mut shell = isolated("bash");
        shell
            .args(["-c", &format!("{SHELL}{command}")])
            .current_dir(&self.folder)
            .envs(aws_variables(&self.table.url))
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("PROGRAM", env!("CARGO_BIN_EXE_usersctl"))
            // No progress bar is drawn on such a terminal.
            .env("TERM", "dumb");
        shell
    }
}

/// `usersctl` asks only at a terminal, which also keeps its two outputs in their order.
async fn run_in_terminal(mut command: Command, reply: String) -> (Option<i32>, String) {
    let ours = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&ours).unwrap();
    pty::unlockpt(&ours).unwrap();
    let name = pty::ptsname(&ours, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let theirs = rustix::fs::open(name, flags, Mode::empty()).unwrap();
    let stream = || Stdio::from(theirs.try_clone().unwrap());
    command.stdin(stream()).stdout(stream()).stderr(stream());
    let mut child = command.spawn().unwrap();
    // The screen ends only once every copy of their end is closed.
    drop((command, theirs));

    let mut terminal = File::from(ours);
    let screen = tokio::task::spawn_blocking(move || {
        let (mut screen, mut buffer) = (Vec::new(), [0; 4096]);
        while let Ok(length @ 1..) = terminal.read(&mut buffer) {
            screen.extend_from_slice(&buffer[..length]);
            if screen.ends_with(b"[y/N] ") {
                writeln!(terminal, "{reply}").unwrap();
            }
        }
        String::from_utf8(screen).unwrap().replace("\r\n", "\n")
    });
    (child.wait().await.unwrap().code(), screen.await.unwrap())
}

/// Moves every date by the same number of days, so that a wait is still checked for its length.
fn on_the_shown_day(screen: &str) -> String {
    let parse = |date: &str| Date::parse(date, &Iso8601::DATE).unwrap();
    let shift = parse(SHOWN_TODAY) - UtcDateTime::now().date();
    let moved = |date: &Captures<'_>| (parse(&date[0]) + shift).to_string();
    let dates = Regex::new(r"\b\d{4}-\d\d-\d\d").unwrap();
    dates.replace_all(screen, moved).into_owned()
}
