//! Reads a file of users, and tells from its content whether it is JSON or a spreadsheet.

use std::{
    borrow::Cow,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::{
    Lookup, Remarks,
    garbling::is_plainly_utf8,
    limits::{MAX_FILE_BYTES, MAX_FILE_MIB},
    path::explain_if_open,
    sheet::{
        CUT_OFF, Columns, Grid, READING, RowFilter, Sheet, SheetOptions, Workbook, choice,
        delimited, parse_row_filter,
    },
};
use crate::{
    decode::{DecodeError, charset},
    text::quote,
};

/// Windows's names for the code pages that the Encoding Standard knows only by another.
const CODE_PAGES: [(&str, &str); 5] = [
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
];

/// The file that `update` or `import` reads, and the flags for reading it.
#[derive(clap::Args)]
pub struct Input {
    /// The file, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    options: ReadOptions,
    /// Leave out the rows whose cell under HEADER is TEXT, as in "Active=0"; can be repeated
    #[arg(long, value_name = "HEADER=TEXT", value_parser = parse_row_filter)]
    #[arg(help_heading = READING)]
    ignore_rows: Vec<RowFilter>,
    /// Read only the rows whose cell under HEADER is TEXT, as in "Decision=Revoke"; can be repeated
    #[arg(long, value_name = "HEADER=TEXT", value_parser = parse_row_filter)]
    #[arg(help_heading = READING)]
    only_rows: Vec<RowFilter>,
    /// The sheet to read, if the workbook has several
    #[arg(long, value_name = "NAME", help_heading = READING)]
    sheet: Option<String>,
}

/// The flags for reading a file that `update`, `import` and `absent` share.
#[derive(clap::Args)]
pub struct ReadOptions {
    #[command(flatten)]
    pub sheet: SheetOptions,
    /// The file's encoding, such as windows-1252, if it is not UTF-8
    #[arg(long, value_name = "NAME", help_heading = READING)]
    charset: Option<String>,
}

/// A file's content, as far as it can be read without asking who the users are.
pub enum Content<'a> {
    Json(String),
    Delimited(Grid),
    Workbook(Box<Workbook<'a>>),
}

/// A file that is ready to be turned into records. A spreadsheet has its header found by now.
pub enum Document {
    Json(String),
    Sheet(Box<Sheet>),
}

impl Input {
    pub fn sheet_options(&self) -> SheetOptions {
        let mut options = self.options.sheet.clone();
        options.ignore_rows = self.ignore_rows.clone();
        options.only_rows = self.only_rows.clone();
        options
    }

    pub async fn read(&self, bytes: &[u8], lookup: &impl Lookup) -> Result<(Document, Remarks)> {
        let options = &self.sheet_options();
        let mut remarks = Remarks::default();
        let grid = match self.options.open(bytes, &mut remarks)? {
            Content::Json(text) => {
                ensure!(
                    options.suits_json() && self.sheet.is_none(),
                    "it is JSON, and --map, --value, --ignore, --ignore-unknown, --ignore-rows, \
                     --only-rows, --header-row and --sheet are for spreadsheets. Only \
                     expect.version and expect.runId can be ignored in JSON"
                );
                return Ok((Document::Json(text), remarks));
            }
            Content::Delimited(grid) => {
                ensure!(
                    self.sheet.is_none(),
                    "it is not a workbook, so it has no --sheet"
                );
                grid
            }
            Content::Workbook(mut workbook) => {
                let wanted = self.sheet.as_deref();
                choice::read_one(&mut workbook, wanted, options, lookup, &mut remarks).await?
            }
        };
        let sheet = Sheet::read(grid, options, Columns::all, lookup, &mut remarks).await?;
        if let Some(row) = sheet.cut_row {
            remarks.warnings.push(format!("Row {row}: {CUT_OFF}."));
        }
        Ok((Document::Sheet(sheet.into()), remarks))
    }
}

impl ReadOptions {
    pub fn open<'a>(&self, bytes: &'a [u8], remarks: &mut Remarks) -> Result<Content<'a>> {
        if bytes.starts_with(b"PK\x03\x04") {
            return Ok(Content::Workbook(Workbook::open(bytes)?.into()));
        }
        ensure!(
            !bytes.starts_with(b"\xD0\xCF\x11\xE0"),
            "it is an .xls workbook, or one with a password; save it as .xlsx or CSV, with no \
             password"
        );
        let text = self.decode(bytes)?;
        if text.chars().take(8).any(|c| c == '\0') {
            bail!(
                "{} If it is UTF-16, add --charset utf-16",
                DecodeError::WideEncoding
            );
        }
        remarks.wrong_charset = self.doubt_charset(bytes);
        // Old Windows tools end a file with Ctrl-Z.
        let text = text
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches(['\u{1A}', '\0']);
        ensure!(!text.trim().is_empty(), "it is empty");
        refuse_other_formats(text)?;
        if is_json(text) {
            return Ok(Content::Json(text.to_owned()));
        }
        Ok(Content::Delimited(delimited::read(text, &self.sheet)?))
    }

    fn doubt_charset(&self, bytes: &[u8]) -> Option<String> {
        let name = self.charset.as_deref()?;
        let encoding = self.encoding().ok()?;
        let is_in_force = encoding != UTF_8 && Encoding::for_bom(bytes).is_none();
        (is_in_force && encoding.is_ascii_compatible() && is_plainly_utf8(bytes)).then(|| {
            format!(
                "The file is UTF-8, so reading it as {} garbles its accents. Leave out --charset.",
                quote(name)
            )
        })
    }

    fn encoding(&self) -> Result<&'static Encoding, DecodeError> {
        let label = self.charset.as_deref().map(|name| {
            let mut pages = CODE_PAGES.iter();
            let found = pages.find(|(page, _)| page.eq_ignore_ascii_case(name));
            found.map_or(name, |(_, label)| label)
        });
        charset::named(label)
    }

    fn decode<'a>(&self, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
        let error = match charset::decode(bytes, self.encoding()?) {
            Ok(text) => return Ok(text),
            Err(error) => error,
        };
        let readable = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        refuse_other_formats(readable)?;
        bail!(
            "line {} cannot be read (Excel's plain CSV is often windows-1252); name the file's \
             encoding with --charset: {error} Other usual code pages are windows-1250 (Central \
             European), windows-1251 (Cyrillic), cp932 (Japanese), cp936 and cp950 (Chinese), and \
             cp949 (Korean). Take that of the computer which saved the file",
            readable.matches('\n').count() + 1
        )
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let too_large = || format!("it is larger than the limit of {MAX_FILE_MIB} MiB; split it");
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if is_standard_input(path) {
        Box::new(std::io::stdin())
    } else {
        let file = File::open(path).map_err(explain_if_open)?;
        let length = file.metadata()?.len();
        ensure!(length <= MAX_FILE_BYTES, too_large());
        bytes.reserve(usize::try_from(length)? + 1);
        Box::new(file)
    };
    let read = source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes);
    read.map_err(explain_if_open)?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, too_large());
    Ok(bytes)
}

/// Refuses LDIF, a web page or XML. Many systems give the last two the ending `.xls`, since Excel
/// opens them.
fn refuse_other_formats(text: &str) -> Result<()> {
    ensure!(
        !is_ldif(text),
        "it is LDIF, which is not read; export the directory as CSV instead"
    );
    let start: String = text.trim_start().chars().take(20).collect();
    let start = start.to_ascii_lowercase();
    let begins = |marks: &[&str]| marks.iter().any(|mark| start.starts_with(mark));
    let html = [
        "<html",
        "<!doctype",
        "<!--",
        "<table",
        "<head",
        "<meta",
        "<body",
        "<style",
        "<div",
        "mime-version:",
    ];
    let format = if begins(&html) {
        "a web page (HTML)"
    } else if begins(&["<?xml", "<workbook"]) {
        "XML"
    } else {
        return Ok(());
    };
    bail!("it is {format}, whatever its name says; open it in Excel, and save it as .xlsx or CSV")
}

/// Whether the text starts with an entry's `dn:`, after any comments and version.
fn is_ldif(text: &str) -> bool {
    let is_preamble = |line: &&str| {
        line.is_empty() || line.starts_with(['#', ' ']) || line.starts_with("version:")
    };
    let first = text.lines().find(|line| !is_preamble(line));
    first.is_some_and(|line| line.starts_with("dn:"))
}

/// Whether text is meant as JSON. Broken JSON counts, so that it gets JSON's messages. A title such
/// as `[Confidential]` does not.
fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    let is_title = text
        .strip_prefix('[')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    !is_title
        && ["[", "{", "```", "//", "/*"]
            .iter()
            .any(|start| text.starts_with(start))
}
