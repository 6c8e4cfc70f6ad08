//! Bytes to text, whichever editor saved them.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::Problem;

/// Decodes UTF-8, UTF-16, UTF-32 or a Windows code page, and ends every line with `\n`.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, Problem> {
    let mut text = match wide_text(&bytes) {
        Some(text) => text?,
        None => String::from_utf8(bytes).unwrap_or_else(|error| mixed_text(error.as_bytes())),
    };
    // DOS editors end a file with Ctrl-Z, and some copies pad it with NULs.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    if text.contains('\0') {
        return Err(
            Problem::new("this is not a text file").help("save it as plain text, in UTF-8 if there is a choice")
        );
    }
    // Joining files leaves byte-order marks in the middle too.
    for (written, meant) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains(written) {
            text = text.replace(written, meant);
        }
    }
    Ok(text)
}

/// Decodes UTF-16 or UTF-32, if the bytes are one of them.
fn wide_text(bytes: &[u8]) -> Option<Result<String, Problem>> {
    let utf16 = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
    };
    let utf32 = |code_point: fn([u8; 4]) -> u32| {
        let (units, rest) = bytes.as_chunks::<4>();
        units.iter().map(|&unit| char::from_u32(code_point(unit)).filter(|_| rest.is_empty())).collect()
    };
    // Without a byte-order mark, the zero bytes of the first characters give the encoding away.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(UTF_16BE),
        _ => return None,
    };
    Some(text.ok_or_else(|| Problem::new("this is not a text file, or its UTF-16 or UTF-32 is damaged")))
}

/// Keeps what is valid UTF-8 and reads the rest as Windows-1252.
///
/// The guess is safe: outside comments only µ and ° matter, and the European Windows code pages agree on both.
fn mixed_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// Replaces the punctuation that word processors and PDFs put in with what the user meant to type.
pub(crate) fn plain_punctuation(text: &str) -> String {
    let plain = |c| match c {
        '\u{2010}'..='\u{2014}' | '−' | '﹣' | '－' => Some('-'),
        '“' | '”' | '„' => Some('"'),
        '‘' | '’' => Some('\''),
        '\u{200b}' | '\u{2060}' => None,
        c if c.is_whitespace() && !c.is_ascii() => Some(' '),
        c => Some(c),
    };
    text.chars().filter_map(plain).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "duration = \"5 µs\"\nphase = \"90°\"\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode(bytes).unwrap(), TEXT);
            }
        }
        assert_eq!(decode(b"duration = \"5 \xb5s\"\nphase = \"90\xb0\"\n".to_vec()).unwrap(), TEXT);
    }

    #[test]
    fn every_line_end_gives_the_same_text() {
        for end in ["\r\n", "\r", "\r\r\n"] {
            assert_eq!(decode(TEXT.replace('\n', end).into_bytes()).unwrap(), TEXT);
        }
    }

    #[test]
    fn binary_files_are_refused() {
        for bytes in [&b"PK\x03\x04\0\0zip"[..], b"\xff\xfea"] {
            assert!(decode(bytes.to_vec()).unwrap_err().message.contains("not a text file"));
        }
    }
}
