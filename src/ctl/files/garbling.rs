//! Tells garbled text from real text: UTF-8 that was read in an older encoding, and HTML's escapes.

use std::sync::LazyLock;

use encoding_rs::WINDOWS_1252;
use regex::Regex;

/// A numbered entity, or one of those for punctuation and Latin letters. `R&D;` is neither.
#[allow(clippy::unwrap_used, reason = "a constant pattern")]
static HTML_ENTITY: LazyLock<Regex> = LazyLock::new(|| {
    let signs = "amp|quot|apos|lt|gt|nbsp|[lr][sd]quo|[nm]dash";
    let letters = "[a-z](acute|grave|uml|circ|tilde|cedil|ring|slash|caron)|(sz|ae|oe)lig";
    Regex::new(&format!("(?i-u)&(#[0-9]+|#x[0-9a-f]+|{signs}|{letters});")).unwrap()
});

pub fn has_html_entity(text: &str) -> bool {
    text.contains('&') && HTML_ENTITY.is_match(text)
}

pub fn is_garbled(text: &str) -> bool {
    if text.is_ascii() {
        return false;
    }
    let (bytes, _, has_others) = WINDOWS_1252.encode(text);
    // The end may be missing: trimming takes the no-break space that a garbled "à" ends in.
    let is_utf8_underneath = !has_others && (is_plainly_utf8(&bytes) || is_cut_accent(text));
    is_utf8_underneath || has_console_garbling(text)
}

/// Whether bytes were clearly meant as UTF-8. Being valid UTF-8 is not enough. The bytes of `MATÚŠ`
/// in windows-1250 are valid, but put one Arabic letter at the end of a Latin word.
pub fn is_plainly_utf8(bytes: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(bytes) else {
        return false;
    };
    let mut pairs = text.chars().zip(text.chars().skip(1));
    text.chars().any(goes_with_latin)
        || pairs.any(|(first, next)| !first.is_ascii() && !next.is_ascii())
}

/// Whether a character is usual beside Latin letters: an accented letter, an accent or punctuation.
/// Chinese, Korean and emoji count too, since one such character can be a whole word.
fn goes_with_latin(c: char) -> bool {
    matches!(c,
        '\u{A0}'..='\u{21B}' | 'ə' | 'ʻ' | 'ʼ' | '\u{300}'..='\u{331}' | '\u{1E00}'..='\u{27BF}'
        | '\u{3000}'..)
}

fn is_cut_accent(text: &str) -> bool {
    let before = text
        .strip_suffix('Ã')
        .and_then(|rest| rest.chars().next_back());
    before.is_some_and(char::is_lowercase)
}

/// Whether text has a box-drawing character or `√` before another that is not ASCII. That is how an
/// accented letter comes out in the code pages of a Windows console, and of old Macs.
fn has_console_garbling(text: &str) -> bool {
    let mut pairs = text.chars().zip(text.chars().skip(1));
    pairs.any(|(first, next)| matches!(first, '\u{2500}'..='\u{256C}' | '√') && !next.is_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn garbled_text_is_told_from_real_names() {
        for garbled in [
            "ZoÃ«",
            "NuÃºez",
            "O\u{E2}€™Neil",
            "Ren├⌐",
            "Ren√©",
            "NiccolÃ",
            "MATÃšÅ\u{A0}",
            "çŽ‹",
            "ÐžÐ»ÐµÐ³",
        ] {
            assert!(is_garbled(garbled), "{garbled}");
        }
        for real in [
            "Zoë",
            "JOÃO",
            "IRMÃ",
            "Ångström",
            "O’Neil",
            "Олег",
            "王芳",
            "Łukasz",
            "MATÚŠ",
            "KRÍŽ",
            "LÍŠKA",
            "JOSÉ’S",
            "Tomáš’s",
        ] {
            assert!(!is_garbled(real), "{real}");
        }
    }
}
