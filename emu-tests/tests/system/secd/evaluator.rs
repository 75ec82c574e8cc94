//! The natural semantics of miniSML: the paper's table 1, and with `lazy` its figure 5.
//!
//! Figure 5 is call by name, so nothing here is shared or updated. Where two premises can both
//! fail, they are tried in the machine's order, so that the complaints can be compared too.

use std::cell::OnceCell;
use std::rc::Rc;

use super::syntax::{Constant, Name, Term};

/// Why a term has no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// No rule applies. The machine's message must contain this text.
    Stuck(&'static str),
    /// More than `DEEPEST` calls or suspensions are under way.
    TooDeep,
    /// It takes too long, or is one of the cases where the machine is more liberal than table 1.
    Undecided,
}

pub const DEEPEST: usize = 500;
const MOST_STEPS: u64 = 20_000;

#[derive(Clone)]
enum Value<'a> {
    Constant(Constant),
    Pair(Rc<[Value<'a>; 2]>),
    Closure(&'a [Name], &'a Term, Environment<'a>),
    Suspension(&'a Term, Environment<'a>),
}

type Environment<'a> = Option<Rc<Frame<'a>>>;
type Outcome<'a> = Result<Value<'a>, Failure>;

struct Frame<'a> {
    names: Vec<&'a Name>,
    values: OnceCell<Vec<Value<'a>>>,
    outer: Environment<'a>,
}

/// The printed value, and the paper's "time": the number of instructions that it takes.
pub fn evaluate(program: &Term, lazy: bool) -> Result<(String, u64), Failure> {
    let mut evaluator = Evaluator { lazy, time: 0, depth: 0 };
    let value = evaluator.reduce(program, &None)?;
    Ok((evaluator.show(value)?, evaluator.time))
}

struct Evaluator {
    lazy: bool,
    time: u64,
    depth: usize,
}

impl Evaluator {
    fn spend(&mut self, time: usize) -> Result<(), Failure> {
        self.time += time as u64;
        if self.time > MOST_STEPS { Err(Failure::Undecided) } else { Ok(()) }
    }

    fn reduce<'a>(&mut self, term: &'a Term, rho: &Environment<'a>) -> Outcome<'a> {
        self.spend(1)?;
        match term {
            Term::Constant(constant) => Ok(Value::Constant(constant.clone())),
            Term::Variable(name) => self.force(look_up(name, rho)?),
            Term::Lambda(names, body) => Ok(Value::Closure(names, body, rho.clone())),
            Term::Unary(operator, operand) => match (*operator, self.reduce(operand, rho)?) {
                ("ATOM", value) => Ok(boolean(matches!(value, Value::Constant(_)))),
                ("CAR", Value::Pair(pair)) => self.force(pair[0].clone()),
                (_, Value::Pair(pair)) => self.force(pair[1].clone()),
                _ => Err(Failure::Stuck("needs a list")),
            },
            Term::Binary("CONS", parts) => {
                let tail = self.argument(&parts[1], rho)?;
                Ok(Value::Pair(Rc::new([self.argument(&parts[0], rho)?, tail])))
            }
            Term::Binary(operator, parts) => {
                operate(operator, self.reduce(&parts[0], rho)?, self.reduce(&parts[1], rho)?)
            }
            Term::If(parts) => match self.reduce(&parts[0], rho)? {
                Value::Constant(Constant::Boolean(test)) => {
                    self.spend(1)?;
                    self.reduce(&parts[if test { 1 } else { 2 }], rho)
                }
                _ => Err(Failure::Undecided),
            },
            Term::Apply(function, arguments) => self.apply(function, arguments, rho),
            Term::Let { recursive, bindings, body } => {
                let frame = frame(bindings.iter().map(|binding| &binding.0), rho);
                let inner = Some(frame.clone());
                let terms = bindings.iter().map(|binding| &binding.1);
                let values = self.arguments(terms, if *recursive { &inner } else { rho })?;
                frame.values.get_or_init(|| values);
                self.spend(3 + usize::from(*recursive))?;
                self.enter(body, &inner)
            }
        }
    }

    fn apply<'a>(&mut self, f: &'a Term, terms: &'a [Term], rho: &Environment<'a>) -> Outcome<'a> {
        let values = self.arguments(terms.iter(), rho)?;
        match self.reduce(f, rho)? {
            Value::Closure(names, body, outer) if names.len() == values.len() => {
                let frame = frame(names.iter(), &outer);
                frame.values.get_or_init(|| values);
                self.spend(2)?;
                self.enter(body, &Some(frame))
            }
            Value::Closure(names, ..) if (1..values.len()).contains(&names.len()) => {
                Err(Failure::Undecided)
            }
            Value::Closure(..) => Err(Failure::Stuck("the function takes")),
            _ => Err(Failure::Stuck("needs a function")),
        }
    }

    fn enter<'a>(&mut self, term: &'a Term, rho: &Environment<'a>) -> Outcome<'a> {
        self.depth += 1;
        let value =
            if self.depth > DEEPEST { Err(Failure::TooDeep) } else { self.reduce(term, rho) };
        self.depth -= 1;
        value
    }

    fn argument<'a>(&mut self, term: &'a Term, rho: &Environment<'a>) -> Outcome<'a> {
        if !self.lazy {
            return self.reduce(term, rho);
        }
        self.spend(1).map(|()| Value::Suspension(term, rho.clone()))
    }

    fn arguments<'a>(
        &mut self,
        terms: impl DoubleEndedIterator<Item = &'a Term>,
        rho: &Environment<'a>,
    ) -> Result<Vec<Value<'a>>, Failure> {
        let mut values: Vec<_> =
            terms.rev().map(|term| self.argument(term, rho)).collect::<Result<_, _>>()?;
        values.reverse();
        self.spend(values.len()).map(|()| values)
    }

    fn force<'a>(&mut self, value: Value<'a>) -> Outcome<'a> {
        let Value::Suspension(term, rho) = value else { return Ok(value) };
        self.spend(1)?;
        self.enter(term, &rho)
    }

    fn show(&mut self, mut value: Value) -> Result<String, Failure> {
        let mut elements = Vec::new();
        let end = loop {
            // The machine takes one step, a STOP, for each part that it may have to force.
            self.spend(usize::from(self.lazy))?;
            match self.force(value)? {
                Value::Pair(pair) => {
                    elements.push(self.show(pair[0].clone())?);
                    value = pair[1].clone();
                }
                Value::Constant(constant) => break constant.to_string(),
                _ => break "<function>".to_owned(),
            }
        };
        Ok(match (elements.join(", "), end.as_str()) {
            _ if elements.is_empty() => end,
            (elements, "NIL") => format!("({elements})"),
            (elements, _) => format!("({elements} . {end})"),
        })
    }
}

fn frame<'a>(names: impl Iterator<Item = &'a Name>, outer: &Environment<'a>) -> Rc<Frame<'a>> {
    Rc::new(Frame { names: names.collect(), values: OnceCell::new(), outer: outer.clone() })
}

fn look_up<'a>(name: &Name, rho: &Environment<'a>) -> Outcome<'a> {
    let frame = rho.as_ref().expect("the generator leaves no variable free");
    match (frame.names.iter().position(|&bound| bound == name), frame.values.get()) {
        (Some(index), Some(values)) => Ok(values[index].clone()),
        (Some(_), None) => Err(Failure::Stuck("before LETREC has defined it")),
        (None, _) => look_up(name, &frame.outer),
    }
}

fn boolean<'a>(b: bool) -> Value<'a> {
    Value::Constant(Constant::Boolean(b))
}

fn operate<'a>(operator: &str, left: Value<'a>, right: Value<'a>) -> Outcome<'a> {
    use Constant::Integer;
    let (a, b) = match (operator, left, right) {
        ("=", Value::Constant(a), Value::Constant(b)) => return Ok(boolean(a == b)),
        ("=", ..) => return Ok(boolean(false)),
        (_, Value::Constant(Integer(a)), Value::Constant(Integer(b))) => (a as i64, b as i64),
        _ => return Err(Failure::Stuck("needs an integer")),
    };
    let exact = match operator {
        "<=" => return Ok(boolean(a <= b)),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        _ if b == 0 => return Err(Failure::Stuck("division by zero")),
        "/" => a / b,
        _ => a % b,
    };
    let word = i32::try_from(exact).map_err(|_| Failure::Stuck("does not fit in 32 bits"))?;
    Ok(Value::Constant(Integer(word)))
}
