//! How text is tidied, compared and quoted.

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// Trims and composes (NFC). Zero-width spaces, stray byte-order marks and the NULs of
/// fixed-width exports count as padding.
pub fn clean(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200B}' | '\u{FEFF}'));
    if text.is_ascii() || is_nfc(text) { text.to_owned() } else { text.nfc().collect() }
}

/// The form in which text is compared ignoring case. Stored keys depend on it.
///
/// It only lowers: full case folding would make `weiß` and `weiss` one user.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.chars().flat_map(char::to_lowercase).map(|c| if c == 'ς' { 'σ' } else { c }).nfc().collect()
}

/// At most `limit` characters, and an ellipsis if there were more.
pub fn clip(text: &str, limit: usize) -> String {
    let mut rest = text.chars();
    let mut clipped: String = rest.by_ref().take(limit).collect();
    clipped.extend(rest.next().map(|_| '…'));
    clipped
}

/// The caller's text, short enough to stand in a message.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", clip(text, 40))
}
