//! The image builder, which turns a store into the bytes of a file, and its inverse.
//!
//! docs/vm.md gives the format. Mutable objects come last, because the collector scans the image
//! from the first of them on.

use rustc_hash::FxHashMap;

use crate::data::{Contents, GREATEST_SIZE, Header, Object, Store, Value};

const MAGIC: &[u8; 8] = b"\x89VLISP\r\n";
/// Each version has only added opcodes to the one before.
const VERSION: u32 = 2;
const PREAMBLE_BYTES: usize = 24;

/// Why some bytes are not an image that this release can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    #[error("it is not a VLISP image")]
    Foreign,
    #[error("the image's format version is {0}, not {VERSION}")]
    Version(u32),
    #[error("the image is cut short")]
    CutShort,
    #[error("the image is damaged")]
    Damaged,
}

/// Whether a file begins as an image does.
pub fn is_image(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// Fails with the header of an object that is too large to have one.
pub(crate) fn build(store: &Store) -> Result<Vec<u8>, Header> {
    let mut order: Vec<usize> = (0..store.objects.len()).collect();
    order.sort_by_key(|&index| store.objects[index].is_mutable);
    let (mut addresses, mut cells) = (vec![0; order.len()], 0);
    for &index in &order {
        let header = store.objects[index].header();
        if header.bytes > GREATEST_SIZE {
            return Err(header);
        }
        addresses[index] = cells + 1;
        cells += 1 + header.cells();
    }
    let encode = |value| match value {
        Value::Pointer(index) => Value::Pointer(addresses[index]).encode(),
        _ => value.encode(),
    };

    let mut file = MAGIC.to_vec();
    file.extend([VERSION, cells as u32, encode(store.root)].map(u32::to_be_bytes).concat());
    file.extend(adler_32(&file).to_be_bytes());
    for object in order.into_iter().map(|index| &store.objects[index]) {
        file.extend(object.header().encode().to_be_bytes());
        match &object.contents {
            Contents::Values(values) => {
                file.extend(values.iter().flat_map(|&value| encode(value).to_be_bytes()));
            }
            Contents::Bytes(bytes) => file.extend(bytes),
        }
        file.resize(file.len().next_multiple_of(4), 0);
    }
    file.extend(adler_32(&file).to_be_bytes());
    Ok(file)
}

pub(crate) fn read(file: &[u8]) -> Result<Store, ImageError> {
    let word = |at: usize| {
        let bytes = file.get(at..).and_then(<[u8]>::first_chunk);
        bytes.map(|&bytes| u32::from_be_bytes(bytes)).ok_or(ImageError::CutShort)
    };
    let check_sum = |end: usize| {
        if word(end)? == adler_32(&file[..end]) { Ok(()) } else { Err(ImageError::Damaged) }
    };
    if !is_image(file) {
        return Err(ImageError::Foreign);
    }
    let (version, cells, root) = (word(8)?, word(12)?, word(16)?);
    if !(1..=VERSION).contains(&version) {
        return Err(ImageError::Version(version));
    }
    check_sum(PREAMBLE_BYTES - 4)?;
    let end = (cells as usize).saturating_mul(4).saturating_add(PREAMBLE_BYTES);
    check_sum(end)?;
    let store = decode(file[PREAMBLE_BYTES..end].as_chunks().0, root);
    store.filter(|_| file.len() == end + 4).ok_or(ImageError::Damaged)
}

fn decode(cells: &[[u8; 4]], root: u32) -> Option<Store> {
    let (mut pieces, mut indices, mut next) = (Vec::new(), FxHashMap::default(), 0);
    while let Some(&cell) = cells.get(next) {
        let header = Header::decode(u32::from_be_bytes(cell))?;
        indices.insert(next + 1, pieces.len());
        pieces.push((header, cells[next + 1..].get(..header.cells())?));
        next += 1 + header.cells();
    }
    let value = |cell| match Value::decode(cell)? {
        Value::Pointer(address) => Some(Value::Pointer(*indices.get(&address)?)),
        value => Some(value),
    };
    let object = |(header, data): (Header, &[[u8; 4]])| {
        let contents = if header.of_type.holds_bytes() {
            Contents::Bytes(data.as_flattened()[..header.bytes].to_vec())
        } else {
            let values = data.iter().map(|&cell| value(u32::from_be_bytes(cell)));
            Contents::Values(values.collect::<Option<_>>()?)
        };
        Some(Object { of_type: header.of_type, is_mutable: header.is_mutable, contents })
    };
    Some(Store {
        objects: pieces.into_iter().map(object).collect::<Option<_>>()?,
        root: value(root)?,
    })
}

fn adler_32(bytes: &[u8]) -> u32 {
    const MODULUS: u32 = 65521;
    let (low, high) = bytes.iter().fold((1, 0), |(low, high), &byte| {
        let low = (low + u32::from(byte)) % MODULUS;
        (low, (high + low) % MODULUS)
    });
    high << 16 | low
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Type;

    fn store() -> Store {
        let object = |of_type, contents| Object { of_type, is_mutable: false, contents };
        let table = vec![Value::Pointer(0), Value::Fixnum(-1), Value::Char(b'a'), Value::Null];
        let objects = vec![
            object(Type::CodeVector, Contents::Bytes(vec![3, 1, 1])),
            object(Type::Template, Contents::Values(table)),
        ];
        Store { objects, root: Value::Pointer(1) }
    }

    #[test]
    fn cells_have_the_papers_encoding() {
        let file = build(&store()).unwrap();
        let words: Vec<u32> = file.as_chunks().0.iter().map(|&w| u32::from_be_bytes(w)).collect();
        assert_eq!(words[..5], [0x8956_4c49, 0x5350_0d0a, 2, 7, 4 * 3 + 3]);
        assert_eq!(words[6..8], [256 * 3 + 4 * 11 + 2, 0x0301_0100]);
        let char_a = 4 * (64 * 97 + 2) + 1;
        assert_eq!(words[8..13], [256 * 16 + 4 * 7 + 2, 4 + 3, -4i32 as u32, char_a, 4 * 5 + 1]);
        assert_eq!(read(&file), Ok(store()));
    }

    #[test]
    fn the_checksum_is_adler_32() {
        assert_eq!(adler_32(b"Wikipedia"), 0x11e6_0398);
    }

    #[test]
    fn every_cut_and_every_flipped_bit_is_refused() {
        let file = build(&store()).unwrap();
        for length in MAGIC.len()..file.len() {
            assert_eq!(read(&file[..length]), Err(ImageError::CutShort));
        }
        for bit in 0..8 * file.len() {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&damaged).is_err(), "bit {bit}");
        }
    }
}
