//! Motorola S-records, as monitors and ROM programmers read them.
//!
//! Each line is `S`, its type, and in hexadecimal a count, an address, data and a checksum. All
//! addresses have the fewest bytes that will do for the highest.

use std::fmt::Write;

const BYTES_PER_RECORD: usize = 16;

/// `blocks` are bytes with their addresses.
pub(super) fn write(blocks: &[(u32, &[u8])], entry: u32) -> String {
    let ends = blocks.iter().map(|&(address, bytes)| address + (bytes.len() as u32 - 1));
    let (data_type, end_type, address_bytes) = match ends.fold(entry, u32::max) {
        ..0x1_0000 => (1, 9, 2),
        0x1_0000..0x100_0000 => (2, 8, 3),
        _ => (3, 7, 4),
    };
    let mut text = record(0, &[0, 0], b"vlispc");
    for &(start, bytes) in blocks {
        for (index, data) in bytes.chunks(BYTES_PER_RECORD).enumerate() {
            let address = start + (index * BYTES_PER_RECORD) as u32;
            text += &record(data_type, &address.to_be_bytes()[4 - address_bytes..], data);
        }
    }
    text + &record(end_type, &entry.to_be_bytes()[4 - address_bytes..], &[])
}

fn record(record_type: u8, address: &[u8], data: &[u8]) -> String {
    let count = (address.len() + data.len() + 1) as u8;
    let bytes = [&[count], address, data].concat();
    let checksum = !bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte));
    let mut line = format!("S{record_type}");
    bytes.iter().chain([&checksum]).for_each(|byte| _ = write!(line, "{byte:02X}"));
    line + "\r\n"
}
