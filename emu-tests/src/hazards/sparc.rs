//! The rules of SPARC V7 and V8, where a write of `%y` may take three instructions to land.

use super::{Code, Destination, Slot, Transfer, displaced, field};

const JMPL: u32 = 0x38;
const WR: u32 = 0x30;
const O7: u32 = 15;
const I7: u32 = 31;

/// The operation of an instruction in the arithmetic format.
fn operation(word: u32) -> Option<u32> {
    (word >> 30 == 2).then_some(field(word, 19, 6))
}

pub(super) fn transfer(address: u32, word: u32) -> Option<Transfer> {
    if word >> 30 == 1 {
        return Some(Transfer::jump(displaced(address, word, 30), true));
    }
    if operation(word) == Some(JMPL) {
        let returns = matches!(field(word, 14, 5), O7 | I7) && field(word, 0, 13) != 0;
        let to = if returns { Destination::Caller } else { Destination::Computed };
        return Some(Transfer::jump(to, field(word, 25, 5) == O7));
    }
    if word >> 30 != 0 || field(word, 22, 3) != 2 {
        return None;
    }
    let unless_annulled = Some(if field(word, 29, 1) == 1 { Slot::Annulled } else { Slot::Runs });
    let (taken, not_taken) = match field(word, 25, 4) {
        0 => (None, unless_annulled),
        8 => (unless_annulled, None),
        _ => (Some(Slot::Runs), unless_annulled),
    };
    Some(Transfer { to: displaced(address, word, 22), is_call: false, taken, not_taken })
}

fn exists(word: u32) -> bool {
    match (word >> 30, field(word, 19, 6)) {
        (0, _) => matches!(field(word, 22, 3), 0 | 2 | 4),
        (1, _) => true,
        (2, operation) => {
            !matches!(operation, 0x09 | 0x0d | 0x19 | 0x1d | 0x2c..=0x2f | 0x34..=0x37 | 0x3e..)
        }
        (_, operation) => matches!(operation, 0..=7 | 0x09 | 0x0a | 0x0d | 0x0f),
    }
}

fn multiplies_or_divides(word: u32) -> bool {
    matches!(operation(word), Some(0x0a | 0x0b | 0x0e | 0x0f | 0x1a | 0x1b | 0x1e | 0x1f))
}

/// Multiplications, which write `%y`, divisions, `mulscc` and `rd`.
fn depends_on_y(word: u32) -> bool {
    multiplies_or_divides(word) || matches!(operation(word), Some(0x24 | 0x28))
}

pub(super) fn breach_of_v7(code: &Code, address: u32, word: u32) -> Option<String> {
    if multiplies_or_divides(word) {
        return Some(format!("{word:#010x} is not an instruction of SPARC V7"));
    }
    breach(code, address, word)
}

pub(super) fn breach(code: &Code, address: u32, word: u32) -> Option<String> {
    if !exists(word) {
        return Some(format!("{word:#010x} is not an integer instruction of SPARC V8"));
    }
    if operation(word) != Some(WR) || field(word, 25, 5) != 0 {
        return None;
    }
    let user = code.find_within(address, 3, &depends_on_y)?;
    Some(format!("%y is used at {user:#x}, before this write has landed"))
}
