//! Random loops, with induction variables of many shapes and indices that are computed from them.

use super::generator::{Generator, Variable};
use super::grammar::{INT, VECTOR, WINDOW};

/// What makes a loop end.
struct Control {
    /// The variables that it needs, with their first and next values.
    variables: Vec<Stepped>,
    done: String,
    /// Bindings that go around the loop.
    outside: String,
    /// Expressions over the variables, with their bounds in the body.
    counters: Vec<(String, i32, i32)>,
}

struct Stepped {
    name: String,
    first: String,
    next: String,
}

impl Control {
    fn new(name: &str, first: String, next: String, done: String) -> Control {
        let variables = vec![Stepped { name: name.to_owned(), first, next }];
        Control { variables, done, outside: String::new(), counters: Vec::new() }
    }
}

impl Generator {
    /// An index within the window: a linear function of an induction variable if there is one.
    pub(super) fn induction_index(&mut self) -> String {
        let bounded =
            self.scope.variables.iter().filter_map(|it| Some((it.text.clone(), it.range.clone()?)));
        let Some((counter, range)) =
            self.pick_any(&bounded.collect::<Vec<_>>()).filter(|_| !self.one_in(8))
        else {
            return self.between(0, WINDOW - 1).to_string();
        };
        let width = range.end() - range.start();
        let scale = Some(self.pick(&[1, 1, 1, 1, -1, 2, 3, -2, 4]))
            .filter(|it: &i32| width * it.abs() < WINDOW)
            .unwrap_or(1);
        let lowest = if scale > 0 { range.start() } else { range.end() }.wrapping_mul(scale);
        let slack =
            if self.one_in(2) { 0 } else { self.between(0, WINDOW - 1 - width * scale.abs()) };
        match (scale, slack.wrapping_sub(lowest)) {
            (1, 0) => counter,
            (1, offset) => format!("(+ {counter} {offset})"),
            (-1, offset) => format!("(- {offset} {counter})"),
            (_, offset) => format!("(+ (* {counter} {scale}) {offset})"),
        }
    }

    /// A constant, perhaps hidden from the compiler.
    fn bound(&mut self, value: i32) -> String {
        if self.one_in(3) { format!("(opaque {value})") } else { value.to_string() }
    }

    /// Counts up or down by a constant, from anywhere, including across the ends of the integers.
    fn counting(&mut self, name: &str, most: i32) -> Control {
        let step = self.pick(&[1, 1, 1, 1, -1, -1, 2, -2, 3, 4]);
        let trips = self.between(0, most.min(WINDOW / i32::abs(step)));
        let first = match self.below(6) {
            0 => self.constant(),
            1 => {
                self.pick(&[i32::MAX, i32::MIN, 0]).wrapping_sub(step * self.between(0, trips + 1))
            }
            _ if step < 0 => -step * trips - self.between(0, 1),
            _ => self.pick(&[0, 0, 0, 1]),
        };
        let end = first.wrapping_add(step * trips);
        let last = end.wrapping_sub(step);
        // An ordering can end the loop only if the count does not wrap in that ordering.
        let signed = first.checked_add(step * trips).and(end.checked_sub(step)).is_some();
        let unsigned = (first as u32).checked_add_signed(step * trips).is_some();
        let (reached, passed) = if step > 0 { (">=", ">") } else { ("<=", "<") };
        let done = match self.below(5) {
            0 | 1 if signed => format!("({reached} {name} {})", self.bound(end)),
            2 if signed => format!("({passed} {name} {})", self.bound(last)),
            3 if unsigned => format!("(un{reached} {name} {})", self.bound(end)),
            _ => format!("(= {name} {})", self.bound(end)),
        };
        let mut control = Control::new(name, self.bound(first), format!("(+ {name} {step})"), done);
        let travel = step * (trips - 1).max(0);
        control.counters.push(match first.checked_add(travel) {
            Some(last) => (name.to_owned(), first.min(last), first.max(last)),
            None => (format!("(- {name} {first})"), travel.min(0), travel.max(0)),
        });
        control
    }

    fn control(&mut self, most: i32, size: usize) -> Control {
        let (name, limit) = (self.name("k"), self.name("limit"));
        let count = self.fill(&format!("(bitwise-and $int {})", most - 1), INT, size);
        let (up, down) = (format!("(+ {name} 1)"), format!("(- {name} 1)"));
        let around = |control, value: String, counter: String| Control {
            outside: format!("({limit} {value})"),
            counters: vec![(counter, 0, most - 1)],
            ..control
        };
        match self.below(12) {
            0..=4 => self.counting(&name, most),
            5 | 6 => {
                let done = format!("({} {name} {limit})", self.pick(&["=", ">=", ">", "un>="]));
                around(Control::new(&name, "0".to_owned(), up, done), count, name)
            }
            7 => around(
                Control::new(&name, limit.clone(), down, format!("(< {name} 0)")),
                count,
                name,
            ),
            8 => {
                let done =
                    format!("({} {name} (addr+ {limit} {most}))", self.pick(&["addr=", "addr>="]));
                let control = Control::new(&name, limit.clone(), format!("(addr+ {name} 1)"), done);
                let vector = self.expand(VECTOR, size);
                around(control, vector, format!("(addr- {name} {limit})"))
            }
            9 => {
                let next = format!("(logical-shift-right {name} {})", 32 / most);
                Control::new(&name, self.expand(INT, size), next, format!("(= {name} 0)"))
            }
            10 => {
                let mut control =
                    Control::new(&name, "0".to_owned(), up, format!("(>= {name} {limit})"));
                control.variables.push(Stepped {
                    name: limit.clone(),
                    first: count,
                    next: format!("(- {limit} 1)"),
                });
                control.counters = vec![(name, 0, most / 2), (limit, 0, most - 1)];
                control
            }
            _ => {
                let next = format!("(+ {name} (if (odd? *sum*) 1 2))");
                around(
                    Control::new(&name, "0".to_owned(), next, format!("(> {name} {limit})")),
                    count,
                    name,
                )
            }
        }
    }

    /// A loop that yields an integer.
    pub(super) fn any_loop(&mut self, size: usize) -> Option<String> {
        let most = self.pick(&[4, 8, WINDOW]);
        self.repeated(most as usize, |this| {
            let mut control = this.control(most, size / 8);
            let firsts: Vec<_> =
                (0..this.pick(&[1, 1, 2, 3, 6])).map(|_| this.expand(INT, size / 16)).collect();
            let names: Vec<_> = firsts.iter().map(|_| this.fresh(INT)).collect();
            let result = this.loop_result(&names, &control);
            for (text, low, high) in &control.counters {
                this.bind(text, INT, Some(*low..=*high));
            }
            this.bind_element(&control);
            for (name, first) in names.iter().zip(firsts) {
                let next = this.next_value(name, &names, size / 2 / names.len());
                control.variables.push(Stepped { name: name.clone(), first, next });
            }
            let text = this.loop_form(&control, &result, size / 2);
            if control.outside.is_empty() {
                text
            } else {
                format!("(let ({}) {text})", control.outside)
            }
        })
    }

    /// Uses all that the loop has computed, and sometimes the last value of its counter.
    fn loop_result(&mut self, names: &[String], control: &Control) -> String {
        let counter = control.counters.first().filter(|_| self.one_in(3)).map(|(text, ..)| text);
        let parts = names[1..].iter().chain(counter);
        parts.fold(names[0].clone(), |total, name| format!("(+ (* {total} 3) {name})"))
    }

    /// Lets the body read the element that a loop over addresses has reached.
    fn bind_element(&mut self, control: &Control) {
        let Stepped { name, next, .. } = &control.variables[0];
        if next.starts_with("(addr+") {
            let text = format!("(vector-ref {name} 0)");
            self.scope.variables.push(Variable { text, of: INT, is_global: false, range: None });
        }
    }

    fn next_value(&mut self, name: &str, all: &[String], size: usize) -> String {
        let template = match self.below(8) {
            0 => format!("(+ {name} $constant)"),
            1 => self.pick(all),
            2 => format!("(+ {name} (vector-ref $vector $induction))"),
            3 => format!("(if $bool {name} $int)"),
            4 => format!("(bitwise-xor (* {name} 5) $int)"),
            5 => format!("(+ {name} (* $induction $int))"),
            _ => format!("(+ {name} $int)"),
        };
        self.fill(&template, INT, size)
    }

    fn loop_form(&mut self, control: &Control, result: &str, size: usize) -> String {
        let list = |part: &dyn Fn(&Stepped) -> String| {
            control.variables.iter().map(part).collect::<Vec<_>>().join(" ")
        };
        let done = &control.done;
        let body = self.pick(&[
            "$statement",
            "$statement $statement",
            "(vector-set! $vector $induction $int)",
            "0",
        ]);
        if self.one_in(2) {
            let variables = list(&|it| format!("({} {} {})", it.name, it.first, it.next));
            return self.fill(&format!("(do ({variables}) ({done} {result}) {body})"), INT, size);
        }
        let name = self.name("loop");
        let again = format!("({name} {})", list(&|it| it.next.clone()));
        let body = match self.below(5) {
            0 => format!("(cond ({done} {result}) ($bool $int) (else {body} {again}))"),
            1 => {
                format!("(cond ({done} {result}) ($bool {body} {again}) (else $statement {again}))")
            }
            2 => format!("(if {done} {result} (begin {body} ($bitwise $int {again})))"),
            _ => format!("(if (not {done}) (begin {body} {again}) {result})"),
        };
        self.fill(
            &format!("(let {name} ({}) {body})", list(&|it| format!("({} {})", it.name, it.first))),
            INT,
            size,
        )
    }
}
