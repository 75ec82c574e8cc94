//! Random expressions that bind or assign variables.

use super::generator::{Callable, Generator, Type};
use super::grammar::{HANDLER, INT, VECTOR};

impl Generator {
    pub(super) fn assignment(&mut self, size: usize) -> String {
        let mutable = self.scope.variables.iter().filter(|variable| variable.text.starts_with('*'));
        let Some(variable) = self.pick_any(&mutable.cloned().collect::<Vec<_>>()) else {
            return self.fill("(mix! $int)", INT, size);
        };
        let name = variable.text;
        if variable.of == VECTOR {
            // A local vector may be deallocated later.
            return self.scoped(|this| {
                this.scope.variables.retain(|variable| variable.is_global);
                this.fill(&format!("(set! {name} $variable)"), VECTOR, 0)
            });
        }
        let template = match self.below(4) {
            0 if variable.of == INT => format!("(set! {name} (+ {name} $same))"),
            _ => format!("(set! {name} $same)"),
        };
        self.fill(&template, variable.of, size)
    }

    /// The name for a new variable, which now and then hides an older one.
    fn let_name(&mut self, taken: &[(String, Type)]) -> String {
        let is_free =
            |name: &String| name.starts_with('x') && taken.iter().all(|(other, _)| other != name);
        let names: Vec<_> =
            self.scope.variables.iter().map(|it| it.text.clone()).filter(is_free).collect();
        self.pick_any(&names).filter(|_| self.one_in(4)).unwrap_or_else(|| self.name("x"))
    }

    fn rebind(&mut self, name: &str, of: Type) {
        self.scope.variables.retain(|variable| variable.text != name);
        self.bind(name, of, None);
    }

    pub(super) fn let_form(&mut self, same: Type, size: usize) -> String {
        let (count, form) = (1 + self.below(3), self.below(5));
        let is_sequential = form < 2;
        self.scoped(|this| {
            let (mut variables, mut values) = (Vec::new(), Vec::new());
            for _ in 0..count {
                let (name, of) = (this.let_name(&variables), this.any_type());
                values.push(this.expand(of, size / 2 / count));
                if is_sequential {
                    this.rebind(&name, of);
                }
                variables.push((name, of));
            }
            variables.iter().for_each(|(name, of)| this.rebind(name, of));
            let body = this.expand(same, size / 2);
            let names = variables.iter().map(|(name, _)| name.as_str());
            if form == 4 {
                return format!(
                    "((lambda ({}) {body}) {})",
                    names.collect::<Vec<_>>().join(" "),
                    values.join(" ")
                );
            }
            let bindings: Vec<_> =
                names.zip(values).map(|(name, value)| format!("({name} {value})")).collect();
            format!(
                "({} ({}) {body})",
                if is_sequential { "let*" } else { "let" },
                bindings.join(" ")
            )
        })
    }

    /// A `case` with dense, sparse or character keys, on a key that is likely to meet them.
    pub(super) fn case_form(&mut self, same: Type, size: usize) -> String {
        let (count, shape) = (self.pick(&[1, 2, 3, 5, 8, 14]), self.below(5));
        let first = if self.one_in(2) { 0 } else { self.constant() };
        let mut keys: Vec<i32> = match shape {
            0 => (0..count).map(|_| self.constant()).collect(),
            1 => (0..count).map(|_| self.between(96, 111)).collect(),
            _ => (0..count).map(|_| first.wrapping_add(self.between(0, count))).collect(),
        };
        let mut template = match shape {
            0 => format!("(case (if $bool (opaque {}) $int)", self.pick(&keys)),
            1 => "(case (integer->char (+ 96 $index))".to_owned(),
            2 => "(case $int".to_owned(),
            _ => format!("(case (+ (modulo $int {}) {})", count + 3, first.wrapping_sub(1)),
        };
        keys.sort_unstable();
        keys.dedup();
        while !keys.is_empty() {
            let taken = (0..self.pick(&[1, 1, 1, 2, 3]).min(keys.len()))
                .map(|_| keys.swap_remove(self.below(keys.len())));
            let taken: Vec<_> = taken
                .map(|key| if shape == 1 { format!("#\\x{key:x}") } else { key.to_string() })
                .collect();
            template += &format!(" (({}) $same)", taken.join(" "));
        }
        template += if same == INT && self.one_in(4) { ")" } else { " (else $same))" };
        self.fill(&template, same, size)
    }

    /// Binds `count` parameters. Returns their names, and the holes for a call's arguments.
    pub(super) fn parameters(&mut self, count: usize) -> (String, String) {
        let types: Vec<_> = (0..count).map(|_| self.any_type()).collect();
        let names = types.iter().map(|of| format!(" {}", self.fresh(of))).collect();
        (names, types.iter().map(|of| format!(" ${of}")).collect())
    }

    /// A procedure with free variables, which the rest of the expression calls.
    pub(super) fn local_procedure(&mut self, same: Type, size: usize) -> String {
        let (name, count) = (self.name("local"), self.below(4));
        let ((names, holes, body), cost) = self.costed(|this| {
            let (names, holes) = this.parameters(count);
            (names, holes, this.expand(same, size / 2))
        });
        let callable =
            Callable { call: format!("({name}{holes})"), result: same, cost, is_isolated: false };
        let rest = self.scoped(|this| {
            // Weights it against the global procedures.
            this.scope.callables.extend(std::iter::repeat_n(callable.clone(), 4));
            let call = this.afford(&[callable], same).unwrap_or_else(|| "$same".to_owned());
            let template = this.pick(&[
                "(if $bool CALL $same)",
                "(if $bool CALL CALL)",
                "(first-of CALL $statement)",
            ]);
            this.fill(&template.replace("CALL", &call), same, size / 2)
        });
        match self.below(3) {
            0 => format!("(let (({name} (lambda ({}) {body}))) {rest})", names.trim_start()),
            1 => format!("(letrec (({name} (lambda ({}) {body}))) {rest})", names.trim_start()),
            _ => format!("(let () (define ({name}{names}) {body}) {rest})"),
        }
    }

    /// A handler: a procedure value, so it has no free variable but globals.
    pub(super) fn closed_lambda(&mut self, size: usize) -> String {
        let (lambda, _) = self.costed(|this| {
            this.isolate();
            this.scope.variables.retain(|variable| variable.is_global);
            this.scope.callables.clear();
            this.scope.is_handler = true;
            // Its callers do not pay for it, so it must have no loop.
            this.scope.repeats = usize::from(u16::MAX);
            let (a, b) = (this.fresh(INT), this.fresh(INT));
            this.fill(&format!("(lambda ({a} {b}) $int)"), HANDLER, size.min(8))
        });
        lambda
    }

    /// A `lambda` with free variables, handed to a procedure that only calls it.
    pub(super) fn downward_lambda(&mut self, size: usize) -> Option<String> {
        let fold =
            self.pick(&["fold-up", "fold-down", "fold-back", "fold-handed-on", "fold-inline"]);
        let lambda = self.repeated(8, |this| {
            let index = this.name("k");
            this.bind(&index, INT, Some(0..=6));
            let total = this.fresh(INT);
            this.fill(&format!("(lambda ({index} {total}) (+ {total} $int))"), INT, size * 3 / 4)
        })?;
        let (count, name) = (self.pick(&["(bitwise-and $int 7)", "3"]), self.name("step"));
        let template = match self.below(3) {
            0 => format!("(let (({name} {lambda})) ({fold} {name} {count} $int))"),
            _ => format!("({fold} {lambda} {count} $int)"),
        };
        Some(self.fill(&template, INT, size / 4))
    }

    /// More values than some machine has registers, all live across other code.
    pub(super) fn crowd(&mut self, size: usize) -> String {
        let count = self.pick(&[5, 7, 9, 14, 20, 34]);
        self.scoped(|this| {
            let (mut bindings, mut names) = (String::new(), Vec::new());
            for _ in 0..count {
                let template = this.pick(&[
                    "(opaque $int)",
                    "(+ $int $int)",
                    "(vector-ref $vector $index)",
                    "$int",
                ]);
                let value = this.fill(template, INT, 0);
                names.push(this.fresh(INT));
                bindings += &format!("({} {value}) ", names[names.len() - 1]);
            }
            let mut total = this.fill("(begin $call $int)", INT, size);
            while !names.is_empty() {
                let name = names.swap_remove(this.below(names.len()));
                total = format!("({} {total} {name})", this.pick(&["+", "-", "bitwise-xor"]));
            }
            format!("(let* ({}) {total})", bindings.trim_end())
        })
    }

    /// Uses a vector and then deallocates it.
    pub(super) fn scratch_vector(&mut self, size: usize) -> String {
        let made = self.fill("(make-vector (+ 16 $index) $int)", INT, size / 4);
        self.scoped(|this| {
            let vector = this.fresh(VECTOR);
            let uses = format!(
                "(begin (vector-set! {vector} $index $int) (+ $int (vector-ref {vector} $index)))"
            );
            let uses = this.fill(&uses, INT, size * 3 / 4);
            format!("(let (({vector} {made})) (first-of {uses} (deallocate {vector})))")
        })
    }

    /// Runs threads beside other code. Each has a shared vector of its own, which the creator reads
    /// only after a handshake or a join, so the result does not depend on the schedule.
    pub(super) fn threads(&mut self, size: usize) -> Option<String> {
        let (mut starts, mut results) = (String::new(), String::new());
        for _ in 0..=self.below(3) {
            let worker = self.afford(&self.workers.clone(), INT)?;
            let (mailbox, thread) = (self.name("mailbox"), self.name("thread"));
            starts += &format!(
                "({mailbox} (make-shared-vector 3 $lane)) \
                 ({thread} (let ((n $int)) (shared-vector-set! {mailbox} 0 0) (set! *mailbox* {mailbox}) (create-thread {worker} n))) "
            );
            if self.one_in(2) {
                results += &format!(
                    " (do () ((= (shared-vector-ref {mailbox} 0) 1) (shared-vector-ref {mailbox} 1)))"
                );
            }
            results += &format!(
                " (join-thread {thread}) (shared-vector-access {mailbox} (addr+ (shared-vector->addr {mailbox}) 2))"
            );
        }
        Some(self.fill(&format!("(let* ({}) (+ $int{results}))", starts.trim_end()), INT, size))
    }
}
