//! The calls that compile to an instruction. Programs cannot use the names that begin with `%`.

use crate::code::Instruction;
use crate::data::Type;
use crate::opcodes::Opcode::{self, *};

/// The instruction for a call of the library's `name` with `count` arguments, all but the last of
/// which are on the stack. For `+`, `-` and `*` it is run once for each argument after the first.
pub(crate) fn instruction(name: &str, count: usize) -> Option<Instruction> {
    let plain = |opcode| Instruction::new(opcode, &[], None);
    let type_test = |of_type| Instruction::new(HasType, &[of_type as u32], None);
    match (name, count) {
        ("+", 2..) => Some(plain(Add)),
        ("-", 2..) => Some(plain(Subtract)),
        ("*", 2..) => Some(plain(Multiply)),
        ("%current-continuation", 0) => Some(plain(CurrentContinuation)),
        (_, 1) => unary(name).map(plain).or_else(|| tested_type(name).map(type_test)),
        (_, 2) => binary(name).map(plain),
        ("vector-set!", 3) => Some(plain(VectorSet)),
        ("string-set!", 3) => Some(plain(StringSet)),
        ("%object-set!", 3) => Some(plain(ObjectSet)),
        _ => None,
    }
}

pub(crate) fn is_folded(opcode: Opcode) -> bool {
    matches!(opcode, Add | Subtract | Multiply)
}

fn tested_type(name: &str) -> Option<Type> {
    Some(match name {
        "symbol?" => Type::Symbol,
        "vector?" => Type::Vector,
        "procedure?" => Type::Closure,
        "string?" => Type::String,
        "%port?" => Type::Port,
        "%continuation?" => Type::Continuation,
        "%template?" => Type::Template,
        "%record?" => Type::Record,
        _ => return None,
    })
}

fn unary(name: &str) -> Option<Opcode> {
    Some(match name {
        "not" => Not,
        "null?" => IsNull,
        "pair?" => IsPair,
        "number?" | "integer?" => IsFixnum,
        "char?" => IsChar,
        "eof-object?" => IsEofObject,
        "zero?" => IsZero,
        "char->integer" => CharToInteger,
        "integer->char" => IntegerToChar,
        "car" => Car,
        "cdr" => Cdr,
        "caar" => Caar,
        "cadr" => Cadr,
        "cdar" => Cdar,
        "cddr" => Cddr,
        "vector-length" => VectorLength,
        "string-length" => StringLength,
        "string->symbol" => StringToSymbol,
        "symbol->string" => SymbolToString,
        "open-input-file" => OpenInputFile,
        "open-output-file" => OpenOutputFile,
        "read-char" => ReadChar,
        "peek-char" => PeekChar,
        "%standard-port" => StandardPort,
        "%close-port" => ClosePort,
        "%force-output" => ForceOutput,
        "%object-length" => ObjectLength,
        "%freeze!" => Freeze,
        "%primitive-throw" => PrimitiveThrow,
        "%set-error-handler!" => SetErrorHandler,
        "%argument" => Argument,
        "%exit" => Exit,
        _ => return None,
    })
}

fn binary(name: &str) -> Option<Opcode> {
    Some(match name {
        "eq?" | "eqv?" => IsEq,
        "quotient" => Quotient,
        "remainder" => Remainder,
        "modulo" => Modulo,
        "=" => Equal,
        "<" => Less,
        ">" => Greater,
        "<=" => AtMost,
        ">=" => AtLeast,
        "char=?" => CharEqual,
        "char<?" => CharLess,
        "cons" => Cons,
        "set-car!" => SetCar,
        "set-cdr!" => SetCdr,
        "make-vector" => MakeVector,
        "vector-ref" => VectorRef,
        "make-string" => MakeString,
        "string-ref" => StringRef,
        "write-char" => WriteChar,
        "%write-string" => WriteString,
        "%make-object" => MakeObject,
        "%object-ref" => ObjectRef,
        "%apply" => Apply,
        _ => return None,
    })
}
