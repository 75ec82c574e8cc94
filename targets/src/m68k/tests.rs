//! The encodings, the reach of branches, and what the passes over allocated code may and may not do.

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::Width::{Byte, Half, Word};
use vlispc_backend::ssa::{ENTRY, MAIN, Region};

use super::encode::Extension;
use super::forms::Form;
use super::inst::{Binary, Cc, Double, Ea, Inst, Length, Memory, Step, Transfer};
use super::{M68k, peephole};
use crate::machine::code::{Block, Code, Exit, Line};
use crate::machine::{Aliasing, Instruction, Label, Reach, Reg, RegSet};

const D0: Ea = Ea::Reg(Reg::Physical(0));
const D1: Ea = Ea::Reg(Reg::Physical(1));
const D2: Ea = Ea::Reg(Reg::Physical(2));
const A0: Ea = Ea::Reg(Reg::Physical(8));
const A1: Ea = Ea::Reg(Reg::Physical(9));
const SP: Ea = Ea::Reg(super::SP);

fn memory(base: &Ea, offset: i32) -> Memory {
    let aliasing = if *base == SP { Aliasing::Private } else { Aliasing::Heap(Region::OPEN) };
    Memory::based(base.reg().unwrap(), offset, aliasing)
}

fn at(base: Ea, offset: i32) -> Ea {
    Ea::Memory(memory(&base, offset))
}

fn mov(from: Ea, to: Ea) -> Inst {
    Inst::Move(Word, from, to)
}

#[track_caller]
fn encodes(inst: Inst, text: &str, words: &[u16]) {
    let form = Form::of(&inst);
    let mut found = vec![form.opcode];
    for extension in form.extensions() {
        match extension {
            Extension::Half(half) => found.push(half),
            Extension::Word(word) => found.extend([(word >> 16) as u16, word as u16]),
            Extension::Address(_) | Extension::Distance(..) => panic!("{inst} has a label"),
        }
    }
    assert_eq!((inst.to_string().replace('\t', " ").as_str(), &found[..]), (text, words));
    assert_eq!(inst.size() as usize, 2 * words.len());
}

#[test]
fn constants_take_the_shortest_form() {
    encodes(mov(Ea::Number(-128), D1), "moveq #-128,%d1", &[0x7280]);
    encodes(mov(Ea::Number(128), D1), "move.l #128,%d1", &[0x223c, 0, 128]);
    encodes(mov(Ea::Number(0), A1), "suba.l %a1,%a1", &[0x93c9]);
    encodes(mov(Ea::Number(-2), A0), "movea.w #-2,%a0", &[0x307c, 0xfffe]);
    encodes(Inst::add(8, D0), "addq.l #8,%d0", &[0x5080]);
    encodes(Inst::add(-8, SP), "subq.l #8,%sp", &[0x518f]);
    encodes(Inst::add(9, D0), "addi.l #9,%d0", &[0x0680, 0, 9]);
    encodes(Inst::add(9, A0), "lea 9(%a0),%a0", &[0x41e8, 9]);
    encodes(Inst::add(32768, A0), "adda.l #32768,%a0", &[0xd1fc, 0, 0x8000]);
    encodes(Inst::Cmp(Byte, Ea::Number(-1), D2), "cmpi.b #255,%d2", &[0x0c02, 0xff]);
}

#[test]
fn a_device_is_not_cleared_with_an_instruction_that_reads_it() {
    let device = Ea::Memory(Memory::absolute(None, 0x8000, Aliasing::Volatile));
    encodes(Inst::Move(Half, Ea::Number(0), device), "move.w #0,32768:l", &[0x33fc, 0, 0, 0x8000]);
    encodes(Inst::Move(Half, Ea::Number(0), at(A0, 0)), "clr.w (%a0)", &[0x4250]);
}

#[test]
fn offsets_take_the_shortest_mode() {
    let indexed =
        |offset| Ea::Memory(Memory { index: Some((Reg::Physical(1), 2)), ..memory(&A0, offset) });
    encodes(mov(at(A0, 32767), D0), "move.l 32767(%a0),%d0", &[0x2028, 0x7fff]);
    encodes(mov(at(A0, 32768), D0), "move.l 32768(%a0),%d0", &[0x2030, 0x0170, 0, 0x8000]);
    encodes(mov(indexed(-128), D0), "move.l -128(%a0,%d1.l*4),%d0", &[0x2030, 0x1c80]);
    encodes(mov(indexed(128), D0), "move.l 128(%a0,%d1.l*4),%d0", &[0x2030, 0x1d20, 128]);
}

#[test]
fn second_words_name_their_registers() {
    let push = Memory { step: Some(Step::PreDecrement), ..memory(&SP, 0) };
    encodes(
        Inst::StoreMany(RegSet::of(&[0, 9]), push),
        "movem.l %d0/%a1,-(%sp)",
        &[0x48e7, 0x8040],
    );
    let remainder = Inst::Double(Double::Divsl, D0, Reg::Physical(1), D2);
    encodes(remainder, "divsl.l %d0,%d1:%d2", &[0x4c40, 0x2801]);
}

#[test]
fn a_branch_grows_as_far_as_its_cpu_allows() {
    let grown = |cpu: M68k, distance: i32| {
        let mut branch = cpu.branch_if(Cc::Eq, Label::Detour(0));
        (!matches!(branch.reach(distance), Reach::TooFar)).then(|| branch.size())
    };
    let short = [(-126, 2), (0, 2), (128, 2)];
    for (distance, size) in short.into_iter().chain([-32766, -128, 2, 130, 32768].map(|d| (d, 4))) {
        assert_eq!([M68k::M68000, M68k::M68020].map(|cpu| grown(cpu, distance)), [Some(size); 2]);
    }
    for far in [-32768, 32770] {
        assert_eq!([M68k::M68000, M68k::M68020].map(|cpu| grown(cpu, far)), [None, Some(6)]);
    }
}

/// Requires this result for one block, after which only the `live` operands are needed.
#[track_caller]
fn improves(insts: &[Inst], transfer: Inst, live: &[Ea], expected: &str) {
    let line = |inst: &Inst| Line {
        beyond: matches!(inst, Inst::Branch(..)).then_some((RegSet::EMPTY, RegSet::range(0, 14))),
        ..Line::new(inst.clone(), Default::default())
    };
    let live = live.iter().fold(RegSet::EMPTY, |all, ea| all | ea.reads());
    let block = Block {
        lines: insts.iter().map(line).collect(),
        transfer: Some(Line { beyond: Some((live, RegSet::EMPTY)), ..line(&transfer) }),
        exit: Exit::Leave,
        ..Block::goto(ENTRY, 1.0, false)
    };
    let (blocks, order) = ([block].into_iter().collect(), vec![ENTRY]);
    let mut code = Code {
        id: MAIN,
        blocks,
        tables: Vec::new(),
        order,
        pinned: SP.reads(),
        notes: Default::default(),
    };
    peephole::run(&mut code, M68k::M68020, OptLevel::Speed);
    let lines: Vec<_> = code.blocks[ENTRY].all_lines().map(|line| line.inst.to_string()).collect();
    assert_eq!(lines.join("; ").replace('\t', " ").replace('%', ""), expected);
}

#[test]
fn a_move_joins_its_user_unless_something_is_in_the_way() {
    let add = Inst::Binary(Binary::Add, Word, D1, D0);
    let load = mov(at(A0, 0), D1);
    improves(&[load.clone(), add.clone()], Inst::Rts, &[D0], "add.l (a0),d0; rts");
    let both = "move.l (a0),d1; add.l d1,d0; rts";
    improves(&[load.clone(), add.clone()], Inst::Rts, &[D0, D1], both);
    let all = "move.l (a0),d1; move.l d2,(a1); add.l d1,d0; rts";
    improves(&[load, mov(D2, at(A1, 0)), add], Inst::Rts, &[D0], all);
    improves(&[mov(A0, A1), Inst::add(4, A1)], Inst::Rts, &[A1], "lea 4(a0),a1; rts");
}

#[test]
fn accesses_step_their_pointer() {
    let read = [mov(at(A0, 0), D0), Inst::Move(Byte, at(A0, 4), D1), Inst::add(5, A0)];
    improves(&read, Inst::Rts, &[D0, D1, A0], "move.l (a0)+,d0; move.b (a0)+,d1; rts");
    let push = [Inst::add(-4, A0), mov(D0, at(A0, 0))];
    improves(&push, Inst::Rts, &[A0], "move.l d0,-(a0); rts");
    let own = [mov(A0, at(A0, 0)), Inst::add(4, A0)];
    improves(&own, Inst::Rts, &[A0], "move.l a0,(a0); addq.l #4,a0; rts");
}

#[test]
fn the_frame_is_pushed_and_popped_but_an_argument_for_c_stays() {
    let call = |to: Label| Inst::Branch(Transfer::Call, to, Length::Short);
    let mut saved = vec![Inst::add(-12, SP)];
    saved.extend([(D0, 4), (D1, 8), (A0, 0)].map(|(reg, offset)| mov(reg, at(SP, offset))));
    saved.push(call(Label::Detour(0)));
    saved.extend([(A0, 0), (D0, 4), (D1, 8)].map(|(reg, offset)| mov(at(SP, offset), reg)));
    saved.push(Inst::add(12, SP));
    let many = "movem.l d0/d1/a0,-(sp); bsr.s .Ldetour0; movem.l (sp)+,d0/d1/a0; rts";
    improves(&saved, Inst::Rts, &[D0, D1, A0], many);
    let to_c = [mov(D0, at(SP, 0)), call(Label::External("f".into())), Inst::add(4, SP)];
    improves(&to_c, Inst::Rts, &[], "move.l d0,(sp); bsr.s f; addq.l #4,sp; rts");
}

#[test]
fn flags_are_reused_only_where_overflow_cannot_mislead() {
    let branch = |cc: Cc| M68k::M68020.branch_if(cc, Label::Detour(0));
    let counted = [Inst::add(-1, D0), Inst::Tst(Word, D0)];
    improves(&counted, branch(Cc::Lt), &[D0], "subq.l #1,d0; bmi.s .Ldetour0");
    improves(&counted, branch(Cc::Gt), &[D0], "subq.l #1,d0; tst.l d0; bgt.s .Ldetour0");
    let address = [mov(at(A1, 0), A0), Inst::Tst(Word, A0)];
    improves(&address, branch(Cc::Eq), &[A0], "movea.l (a1),a0; tst.l a0; beq.s .Ldetour0");
}
