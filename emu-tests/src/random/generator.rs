//! The state of the generator, and the filling of templates.
//!
//! Programs terminate because a procedure calls only earlier ones, apart from recursion that counts
//! down. They are quick because the generator keeps an estimate of how often the code in hand runs.

use std::ops::RangeInclusive;

use vlispc_frontend::eval::Random;

use super::grammar::{self, ANY, INT, NODE, Production, TYPES, VECTOR};

/// How often any one piece of a procedure may run in one call of it.
const MAX_REPEATS: usize = 150;
/// The most that one call site may add to the cost of its procedure.
const MAX_CALL_COST: usize = 3000;

pub(super) type Type = &'static str;

#[derive(Clone)]
pub(super) struct Variable {
    /// Its name, or for a view of an induction variable or a vector, an expression.
    pub(super) text: String,
    pub(super) of: Type,
    pub(super) is_global: bool,
    /// Bounds on an integer's value, where they are known.
    pub(super) range: Option<RangeInclusive<i32>>,
}

#[derive(Clone)]
pub(super) struct Callable {
    /// The template of a call.
    pub(super) call: String,
    pub(super) result: Type,
    /// Roughly how many expressions a call evaluates.
    pub(super) cost: usize,
    pub(super) is_isolated: bool,
}

/// What the code in hand may use.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub(super) variables: Vec<Variable>,
    pub(super) callables: Vec<Callable>,
    /// Any thread may run the code: it does no input or output, and reaches no global's memory.
    pub(super) is_isolated: bool,
    /// The code is a handler's, so it calls no other.
    pub(super) is_handler: bool,
    /// How often the code runs in one call of its procedure.
    pub(super) repeats: usize,
}

pub(super) struct Generator {
    random: Random,
    /// Decides which productions this program leaves out and which it favours. Programs that each
    /// use a few features heavily find more than programs that all use every one a little.
    taste: u64,
    names: usize,
    pub(super) scope: Scope,
    /// The cost so far of the procedure in hand.
    cost: usize,
    /// The procedures that a thread can start in.
    pub(super) workers: Vec<Callable>,
    pub(super) definitions: Vec<String>,
}

impl Generator {
    pub(super) fn new(seed: u64) -> Generator {
        let mut random = Random::new(seed);
        let taste = random.below(1 << 30) as u64;
        let scope = Scope { repeats: 1, ..Scope::default() };
        Generator {
            random,
            taste,
            names: 0,
            scope,
            cost: 0,
            workers: Vec::new(),
            definitions: Vec::new(),
        }
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.random.below(bound)
    }

    pub(super) fn between(&mut self, low: i32, high: i32) -> i32 {
        low + self.below((high - low + 1) as usize) as i32
    }

    pub(super) fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub(super) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub(super) fn pick_any<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| self.pick(choices))
    }

    fn weighted(&mut self, choices: &[Production]) -> Option<&'static str> {
        let total: usize = choices.iter().map(|(weight, _)| weight).sum();
        let mut ticket = self.below(total.max(1));
        let drawn = |&&(weight, _): &&Production| {
            ticket.checked_sub(weight).map(|rest| ticket = rest).is_none()
        };
        choices.iter().find(drawn).map(|&(_, choice)| choice)
    }

    pub(super) fn any_type(&mut self) -> Type {
        self.weighted(TYPES).unwrap_or(INT)
    }

    pub(super) fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// An integer, often at a boundary of some machine's immediate fields.
    pub(super) fn constant(&mut self) -> i32 {
        let magnitude = match self.below(10) {
            0..=4 => self.between(0, 9),
            5 => self.between(0, 300),
            6 | 7 => (1_i32 << self.pick(&[3, 7, 8, 10, 12, 13, 15, 16, 22, 30, 31, 31]))
                .wrapping_add(self.between(-2, 1)),
            8 => (1_i32 << self.below(32)).wrapping_add(self.pick(&[-1, 0, 0, 1]) << self.below(8)),
            _ => (self.below(1 << 16) << 16 | self.below(1 << 16)) as i32,
        };
        if self.one_in(4) { magnitude.wrapping_neg() } else { magnitude }
    }

    pub(super) fn bind(&mut self, text: &str, of: Type, range: Option<RangeInclusive<i32>>) {
        self.scope.variables.push(Variable { text: text.to_owned(), of, is_global: false, range });
    }

    /// Binds a new variable, and returns its name.
    pub(super) fn fresh(&mut self, of: Type) -> String {
        let name = self.name(&of[..1]);
        self.bind(&name, of, None);
        name
    }

    /// Runs `generate`, and then forgets what it did to the scope.
    pub(super) fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let result = generate(self);
        self.scope = outer;
        result
    }

    /// Generates code that runs up to `times` times, unless that is too often.
    pub(super) fn repeated(
        &mut self,
        times: usize,
        generate: impl FnOnce(&mut Self) -> String,
    ) -> Option<String> {
        (self.scope.repeats * times <= MAX_REPEATS).then(|| {
            self.scoped(|this| {
                this.scope.repeats *= times;
                generate(this)
            })
        })
    }

    /// Generates the code of a procedure, and returns that and its cost.
    pub(super) fn costed<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> (T, usize) {
        let outer = std::mem::replace(&mut self.cost, 1);
        let result = self.scoped(|this| {
            this.scope.repeats = 1;
            generate(this)
        });
        (result, std::mem::replace(&mut self.cost, outer))
    }

    pub(super) fn isolate(&mut self) {
        self.scope.is_isolated = true;
        self.scope
            .variables
            .retain(|variable| !(variable.is_global && [VECTOR, NODE].contains(&variable.of)));
        self.scope.callables.retain(|callable| callable.is_isolated);
    }

    /// Chooses one of `callables` that yields `result` and is cheap enough here, and pays for it.
    pub(super) fn afford(&mut self, callables: &[Callable], result: Type) -> Option<String> {
        let repeats = self.scope.repeats;
        let suits = |callable: &&Callable| {
            callable.result == result && callable.cost * repeats <= MAX_CALL_COST
        };
        let callable = self.pick_any(&callables.iter().filter(suits).collect::<Vec<_>>())?;
        self.cost += callable.cost * repeats;
        Some(callable.call.clone())
    }

    /// A variable of the type, more often a recent one.
    fn variable(&mut self, of: Type) -> Option<String> {
        let variables = self.scope.variables.iter().filter(|variable| variable.of == of);
        let texts: Vec<_> = variables.map(|variable| variable.text.clone()).collect();
        let recent = if self.one_in(2) { texts.len().saturating_sub(4) } else { 0 };
        self.pick_any(&texts[recent..])
    }

    /// Fills the holes of a template with about `size` expressions in all.
    pub(super) fn fill(&mut self, template: &str, same: Type, size: usize) -> String {
        let mut pieces = template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        let holes = template.matches('$').count();
        for piece in pieces {
            let end = piece.find([' ', ')']).unwrap_or(piece.len());
            let share = if holes == 1 { size } else { self.below(2 * size / holes + 1).min(size) };
            text += &self.hole(&piece[..end], same, share);
            text += &piece[end..];
        }
        text
    }

    fn hole(&mut self, name: &str, same: Type, size: usize) -> String {
        let special = match name {
            "same" => return self.expand(same, size),
            "constant" => return self.constant().to_string(),
            "small-count" => return self.between(0, 31).to_string(),
            "constant-divisor" => {
                let divisor = self.constant();
                return if divisor == 0 || divisor == -1 { 10 } else { divisor }.to_string();
            }
            "induction" => return self.induction_index(),
            "assignment" => return self.assignment(size),
            "closed-lambda" => return self.closed_lambda(size),
            "let" => return self.let_form(same, size),
            "case" => return self.case_form(same, size),
            "local-procedure" => return self.local_procedure(same, size),
            "crowd" => return self.crowd(size),
            "scratch" => return self.scratch_vector(size),
            "variable" => self.variable(same),
            "call" => self
                .afford(&self.scope.callables.clone(), same)
                .map(|call| self.fill(&call, same, size)),
            "loop" => self.any_loop(size),
            "downward" => self.downward_lambda(size),
            "threads" => self.threads(size),
            _ => return self.expand(name, size),
        };
        special.unwrap_or_else(|| self.expand(same, size / 2))
    }

    /// An expression of the nonterminal, made of about `size` others.
    pub(super) fn expand(&mut self, nonterminal: &str, size: usize) -> String {
        self.cost += self.scope.repeats;
        let of = TYPES.iter().map(|&(_, of)| of).find(|&of| of == nonterminal);
        let same = of.unwrap_or(INT);
        if size > 0 {
            let general = if of.is_some() { ANY } else { &[] };
            let productions = grammar::productions(nonterminal).iter().chain(general);
            let weighted: Vec<_> =
                productions.map(|&(weight, it)| (weight * self.liking(it), it)).collect();
            if let Some(template) = self.weighted(&weighted) {
                return self.fill(template.trim_start_matches('!'), same, size - 1);
            }
        }
        let odds = if same == "bool" { 2 } else { 6 };
        of.filter(|_| !self.one_in(odds)).and_then(|of| self.variable(of)).unwrap_or_else(|| {
            let leaf = self.pick(grammar::leaves(nonterminal));
            self.fill(leaf, same, 0)
        })
    }

    /// What a production's weight is multiplied by here.
    fn liking(&self, template: &str) -> usize {
        if self.scope.is_isolated && template.starts_with('!')
            || self.scope.is_handler && template.starts_with("($handler")
        {
            return 0;
        }
        let hash =
            template.bytes().fold(self.taste, |hash, byte| hash.wrapping_mul(31) ^ u64::from(byte));
        [0, 0, 1, 1, 1, 1, 2, 6][Random::new(hash).below(8)]
    }
}
