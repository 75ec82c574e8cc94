//! Turns the operands of SSA into effective addresses, absorbing the loads that feed them.

use vlispc_backend::ssa::{Access, Op, Operand, Width};

use super::M68k;
use super::inst::{Binary, Ea, Inst, Memory, SP, Step, class};
use crate::machine::{Address, Aliasing, Class, Emitter, Literal, Place, Reg, Selector};

pub(super) type Select<'s, 'a> = &'s mut Selector<'a, M68k>;

impl From<Literal> for Ea {
    fn from(literal: Literal) -> Ea {
        match literal {
            Literal::Number(number) => Ea::Number(number),
            Literal::Address(address) => Ea::Address(address),
        }
    }
}

impl From<Place> for Memory {
    fn from(place: Place) -> Memory {
        match place {
            Place::Based(base, offset) => Memory::based(base, offset, Aliasing::Private),
            Place::Absolute(Address { label, offset }) => {
                Memory::absolute(Some(label), offset, Aliasing::Private)
            }
        }
    }
}

/// The operand, or the literal that it is a copy of for this one use.
pub(super) fn unwrapped(s: Select, operand: Operand) -> Operand {
    match s.sole_source(operand) {
        Some(&Op::Copy(literal)) if literal.value().is_none() => {
            s.absorb(operand);
            literal
        }
        _ => operand,
    }
}

/// The operand as a register or an immediate.
fn direct(s: Select, operand: Operand) -> Ea {
    s.literal(operand).map_or_else(|| Ea::Reg(s.reg(operand)), Ea::from)
}

/// The operand as a register or an immediate, or as the cell that it is read from.
pub(super) fn held(s: Select, operand: Operand) -> Ea {
    if matches!(s.sole_source(operand), Some(Op::Load(_))) {
        direct(s, operand)
    } else {
        any(s, operand, Width::Word)
    }
}

/// Whether [`any`] gives an operand in memory.
pub(super) fn is_in_memory(s: Select, operand: Operand, width: Width) -> bool {
    match s.sole_source(operand) {
        Some(Op::Load(access)) => access.width as u8 >= width as u8,
        Some(Op::Get(_)) => true,
        _ => false,
    }
}

/// The low `width` bytes of the operand, wherever they are.
pub(super) fn any(s: Select, operand: Operand, width: Width) -> Ea {
    let operand = unwrapped(s, operand);
    if !is_in_memory(s, operand, width) {
        let ea = direct(s, operand);
        let is_unfit = width == Width::Byte && ea.is_address()
            || width != Width::Word && matches!(ea, Ea::Address(_));
        return if is_unfit { Ea::Reg(s.reg_in(operand, Class::General)) } else { ea };
    }
    let (mut memory, whole) = match s.sole_source(operand) {
        Some(&Op::Load(access)) => {
            let stepped = s.stepped_since(operand, access.base).filter(|&(base, step)| {
                i8::try_from(step).is_ok() && s.class(base) == Some(Class::Address)
            });
            let (base, step) = stepped.unwrap_or((access.base, 0));
            let offset = access.offset.wrapping_sub(step);
            (sum(s, &Access { base, offset, ..access }), access.width)
        }
        Some(&Op::Get(cell)) => (s.place(cell).into(), Width::Word),
        _ => unreachable!("it is in memory"),
    };
    s.absorb(operand);
    memory.offset = memory.offset.wrapping_add(whole as i32 - width as i32);
    Ea::Memory(reachable(s, memory))
}

/// As [`any`], but not in an address register.
pub(super) fn data(s: Select, operand: Operand, width: Width) -> Ea {
    match any(s, operand, width) {
        ea if ea.is_address() => Ea::Reg(s.reg_in(operand, Class::General)),
        ea => ea,
    }
}

/// The operand as an immediate or a data register.
pub(super) fn plain(s: Select, operand: Operand) -> Ea {
    let operand = unwrapped(s, operand);
    s.literal(operand).map_or_else(|| Ea::Reg(s.reg_in(operand, Class::General)), Ea::from)
}

/// The operand in a register of this class, to which a load that only this needs goes directly.
pub(super) fn loaded(s: Select, operand: Operand, wanted: Class) -> Reg {
    match any(s, operand, Width::Word) {
        Ea::Reg(reg) if class(reg) == wanted => reg,
        from => {
            let to = s.temporary(wanted);
            s.emit(Inst::Move(Width::Word, from, Ea::Reg(to)));
            to
        }
    }
}

pub(super) fn place(s: Select, place: Place) -> Ea {
    Ea::Memory(reachable(s, place.into()))
}

pub(super) fn memory(s: Select, access: &Access) -> Ea {
    let memory = sum(s, access);
    Ea::Memory(reachable(s, memory))
}

/// The address of an access, whose offset may be too large for the CPU.
fn sum(s: Select, access: &Access) -> Memory {
    let mut memory = Memory::absolute(None, access.offset, s.aliasing(access));
    let (mut base, mut index) = (unwrapped(s, access.base), access.index);
    if let Some(index) = index.as_mut().filter(|index| index.shift == 0)
        && s.class(index.value) == Some(Class::Address)
        && s.class(base) == Some(Class::General)
    {
        std::mem::swap(&mut base, &mut index.value);
    }
    memory.index = index.map(|index| (s.reg(index.value), index.shift));
    match s.literal(base) {
        Some(Literal::Number(number)) if index.is_none() => {
            memory.offset = memory.offset.wrapping_add(number)
        }
        Some(Literal::Address(address)) if index.is_none() || *s.isa() == M68k::M68020 => {
            memory.label = Some(address.label)
        }
        _ => memory.base = Some(s.reg_in(base, Class::Address)),
    }
    memory
}

/// Adds an offset that is too large for the 68000 to the base register beforehand.
fn reachable(s: Select, memory: Memory) -> Memory {
    let Some(base) = memory.base.filter(|_| *s.isa() == M68k::M68000 && !memory.is_near()) else {
        return memory;
    };
    let [offset, moved] = [(); 2].map(|()| s.temporary(Class::Address));
    s.emit(Inst::Move(Width::Word, Ea::Number(memory.offset), Ea::Reg(offset)));
    s.emit(Inst::Binary(Binary::Add, Width::Word, Ea::Reg(base), Ea::Tied(offset, moved)));
    // Through another register, nothing would keep track of a word of the frame.
    let aliasing = if base == SP { Aliasing::Volatile } else { memory.aliasing };
    Memory { base: Some(moved), offset: 0, aliasing, ..memory }
}

/// Emits an access to the frame once registers are allocated. Where the 68000 cannot reach the
/// word, it borrows a register other than `busy` to hold the offset.
pub(super) fn with_frame_word(
    cpu: M68k,
    out: &mut dyn Emitter<Inst>,
    place: Place,
    busy: Reg,
    access: impl FnOnce(Ea) -> Inst,
) {
    let memory = Memory::from(place);
    if cpu == M68k::M68020 || memory.is_near() {
        return out.emit(access(Ea::Memory(memory)));
    }
    let borrowed = Reg::Physical(if busy == Reg::Physical(8) { 9 } else { 8 });
    let top = Memory::based(SP, 0, Aliasing::Volatile);
    let stepping = |step: Step| Ea::Memory(Memory { step: Some(step), ..top.clone() });
    out.emit(Inst::Move(Width::Word, Ea::Reg(borrowed), stepping(Step::PreDecrement)));
    out.emit(Inst::Move(Width::Word, Ea::Number(memory.offset + 4), Ea::Reg(borrowed)));
    out.emit(access(Ea::Memory(Memory { index: Some((borrowed, 0)), ..top.clone() })));
    out.emit(Inst::Move(Width::Word, stepping(Step::PostIncrement), Ea::Reg(borrowed)));
}
