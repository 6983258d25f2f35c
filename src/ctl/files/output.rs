//! Where a result goes: standard output, or a private file that appears whole or not at all.

use std::{
    fmt::Display,
    fs::{self, OpenOptions},
    io::{self, BufWriter, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::value::RawValue;
use tempfile::{NamedTempFile, TempPath};

use super::path::{earlier_versions, explain_if_open, is_replaceable, resolve};
use crate::{
    ctl::terminal::print_note,
    text::{printable, printable_json},
};

/// The flag `--output`.
#[derive(clap::Args)]
pub struct OutputFlag {
    /// Write to this file instead of standard output
    #[arg(long = "output", id = "output", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

impl OutputFlag {
    pub fn open(&self) -> Result<Output> {
        match &self.path {
            Some(path) => Output::file(path),
            None => Ok(Output::stdout()),
        }
    }
}

/// A writer for a command's result. A file gets its content only when `finish` is called.
pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    /// The words that follow "cannot write" in an error.
    name: String,
    is_terminal: bool,
    replacement: Option<Replacement>,
}

/// A temporary file, which takes the place of `target` once it is whole.
struct Replacement {
    file: fs::File,
    temporary: TempPath,
    target: PathBuf,
    /// `target` as it was given, which may be a link.
    name: PathBuf,
}

impl Output {
    pub fn stdout() -> Self {
        Self {
            writer: BufWriter::new(Box::new(io::stdout())),
            name: "to standard output".to_owned(),
            is_terminal: io::stdout().is_terminal(),
            replacement: None,
        }
    }

    pub fn file(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let (file, replacement) = if is_replaceable(path) {
            let replacement = Replacement::of(path)?;
            (replacement.file.try_clone()?, Some(replacement))
        } else {
            (OpenOptions::new().append(true).open(path)?, None)
        };
        Ok(Self {
            is_terminal: file.is_terminal(),
            writer: BufWriter::new(Box::new(file)),
            name: path.display().to_string(),
            replacement,
        })
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn line(&mut self, line: impl Display) -> Result<()> {
        Ok(writeln!(self, "{}", printable(&line.to_string()))?)
    }

    /// Writes a value as indented JSON.
    pub fn json(&mut self, value: &impl Serialize) -> Result<()> {
        serde_json::to_writer_pretty(PrintableJson(&mut *self), value)?;
        Ok(writeln!(self)?)
    }

    /// A JSON array with a record on each line, which is easy to edit by hand.
    pub fn records(&mut self, records: &[Box<RawValue>]) -> Result<()> {
        let Some((last, others)) = records.split_last() else {
            return self.line("[]");
        };
        writeln!(self, "[")?;
        for record in others {
            writeln!(self, "{},", printable_json(record.get()))?;
        }
        Ok(writeln!(self, "{}\n]", printable_json(last.get()))?)
    }

    /// Completes the output. Without this call, a file stays as it was.
    pub fn finish(self) -> Result<()> {
        self.finish_after(|_| Ok(()))
    }

    /// Like [`Self::finish`], but an existing file of that name is kept as `FILE.1`. It may be the
    /// only way to undo an earlier run.
    pub fn finish_keeping_earlier(self) -> Result<()> {
        self.finish_after(set_aside)
    }

    fn finish_after(mut self, make_room: fn(&Path) -> io::Result<()>) -> Result<()> {
        self.flush()?;
        drop(self.writer);
        let Some(replacement) = self.replacement else {
            return Ok(());
        };
        replacement
            .complete(make_room)
            .map_err(explain_if_open)
            .with_context(|| format!("cannot write {}", self.name))
    }

    /// Gives up a result that has parts missing, so that no file is written. Returns the words to
    /// add to the error.
    pub fn abandon(mut self) -> Result<String> {
        self.flush()?;
        if self.replacement.is_none() {
            return Ok(String::new());
        }
        Ok(format!(
            ". {} was not written; without --output, the rest is printed",
            self.name
        ))
    }

    fn explain(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer
            .write(bytes)
            .map_err(|error| self.explain(&error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.explain(&error))
    }
}

impl Replacement {
    fn of(path: &Path) -> io::Result<Self> {
        let target = resolve(path)?;
        // A temporary file has mode 0600 from the start.
        let created = NamedTempFile::new_in(target.parent().unwrap_or(&target));
        // Its random name would only confuse the message.
        let (file, temporary) = created.map_err(|error| error.kind())?.into_parts();
        Ok(Self {
            file,
            temporary,
            target,
            name: path.to_owned(),
        })
    }

    fn complete(self, make_room: fn(&Path) -> io::Result<()>) -> io::Result<()> {
        self.file.sync_all()?;
        drop(self.file);
        make_room(&self.name)?;
        self.temporary
            .persist(self.target)
            .map_err(|failed| failed.error)
    }
}

fn set_aside(path: &Path) -> io::Result<()> {
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        return Ok(());
    }
    let free = earlier_versions(path).find(|other| !other.exists());
    let free = free.ok_or(io::ErrorKind::AlreadyExists)?;
    fs::rename(resolve(path)?, &free)?;
    print_note(format_args!(
        "The earlier {} is now {}.",
        path.display(),
        free.display()
    ));
    Ok(())
}

/// A writer that escapes the invisible characters in JSON. It relies on `serde_json`, which escapes
/// ASCII's control characters itself, and writes the rest of a string in whole characters.
struct PrintableJson<W>(W);

impl<W: Write> Write for PrintableJson<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|byte| *byte <= b'~') {
            return self.0.write(bytes);
        }
        let text = String::from_utf8_lossy(bytes);
        self.0.write_all(printable_json(&text).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
