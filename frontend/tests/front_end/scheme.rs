//! The expander's entry point for Scheme. The virtual machine's tests run what it produces.

use std::path::Path;

use vlispc_frontend::diagnostics::Diagnostics;
use vlispc_frontend::expand::{self, tree::*};
use vlispc_frontend::source::SourceMap;

fn expanded(text: &'static str) -> Result<Program, String> {
    let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
    sources.provide("library.scm", "");
    sources.provide("test.scm", text);
    expand::scheme(Path::new("library.scm"), Path::new("test.scm"), &mut sources, &mut diagnostics)
        .ok_or_else(|| diagnostics.render(&sources, false))
}

fn last_expression(program: &Program) -> &ExprKind {
    match program.program.last() {
        Some(Form::Expression(expr)) => &expr.kind,
        other => panic!("the program ends in {other:?}"),
    }
}

#[test]
fn redefining_cons_does_not_disturb_quasiquote() {
    let program = expanded("(define cons 1) (define cons 2) `(,cons)").unwrap();
    let ExprKind::Call { callee, arguments } = last_expression(&program) else { panic!("no call") };
    let global = |expr: &Expr| match expr.kind {
        ExprKind::Global(id) => {
            (program.globals[id].name.text.as_str(), program.globals[id].origin)
        }
        _ => panic!("no global"),
    };
    assert_eq!(global(callee), ("cons", Origin::Library));
    assert_eq!(global(&arguments[0]), ("cons", Origin::Program));
}

#[test]
fn an_inner_quasiquote_keeps_its_unquote() {
    let datum = |text| match last_expression(&expanded(text).unwrap()) {
        ExprKind::Constant(datum) => datum.clone(),
        other => panic!("{other:?} is no constant"),
    };
    assert_eq!(datum("`(a `(b ,c ,@d) #(1 ,2) . e)"), datum("'(a `(b ,c ,@d) #(1 2) . e)"));
}

#[test]
fn a_hexadecimal_number_is_not_a_bit_pattern() {
    assert!(expanded("#xffffffff").is_err_and(|messages| messages.contains("out of range")));
}
