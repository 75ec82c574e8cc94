//! The rules of MIPS I, whose pipeline has no interlocks, and of MIPS32, whose pipeline has.

use super::{Code, Destination, Slot, Transfer, displaced, field};

const SPECIAL: u32 = 0;
const REGIMM: u32 = 1;
const SPECIAL2: u32 = 28;
const RA: u32 = 31;
const MFHI: u32 = 16;
const MFLO: u32 = 18;
const LWR: u32 = 38;

struct Fields {
    opcode: u32,
    rs: u32,
    rt: u32,
    function: u32,
}

fn fields(word: u32) -> Fields {
    Fields {
        opcode: word >> 26,
        rs: field(word, 21, 5),
        rt: field(word, 16, 5),
        function: word & 63,
    }
}

pub(super) fn transfer(address: u32, word: u32) -> Option<Transfer> {
    let Fields { opcode, rs, rt, function } = fields(word);
    let branch = |always: bool, is_call| Transfer {
        not_taken: (!always).then_some(Slot::Runs),
        ..Transfer::jump(displaced(address + 4, word, 16), is_call)
    };
    let likely = |is_call| Transfer { not_taken: Some(Slot::Annulled), ..branch(false, is_call) };
    Some(match (opcode, function) {
        (SPECIAL, 8) if rs == RA => Transfer::jump(Destination::Caller, false),
        (SPECIAL, 8 | 9) => Transfer::jump(Destination::Computed, function == 9),
        (2 | 3, _) => {
            let target = (address + 4) & 0xf000_0000 | field(word, 0, 26) << 2;
            Transfer::jump(Destination::Address(target), opcode == 3)
        }
        (REGIMM, _) if rt & 8 != 0 => return None,
        (REGIMM, _) if rt & 2 != 0 => likely(rt >= 16),
        (20..=23, _) => likely(false),
        (REGIMM, _) => branch(rs == 0 && rt & 1 == 1, rt >= 16),
        (4..=7, _) => branch(opcode == 4 && rs == rt, false),
        _ => return None,
    })
}

fn exists(word: u32) -> bool {
    let Fields { opcode, rs, rt, function } = fields(word);
    match opcode {
        // MIPS32 made rotations of the right shifts with an unused field set.
        SPECIAL if function == 2 => rs == 0,
        SPECIAL if function == 6 => field(word, 6, 5) == 0,
        SPECIAL => {
            matches!(function, 0 | 3 | 4 | 7..=9 | 12 | 13 | 16..=19 | 24..=27 | 32..=39 | 42 | 43)
        }
        REGIMM => matches!(rt, 0 | 1 | 16 | 17),
        _ => matches!(opcode, 2..=16 | 32..=38 | 40..=43 | 46),
    }
}

/// `lwl` and `lwr` merge into their target, but the hardware forwards it to them.
fn reads(word: u32, register: u32) -> bool {
    let Fields { opcode, rs, rt, function } = fields(word);
    match opcode {
        SPECIAL if matches!(function, 12 | 13) => false,
        SPECIAL | 4 | 5 | 40.. => rs == register || rt == register,
        2 | 3 | 15 | 16 => false,
        _ => rs == register,
    }
}

pub(super) fn breach(code: &Code, address: u32, word: u32) -> Option<String> {
    let Fields { opcode, rt, function, .. } = fields(word);
    match (opcode, function) {
        _ if !exists(word) => Some(format!("{word:#010x} is not a MIPS I instruction")),
        (32..=LWR, _) if rt != 0 => {
            let user = code.find_within(address, 1, &|next| reads(next, rt))?;
            Some(format!("${rt} is read at {user:#x}, in the delay of its load"))
        }
        (SPECIAL, MFHI | MFLO) => {
            let overwrites = |next| {
                let next = fields(next);
                next.opcode == SPECIAL
                    && (next.function == function + 1 || (24..=27).contains(&next.function))
            };
            let writer = code.find_within(address, 2, &overwrites)?;
            Some(format!("hi or lo is overwritten at {writer:#x}, before it has been read"))
        }
        _ => links_through_operand(word),
    }
}

fn links_through_operand(word: u32) -> Option<String> {
    let Fields { opcode, rs, function, .. } = fields(word);
    ((opcode, function, rs) == (SPECIAL, 9, field(word, 11, 5)))
        .then(|| "jalr links through its own operand".to_owned())
}

/// The integer instructions that MIPS II and the first release of MIPS32 added.
fn is_new_in_mips32(word: u32) -> bool {
    let Fields { opcode, rt, function, .. } = fields(word);
    match opcode {
        SPECIAL => matches!(function, 10 | 11 | 15 | 48..=52 | 54),
        REGIMM => matches!(rt, 2 | 3 | 8..=12 | 14 | 18 | 19),
        SPECIAL2 => matches!(function, 0..=2 | 4 | 5 | 32 | 33 | 63),
        _ => matches!(opcode, 20..=23 | 47 | 48 | 51 | 56),
    }
}

pub(super) fn breach_of_mips32(_: &Code, _: u32, word: u32) -> Option<String> {
    if !exists(word) && !is_new_in_mips32(word) {
        return Some(format!("{word:#010x} is not a MIPS32 instruction"));
    }
    links_through_operand(word)
}
