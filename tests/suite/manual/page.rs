//! A Markdown page as its code blocks.

use std::path::Path;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Page {
    pub path: String,
    pub blocks: Vec<Block>,
}

pub struct Block {
    /// The number of its first line in the page.
    pub line: usize,
    heading: String,
    pub language: String,
    /// The name under which the reader is to save it, from `file=NAME` after the language.
    pub file: Option<String>,
    /// Whether `<!-- not run: REASON -->` stands before it.
    pub is_not_run: bool,
    pub text: String,
}

impl Page {
    pub fn read(path: &str) -> Self {
        let text = std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap();
        let mut blocks = Vec::new();
        let (mut heading, mut previous) = ("", "");
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            if line.starts_with('#') {
                heading = line.trim_start_matches(['#', ' ']);
            } else if let Some(label) = line.trim_start().strip_prefix("```") {
                let indent = line.len() - line.trim_start().len();
                let inside = lines.by_ref().map(|(line, _)| line);
                let inside = inside.take_while(|line| line.trim() != "```");
                let (language, rest) = label.split_once(' ').unwrap_or((label, ""));
                blocks.push(Block {
                    line: number,
                    heading: heading.to_owned(),
                    language: language.to_owned(),
                    file: rest.strip_prefix("file=").map(str::to_owned),
                    is_not_run: previous.trim_start().starts_with("<!-- not run: "),
                    text: inside
                        .map(|line| format!("{}\n", line.get(indent..).unwrap_or_default()))
                        .collect(),
                });
            }
            previous = line;
        }
        Self {
            path: path.to_owned(),
            blocks,
        }
    }

    /// The README, and every page of the manual.
    pub fn all() -> Vec<Self> {
        let files = Path::new(ROOT).join("docs").read_dir().unwrap();
        let paths = files.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
        paths
            .chain(["README.md".to_owned()])
            .filter(|path| path.ends_with(".md"))
            .map(|path| Self::read(&path))
            .collect()
    }

    pub fn commands_under(&self, heading: &str) -> String {
        let under = self.blocks.iter().filter(|block| block.heading == heading);
        let commands: String = under.filter_map(Block::commands).collect();
        assert_ne!(commands, "", "{} has none under {heading}", self.path);
        commands
    }

    pub fn file(&self, name: &str) -> &str {
        let is_it = |block: &&Block| block.file.as_deref() == Some(name);
        &self.blocks.iter().find(is_it).unwrap().text
    }
}

impl Block {
    /// What the reader types, if this is a shell block.
    pub fn commands(&self) -> Option<String> {
        match self.language.as_str() {
            "sh" => Some(self.text.clone()),
            "console" => Some(
                self.transcript()
                    .into_iter()
                    .map(|(typed, _)| typed)
                    .collect(),
            ),
            _ => None,
        }
    }

    /// Each command of a `console` block, with the output that is shown for it.
    pub fn transcript(&self) -> Vec<(String, String)> {
        let mut steps: Vec<(String, String)> = Vec::new();
        for line in self.text.split_inclusive('\n') {
            match (line.strip_prefix("$ "), steps.last_mut()) {
                (Some(command), _) => steps.push((command.to_owned(), String::new())),
                (None, Some((command, _))) if command.ends_with("\\\n") => *command += line,
                (None, Some((_, shown))) => *shown += line,
                (None, None) => panic!("the block in line {} must start with $", self.line),
            }
        }
        steps
    }
}
