//! Register allocation, in two stages: [`homes`] settles where values are at the borders of blocks,
//! and regalloc2 does the inside of each ([`local`]).
//!
//! Left to itself, regalloc2 gives up on a long range once it has split it twice, so that a call
//! on a cold path could put an interpreter's state on the stack.

mod check;
mod homes;
mod local;
mod problem;
mod webs;

use regalloc2::{Allocation, Edit, InstOrEdit, MachineEnv, PReg, PRegSet, RegClass};

use super::select::{Selected, Step};
use super::{Class, Convention, Instruction, Reg, RegSet, Role};
use local::{Purpose, Strung};
use problem::Problem;
use webs::Lives;

#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Reg),
    Spill(i32),
}

/// A move that the allocator needs.
pub(super) struct Move {
    /// The number of the step that it precedes, counting through all blocks.
    pub before: usize,
    pub from: Location,
    pub to: Location,
}

pub(super) struct Allocated {
    pub moves: Vec<Move>,
    pub spill_words: i32,
}

/// Replaces the virtual registers in the instructions by physical ones.
pub(super) fn run<I: Instruction>(
    selected: &mut Selected<I>,
    convention: &Convention,
) -> Allocated {
    let problem = Problem::new(selected, convention);
    let lives = Lives::find(&problem);
    let homes = homes::choose(&problem, &lives, convention);
    let strung = Strung::new(&problem, &lives, &homes, convention);
    let output = strung.solve();

    let own_words = strung.words.len() as i32;
    let location = |allocation: Allocation| match allocation.as_reg() {
        Some(reg) => Location::Register(Reg::Physical(reg.hw_enc() as u8)),
        None => Location::Spill(own_words + allocation.index() as i32),
    };
    let mut steps = selected.blocks.values_mut().flat_map(|block| &mut block.steps);
    let (mut moves, mut places) = (Vec::new(), Vec::new());
    for item in output.block_insts_and_edits(&strung, regalloc2::Block::new(0)) {
        let before = places.len();
        let mut add = |from: Location, to: Location| moves.push(Move { before, from, to });
        let step = match item {
            InstOrEdit::Inst(step) => step,
            InstOrEdit::Edit(&Edit::Move { from, to }) => {
                add(location(from), location(to));
                continue;
            }
        };
        let mut locations = output.inst_allocs(step).iter().copied().map(location);
        match strung.purposes[step.index()] {
            Purpose::Entry => {}
            Purpose::Load(word) => locations.for_each(|to| add(Location::Spill(word), to)),
            Purpose::Store(word) => locations.for_each(|from| add(from, Location::Spill(word))),
            Purpose::Own => {
                places.push(locations.clone().collect());
                free_registers(steps.next().expect("each was strung"), &mut |reg, _| {
                    if let Some(Location::Register(assigned)) = locations.next() {
                        *reg = assigned;
                    }
                });
            }
        }
    }
    let allocated = Allocated { moves, spill_words: own_words + output.num_spillslots as i32 };
    if cfg!(debug_assertions) {
        check::run(&problem, &places, &allocated, convention);
    }
    allocated
}

/// Visits the virtual registers of a step that are not tied to a physical one.
fn free_registers<I: Instruction>(step: &mut Step<I>, visit: &mut dyn FnMut(&mut Reg, Role)) {
    for inst in &mut step.insts {
        inst.registers(&mut |reg, role| {
            if matches!(reg, Reg::Virtual(..)) {
                visit(reg, role);
            }
        });
    }
    step.incoming.iter_mut().for_each(|(reg, _)| visit(reg, Role::Def));
}

fn class(class: Class) -> RegClass {
    match class {
        Class::General => RegClass::Int,
        Class::Address => RegClass::Float,
    }
}

fn class_registers(convention: &Convention, class: RegClass) -> RegSet {
    match class {
        RegClass::Int => convention.allocatable - convention.addresses,
        RegClass::Float => convention.allocatable & convention.addresses,
        RegClass::Vector => RegSet::EMPTY,
    }
}

fn preg(number: u8, convention: &Convention) -> PReg {
    PReg::new(number.into(), class(convention.class_of(number)))
}

fn pregs(set: RegSet, convention: &Convention) -> PRegSet {
    set.iter().fold(PRegSet::empty(), |all, number| all.with(preg(number, convention)))
}

/// The registers that C overwrites are preferred, which leaves the others to our callers.
fn environment(convention: &Convention) -> MachineEnv {
    let by_class = |among: RegSet| {
        [RegClass::Int, RegClass::Float, RegClass::Vector]
            .map(|class| pregs(class_registers(convention, class) & among, convention))
    };
    MachineEnv {
        preferred_regs_by_class: by_class(convention.allocatable - convention.c.preserved),
        non_preferred_regs_by_class: by_class(convention.c.preserved),
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}
