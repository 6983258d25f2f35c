//! A run: one file sent to one place, however often it is interrupted and started again within a
//! day.
//!
//! While it is unfinished, a note in `--data` holds its id and its undo file. The next start finds
//! the note by the file's content, so that one id and one undo file cover all of it. A command
//! keeps the note locked while it runs. The lock is the operating system's, so it ends with the
//! process.

use std::{
    collections::BTreeMap,
    fs::{self, File, OpenOptions, TryLockError},
    io::{self, Seek, Write},
    iter,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use crate::{
    ctl::files::{RecordFile, data_folder},
    text::fingerprint,
};

const FOLDER: &str = "unfinished";
/// The length of a run's id. It is long enough never to repeat, but no longer, since a user keeps
/// it with each of their last writes.
const ID_CHARS: usize = 10;
/// How long a run can be continued. After that, the same file is being sent for a new reason.
const NOTE_HOLDS_FOR: Duration = Duration::from_secs(24 * 60 * 60);

/// The run that this command starts or continues.
pub struct Run {
    pub note: Note,
    pub is_resumed: bool,
    /// The other unfinished runs to the same place, by the paths of their notes.
    pub others: BTreeMap<PathBuf, Note>,
    /// The locked file for the note, or the error if `--data` cannot be written.
    note_file: Result<NoteFile>,
}

/// What is stored about a run while it is unfinished.
#[derive(Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Note {
    pub run_id: String,
    /// The endpoint that the run writes to. Older notes do not have it.
    destination: Option<String>,
    /// The undo file so far, as an absolute path.
    pub undo_file: Option<PathBuf>,
    /// Whether the undo file is missing some of the run's writes.
    #[serde(default)]
    pub lacks_writes: bool,
    /// Whether the undo file is missing old values, because they have left the catalog.
    #[serde(default)]
    pub lacks_values: bool,
}

/// The file of a run's note, locked by this process. It is empty unless the run is unfinished.
struct NoteFile {
    file: File,
    path: PathBuf,
}

impl Run {
    /// Continues the unfinished run of this file to this place, or starts a new one. It fails if
    /// another command is sending the file there now.
    ///
    /// `file` must still have all its rows. The run is found by them, and which rows are skipped
    /// can change before a rerun.
    pub fn resume_or_start(data: &Path, destination: &str, file: &RecordFile) -> Result<Self> {
        let texts = file.records.iter().map(|record| &*record.json);
        let name = fingerprint(iter::once(destination).chain(texts), 16) + ".json";
        let note_file = match NoteFile::lock(data, &name) {
            Ok(None) => bail!(
                "another usersctl is sending this file there right now, so this one wrote nothing. \
                 Wait until it has ended"
            ),
            Ok(Some(note_file)) => Ok(note_file),
            Err(error) => Err(error),
        };
        let earlier = note_file.as_ref().ok().and_then(NoteFile::read);
        let is_resumed = earlier.is_some();
        let note = earlier.unwrap_or_else(|| Note {
            run_id: iter::repeat_with(fastrand::alphanumeric)
                .take(ID_CHARS)
                .collect(),
            destination: Some(destination.to_owned()),
            ..Note::default()
        });
        let undone = file
            .records
            .first()
            .and_then(|record| record.undone_run.as_ref());
        let mut others = all_notes(data);
        others.retain(|_, other| {
            let is_same_place = other
                .destination
                .as_ref()
                .is_none_or(|noted| noted == destination);
            is_same_place && other.run_id != note.run_id && Some(&other.run_id) != undone
        });
        Ok(Self {
            note,
            is_resumed,
            others,
            note_file,
        })
    }

    pub fn note_as_unfinished(&self) -> Result<()> {
        let note_file = self.note_file.as_ref();
        let note_file = note_file.map_err(|error| anyhow!("{error:#}"))?;
        note_file
            .write(&serde_json::to_vec(&self.note)?)
            .with_context(|| format!("cannot write {}", note_file.path.display()))
    }

    pub fn note_as_finished(&self) {
        if let Ok(note_file) = &self.note_file {
            // If this fails, the next run only continues this one's undo file, which does no harm.
            let _ = note_file.write(b"");
        }
        // The user has now been told of these expired runs, so their notes can go.
        for path in self.others.keys().filter(|path| has_expired(path)) {
            let _ = fs::remove_file(path);
        }
    }
}

fn all_notes(data: &Path) -> BTreeMap<PathBuf, Note> {
    let entries = fs::read_dir(data.join(FOLDER))
        .into_iter()
        .flatten()
        .flatten();
    let read = |path: &Path| serde_json::from_slice(&fs::read(path).ok()?).ok();
    entries
        .filter_map(|entry| Some((entry.path(), read(&entry.path())?)))
        .collect()
}

fn has_expired(note: &Path) -> bool {
    let written = note.metadata().and_then(|note| note.modified());
    written.is_ok_and(|written| written.elapsed().is_ok_and(|age| age > NOTE_HOLDS_FOR))
}

impl NoteFile {
    /// Opens and locks the file, or returns `None` if another process has locked it.
    fn lock(data: &Path, name: &str) -> Result<Option<Self>> {
        let path = data_folder::subfolder(data, FOLDER)?.join(name);
        let mut options = OpenOptions::new();
        options.read(true).write(true).create(true).truncate(false);
        let cannot_lock = || format!("cannot lock {}", path.display());
        let file = options.open(&path).with_context(cannot_lock)?;
        match file.try_lock() {
            // If the file is gone, another process had it locked until just now, and removed it.
            Ok(()) => Ok(path.exists().then(|| Self { file, path })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error).with_context(cannot_lock),
        }
    }

    fn read(&self) -> Option<Note> {
        if has_expired(&self.path) {
            return None;
        }
        serde_json::from_reader(io::BufReader::new(&self.file)).ok()
    }

    /// Overwrites the file in place, since a new file would not have the lock.
    fn write(&self, text: &[u8]) -> io::Result<()> {
        let mut file = &self.file;
        file.rewind()?;
        file.write_all(text)?;
        file.set_len(text.len() as u64)?;
        file.sync_all()
    }
}

impl Drop for NoteFile {
    fn drop(&mut self) {
        if self.file.metadata().is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(&self.path);
        }
    }
}
