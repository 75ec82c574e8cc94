//! Reads allocated code as webs: sets of definitions and uses that must share one register.
//!
//! Each run of moves becomes one parallel copy. So do the entry, and the arguments and results of
//! each call, which copy to and from webs that stand for the registers themselves. Every other web
//! is free to change its register.

use cranelift_entity::SecondaryMap;
use vlispc_backend::ssa::{BlockId, ENTRY};
use vlispc_frontend::source::Span;

use crate::machine::code::{Code, Line, Live};
use crate::machine::{Class, Instruction, Reg, RegSet, Role};

pub(super) type Web = usize;

/// The webs below this number are the registers themselves.
pub(super) const FIXED: Web = 32;

pub(super) enum Step<I> {
    /// Its instruction names webs, as virtual registers.
    Line(Line<I>),
    /// Each pair is a destination and its source. `live` holds the webs that are live afterwards.
    Copies { pairs: Vec<(Web, Web)>, live: Vec<Web>, span: Span },
}

pub(super) struct Block<I> {
    pub id: BlockId,
    pub steps: Vec<Step<I>>,
    pub frequency: f32,
    live_out: Vec<Web>,
}

pub(super) struct Webs<I> {
    pub blocks: Vec<Block<I>>,
    /// The register that the allocator gave each web.
    pub colours: Vec<u8>,
    /// For each web, the free webs that cannot have its register.
    pub neighbours: Vec<Vec<Web>>,
    /// For each web, the registers that it cannot have.
    pub forbidden: Vec<RegSet>,
}

impl<I: Instruction> Webs<I> {
    pub fn of(code: &Code<I>, allocatable: RegSet) -> Webs<I> {
        let mut reader = Reader {
            allocatable,
            colours: (0..FIXED as u8).collect(),
            parents: (0..FIXED).collect(),
            held: [0; FIXED],
            pending: Vec::new(),
            steps: Vec::new(),
        };
        let live = Live::of(code);
        let mut on_entry = SecondaryMap::<BlockId, [Web; FIXED]>::new();
        for &id in &code.order {
            reader.define(live.at_start(id));
            on_entry[id] = reader.held;
        }
        let blocks = code.order.iter().map(|&id| reader.block(code, id, &live, &on_entry));
        let mut blocks: Vec<_> = blocks.collect();
        blocks.iter_mut().for_each(|block| reader.name_by_roots(block));

        let count = reader.colours.len();
        let (neighbours, forbidden) = (vec![Vec::new(); count], vec![RegSet::EMPTY; count]);
        let mut webs = Webs { blocks: Vec::new(), colours: reader.colours, neighbours, forbidden };
        blocks.iter_mut().for_each(|block| webs.find_conflicts(block, allocatable));
        for neighbours in &mut webs.neighbours {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        Webs { blocks, ..webs }
    }

    fn find_conflicts(&mut self, block: &mut Block<I>, allocatable: RegSet) {
        let mut live = block.live_out.clone();
        for step in block.steps.iter_mut().rev() {
            let (mut defined, mut used) = (Vec::new(), Vec::new());
            match step {
                Step::Line(line) => {
                    let (reads, writes) = line.unnamed();
                    used.extend((reads & allocatable).iter().map(Web::from));
                    defined.extend((writes & allocatable).iter().map(Web::from));
                    line.inst.registers(&mut |reg, role| match (*reg, role) {
                        (Reg::Virtual(web, _), Role::Use) => used.push(web as Web),
                        (Reg::Virtual(web, _), _) => defined.push(web as Web),
                        _ => {}
                    });
                    for &web in &defined {
                        live.iter().chain(&defined).for_each(|&other| self.separate(web, other));
                    }
                }
                Step::Copies { pairs, live: after, .. } => {
                    pairs.retain(|pair| live.contains(&pair.0));
                    let source = |web: Web| pairs.iter().find(|p| p.0 == web).map_or(web, |p| p.1);
                    for &(to, from) in pairs.iter() {
                        let unequal = live.iter().filter(|&&other| source(other) != from);
                        unequal.for_each(|&other| self.separate(to, other));
                    }
                    (defined, used) = pairs.iter().copied().unzip();
                    after.clone_from(&live);
                }
            }
            live.retain(|web| !defined.contains(web) && !used.contains(web));
            live.extend(used);
        }
    }

    fn separate(&mut self, a: Web, b: Web) {
        for (web, other) in [(a, b), (b, a)].into_iter().filter(|pair| a != b && pair.0 >= FIXED) {
            match other {
                ..FIXED => self.forbidden[web] |= RegSet::of(&[other as u8]),
                _ => self.neighbours[web].push(other),
            }
        }
    }
}

struct Reader<I> {
    allocatable: RegSet,
    colours: Vec<u8>,
    /// Webs that have been found to be one lead to the same root.
    parents: Vec<Web>,
    /// The web in each register.
    held: [Web; FIXED],
    /// The parallel copy that is being gathered.
    pending: Vec<(Web, Web)>,
    steps: Vec<Step<I>>,
}

impl<I: Instruction> Reader<I> {
    fn among(&self, registers: RegSet) -> impl Iterator<Item = usize> + use<I> {
        (registers & self.allocatable).iter().map(usize::from)
    }

    /// Begins a new web in each of the registers.
    fn define(&mut self, registers: RegSet) {
        for register in self.among(registers) {
            self.held[register] = self.colours.len();
            self.parents.push(self.colours.len());
            self.colours.push(register as u8);
        }
    }

    fn root(&mut self, mut web: Web) -> Web {
        while self.parents[web] != web {
            self.parents[web] = self.parents[self.parents[web]];
            web = self.parents[web];
        }
        web
    }

    /// The web that held a register's value before the pending copies.
    fn source(&self, register: usize) -> Web {
        let web = self.held[register];
        self.pending.iter().find(|pair| pair.0 == web).map_or(web, |pair| pair.1)
    }

    fn receive(&mut self, registers: RegSet) {
        self.define(registers);
        self.pending.extend(self.among(registers).map(|register| (self.held[register], register)));
    }

    fn flush(&mut self, span: Span) {
        if !self.pending.is_empty() {
            let pairs = std::mem::take(&mut self.pending);
            self.steps.push(Step::Copies { pairs, live: Vec::new(), span });
        }
    }

    fn block(
        &mut self,
        code: &Code<I>,
        id: BlockId,
        live: &Live,
        on_entry: &SecondaryMap<BlockId, [Web; FIXED]>,
    ) -> Block<I> {
        let (block, at_end) = (&code.blocks[id], live.after(code, id));
        self.held = on_entry[id];
        if id == ENTRY {
            self.receive(live.at_start(id));
        }
        let after_lines = live.after_lines(code, id).into_iter().chain([at_end]);
        block.all_lines().zip(after_lines).for_each(|(line, after)| self.line(line, after));
        self.flush(block.all_lines().next_back().map_or(Span::default(), |line| line.span));
        for to in code.successors(id) {
            for register in self.among(live.at_start(to)) {
                let (ours, theirs) =
                    (self.root(self.held[register]), self.root(on_entry[to][register]));
                self.parents[ours] = theirs;
            }
        }
        let live_out = self.among(at_end).map(|register| self.held[register]).collect();
        Block { id, steps: std::mem::take(&mut self.steps), frequency: block.frequency, live_out }
    }

    fn line(&mut self, line: &Line<I>, live_after: RegSet) {
        let (reads, writes) = line.unnamed();
        let allocatable = self.allocatable;
        let is_free = |reg| matches!(reg, Reg::Physical(number) if allocatable.contains(number));
        if let Some((to, from)) = line.inst.as_copy().filter(|&(a, b)| is_free(a) && is_free(b))
            && !writes.meets(live_after)
        {
            let from = self.source(from.number().into());
            self.define(to.into());
            return self.pending.push((self.held[usize::from(to.number())], from));
        }
        let arguments: Vec<_> = self.among(reads).map(|to| (to, self.source(to))).collect();
        self.pending.extend(arguments);
        self.flush(line.span);

        let (mut line, before) = (line.clone(), self.held);
        line.inst.registers(&mut |reg, role| {
            if is_free(*reg) {
                if role == Role::Def {
                    self.define((*reg).into());
                }
                let held = if role == Role::Def { &self.held } else { &before };
                *reg = Reg::Virtual(held[usize::from(reg.number())] as u32, Class::General);
            }
        });
        self.steps.push(Step::Line(line));
        self.receive(writes & live_after);
    }

    fn name_by_roots(&mut self, block: &mut Block<I>) {
        block.live_out.iter_mut().for_each(|web| *web = self.root(*web));
        for step in &mut block.steps {
            match step {
                Step::Line(line) => line.inst.registers(&mut |reg, _| {
                    if let Reg::Virtual(web, _) = reg {
                        *web = self.root(*web as Web) as u32;
                    }
                }),
                Step::Copies { pairs, .. } => {
                    pairs.iter_mut().for_each(|p| *p = (self.root(p.0), self.root(p.1)));
                }
            }
        }
    }
}
