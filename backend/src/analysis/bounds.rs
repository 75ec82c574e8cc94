//! Finds [`Facts`] for every value of the program, by abstract interpretation: round loops, through
//! calls, globals and the regions of memory, and sharpened by the tests on the way.
//!
//! Whatever is fed from a cycle only ever widens, and in a few large steps, so the rounds end soon.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use vlispc_frontend::declarations::GlobalId;

use super::calls::CallGraph;
use super::cfg::Cfg;
use super::effects::Effects;
use super::facts::Facts;
use crate::ssa::{
    BlockId, Call, Callee, Cell, Condition, ENTRY, Exit, Function, FunctionId, Linkage, Op,
    Operand, Program, Region, Runtime, Test, Value, Width,
};

/// A program that is not settled by then is given up.
const MOST_ROUNDS: usize = 40;
/// The most tests that are kept for one value.
const MOST_TESTS: usize = 16;
/// How far past an assignment to a global the tests of its value are sought.
const LOOKAHEAD: usize = 32;
/// A longer vector would not fit the address space, and `make-vector` would not return.
const LONGEST_VECTOR: i32 = (1 << 30) - 1;

/// `None` for a value that is never computed.
pub(crate) type Known = SecondaryMap<Value, Option<Facts>>;

/// Where words are kept between one function and another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Parameter(FunctionId, usize),
    Result(FunctionId),
    Global(GlobalId),
    Region(Region),
    /// Any word of any region: what new vectors are filled with, for one.
    Memory,
}

/// Just before the instruction of this index, or before the exit.
#[derive(Clone, Copy)]
struct Point(BlockId, usize);

/// What is worked out once for a function.
struct Survey<'a> {
    id: FunctionId,
    function: &'a Function,
    cfg: Cfg,
    has_unknown_callers: bool,
    /// The tests that have a value on their left, each with the point from which it holds.
    tests: SecondaryMap<Value, SmallVec<[(Point, Test); 1]>>,
}

struct Solver<'a> {
    program: &'a Program,
    effects: Effects,
    places: FxHashMap<Place, Facts>,
    changed: bool,
    /// Whether a loop's parameters may shrink, as they may once all is settled.
    narrows: bool,
}

pub(crate) fn bounds(program: &Program) -> Option<SecondaryMap<FunctionId, Known>> {
    let graph = CallGraph::of(program);
    let surveys: Vec<_> =
        graph.callees_first().rev().map(|id| Survey::of(program, &graph, id)).collect();
    let zeros = program.globals.keys().map(|global| (Place::Global(global), Facts::exactly(0)));
    let (effects, places) = (Effects::of(program), zeros.collect());
    let mut solver = Solver { program, effects, places, changed: false, narrows: false };
    let mut known = SecondaryMap::<FunctionId, Known>::new();
    for _ in 0..MOST_ROUNDS {
        surveys.iter().for_each(|survey| solver.visit(survey, &mut known[survey.id]));
        if solver.narrows {
            return Some(known);
        }
        solver.narrows = !std::mem::take(&mut solver.changed);
    }
    None
}

impl<'a> Survey<'a> {
    fn of(program: &'a Program, graph: &CallGraph, id: FunctionId) -> Survey<'a> {
        let function = &program.functions[id];
        let (cfg, mut tests) = (Cfg::of(function), SecondaryMap::<Value, SmallVec<_>>::new());
        let mut note = |point: Point, test: Test| {
            for test in [test, test.swapped()] {
                if let Some(value) = test.left.value().filter(|&v| tests[v].len() < MOST_TESTS) {
                    tests[value].push((point, test));
                }
            }
        };
        for &block in cfg.order() {
            if let [(from, edge)] = *cfg.arrivals(block)
                && let Some(test) = function.blocks[from].test_on(edge)
            {
                note(Point(block, 0), test);
            }
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                if let Op::Call(Call { callee: Callee::Runtime(Runtime::MakeVector), arguments }) =
                    &inst.op
                {
                    let fits = Test::new(Condition::BelowOrEqual, arguments[0], LONGEST_VECTOR);
                    note(Point(block, index + 1), fits);
                }
            }
        }
        let has_unknown_callers = function.linkage != Linkage::Internal || graph.escapes(id);
        Survey { id, function, cfg, has_unknown_callers, tests }
    }

    fn facts(&self, known: &Known, operand: Operand, at: Point) -> Option<Facts> {
        let plain = |operand: Operand| match operand {
            Operand::Value(value) => known[value],
            Operand::Constant(word) => Some(Facts::exactly(word)),
            Operand::Symbol(_) => Some(Facts::UNKNOWN),
        };
        self.sharpened(operand, at, &plain, &|other| self.sharpened(other, at, &plain, &plain))
    }

    /// `other` gives the facts of what the operand has been compared with.
    fn sharpened(
        &self,
        operand: Operand,
        at: Point,
        own: &impl Fn(Operand) -> Option<Facts>,
        other: &impl Fn(Operand) -> Option<Facts>,
    ) -> Option<Facts> {
        let tests = operand.value().into_iter().flat_map(|value| &self.tests[value]);
        let mut passed = tests.filter(|(from, _)| match from.0 == at.0 {
            true => from.1 <= at.1,
            false => self.cfg.dominates(from.0, at.0),
        });
        passed.try_fold(own(operand)?, |facts, (_, test)| {
            Some(facts.given(test.condition, other(test.right)?))
        })
    }

    /// The constants that a value is compared with, at which it may well stop growing.
    fn limits(&self, value: Value) -> impl Iterator<Item = i32> + Clone {
        self.tests[value].iter().filter_map(|(_, test)| test.right.constant())
    }

    fn end_of(&self, block: BlockId) -> Point {
        Point(block, self.function.blocks[block].insts.len())
    }

    /// What the edges into a block bring to one of its parameters.
    fn arriving(&self, known: &Known, block: BlockId, position: usize) -> Option<Facts> {
        let brought = self.cfg.arrivals(block).iter().filter_map(|&(from, edge)| {
            let (source, at) = (&self.function.blocks[from], self.end_of(from));
            let argument = source.edges[edge].arguments[position];
            let tests = source.test_on(edge).into_iter().flat_map(|test| [test, test.swapped()]);
            tests
                .filter(|test| test.left == argument)
                .try_fold(self.facts(known, argument, at)?, |facts, test| {
                    Some(facts.given(test.condition, self.facts(known, test.right, at)?))
                })
        });
        brought.reduce(Facts::or)
    }
}

impl Solver<'_> {
    fn visit(&mut self, survey: &Survey, known: &mut Known) {
        for &id in survey.cfg.order() {
            let block = &survey.function.blocks[id];
            let widens = !self.narrows && (id == ENTRY || survey.cfg.is_header(id));
            for (position, &param) in block.params.iter().enumerate() {
                let facts = match id {
                    ENTRY if survey.has_unknown_callers => Some(Facts::UNKNOWN),
                    ENTRY => self.read(Place::Parameter(survey.id, position)),
                    _ => survey.arriving(known, id, position),
                };
                let facts = match (known[param].filter(|_| widens), facts) {
                    (Some(old), Some(new)) => Some(old.widened(new, survey.limits(param))),
                    (old, new) => new.or(old),
                };
                self.changed |= std::mem::replace(&mut known[param], facts) != facts;
            }
            for (index, inst) in block.insts.iter().enumerate() {
                let facts = self.run(survey, known, &inst.op, Point(id, index));
                if let Some(result) = inst.result {
                    self.changed |= std::mem::replace(&mut known[result], facts) != facts;
                }
            }
            let facts = |operand| survey.facts(known, operand, survey.end_of(id));
            let returned = match &block.exit {
                Exit::Return(value) => facts(*value),
                Exit::TailCall(call) => self.call(call, facts),
                _ => None,
            };
            self.write(Place::Result(survey.id), returned);
        }
    }

    /// Does what `op` does to the places, and returns the facts of its result.
    fn run(&mut self, survey: &Survey, known: &Known, op: &Op, at: Point) -> Option<Facts> {
        let facts = |operand| survey.facts(known, operand, at);
        match *op {
            Op::Copy(source) => facts(source),
            Op::Binary(op, a, b) => Some(Facts::of_binary(op, facts(a)?, facts(b)?)),
            Op::Compare(_) => Some(Facts::between(0, 1)),
            Op::Load(access) if access.width != Width::Word => Some(Facts::of_width(access.width)),
            Op::Load(access) if access.volatile || access.region == Region::OPEN => {
                Some(Facts::UNKNOWN)
            }
            Op::Load(access) => {
                let places = [Place::Region(access.region), Place::Memory];
                places.into_iter().filter_map(|place| self.read(place)).reduce(Facts::or)
            }
            Op::Store(access, value) => {
                let word = if access.width == Width::Word { facts(value)? } else { Facts::UNKNOWN };
                self.write(Place::Region(access.region), Some(word));
                None
            }
            Op::Get(Cell::Global(global)) => self.read(Place::Global(global)),
            Op::Set(Cell::Global(global), value) => {
                let first_use = self.first_chance_to_read(survey, global, at);
                self.write(Place::Global(global), survey.facts(known, value, first_use));
                None
            }
            Op::Get(_) | Op::Set(..) => unreachable!("only lowering makes other cells"),
            Op::Call(ref call) => self.call(call, facts),
        }
    }

    /// A size is often stored first, and only then given to `make-vector`.
    fn first_chance_to_read(&self, survey: &Survey, global: GlobalId, from: Point) -> Point {
        let following = survey.function.blocks[from.0].insts[from.1..].iter().take(LOOKAHEAD);
        let blind = following.take_while(|inst| !self.effects.of_op(&inst.op).reads(global));
        Point(from.0, from.1 + blind.count())
    }

    fn call(&mut self, call: &Call, facts: impl Fn(Operand) -> Option<Facts>) -> Option<Facts> {
        if let Some(callee) = call.function() {
            for position in 0..self.program.functions[callee].params().len() {
                // Only a cast can make a call with too few arguments.
                let argument = call.arguments.get(position);
                let passed = argument.map_or(Some(Facts::UNKNOWN), |&argument| facts(argument));
                self.write(Place::Parameter(callee, position), passed);
            }
            return self.read(Place::Result(callee));
        }
        let Callee::Runtime(function) = call.callee else { return Some(Facts::UNKNOWN) };
        match function {
            Runtime::ReadChar | Runtime::PeekChar => return Some(Facts::between(-1, 255)),
            Runtime::StringLength => return Some(Facts::between(0, i32::MAX.into())),
            Runtime::MakeVector | Runtime::CheckedMakeVector => {
                self.write(Place::Memory, facts(call.arguments[1]));
            }
            Runtime::ReadImage | Runtime::CreateThread => {
                self.write(Place::Memory, Some(Facts::UNKNOWN));
            }
            _ => {}
        }
        Some(Facts::UNKNOWN)
    }

    fn read(&self, place: Place) -> Option<Facts> {
        self.places.get(&place).copied()
    }

    fn write(&mut self, place: Place, facts: Option<Facts>) {
        let Some(facts) = facts else { return };
        let wider = match (self.read(place), place) {
            (None, _) => facts,
            // The callee widens these, since it knows their limits.
            (Some(old), Place::Parameter(..)) => old.or(facts),
            (Some(old), _) => old.widened(facts, std::iter::empty()),
        };
        self.changed |= self.places.insert(place, wider) != Some(wider);
    }
}
