//! From the bytes of a file to lines and numbers.

use std::borrow::Cow;

/// The text of a file in UTF-8, UTF-16 or UTF-32. Other bytes become U+FFFD, which is harmless in a comment
/// and an error in a number.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let replace = |c: Option<char>| c.unwrap_or(char::REPLACEMENT_CHARACTER);
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|&b| replace(char::from_u32(unit(b)))).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        char::decode_utf16(bytes.as_chunks().0.iter().map(|&b| unit(b))).map(|c| replace(c.ok())).collect()
    };
    // A file starts with a byte-order mark or with ASCII, whose zero bytes show the encoding as well.
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes),
    }
}

/// The lines that are not blank, trimmed, with their numbers.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let padding = |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}' | '\0');
    let lines = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    (1..).zip(lines.map(move |line| line.trim_matches(padding))).filter(|(_, line)| !line.is_empty())
}

/// A word as a message may show it.
pub(super) fn quoted(word: &str) -> String {
    let shown: String = word.chars().take(40).flat_map(char::escape_debug).collect();
    format!("`{shown}{}`", if word.chars().nth(40).is_some() { "…" } else { "" })
}

pub(super) fn number(word: &str) -> Result<f64, String> {
    match word.parse::<f64>().ok().or_else(|| respelled(word).parse().ok()) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(format!("{} is not a finite number", quoted(word))),
        None if word.contains(',') => {
            Err(format!("{} has a comma; write decimal points, and spaces between numbers", quoted(word)))
        }
        None => Err(format!("{} is not a number", quoted(word))),
    }
}

/// Fortran writes 1.0D+00, and drops the letter before three digits: 1.0+100. Word processors write U+2212.
fn respelled(word: &str) -> String {
    let mut word = word.replace('\u{2212}', "-").replace(['d', 'D', 'q', 'Q'], "e");
    let bare = word
        .rfind(['+', '-'])
        .filter(|&sign| word.len() - sign == 4 && word[..sign].contains('.') && !word.contains(['e', 'E']));
    if let Some(sign) = bare {
        word.insert(sign, 'e');
    }
    word
}

/// A size or an index. Programs that hold all numbers as doubles write them so.
pub(super) fn count(word: &str) -> Result<u64, String> {
    let whole = || number(word).ok().filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as u64);
    word.parse()
        .ok()
        .or_else(whole)
        .ok_or_else(|| format!("{} is not a whole number of 0 or more", quoted(word)))
}
