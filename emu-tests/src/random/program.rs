//! Whole random programs: globals, procedures of several kinds, and a report of the final state.

use super::generator::{Callable, Generator, Type, Variable};
use super::grammar::{HANDLER, INT, NODE, VECTOR};

const PRELUDE: &str = include_str!("prelude.pps");

/// A well-typed program that ends, has no fault, and behaves the same under every schedule.
pub fn generate(seed: u64) -> String {
    let mut generator = Generator::new(seed);
    let size = generator.pick(&[6, 12, 12, 20, 35]);
    generator.globals();
    let mut calls = Vec::new();
    for _ in 0..=generator.below(6) {
        calls.extend(generator.procedure(size));
    }
    generator.top_level(&calls, size);
    format!("{PRELUDE}{}\n", generator.definitions.join("\n"))
}

/// An integer that depends on the value of `expression`.
fn observe(expression: &str, of: Type) -> String {
    match of {
        "bool" => format!("(if {expression} 1 2)"),
        "char" => format!("(char->integer {expression})"),
        "string" => format!("(string-length {expression})"),
        VECTOR => format!("(vector-ref {expression} 3)"),
        NODE => format!("(node-sum {expression} 8)"),
        HANDLER => format!("({expression} 100 7)"),
        _ => expression.to_owned(),
    }
}

impl Generator {
    fn define(&mut self, name: &str, of: Type, value: &str) {
        self.definitions.push(format!("(define {name} {value})"));
        self.declare(name, of);
    }

    fn declare(&mut self, text: &str, of: Type) {
        self.scope.variables.push(Variable {
            text: text.to_owned(),
            of,
            is_global: true,
            range: None,
        });
    }

    fn globals(&mut self) {
        let mut report = String::new();
        for _ in 0..=self.below(3) {
            let (name, seed) = (self.name("table"), self.constant());
            self.define(&name, VECTOR, &format!("(fill-vector {seed})"));
            report += &format!(" (put (vector-hash {name}))");
            if self.one_in(2) {
                let alias = format!("(addr+ {name} {})", self.pick(&[1, 2, 8, 24]));
                self.declare(&alias, VECTOR);
            }
        }
        for _ in 0..self.pick(&[2, 4, 6, 12]) {
            let (name, of) = (self.name("g"), self.any_type());
            let name = if self.one_in(4) { name } else { format!("*{name}*") };
            let size = self.below(3);
            let value = self.expand(of, size);
            self.define(&name, of, &value);
            report += &format!(" (put {})", observe(&name, of));
        }
        self.definitions.push(format!("(define (report){report} (put *sum*) *sum*)"));
    }

    /// Defines a procedure or a group of them. Returns how to call it, unless only a thread can.
    fn procedure(&mut self, size: usize) -> Option<Callable> {
        let (name, kind) = (self.name("p"), self.below(14));
        let is_worker = kind == 0;
        let is_isolated = is_worker || self.one_in(8);
        let result = if kind >= 10 { self.any_type() } else { INT };
        let (call, cost) = self.costed(|this| {
            if is_isolated {
                this.isolate();
            }
            match kind {
                0 => this.worker(&name, size),
                1 | 2 => this.recursive(&name, size),
                3 | 4 => this.tail_calling_group(&name, size),
                5 | 6 => this.state_machine(&name, size),
                7 => this.curried(&name, size),
                _ => this.plain(&name, result, size),
            }
        });
        let callable = Callable { call, result, cost, is_isolated };
        if is_worker { &mut self.workers } else { &mut self.scope.callables }
            .push(callable.clone());
        (!is_worker).then_some(callable)
    }

    fn arity(&mut self) -> usize {
        self.pick(&[0, 1, 1, 2, 2, 3, 3, 4, 5, 7, 9, 14, 26])
    }

    /// Each kind of procedure returns the template of a call.
    fn plain(&mut self, name: &str, result: Type, size: usize) -> String {
        let arity = self.arity();
        let (names, holes) = self.parameters(arity);
        let form = self.pick(&["define", "define", "define", "define-integrable"]);
        let body = self.pick(&["$same", "$statement $same", "$statement $statement $same"]);
        let definition = self.fill(&format!("({form} ({name}{names}) {body})"), result, size);
        self.definitions.push(definition);
        if form == "define" && self.one_in(4) {
            return format!("((choose (= (opaque 0) 0) {name} (if #f #f)){holes})");
        }
        format!("({name}{holes})")
    }

    fn curried(&mut self, name: &str, size: usize) -> String {
        let (outer, inner) = (1 + self.below(3), self.below(3));
        let ((outer, outer_holes), (inner, inner_holes)) =
            (self.parameters(outer), self.parameters(inner));
        let form = self.pick(&["define", "define-integrable"]);
        let template =
            format!("({form} ({name}{outer}) (lambda ({}) $statement $int))", inner.trim_start());
        let definition = self.fill(&template, INT, size);
        self.definitions.push(definition);
        format!("(({name}{outer_holes}){inner_holes})")
    }

    /// Binds a parameter that counts down from 7 at most.
    fn countdown(&mut self) -> String {
        let name = self.name("k");
        self.bind(&name, INT, Some(0..=7));
        name
    }

    fn recursive(&mut self, name: &str, size: usize) -> String {
        let (depth, arity) = (self.countdown(), self.arity().min(9));
        let (names, holes) = self.parameters(arity);
        let (shape, calls, mask) = self.pick(&[
            ("(+ $int AGAIN)", 8, 7),
            ("(* AGAIN $int)", 8, 7),
            ("(- AGAIN $int)", 8, 7),
            ("(if $bool AGAIN (bitwise-xor AGAIN $int))", 8, 7),
            ("(let ((below AGAIN)) $statement (+ below $int))", 8, 7),
            ("(+ AGAIN AGAIN)", 15, 3),
            ("(- AGAIN (begin $statement AGAIN))", 15, 3),
        ]);
        self.scope.repeats = calls;
        let step = shape.replace("AGAIN", &format!("({name} (- {depth} 1){holes})"));
        let definition = self.fill(
            &format!("(define ({name} {depth}{names}) (if (<= {depth} 0) $int {step}))"),
            INT,
            size,
        );
        self.definitions.push(definition);
        format!("({name} (bitwise-and $int {mask}){holes})")
    }

    /// Procedures of different arities that call each other, mostly in tail position, directly or
    /// through a value, and mostly pass on their own arguments in another order.
    fn tail_calling_group(&mut self, name: &str, size: usize) -> String {
        let arities: Vec<_> = (0..=self.below(3)).map(|_| self.arity()).collect();
        self.scope.repeats = 8;
        for (member, &arity) in arities.iter().enumerate() {
            let definition = self.scoped(|this| {
                let fuel = this.countdown();
                let names: Vec<_> = (0..arity).map(|_| this.fresh(INT)).collect();
                let [first, second] = [(); 2].map(|()| this.jump(name, &arities, &fuel, &names));
                let total = names
                    .iter()
                    .fold("$int".to_owned(), |total, it| format!("(- {it} (* {total} 3))"));
                let (second, names) = (
                    if this.one_in(4) { format!("(+ {second} $int)") } else { second },
                    names.join(" "),
                );
                let body = format!(
                    "(cond ((= {fuel} 0) {total}) ($bool {first}) (else $statement {second}))"
                );
                this.fill(
                    &format!("(define ({name}-{member} {fuel} {names}) {body})"),
                    INT,
                    size / 2,
                )
            });
            self.definitions.push(definition);
        }
        format!("({name}-0 (bitwise-and $int 7){})", " $int".repeat(arities[0]))
    }

    fn jump(&mut self, group: &str, arities: &[usize], fuel: &str, names: &[String]) -> String {
        let target = self.below(arities.len());
        let mut text = match self.below(4) {
            0 => format!("((choose (= (opaque 0) 0) {group}-{target} (if #f #f)) (- {fuel} 1)"),
            _ => format!("({group}-{target} (- {fuel} 1)"),
        };
        let rotation = self.below(3);
        for position in 0..arities[target] {
            text += " ";
            text += match self.below(6) {
                0 if !names.is_empty() => &names[self.below(names.len())],
                2.. if !names.is_empty() => &names[(position + rotation) % names.len()],
                _ => "$int",
            };
        }
        text + ")"
    }

    /// An interpreter in small: procedures that keep their state in globals, and tail-call each
    /// other through a `case` or a table.
    fn state_machine(&mut self, name: &str, size: usize) -> String {
        let [fuel, counter, accumulator] =
            ["fuel", "pc", "acc"].map(|role| format!("*{name}-{role}*"));
        self.definitions.extend([&fuel, &counter].map(|global| format!("(define {global} 0)")));
        self.define(&accumulator, INT, "0");
        self.bind(&format!("(+ {counter} 0)"), INT, Some(0..=15));
        self.scope.repeats = 20;
        let count = self.pick(&[2, 4, 6, 11]);
        for state in 0..count {
            let step = format!("({name}-step)");
            let later = if state + 1 < count {
                format!("({name}-{})", self.between(state + 1, count - 1))
            } else {
                step.clone()
            };
            let next = match self.below(8) {
                0 => format!("(if $bool {step} {later})"),
                1 => format!("(if (= (modulo $int 7) 3) $int {step})"),
                2 => format!("(when $bool (set! {counter} $index)) {step}"),
                3 => later,
                _ => step,
            };
            let template = format!(
                "(define ({name}-{state}) (set! {accumulator} (+ $int {accumulator})) $statement {next})"
            );
            let definition = self.fill(&template, INT, size / 3);
            self.definitions.push(definition);
        }
        let dispatch = self.dispatch(name, count, &counter);
        let step = format!(
            "(define ({name}-step) (if (= {fuel} 0) {accumulator} (begin (set! {fuel} (- {fuel} 1)) \
             (set! {counter} (bitwise-and (+ {counter} 1) 15)) {dispatch})))"
        );
        let start = format!(
            "(define ({name} start) (set! {fuel} 20) (set! {accumulator} start) ({name}-step))"
        );
        self.definitions.extend([step, start]);
        format!("({name} $int)")
    }

    fn dispatch(&mut self, name: &str, count: i32, counter: &str) -> String {
        let fetch = self.pick(&["vector-ref", "vector-byte-ref"]);
        let opcode = self.fill(
            &format!("(unremainder (+ {counter} ({fetch} $vector {counter})) {count})"),
            INT,
            0,
        );
        if self.scope.is_isolated || !self.one_in(3) {
            let clauses: String =
                (1..count).map(|state| format!(" (({state}) ({name}-{state}))")).collect();
            return format!("(case {opcode}{clauses} (else ({name}-0)))");
        }
        self.definitions.push(format!("(define {name}-table (make-vector {count}))"));
        self.definitions.extend(
            (0..count).map(|state| format!("(vector-set! {name}-table {state} {name}-{state})")),
        );
        format!("((vector-ref {name}-table {opcode}))")
    }

    /// The procedure that a thread starts in. [`Generator::threads`] is the other half of its protocol.
    fn worker(&mut self, name: &str, size: usize) -> String {
        let argument = self.fresh(INT);
        let answer =
            self.pick(&["$int", "(+ $int *sum*)", "(+ 1 (if $bool (exit-thread $int) $int))"]);
        let template = format!(
            "(define ({name} {argument}) (let ((mailbox *mailbox*)) (shared-vector-set! mailbox 1 $int) \
             (shared-vector-set! mailbox 0 1) $statement \
             (shared-vector-modify! mailbox (addr+ (shared-vector->addr mailbox) 2) $int) {answer}))"
        );
        let definition = self.fill(&template, INT, size);
        self.definitions.push(definition);
        name.to_owned()
    }

    /// Calls every procedure, whatever it costs, and reports.
    fn top_level(&mut self, calls: &[Callable], size: usize) {
        let mut forms = Vec::new();
        for callable in calls {
            let call = format!("(put {})", observe(&callable.call, callable.result));
            forms.extend(std::iter::repeat_n(call, 1 + self.below(2)));
        }
        if !self.workers.is_empty() {
            forms.push("(put $threads)".to_owned());
        }
        for form in forms {
            let form = self.fill(&form, INT, 3);
            self.definitions.push(form);
        }
        let last = self.fill("$statement (put $int) (report)", INT, size);
        self.definitions.push(last);
    }
}
