//! Random programs must print the same with the paper's instructions, which are compiled with no
//! analysis at all, as with loops, stack variables, inlining and short forms.

use vlispc_frontend::eval::Random;

use super::*;

/// `pause` now and then comes back a second time, into whatever was being computed.
const PRELUDE: &str = "
    (define pending '())
    (define pauses 0)
    (define (pause n)
      (call/cc (lambda (k)
                 (set! pauses (+ pauses 1))
                 (if (= (modulo pauses 50) 0) (set! pending (list k)))
                 n)))
    (define (resume)
      (if (pair? pending) (let ((k (car pending))) (set! pending '()) (set! pauses 1) (k 3))))
    (define (clip n) (remainder n 1000))
    (define (mix a b) (clip (- (* 3 a) b)))
    (define (mix3 a b c) (mix (mix a b) c))
    (define (show n) (display n) (display \" \") n)
    (define table (vector 5 6 7))";

/// Writes expressions whose values are small integers.
struct Generator {
    random: Random,
    variables: Vec<String>,
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.below(choices.len())]
    }

    fn variable(&mut self) -> String {
        self.variables[self.random.below(self.variables.len())].clone()
    }

    /// Fills in a pattern. `E` is an expression, `T` a test and `V` a variable. `N` stands for a new
    /// variable, which is in scope after `|`; `C` counts a loop and `L` names it.
    fn fill(&mut self, pattern: &str, depth: usize) -> String {
        let outer = self.variables.len();
        let mut text = String::new();
        for c in pattern.chars() {
            match c {
                'E' => text += &self.expression(depth - 1),
                'T' => text += &self.test(depth - 1),
                'V' => text += &self.variable(),
                'N' | 'M' | 'C' | 'L' => text += &format!("{}{depth}", c.to_ascii_lowercase()),
                '|' => self.variables.extend(
                    ['N', 'M']
                        .iter()
                        .filter(|&&name| pattern.contains(name))
                        .map(|name| format!("{}{depth}", name.to_ascii_lowercase())),
                ),
                _ => text.push(c),
            }
        }
        self.variables.truncate(outer);
        text
    }

    fn expression(&mut self, depth: usize) -> String {
        if depth == 0 || self.random.below(6) == 0 {
            return match self.random.below(3) {
                0 => self.pick(&["0", "1", "2", "255", "256", "-7"]).to_owned(),
                _ => self.variable(),
            };
        }
        let pattern = self.pick(&[
            "(+ E E)",
            "(- E E E)",
            "(clip (+ V E))",
            "(mix E E)",
            "(mix3 E E E)",
            "(show E)",
            "(pause E)",
            "(car (cons E E))",
            "(vector-ref table (modulo E 3))",
            "(if T E E)",
            "(or (and T E) E)",
            "(begin (if T (show E)) E)",
            "(begin (set! V (clip E)) E)",
            "(case (modulo E 4) ((0 3) E) ((1) E) (else E))",
            "(let ((N E) (M E)) | E)",
            "((lambda (N) | (let ((f (lambda () E))) (mix (f) E))) 4)",
            "(apply (lambda (N . rest) | (+ E (length rest))) 1 '(2 3))",
            "(call/cc (lambda (k) (+ E (if T (k E) 1))))",
            "(do ((C 0 (+ C 1)) (N 1 M) (M 2 (clip N))) | ((= C 2) E) E)",
            "(let L ((N E) (C 2) (M E)) | (cond ((zero? C) E) (T (L N (- C 1) (clip E))) \
               (else (let ((t (clip E))) (L M (- C 1) ((lambda () t)))))))",
        ]);
        self.fill(pattern, depth)
    }

    fn test(&mut self, depth: usize) -> String {
        let comparison = self.pick(&["=", "<", ">", "<=", ">=", "eq?"]);
        let comparison = format!("({comparison} E E)");
        let patterns =
            ["(not T)", "(and T T)", "(or T T)", "(if T T #t)", "(zero? E)", "(odd? E)", "#f"];
        let is_simple = depth < 2 || self.random.below(2) == 0;
        let pattern = if is_simple { &comparison } else { self.pick(&patterns) };
        self.fill(pattern, depth.max(1))
    }
}

fn generate(seed: u64) -> String {
    let variables = vec!["a".to_owned(), "b".to_owned()];
    let mut generator = Generator { random: Random::new(seed), variables };
    let mut program = PRELUDE.to_owned();
    for _ in 0..25 {
        let body = generator.expression(6);
        program += &format!(
            "(let ((again? #t))
               (show ((lambda (a b) {body}) 1 2))
               (when again? (set! again? #f) (resume))
               (set! pending '()))\n"
        );
    }
    program
}

fn output_with_the_papers_instructions(program: &str) -> Vec<u8> {
    let behaviour = Vm::on(Target::default()).run(&[], &image_of(program, InstructionSet::Paper));
    assert_eq!(behaviour.status, 0, "{}", behaviour.error);
    behaviour.output
}

#[test]
fn both_instruction_sets_agree() {
    for seed in 0..40 {
        let program = generate(seed);
        let options: &[&str] = if seed % 4 == 0 { &["--gc-stress"] } else { &[] };
        run(options, &program).expect(0, output_with_the_papers_instructions(&program), seed);
    }
}

/// The second time, primitives are redefined after the code that calls them has been compiled.
#[test]
fn the_compiler_in_scheme_agrees() {
    const REDEFINED: &str = "
        (for-each (lambda (name) (eval `(set! ,name (let ((old ,name)) (lambda all (apply old all))))))
                  '(+ - = < > <= >= eq? not zero? car cons vector-ref modulo))";
    for (seed, first) in [(100, ""), (101, REDEFINED)] {
        let program = generate(seed);
        let expected = output_with_the_papers_instructions(&program);
        let program = format!("{first} {program}");
        bootstrap::expect_same_image(&program);
        run(&[], &program).expect(0, &expected, seed);
        let scratch = Scratch::default();
        scratch.write("test.scm", program);
        repl::session(Target::default(), &scratch, &["--quiet", "test.scm"], "")
            .expect(0, &expected, seed);
    }
}
