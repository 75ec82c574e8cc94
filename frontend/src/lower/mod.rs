//! From the expander's core tree to Macro-Free PreScheme.
//!
//! This refuses what Scheme has and PreScheme lacks, inlines the standard operators, and puts
//! definitions in an order in which they can run. As in the expander, what is refused stands as
//! unspecified, so that type inference can still look for other errors.

mod letrec;
pub(crate) mod operators;
pub(crate) mod order;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::declarations::{Constant, Declarations, GlobalId, Name, Operator};
use crate::diagnostics::{Count, Diagnostic, Diagnostics};
use crate::expand::systems::Systems;
use crate::expand::tree::{self, Datum, Origin, VariableId};
use crate::mfps::{Binding, Clause, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::scopes::Author;
use crate::source::Span;
use operators::{Rule, Standard};

/// For messages: the operator that each operand was written for, if that is not just a primitive.
pub(crate) type Spellings = FxHashMap<Span, String>;

pub(crate) fn standard_names() -> impl Iterator<Item = &'static str> {
    operators::standard().map(|(name, _)| name)
}

pub(crate) fn lower(
    expanded: tree::Program,
    mut systems: Systems,
    diagnostics: &mut Diagnostics,
) -> (Program, Spellings) {
    let (records, externals) =
        (std::mem::take(&mut systems.records), std::mem::take(&mut systems.externals));
    let mut declarations = Declarations { records, externals, ..Declarations::default() };
    let standard: FxHashMap<_, _> = operators::standard().collect();
    let meaning = |(variable, global): (VariableId, &tree::Global)| match (
        global.origin,
        systems.operators.get(&variable),
    ) {
        (Origin::Library, _) => Meaning::Standard(standard[global.name.text.as_str()]),
        (_, Some(&operator)) => Meaning::Standard(Standard::Operator(Rule::Fixed(operator))),
        (_, None) => Meaning::Defined(declarations.globals.push(global.name.clone())),
    };
    let lowering = Lowering {
        meanings: expanded.globals.iter().map(meaning).collect(),
        variables: expanded.globals,
        locals: expanded.locals,
        authors: expanded.authors,
        systems,
        declarations,
        diagnostics,
        forms: Vec::new(),
        operator_values: SecondaryMap::new(),
        letrecs: letrec::Letrecs::default(),
        spellings: Spellings::default(),
        lambda_count: 0,
    };
    lowering.program(expanded.program)
}

#[derive(Clone, Copy)]
enum Meaning {
    Defined(GlobalId),
    Standard(Standard),
}

struct Lowering<'a> {
    variables: PrimaryMap<VariableId, tree::Global>,
    meanings: PrimaryMap<VariableId, Meaning>,
    locals: PrimaryMap<LocalId, Name>,
    authors: SecondaryMap<LocalId, Author>,
    systems: Systems,
    declarations: Declarations,
    diagnostics: &'a mut Diagnostics,
    forms: Vec<Form>,
    /// The one procedure for each operator that is used as a value, so that it is `eq?` to itself.
    operator_values: SecondaryMap<VariableId, Option<GlobalId>>,
    letrecs: letrec::Letrecs,
    spellings: Spellings,
    lambda_count: usize,
}

impl Lowering<'_> {
    fn program(mut self, mut forms: Vec<tree::Form>) -> (Program, Spellings) {
        let last = forms.pop_if(|form| matches!(form, tree::Form::Expression(_)));
        let mut end = Span::default();
        for form in forms {
            let form = match form {
                tree::Form::Define(variable, value) => {
                    Form::Define(self.defined(variable), self.expr(value))
                }
                tree::Form::Expression(expr) => Form::Expression(self.expr(expr)),
            };
            end = form.expr().span;
            self.forms.push(form);
        }
        let result = match last {
            Some(tree::Form::Expression(expr)) => self.expr(expr),
            _ => operators::int(0, end),
        };
        let exports = self.systems.exports.iter().map(|&variable| self.defined(variable)).collect();
        let Lowering { declarations, locals, authors, forms, spellings, diagnostics, .. } = self;
        let mut program = Program { declarations, locals, authors, forms, result, exports };
        order::order_definitions(&mut program, diagnostics);
        (program, spellings)
    }

    fn defined(&self, variable: VariableId) -> GlobalId {
        match self.meanings[variable] {
            Meaning::Defined(global) => global,
            Meaning::Standard(_) => unreachable!("a definition makes a variable of its own"),
        }
    }

    fn temporary(&mut self, name: &str, span: Span) -> LocalId {
        self.locals.push(Name { text: name.to_owned(), span })
    }

    fn exprs(&mut self, exprs: Vec<tree::Expr>) -> Vec<Expr> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    fn boxed(&mut self, expr: tree::Expr) -> Box<Expr> {
        Box::new(self.expr(expr))
    }

    fn expr(&mut self, expr: tree::Expr) -> Expr {
        let span = expr.span;
        let kind = self.kind(expr).unwrap_or_else(|error| {
            self.diagnostics.report(error);
            ExprKind::Constant(Constant::Unspecified)
        });
        kind.at(span)
    }

    fn kind(&mut self, tree::Expr { kind, span }: tree::Expr) -> Result<ExprKind, Diagnostic> {
        Ok(match kind {
            tree::ExprKind::Constant(datum) => ExprKind::Constant(self.constant(&datum, span)?),
            tree::ExprKind::Unspecified => ExprKind::Constant(Constant::Unspecified),
            tree::ExprKind::Local(local) => {
                self.letrecs.note_reference(local, span);
                ExprKind::Local(local)
            }
            tree::ExprKind::Global(variable) => self.variable(variable, span)?,
            tree::ExprKind::SetLocal(local, _) => {
                return Err(assignment_to_local(&self.locals[local], span));
            }
            tree::ExprKind::SetGlobal(variable, value) => {
                ExprKind::Set(self.assignable(variable, span)?, self.boxed(*value))
            }
            tree::ExprKind::Lambda(lambda) => {
                let name = lambda
                    .name
                    .unwrap_or_else(|| Name { text: Lambda::ANONYMOUS.to_owned(), span });
                let body = self.expr(lambda.body);
                self.lambda(name, lambda.parameters, body, lambda.is_integrable)
            }
            tree::ExprKind::Call { callee, arguments } => self.call(*callee, arguments, span)?,
            tree::ExprKind::Let { bindings, body } => {
                let bindings = bindings
                    .into_iter()
                    .map(|(local, value)| Binding::Value(local, self.expr(value)));
                ExprKind::Let { bindings: bindings.collect(), body: self.boxed(*body) }
            }
            tree::ExprKind::Letrec { bindings, body } => {
                ExprKind::Let { bindings: self.letrec(bindings), body: self.boxed(*body) }
            }
            tree::ExprKind::Begin(steps) => ExprKind::Begin(self.exprs(steps)),
            tree::ExprKind::If { test, consequent, alternative } => ExprKind::If {
                test: self.boxed(*test),
                consequent: self.boxed(*consequent),
                alternative: self.boxed(*alternative),
            },
            tree::ExprKind::Case { key, clauses, otherwise } => ExprKind::Case {
                key: self.boxed(*key),
                clauses: self.clauses(clauses),
                otherwise: self.boxed(*otherwise),
            },
        })
    }

    fn lambda(
        &mut self,
        name: Name,
        parameters: Vec<LocalId>,
        body: Expr,
        is_integrable: bool,
    ) -> ExprKind {
        let index = self.lambda_count;
        self.lambda_count += 1;
        ExprKind::Lambda(Box::new(Lambda { name, parameters, body, is_integrable, index }))
    }

    fn constant(&mut self, datum: &Datum, span: Span) -> Result<Constant, Diagnostic> {
        let (what, instead) = match datum {
            Datum::Boolean(value) => return Ok(Constant::Bool(*value)),
            Datum::Integer(value) => return Ok(Constant::Int(*value)),
            Datum::Char(value) => return Ok(Constant::Char(*value)),
            Datum::String(bytes) => {
                return Ok(Constant::String(self.declarations.strings.push(bytes.to_vec())));
            }
            Datum::Symbol(_) => ("symbols", "define an integer constant instead"),
            Datum::List(_) | Datum::Dotted(..) => ("lists", "use a vector or `define-record-type`"),
            Datum::Vector(_) => ("constant vectors", "use `make-vector` and `vector-set!`"),
        };
        Err(Diagnostic::error(span, format!("PreScheme has no {what}"))
            .label("only an integer, a character, a boolean or a string may be quoted")
            .help(instead))
    }

    fn variable(&mut self, variable: VariableId, span: Span) -> Result<ExprKind, Diagnostic> {
        Ok(match (self.meanings[variable], self.operator_values[variable]) {
            (Meaning::Defined(global), _) | (_, Some(global)) => ExprKind::Global(global),
            (Meaning::Standard(Standard::Int(value)), _) => {
                ExprKind::Constant(Constant::Int(value))
            }
            (Meaning::Standard(Standard::Variable(primitive)), _) => {
                operators::operate(primitive, [], span).kind
            }
            (Meaning::Standard(Standard::Operator(rule)), _) => {
                ExprKind::Global(self.operator_value(variable, rule, span)?)
            }
        })
    }

    /// Defines a procedure that applies the operator.
    fn operator_value(
        &mut self,
        variable: VariableId,
        rule: Rule,
        span: Span,
    ) -> Result<GlobalId, Diagnostic> {
        let name = Name { text: self.variables[variable].name.text.clone(), span };
        let count = match self.arity(rule) {
            (_, None) => 2,
            (least, Some(most)) if least == most => least,
            (least, Some(_)) => {
                let (parameter, operand) = if least == 0 { ("", "") } else { ("x", " x") };
                return Err(Diagnostic::error(
                    span,
                    format!("`{}` cannot be used as a value", name.text),
                )
                .label("its last operand is optional, and a procedure has a fixed number")
                .help(format!("wrap it: `(lambda ({parameter}) ({}{operand}))`", name.text)));
            }
        };
        let parameters: Vec<_> = (0..count).map(|_| self.temporary("x", span)).collect();
        let operands = parameters.iter().map(|&local| ExprKind::Local(local).at(span)).collect();
        let body = self.apply(rule, operands, span);
        let global = self.declarations.globals.push(name.clone());
        let procedure = self.lambda(name, parameters, body, false).at(span);
        self.forms.push(Form::Define(global, procedure));
        self.operator_values[variable] = Some(global);
        Ok(global)
    }

    fn assignable(&self, variable: VariableId, span: Span) -> Result<GlobalId, Diagnostic> {
        let name = &self.variables[variable].name;
        let error = || Diagnostic::error(span, format!("`{}` cannot be assigned", name.text));
        match self.meanings[variable] {
            Meaning::Defined(global) if name.is_mutable() => Ok(global),
            Meaning::Defined(_) => Err(error()
                .also(name.span, "defined here")
                .note(ONLY_MUTABLE_VARIABLES)
                .help(format!("rename it `*{}*`", name.text.trim_matches('*')))),
            Meaning::Standard(_) => Err(error().note(ONLY_MUTABLE_VARIABLES)),
        }
    }

    fn call(
        &mut self,
        callee: tree::Expr,
        arguments: Vec<tree::Expr>,
        span: Span,
    ) -> Result<ExprKind, Diagnostic> {
        let arguments = self.exprs(arguments);
        let (variable, rule) = match callee.kind {
            tree::ExprKind::Global(variable) => match self.meanings[variable] {
                Meaning::Standard(Standard::Operator(rule)) => (variable, rule),
                _ => return Ok(ExprKind::Call { callee: self.boxed(callee), arguments }),
            },
            _ => return Ok(ExprKind::Call { callee: self.boxed(callee), arguments }),
        };
        let (name, (least, most)) = (&self.variables[variable].name.text, self.arity(rule));
        if arguments.len() < least || most.is_some_and(|most| arguments.len() > most) {
            let expected = match most {
                None => format!("at least {}", Count(least, "argument")),
                Some(most) if most == least => Count(least, "argument").to_string(),
                Some(most) => format!("{least} or {most} arguments"),
            };
            return Err(Diagnostic::error(
                span,
                format!("`{name}` takes {expected}, but is given {}", arguments.len()),
            ));
        }
        if !matches!(rule, Rule::Fixed(Operator::Primitive(_))) {
            self.spellings.extend(arguments.iter().map(|argument| (argument.span, name.clone())));
        }
        Ok(self.apply(rule, arguments, span).kind)
    }

    fn clauses(&mut self, clauses: Vec<tree::Clause>) -> Vec<Clause> {
        let mut seen = FxHashSet::default();
        let mut lowered = Vec::new();
        for clause in clauses {
            let mut keys = Vec::new();
            for (datum, span) in clause.keys {
                match case_key(&datum, span) {
                    Ok(key) if seen.insert(key) => keys.push(key),
                    Ok(_) => self.diagnostics.report(
                        Diagnostic::warning(span, "this key appears earlier in the `case`")
                            .label("never chosen"),
                    ),
                    Err(error) => self.diagnostics.report(error),
                }
            }
            lowered.push(Clause { keys, body: self.expr(clause.body) });
        }
        lowered
    }
}

const ONLY_MUTABLE_VARIABLES: &str =
    "only a top-level variable named `*like-this*` may be assigned";

fn assignment_to_local(name: &Name, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("the local variable `{}` cannot be assigned", name.text))
        .also(name.span, "bound here")
        .note(ONLY_MUTABLE_VARIABLES)
        .help("pass the new value to the next turn of a loop, or keep it in a vector")
}

fn case_key(datum: &Datum, span: Span) -> Result<Constant, Diagnostic> {
    let error = || Diagnostic::error(span, "a key of `case` must be an integer or a character");
    match datum {
        Datum::Integer(value) => Ok(Constant::Int(*value)),
        Datum::Char(value) => Ok(Constant::Char(*value)),
        Datum::Symbol(_) => {
            Err(error()
                .help("keys are not evaluated; to compare with a named constant, use `cond`"))
        }
        _ => Err(error()),
    }
}
