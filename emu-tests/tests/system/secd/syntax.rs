//! The abstract syntax of miniSML, which prints with no more brackets than it needs.

use std::fmt::{self, Display};

pub type Name = String;

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Nil,
    Boolean(bool),
    Integer(i32),
    Text(&'static str),
}

#[derive(Debug)]
pub enum Term {
    Constant(Constant),
    Variable(Name),
    Unary(&'static str, Box<Term>),
    Binary(&'static str, Box<[Term; 2]>),
    If(Box<[Term; 3]>),
    Lambda(Vec<Name>, Box<Term>),
    Apply(Box<Term>, Vec<Term>),
    Let { recursive: bool, bindings: Vec<(Name, Term)>, body: Box<Term> },
}

impl Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Constant::Nil => f.write_str("NIL"),
            Constant::Boolean(b) => f.write_str(if *b { "T" } else { "F" }),
            Constant::Integer(n) => write!(f, "{n}"),
            Constant::Text(text) => write!(f, "{text:?}"),
        }
    }
}

const OPERAND: u8 = 5;
const APPLICATION: u8 = 6;
const ATOM: u8 = 7;

impl Term {
    fn tightness(&self) -> u8 {
        match self {
            Term::If(_) | Term::Lambda(..) | Term::Let { .. } => 0,
            Term::Binary("=" | "<=", _) => 1,
            Term::Binary("+" | "-", _) => 3,
            Term::Binary("*" | "/" | "REM", _) => 4,
            Term::Binary(..) | Term::Unary(..) => OPERAND,
            Term::Apply(..) => APPLICATION,
            Term::Constant(_) | Term::Variable(_) => ATOM,
        }
    }

    fn within(&self, tightness: u8) -> String {
        if self.tightness() < tightness { format!("({self})") } else { self.to_string() }
    }
}

fn tuple<T: Display>(parts: impl IntoIterator<Item = T>) -> String {
    let parts: Vec<_> = parts.into_iter().map(|part| part.to_string()).collect();
    format!("({})", parts.join(", "))
}

impl Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Constant(constant) => constant.fmt(f),
            Term::Variable(name) => name.fmt(f),
            Term::Unary(operator, operand) => write!(f, "{operator} {}", operand.within(OPERAND)),
            Term::Binary("CONS", parts) => {
                write!(f, "CONS {} {}", parts[0].within(ATOM), parts[1].within(OPERAND))
            }
            Term::Binary(operator, parts) => {
                let own = self.tightness();
                write!(f, "{} {operator} {}", parts[0].within(own), parts[1].within(own + 1))
            }
            Term::If(parts) => write!(f, "IF {} THEN {} ELSE {}", parts[0], parts[1], parts[2]),
            Term::Lambda(names, body) if names.len() == 1 => write!(f, "\\ {} . {body}", names[0]),
            Term::Lambda(names, body) => write!(f, "λ {} . {body}", tuple(names)),
            Term::Apply(function, arguments) => {
                write!(f, "{} {}", function.within(APPLICATION), tuple(arguments))
            }
            Term::Let { recursive, bindings, body } => {
                let keyword = if *recursive { "LETREC" } else { "LET" };
                let (names, values) =
                    (bindings.iter().map(|b| &b.0), bindings.iter().map(|b| &b.1));
                write!(f, "{keyword} {} = {}\nIN {body}", tuple(names), tuple(values))
            }
        }
    }
}
