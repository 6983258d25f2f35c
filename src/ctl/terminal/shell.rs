//! Commands that someone will paste: into PowerShell or `cmd.exe` on Windows, and elsewhere into a
//! POSIX shell.

/// The shell whose quoting a printed command follows.
#[derive(Clone, Copy, PartialEq)]
pub enum Shell {
    Posix,
    PowerShell,
}

impl Shell {
    pub const HERE: Self = if cfg!(windows) {
        Self::PowerShell
    } else {
        Self::Posix
    };

    pub fn quote(self, text: &str) -> String {
        if self == Self::PowerShell && suits_double_quotes(text) {
            return format!("\"{text}\"");
        }
        let mut quoted = String::from('\'');
        for c in text.chars() {
            match (self, c) {
                (Self::Posix, '\'') => quoted.push_str(r"'\''"),
                // PowerShell also ends a string at a curly apostrophe.
                (Self::PowerShell, '\'' | '\u{2018}'..='\u{201B}') => quoted.extend([c, c]),
                _ => quoted.push(c),
            }
        }
        quoted + "'"
    }

    /// The command for curl. In PowerShell 5.1, plain `curl` is another command.
    pub fn curl(self) -> &'static str {
        match self {
            Self::Posix => "curl",
            Self::PowerShell => "curl.exe",
        }
    }

    /// Makes a `curl` line send this body.
    pub fn with_json(self, curl: &str, json: &str) -> String {
        match self {
            Self::Posix => format!("{curl} --data-binary {}", self.quote(json)),
            // In 5.1, an argument loses its double quotes, and a pipe takes only ASCII.
            Self::PowerShell => {
                let json = self.quote(&ascii_json(json));
                format!("{json} | {curl} --data-binary {}", self.quote("@-"))
            }
        }
    }
}

/// Whether both of Windows's shells pass this text on unchanged from double quotes, the only kind
/// that `cmd.exe` takes. PowerShell expands `$` and a backtick there, and `cmd.exe` `%NAME%`. A last
/// backslash would escape the closing quote.
fn suits_double_quotes(text: &str) -> bool {
    !text.contains(['"', '$', '`', '\u{201C}', '\u{201D}', '\u{201E}'])
        && text.matches('%').count() < 2
        && !text.ends_with('\\')
}

/// Quotes text as one argument, for this machine's shell.
pub fn quote_for_shell(text: &str) -> String {
    Shell::HERE.quote(text)
}

/// A command line with the flags that have a value, and quotes only where they are needed.
pub fn shell_command(words: &[&str], flags: &[(&str, Option<String>)]) -> String {
    let is_plain = |c: char| {
        c.is_ascii_alphanumeric()
            || "-_./:".contains(c)
            || (Shell::HERE == Shell::PowerShell && c == '\\')
    };
    let spell = |word: &str| {
        if word.chars().all(is_plain) {
            word.to_owned()
        } else {
            quote_for_shell(word)
        }
    };
    let given = flags
        .iter()
        .filter_map(|(flag, value)| Some([*flag, value.as_deref()?]));
    let all = words.iter().copied().chain(given.flatten());
    all.map(spell).collect::<Vec<_>>().join(" ")
}

fn ascii_json(json: &str) -> String {
    let spell = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    json.encode_utf16().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_kind_of_apostrophe_ends_a_string() {
        assert_eq!(Shell::Posix.quote("O'Neil’s"), r"'O'\''Neil’s'");
        assert_eq!(
            Shell::PowerShell.quote("$O'Neil’s ‘x‛"),
            "'$O''Neil’’s ‘‘x‛‛'"
        );
    }

    #[test]
    fn windows_gets_double_quotes_wherever_both_its_shells_read_them_rightly() {
        for text in ["Work Mail=email", r"C:\O'Neil & Co\a.json", "FTE %=x"] {
            assert_eq!(Shell::PowerShell.quote(text), format!("\"{text}\""));
        }
        for text in ["Pay $", "a`b", "%TEMP%", "a\"b", "“a”", r"C:\my data\"] {
            assert_eq!(Shell::PowerShell.quote(text), format!("'{text}'"));
        }
    }

    #[test]
    fn powershell_pipes_ascii_to_the_real_curl() {
        assert_eq!(
            Shell::PowerShell.with_json(Shell::PowerShell.curl(), r#"["Zoë O'Neil 😀"]"#),
            r#"'["Zo\u00eb O''Neil \ud83d\ude00"]' | curl.exe --data-binary "@-""#
        );
    }
}
