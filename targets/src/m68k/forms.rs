//! Picks the shortest encoding of each instruction. Its bytes, its size and its text all come from
//! the one [`Form`].

use smallvec::{SmallVec, smallvec};
use vlispc_backend::ssa::Width;

use super::encode::field;
use super::inst::{Binary, Double, Ea, Inst, Length, Memory, Step, Transfer, Unary};
use crate::machine::{Aliasing, Label, Reg, RegSet};

pub(super) struct Form {
    pub name: &'static str,
    /// The width of the operation, and of an immediate operand.
    pub width: Width,
    pub has_suffix: bool,
    pub opcode: u16,
    /// A further word that comes before those of the operands.
    pub second: Option<u16>,
    pub operands: SmallVec<[Operand; 2]>,
}

pub(super) enum Operand {
    /// Its extension words follow the opcode.
    Ea(Ea),
    /// A number that is part of the opcode.
    Quick(i32),
    Pair(Reg, Reg),
    List(RegSet),
    Distance(Label, Length),
}

pub(super) fn is_quick(number: i32) -> bool {
    (1..=8).contains(&number)
}

pub(super) fn fits_moveq(number: i32) -> bool {
    i8::try_from(number).is_ok()
}

fn fits_half(number: i32) -> bool {
    i16::try_from(number).is_ok()
}

/// The size field of most instructions.
fn size(width: Width) -> u16 {
    (width as u16 / 2) << 6
}

/// A register in bits 9 to 11.
fn upper(reg: &Ea) -> u16 {
    (field(reg) & 7) << 9
}

fn form(name: &'static str, width: Width, opcode: u16, operands: &[&Ea]) -> Form {
    let operands = operands.iter().map(|&ea| Operand::Ea(ea.clone())).collect();
    Form { name, width, has_suffix: true, opcode, second: None, operands }
}

fn bare(name: &'static str, opcode: u16, operands: &[&Ea]) -> Form {
    Form { has_suffix: false, ..form(name, Width::Word, opcode, operands) }
}

impl Form {
    pub fn of(inst: &Inst) -> Form {
        let indirect = |reg: Reg| Ea::Memory(Memory::sum(reg, None, 0));
        match *inst {
            Inst::Move(width, ref from, ref to) => moving(width, from, to),
            Inst::Binary(op, width, ref from, ref to) => binary(op, width, from, to),
            Inst::Unary(op, width, ref ea) => unary(op, width, ea),
            Inst::Double(op, ref from, high, ref low) => double(op, from, high, low),
            Inst::Lea(ref from, to) => lea(from, &Ea::Reg(to)),
            Inst::Cmp(width, ref a, ref b) => match (a.is_immediate(), b.is_address()) {
                (_, true) => to_address("cmpa", 0xb0c0, a, b),
                (true, _) => form("cmpi", width, 0x0c00 | size(width) | field(b), &[a, b]),
                _ => form("cmp", width, 0xb000 | upper(b) | size(width) | field(a), &[a, b]),
            },
            Inst::Tst(width, ref ea) => form("tst", width, 0x4a00 | size(width) | field(ea), &[ea]),
            Inst::Btst(bit, ref ea) => Form {
                second: Some(bit.into()),
                ..bare("btst", 0x0800 | field(ea), &[ea]).after(Operand::Quick(bit.into()))
            },
            Inst::Set(cc, reg) => {
                let opcode = 0x50c0 | (cc as u16) << 8 | u16::from(reg.number());
                bare(SETS[cc as usize], opcode, &[&Ea::Reg(reg)])
            }
            Inst::LoadMany(ref from, set) => {
                let mut form = many(0x4cc0, set, from);
                form.operands.push(Operand::List(set));
                form
            }
            Inst::StoreMany(set, ref to) => many(0x48c0, set, to).after(Operand::List(set)),
            Inst::Branch(transfer, ref to, length) => branch(transfer, to, length),
            Inst::Jmp(reg) => leap(Transfer::Jump, &indirect(reg)),
            Inst::Jsr(reg) => leap(Transfer::Call, &indirect(reg)),
            Inst::Rts => bare("rts", 0x4e75, &[]),
        }
    }

    fn after(mut self, first: Operand) -> Form {
        self.operands.insert(0, first);
        self
    }
}

/// By condition field.
const SETS: [&str; 16] = [
    "st", "sf", "shi", "sls", "scc", "scs", "sne", "seq", "svc", "svs", "spl", "smi", "sge", "slt",
    "sgt", "sle",
];
const BRANCHES: [&str; 16] = [
    "bra", "bsr", "bhi", "bls", "bcc", "bcs", "bne", "beq", "bvc", "bvs", "bpl", "bmi", "bge",
    "blt", "bgt", "ble",
];

fn moving(width: Width, from: &Ea, to: &Ea) -> Form {
    let plain = |name: &'static str, width: Width| {
        let opcode = [0x1000, 0x3000, 0x2000][width as usize / 2];
        form(name, width, opcode | upper(to) | (field(to) & 0o70) << 3 | field(from), &[from, to])
    };
    // The 68000 reads what it clears, which a device would notice.
    let is_volatile = to.memory().is_some_and(|memory| memory.aliasing == Aliasing::Volatile);
    match *from {
        Ea::Number(0) if to.is_address() => to_address("suba", 0x90c0, to, to),
        Ea::Number(k) if to.is_address() && fits_half(k) => plain("movea", Width::Half),
        _ if to.is_address() => plain("movea", width),
        Ea::Number(k) if to.is_data() && width == Width::Word && fits_moveq(k) => {
            bare("moveq", 0x7000 | upper(to) | u16::from(k as u8), &[to]).after(Operand::Quick(k))
        }
        Ea::Number(0) if !is_volatile => {
            form("clr", width, 0x4200 | size(width) | field(to), &[to])
        }
        _ => plain("move", width),
    }
}

/// `adda`, `suba` or `cmpa`, which extend a source of 16 bits.
fn to_address(name: &'static str, opcode: u16, from: &Ea, to: &Ea) -> Form {
    let (width, long) = match *from {
        Ea::Number(k) if fits_half(k) => (Width::Half, 0),
        _ => (Width::Word, 0x100),
    };
    form(name, width, opcode | long | upper(to) | field(from), &[from, to])
}

fn quick(name: &'static str, width: Width, opcode: u16, number: i32, to: &Ea) -> Form {
    let opcode = opcode | (number as u16 & 7) << 9 | size(width) | field(to);
    form(name, width, opcode, &[to]).after(Operand::Quick(number))
}

fn binary(op: Binary, width: Width, from: &Ea, to: &Ea) -> Form {
    let general = |[name, immediate]: [&'static str; 2], opcode: u16, with_immediate: u16| {
        let (name, opcode) = match op {
            _ if from.is_immediate() => (immediate, with_immediate | field(to)),
            _ if to.is_data() && op != Binary::Eor => (name, opcode | upper(to) | field(from)),
            _ => (name, opcode | 0x100 | upper(from) | field(to)),
        };
        form(name, width, opcode | size(width), &[from, to])
    };
    let shift = |name: &'static str, opcode: u16| match *from {
        Ea::Number(count) => quick(name, width, opcode, count, to),
        _ => form(name, width, opcode | 0x20 | upper(from) | size(width) | field(to), &[from, to]),
    };
    let long = |name: &'static str, opcode: u16, signed: u16| Form {
        second: Some(signed | (field(to) * 0x1001)),
        ..form(name, width, opcode | field(from), &[from, to])
    };
    match (op, from) {
        (Binary::Add, &Ea::Number(k)) if is_quick(k) => quick("addq", width, 0x5000, k, to),
        (Binary::Add, &Ea::Number(k @ -8..0)) => quick("subq", width, 0x5100, -k, to),
        (Binary::Add, &Ea::Number(k)) if to.is_address() && fits_half(k) => {
            lea(&Memory::sum(to.reg().expect("it is a register"), None, k), to)
        }
        (Binary::Add, _) if to.is_address() => to_address("adda", 0xd0c0, from, to),
        (Binary::Add, _) => general(["add", "addi"], 0xd000, 0x0600),
        (Binary::Sub, &Ea::Number(k)) if is_quick(k) => quick("subq", width, 0x5100, k, to),
        (Binary::Sub, _) if to.is_address() => to_address("suba", 0x90c0, from, to),
        (Binary::Sub, _) => general(["sub", "subi"], 0x9000, 0x0400),
        (Binary::And, _) => general(["and", "andi"], 0xc000, 0x0200),
        (Binary::Or, _) => general(["or", "ori"], 0x8000, 0x0000),
        (Binary::Eor, _) => general(["eor", "eori"], 0xb000, 0x0a00),
        (Binary::Lsl, Ea::Number(1)) => binary(Binary::Add, width, to, to),
        (Binary::Lsl, _) => shift("lsl", 0xe108),
        (Binary::Lsr, _) => shift("lsr", 0xe008),
        (Binary::Asr, _) => shift("asr", 0xe000),
        (Binary::Muls, _) => {
            Form { second: Some(0x800 | field(to) << 12), ..long("muls", 0x4c00, 0) }
        }
        (Binary::Divs, _) => long("divs", 0x4c40, 0x800),
        (Binary::Divu, _) => long("divu", 0x4c40, 0),
        (Binary::Insert, _) => moving(width, from, to),
    }
}

fn unary(op: Unary, width: Width, ea: &Ea) -> Form {
    match op {
        Unary::Neg => form("neg", width, 0x4400 | size(width) | field(ea), &[ea]),
        Unary::Not => form("not", width, 0x4600 | size(width) | field(ea), &[ea]),
        Unary::Swap => bare("swap", 0x4840 | field(ea), &[ea]),
        Unary::Ext => form("ext", Width::Word, 0x48c0 | field(ea), &[ea]),
    }
}

fn double(op: Double, from: &Ea, high: Reg, low: &Ea) -> Form {
    let (name, opcode, kind) = match op {
        Double::Muls => ("muls", 0x4c00, 0xc00),
        Double::Mulu => ("mulu", 0x4c00, 0x400),
        Double::Divsl => ("divsl", 0x4c40, 0x800),
        Double::Divul => ("divul", 0x4c40, 0),
    };
    let pair = Operand::Pair(high, low.reg().expect("the low word is in a register"));
    Form {
        second: Some(kind | field(low) << 12 | u16::from(high.number())),
        operands: smallvec![Operand::Ea(from.clone()), pair],
        ..form(name, Width::Word, opcode | field(from), &[])
    }
}

fn lea(from: &Memory, to: &Ea) -> Form {
    let from = Ea::Memory(from.clone());
    bare("lea", 0x41c0 | upper(to) | field(&from), &[&from, to])
}

fn many(opcode: u16, set: RegSet, memory: &Memory) -> Form {
    let mask = set.iter().fold(0, |mask: u16, number| mask | 1 << number);
    let mask = if memory.step == Some(Step::PreDecrement) { mask.reverse_bits() } else { mask };
    let memory = Ea::Memory(memory.clone());
    Form { second: Some(mask), ..form("movem", Width::Word, opcode | field(&memory), &[&memory]) }
}

fn leap(transfer: Transfer, to: &Ea) -> Form {
    let (name, opcode) = if transfer == Transfer::Call { ("jsr", 0x4e80) } else { ("jmp", 0x4ec0) };
    bare(name, opcode | field(to), &[to])
}

fn branch(transfer: Transfer, to: &Label, length: Length) -> Form {
    let condition = match transfer {
        Transfer::If(cc, _) => cc as u16,
        // As short as `bra.l` and `bsr.l`, and the 68000 has them too.
        _ if length == Length::Long => {
            let to = Memory::absolute(Some(to.clone()), 0, Aliasing::Constant);
            return leap(transfer, &Ea::Memory(to));
        }
        Transfer::Jump => 0,
        Transfer::Call => 1,
    };
    let width = [Width::Byte, Width::Half, Width::Word][length as usize];
    let opcode = 0x6000 | condition << 8 | if length == Length::Long { 0xff } else { 0 };
    form(BRANCHES[usize::from(condition)], width, opcode, &[])
        .after(Operand::Distance(to.clone(), length))
}
