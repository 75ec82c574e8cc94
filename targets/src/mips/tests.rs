//! The passes after allocation, on small functions in assembler text.
//!
//! A function is blocks separated by `|`, each a list of instructions separated by `;`. Blocks are
//! named by their position, and a branch says how likely it is: `bne a0 zero 2 0.9`.

use cranelift_entity::{EntityRef, PrimaryMap};
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{BlockId, FunctionId, Region, Width};

use super::inst::{Alu, Branch, Inst, MulDiv, NAMES, Product, RA, SP};
use super::{CONVENTION, Mips};
use crate::Cpu;
use crate::machine::code::{Block, Code, Exit, Line};
use crate::machine::risc::{Immediate, Memory, Risc, ZERO};
use crate::machine::{Aliasing, Instruction, Isa, Label, Reg, RegSet, recolour, tails};

/// What a call takes and what it overwrites, and what a return hands back.
const ARGUMENTS: RegSet = RegSet::of(&[4, 5]);
const CLOBBERS: RegSet = RegSet::range(2, 15).union(CONVENTION.overwritten_by_call);
const RESULT: RegSet = RegSet::of(&[2]);

fn label(block: BlockId) -> Label {
    Label::Block(FunctionId::new(0), block)
}

fn add_instruction(block: &mut Block<Inst>, text: &str) {
    let words: Vec<_> = text.split([' ', '(', ')']).filter(|word| !word.is_empty()).collect();
    let reg =
        |at: usize| Reg::Physical(NAMES.iter().position(|&name| name == words[at]).unwrap() as u8);
    let number = |at: usize| Immediate::Number(words[at].parse().unwrap());
    let target = |at: usize| BlockId::new(words[at].parse().unwrap());
    let memory = || {
        let aliasing = if reg(3) == SP { Aliasing::Private } else { Aliasing::Heap(Region::OPEN) };
        Memory { base: reg(3), index: None, offset: number(2), width: Width::Word, aliasing }
    };
    let inst = match words[0] {
        "move" => Inst::Alu(Alu::Or, reg(1), reg(2), ZERO),
        "addu" => Inst::add(reg(1), reg(2), reg(3)),
        "addiu" => Inst::add_immediate(reg(1), reg(2), number(3)),
        "lw" => Inst::Load(reg(1), memory()),
        "sw" => Inst::Store(memory(), reg(1)),
        "div" => Inst::MulDiv(MulDiv::Div, reg(1), reg(2)),
        "mflo" => Inst::Product(Product::Mflo, reg(1)),
        "mfhi" => Inst::Product(Product::Mfhi, reg(1)),
        "jal" => Inst::Jal(Label::External("f".into())),
        "ret" => Inst::Jr(RA),
        "b" => Inst::jump(label(target(1))),
        "bne" => Inst::Branch(Branch::Bne, reg(1), reg(2), label(target(3))),
        other => panic!("unknown instruction {other}"),
    };
    let mut line = Line::new(inst, Default::default());
    match (words[0], block.exit) {
        ("jal", _) => line.beyond = Some((ARGUMENTS, CLOBBERS)),
        ("ret", _) => (line.beyond, block.exit) = (Some((RESULT, RegSet::EMPTY)), Exit::Leave),
        ("b", _) => block.exit = Exit::Goto(target(1)),
        ("bne", Exit::Goto(other)) => {
            let likelihood = words[4].parse().unwrap();
            block.exit = Exit::Branch { taken: target(3), other, likelihood };
        }
        _ => {}
    }
    match line.inst.idle_slot().is_some() && words[0] != "jal" {
        true => block.transfer = Some(line),
        false => block.lines.push(line),
    }
}

fn parse(text: &str) -> Code<Inst> {
    let mut blocks = PrimaryMap::new();
    for (position, text) in text.split('|').enumerate() {
        let mut block = Block::goto(BlockId::new(position + 1), 1.0, false);
        text.split(';').for_each(|text| add_instruction(&mut block, text));
        if let Exit::Branch { taken, likelihood, .. } = block.exit
            && taken.index() == position
        {
            block.frequency = 1.0 / (1.0 - likelihood);
        }
        blocks.push(block);
    }
    let (order, pinned) = (blocks.keys().collect(), CONVENTION.pinned());
    Code {
        id: FunctionId::new(0),
        blocks,
        tables: Vec::new(),
        order,
        pinned,
        notes: Default::default(),
    }
}

/// The blocks as GNU `as` would read them, but on one line, and with positions for labels.
fn print(code: &Code<Inst>) -> String {
    let blocks = code.order.iter().map(|&id| {
        let block = &code.blocks[id];
        let line = |line: &Line<Inst>| {
            let mut inst = line.inst.clone();
            if let (Some(label), Exit::Goto(to) | Exit::Branch { taken: to, .. }) =
                (inst.target(), block.exit)
            {
                let position = code.order.iter().position(|&id| id == to).unwrap();
                *label = Label::External(position.to_string().into());
            }
            inst.to_string().replace('\t', " ").replace(['$', ','], "")
        };
        block.all_lines().map(line).collect::<Vec<_>>().join("; ")
    });
    blocks.collect::<Vec<_>>().join(" | ")
}

fn after(text: &str, pass: impl FnOnce(&mut Code<Inst>)) -> String {
    let mut code = parse(text);
    pass(&mut code);
    print(&code)
}

fn scheduled(text: &str) -> String {
    after(text, |code| Mips(Cpu::Mips1).finish(code, OptLevel::Speed))
}

fn improved(cpu: Cpu, text: &str) -> String {
    after(text, |code| Mips(cpu).peephole(code, OptLevel::Speed))
}

fn recoloured(text: &str) -> String {
    after(text, |code| recolour::run(&Mips(Cpu::Mips1), code, CONVENTION.allocatable))
}

fn shared(code: &mut Code<Inst>) {
    tails::run(code, CONVENTION.scratch_set());
}

#[test]
fn only_mips1_needs_nops_for_its_hazards() {
    let text = "lw a0 0(a0); div a0 a1; mflo a0; div a0 a1; mfhi v0; addu v0 v0 v0; ret";
    assert_eq!(
        scheduled(text),
        "lw a0 0(a0); nop; div zero a0 a1; mflo a0; nop; nop; div zero a0 a1; mfhi v0; \
         jr ra; addu v0 v0 v0"
    );
    assert_eq!(
        after(text, |code| Mips(Cpu::Mips32).finish(code, OptLevel::Speed)),
        "lw a0 0(a0); div zero a0 a1; mflo a0; div zero a0 a1; mfhi v0; jr ra; addu v0 v0 v0"
    );
}

#[test]
fn a_load_does_not_end_in_the_slot_of_a_call_or_return() {
    assert_eq!(
        scheduled("lw a0 0(a0); jal; lw v0 0(v0); ret"),
        "lw a0 0(a0); jal f; nop | lw v0 0(v0); jr ra; nop"
    );
}

#[test]
fn a_step_passes_an_access_by_changing_its_offset() {
    assert_eq!(
        scheduled("addiu a0 a0 4; lw v0 0(a0); addu v0 v0 v0; sw v0 0(a0); ret"),
        "lw v0 4(a0); addiu a0 a0 4; addu v0 v0 v0; jr ra; sw v0 0(a0)"
    );
}

#[test]
fn renaming_lets_two_loads_overlap() {
    assert_eq!(
        scheduled("lw v1 0(a0); addu v0 v1 v1; lw v1 0(a1); addu v0 v0 v1; ret"),
        "lw v1 0(a0); lw a2 0(a1); addu a3 v1 v1; jr ra; addu v0 a3 a2"
    );
}

#[test]
fn an_access_stays_within_the_life_of_its_frame() {
    let text = "addiu sp sp -8; lw v0 16(sp); addiu sp sp 8; ret";
    assert_eq!(scheduled(text), "addiu sp sp -8; lw v0 16(sp); jr ra; addiu sp sp 8");
}

#[test]
fn a_load_that_can_fault_stays_behind_its_guard() {
    assert_eq!(
        scheduled("bne a0 zero 2 0.9 | ret | lw v1 0(a0); addu v0 v1 v1; ret"),
        "bne a0 zero 2; nop | jr ra; nop | lw v1 0(a0); jr ra; addu v0 v1 v1"
    );
}

#[test]
fn a_slot_takes_what_the_other_way_does_not_need() {
    let arm = "addu v0 a0 a1; sw v0 0(a0); ret";
    assert_eq!(
        scheduled(&format!("bne a0 zero 2 0.9 | move v0 a1; sw v0 0(a1); ret | {arm}")),
        "bne a0 zero 2; addu v0 a0 a1 | move v0 a1; jr ra; sw v0 0(a1) | jr ra; sw v0 0(a0)"
    );
    assert_eq!(
        scheduled(&format!("bne a0 zero 2 0.9 | ret | {arm}")),
        "bne a0 zero 2; nop | jr ra; nop | addu v0 a0 a1; jr ra; sw v0 0(a0)"
    );
}

#[test]
fn a_slot_takes_a_store_from_where_both_ways_meet() {
    assert_eq!(
        scheduled("bne a0 zero 2 0.5 | move v0 a1 | sw a2 0(a1); addu v0 v0 v0; ret"),
        "bne a0 zero 2; sw a2 0(a1) | move v0 a1 | jr ra; addu v0 v0 v0"
    );
}

#[test]
fn a_loop_steps_in_its_slot_and_steps_back_when_it_ends() {
    let text = "move v0 a0 | addiu v0 v0 1; addu v1 v0 a1; lw v1 0(v1); bne v1 zero 1 0.9 | ret";
    assert_eq!(
        scheduled(text),
        "move v0 a0 | addiu v0 v0 1 | addu v1 v0 a1 \
         | lw v1 0(v1); addiu v0 v0 1; bne v1 zero 3; addu v1 v0 a1 | addiu v0 v0 -1 | jr ra; nop"
    );
}

#[test]
fn one_division_gives_both_results_until_an_operand_changes() {
    let both = "div a0 a1; mflo v0; div a0 a1; mfhi a0; div a0 a1; mflo v1; ret";
    assert_eq!(
        improved(Cpu::Mips1, both),
        "div zero a0 a1; mflo v0; mfhi a0; div zero a0 a1; mflo v1; jr ra"
    );
}

#[test]
fn mips32_moves_conditionally_but_keeps_a_guard() {
    assert_eq!(
        improved(Cpu::Mips32, "bne a0 a1 2 0.5 | move v0 a1 | ret"),
        "xor at a0 a1; movz v0 a1 at | jr ra"
    );
    assert_eq!(
        improved(Cpu::Mips32, "bne a0 zero 2 0.5 | lw v0 0(a1) | ret"),
        "bne a0 zero 2 | lw v0 0(a1) | jr ra"
    );
}

#[test]
fn moves_leave_a_loop() {
    let text =
        "move v0 zero | move t0 v0; lw v0 0(a0); addu t0 t0 v0; move v0 t0; bne v0 a1 1 0.9 | ret";
    assert_eq!(recoloured(text), "move v0 zero | lw t0 0(a0); addu v0 v0 t0; bne v0 a1 1 | jr ra");
}

#[test]
fn a_value_stays_out_of_the_registers_that_a_call_overwrites() {
    assert_eq!(
        recoloured("addu t0 a0 a1; move s0 t0; jal; addu v0 v0 s0; ret"),
        "addu s0 a0 a1; jal f; addu v0 v0 s0; jr ra"
    );
}

#[test]
fn exchanged_arguments_go_through_the_scratch_register() {
    assert_eq!(
        recoloured("move t0 a0; move a0 a1; move a1 t0; jal; ret"),
        "move at a0; move a0 a1; move a1 at; jal f; jr ra"
    );
}

#[test]
fn blocks_share_their_common_end() {
    let text = "bne a0 zero 2 0.5 | move v1 a0; sw v1 0(a1); addu v0 v1 v1; ret \
                | move v1 a1; sw v1 0(a1); addu v0 v1 v1; ret";
    assert_eq!(
        after(text, shared),
        "bne a0 zero 1 | move v1 a1 | move v1 a0 | sw v1 0(a1) | addu v0 v1 v1; jr ra"
    );
}

#[test]
fn no_jump_comes_between_the_scratch_register_and_its_use() {
    let text = "bne a0 zero 2 0.5 | move at a0; move v0 at; ret | move at a1; move v0 at; ret";
    assert_eq!(after(text, shared), after(text, Code::sort));
}
