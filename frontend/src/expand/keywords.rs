//! The table of special forms: the name of each, its shape, and the dialects that have it.

use crate::Dialect;

macro_rules! keywords {
    ($($variant:ident $name:literal $($only:ident)? => $shape:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Keyword { $($variant),* }

        impl Keyword {
            pub const ALL: &[Keyword] = &[$(Keyword::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Keyword::$variant => $name),* }
            }

            /// How the form is written, or the form of which the keyword is a part.
            pub fn shape(self) -> &'static str {
                match self { $(Keyword::$variant => $shape),* }
            }

            pub fn is_in(self, dialect: Dialect) -> bool {
                match self { $(Keyword::$variant => true $(&& dialect == Dialect::$only)?),* }
            }
        }
    };
}

keywords! {
    Quote "quote" => "(quote DATUM)";
    Quasiquote "quasiquote" => "(quasiquote TEMPLATE)";
    Unquote "unquote" => "(quasiquote (... (unquote EXPRESSION) ...))";
    UnquoteSplicing "unquote-splicing" => "(quasiquote (... (unquote-splicing EXPRESSION) ...))";
    Lambda "lambda" => "(lambda (PARAMETER ...) BODY ...)";
    If "if" => "(if TEST CONSEQUENT [ALTERNATIVE])";
    Set "set!" => "(set! VARIABLE EXPRESSION)";
    Begin "begin" => "(begin EXPRESSION ...)";
    Let "let" => "(let [NAME] ((VARIABLE EXPRESSION) ...) BODY ...)";
    LetStar "let*" => "(let* ((VARIABLE EXPRESSION) ...) BODY ...)";
    Letrec "letrec" => "(letrec ((VARIABLE EXPRESSION) ...) BODY ...)";
    Do "do" => "(do ((VARIABLE START [STEP]) ...) (TEST RESULT ...) COMMAND ...)";
    Cond "cond" => "(cond (TEST EXPRESSION ...) ... [(else EXPRESSION ...)])";
    Case "case" => "(case KEY ((CONSTANT ...) EXPRESSION ...) ... [(else EXPRESSION ...)])";
    Else "else" => "(cond ... (else EXPRESSION ...))";
    Arrow "=>" => "(cond ... (TEST => RECEIVER) ...)";
    And "and" => "(and TEST ...)";
    Or "or" => "(or TEST ...)";
    When "when" => "(when TEST EXPRESSION ...)";
    Unless "unless" => "(unless TEST EXPRESSION ...)";
    Delay "delay" Scheme => "(delay EXPRESSION)";
    Include "include" => "(include \"FILE\")";
    Define "define" => "(define VARIABLE EXPRESSION) or (define (NAME PARAMETER ...) BODY ...)";
    DefineIntegrable "define-integrable" PreScheme
        => "(define-integrable (NAME PARAMETER ...) BODY ...)";
    DefineSyntax "define-syntax" => "(define-syntax KEYWORD (syntax-rules ...))";
    LetSyntax "let-syntax" => "(let-syntax ((KEYWORD (syntax-rules ...)) ...) BODY ...)";
    LetrecSyntax "letrec-syntax" => "(letrec-syntax ((KEYWORD (syntax-rules ...)) ...) BODY ...)";
    SyntaxRules "syntax-rules"
        => "(define-syntax KEYWORD (syntax-rules (LITERAL ...) (PATTERN TEMPLATE) ...))";
    DefineRecordType "define-record-type" PreScheme
        => "(define-record-type NAME (CONSTRUCTOR FIELD ...) #f (FIELD ACCESSOR [MODIFIER]) ...)";
    External "external" PreScheme => "(external \"C_NAME\" (=> (TYPE ...) TYPE))";
    DefineExport "define-export" PreScheme => "(define-export \"C_NAME\" PROCEDURE)";
}
