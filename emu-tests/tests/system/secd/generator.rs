//! Random miniSML programs. They are well typed but for a rare slip, and their recursions end but
//! for those that make lists without end.

use vlispc_frontend::eval::Random;

use super::syntax::{Constant, Name, Term};

#[derive(Clone, PartialEq)]
enum Type {
    Integer,
    Boolean,
    Text,
    List(Box<Type>),
    Function(Vec<Type>, Box<Type>),
}

/// Something in scope: a variable, or a recursive call on a smaller argument.
#[derive(Clone)]
enum Known {
    Variable(Name, Type),
    Recursion { function: Name, smaller: fn(&Name) -> Term, over: Name, result: Type },
}

pub fn program(seed: u64) -> Term {
    let mut generator = Generator { random: Random::new(seed), scope: Vec::new(), names: 0 };
    let of = generator.any_type(2);
    generator.recursion(&of, 4)
}

struct Generator {
    random: Random,
    scope: Vec<Known>,
    names: usize,
}

fn integer(n: i32) -> Term {
    Term::Constant(Constant::Integer(n))
}

fn variable(name: &Name) -> Term {
    Term::Variable(name.clone())
}

fn unary(operator: &'static str, operand: Term) -> Term {
    Term::Unary(operator, Box::new(operand))
}

fn binary(operator: &'static str, left: Term, right: Term) -> Term {
    Term::Binary(operator, Box::new([left, right]))
}

fn call(function: &Name, arguments: Vec<Term>) -> Term {
    Term::Apply(Box::new(variable(function)), arguments)
}

fn list_of(element: &Type) -> Type {
    Type::List(Box::new(element.clone()))
}

impl Generator {
    fn one_in(&mut self, n: usize) -> bool {
        self.random.below(n) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len())].clone()
    }

    fn name(&mut self) -> Name {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn any_type(&mut self, depth: usize) -> Type {
        match self.random.below(if depth == 0 { 7 } else { 12 }) {
            0..5 => Type::Integer,
            5 => Type::Boolean,
            6 => Type::Text,
            7..11 => list_of(&self.any_type(depth - 1)),
            _ => Type::Function(self.types(0, depth - 1), Box::new(self.any_type(depth - 1))),
        }
    }

    fn types(&mut self, least: usize, depth: usize) -> Vec<Type> {
        (0..least + self.random.below(3)).map(|_| self.any_type(depth)).collect()
    }

    fn knowing(&mut self, known: Vec<Known>, make: impl FnOnce(&mut Self) -> Term) -> Term {
        let outer = self.scope.len();
        self.scope.extend(known);
        let term = make(self);
        self.scope.truncate(outer);
        term
    }

    /// New variables of these types. Some hide an older one of the same type.
    fn variables(&mut self, types: &[Type]) -> (Vec<Name>, Vec<Known>) {
        let mut name = |of: &Type| match self.mention(of) {
            Some(Term::Variable(old)) if self.one_in(5) => old,
            _ => self.name(),
        };
        let names: Vec<_> = types.iter().map(&mut name).collect();
        let known =
            names.iter().zip(types).map(|(name, of)| Known::Variable(name.clone(), of.clone()));
        (names.clone(), known.collect())
    }

    fn terms(&mut self, types: &[Type], depth: usize) -> Vec<Term> {
        types.iter().map(|of| self.term(of, depth)).collect()
    }

    fn term(&mut self, of: &Type, depth: usize) -> Term {
        if self.one_in(500) {
            let wrong = self.any_type(1);
            return self.term(&wrong, depth);
        }
        let Some(less) = depth.checked_sub(1) else {
            return self.mention(of).filter(|_| !self.one_in(5)).unwrap_or_else(|| self.leaf(of));
        };
        match self.random.below(14) {
            0 | 1 => {
                let test = self.term(&Type::Boolean, less);
                Term::If(Box::new([test, self.term(of, less), self.term(of, less)]))
            }
            2 => self.binding(of, less),
            3 => {
                let parameters = self.types(0, 1);
                let function = Type::Function(parameters.clone(), Box::new(of.clone()));
                Term::Apply(Box::new(self.term(&function, less)), self.terms(&parameters, less))
            }
            4 | 5 if less > 0 => self.recursion(of, less),
            6 if self.one_in(2) => self.element(of, less),
            7 => self.term(of, 0),
            _ => self.operation(of, less),
        }
    }

    fn mention(&mut self, of: &Type) -> Option<Term> {
        let fits = |known: &&Known| match known {
            Known::Variable(_, result) | Known::Recursion { result, .. } => result == of,
        };
        let fitting: Vec<_> = self.scope.iter().filter(fits).cloned().collect();
        Some(match (!fitting.is_empty()).then(|| self.pick(&fitting))? {
            Known::Variable(name, _) => Term::Variable(name),
            Known::Recursion { function, smaller, over, .. } => {
                call(&function, vec![smaller(&over)])
            }
        })
    }

    fn leaf(&mut self, of: &Type) -> Term {
        Term::Constant(match of {
            Type::Integer if self.one_in(40) => {
                Constant::Integer(self.pick(&[i32::MIN, i32::MAX, -1, 0, 46341, 65536]))
            }
            Type::Integer => Constant::Integer(self.random.below(24) as i32 - 3),
            Type::Boolean => Constant::Boolean(self.one_in(2)),
            Type::Text => Constant::Text(self.pick(&["", "a", "λ (*", "say \"NIL\""])),
            Type::List(_) if self.one_in(3) => Constant::Nil,
            Type::List(_) | Type::Function(..) => return self.operation(of, 0),
        })
    }

    fn operation(&mut self, of: &Type, depth: usize) -> Term {
        let (operator, operands) = match of {
            Type::Text => return self.term(of, 0),
            Type::Function(parameters, result) => {
                let (names, known) = self.variables(parameters);
                return Term::Lambda(
                    names,
                    Box::new(self.knowing(known, |g| g.term(result, depth))),
                );
            }
            Type::List(element) => {
                return binary("CONS", self.term(element, depth), self.term(of, depth));
            }
            Type::Integer if self.one_in(6) => {
                let least = if self.one_in(12) { 0 } else { 2 };
                let divisor = integer(least * self.pick(&[-3, 1, 2, 5]) + self.pick(&[0, 1]));
                return binary(self.pick(&["/", "REM"]), self.term(of, depth), divisor);
            }
            Type::Integer => (self.pick(&["+", "+", "-", "-", "*"]), Type::Integer),
            Type::Boolean if self.one_in(2) => ("<=", Type::Integer),
            Type::Boolean => (self.pick(&["=", "=", "ATOM"]), self.any_type(1)),
        };
        match (operator, self.term(&operands, depth)) {
            ("ATOM", operand) => unary(operator, operand),
            (_, left) => binary(operator, left, self.term(&operands, depth)),
        }
    }

    /// A LET, or a LETREC whose values may need each other too soon.
    fn binding(&mut self, of: &Type, depth: usize) -> Term {
        let (types, recursive) = (self.types(1, 2), self.one_in(8));
        let (names, known) = self.variables(&types);
        let bindings = names.into_iter().zip(self.terms(&types, depth)).collect();
        Term::Let {
            recursive,
            bindings,
            body: Box::new(self.knowing(known, |g| g.term(of, depth))),
        }
    }

    /// An element of a list that may be too short, or may have no end.
    fn element(&mut self, of: &Type, depth: usize) -> Term {
        let mut list = if self.one_in(4) {
            self.stream(of, depth)
        } else {
            self.operation(&list_of(of), depth)
        };
        while self.one_in(3) {
            list = unary("CDR", list);
        }
        unary("CAR", list)
    }

    fn stream(&mut self, of: &Type, depth: usize) -> Term {
        let (from, n) = (self.name(), self.name());
        let known = vec![Known::Variable(n.clone(), Type::Integer)];
        let tail = call(&from, vec![binary("+", variable(&n), integer(1))]);
        let step = binary("CONS", self.knowing(known, |g| g.term(of, depth)), tail);
        let body = Box::new(call(&from, vec![integer(1)]));
        Term::Let {
            recursive: true,
            bindings: vec![(from, Term::Lambda(vec![n], step.into()))],
            body,
        }
    }

    /// One to three functions that call each other, down a number or along a list.
    fn recursion(&mut self, of: &Type, depth: usize) -> Term {
        let domain = if self.one_in(2) { Type::Integer } else { list_of(&Type::Integer) };
        let functions: Vec<_> = (0..=self.random.below(4) / 2).map(|_| self.name()).collect();
        let callees = functions.iter().cycle().skip(1);
        let define = |(name, callee): (&Name, _)| {
            (name.clone(), self.recursive_function(callee, &domain, of, depth))
        };
        let bindings = functions.iter().zip(callees).map(define).collect();
        let start = match domain {
            Type::Integer => integer(self.random.below(4 * depth) as i32),
            _ => self.recursion(&domain, depth / 2 + 1),
        };
        Term::Let { recursive: true, bindings, body: Box::new(call(&functions[0], vec![start])) }
    }

    fn recursive_function(
        &mut self,
        callee: &Name,
        domain: &Type,
        of: &Type,
        depth: usize,
    ) -> Term {
        let (x, item, rest) = (self.name(), self.name(), self.name());
        let (is_done, first, smaller): (_, _, fn(&Name) -> Term) = match domain {
            Type::Integer => (binary("<=", variable(&x), integer(0)), variable(&x), |x| {
                binary("-", variable(x), integer(1))
            }),
            _ => (unary("ATOM", variable(&x)), unary("CAR", variable(&x)), |x| {
                unary("CDR", variable(x))
            }),
        };
        let mut known = vec![Known::Variable(item.clone(), Type::Integer)];
        let mut bindings = vec![(item, first)];
        if self.one_in(3) {
            let (function, over) = (callee.clone(), x.clone());
            known.push(Known::Recursion { function, smaller, over, result: of.clone() });
        } else {
            known.push(Known::Variable(rest.clone(), of.clone()));
            bindings.push((rest, call(callee, vec![smaller(&x)])));
        }
        let body = Box::new(self.knowing(known, |g| g.operation(of, depth - 1)));
        let step = Term::Let { recursive: false, bindings, body };
        Term::Lambda(vec![x], Box::new(Term::If(Box::new([is_done, self.term(of, 0), step]))))
    }
}
