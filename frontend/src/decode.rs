//! From the bytes of a file, as an editor saved it, to text whose lines end in a line feed.
//!
//! UTF-16 and UTF-32 are known by their byte order mark or their zero bytes. Anything else is
//! UTF-8, in which each byte that does not fit is read as Windows-1252, a superset of Latin-1.

/// Windows-1252 from 0x80 to 0x9F, where it differs from Latin-1.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// What starts the files that are most often mistaken for source text.
const FOREIGN_FILES: &[(&[u8], &str)] = &[
    (b"\x7fELF", "it is an ELF file, not source text"),
    (b"\x1f\x8b", "it is compressed with gzip; unpack it first"),
    (b"PK\x03\x04", "it is a ZIP archive or a word processor's document, not plain text"),
    (b"%PDF-", "it is a PDF document, not plain text"),
    (b"{\\rtf", "it is rich text (RTF); save it as plain text"),
];

pub(crate) fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    if let Some((_, what)) = FOREIGN_FILES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(what);
    }
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes),
    };
    // Control-Z ends a file under CP/M and DOS.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| {
            WINDOWS_1252.chars().nth(usize::from(byte - 0x80)).unwrap_or(char::from(byte))
        }));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    const DAMAGED: &str = "it begins like UTF-16 text, but is cut short or damaged";
    let (units, []) = bytes.as_chunks() else { return Err(DAMAGED) };
    char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<_, _>>().or(Err(DAMAGED))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, &'static str> {
    const DAMAGED: &str = "it begins like UTF-32 text, but is cut short or damaged";
    let (units, []) = bytes.as_chunks() else { return Err(DAMAGED) };
    units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect::<Option<_>>().ok_or(DAMAGED)
}

#[cfg(test)]
mod tests {
    use super::decode;

    const CLEAN: &str = "(write \"né – “x”\")\n0\n";

    #[test]
    fn wide_encodings_read_as_the_clean_file() {
        for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode(&bytes).as_deref(), Ok(CLEAN));
            }
        }
    }

    #[test]
    fn old_code_pages_and_line_ends_read_as_the_clean_file() {
        assert_eq!(decode(b"(write \"n\xe9 \x96 \x93x\x94\")\r\n0\r\x1a").as_deref(), Ok(CLEAN));
    }

    #[test]
    fn damaged_and_foreign_files_are_refused() {
        assert!(decode(b"\xff\xfe(\0)").is_err_and(|cause| cause.contains("UTF-16")));
        assert!(decode(b"\x7fELF\x01").is_err_and(|cause| cause.contains("ELF")));
    }
}
