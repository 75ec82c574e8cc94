//! The instruction set: each opcode's number, name and operands, as `machine/dispatch.pps` has them.

/// What an operand means. It has one byte, or two if it is an offset, or three after `wide`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Number,
    /// An index into the template's table.
    Entry,
    /// An offset from the end of the instruction.
    Forward,
    Backward,
}

impl Operand {
    pub fn is_offset(self) -> bool {
        matches!(self, Operand::Forward | Operand::Backward)
    }

    pub fn size(self, is_wide: bool) -> usize {
        if is_wide { 3 } else { 1 + usize::from(self.is_offset()) }
    }
}

macro_rules! opcodes {
    ($($number:literal $variant:ident $name:literal ($($operand:ident)*);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Opcode { $($variant = $number),* }

        impl Opcode {
            pub fn from_byte(byte: u8) -> Option<Opcode> {
                match byte {
                    $($number => Some(Opcode::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $(Opcode::$variant => $name),* }
            }

            pub fn operands(self) -> &'static [Operand] {
                match self { $(Opcode::$variant => &[$(Operand::$operand),*]),* }
            }
        }
    };
}

opcodes! {
    0 Call "call" (Number);
    1 Return "return" ();
    2 MakeCont "make-cont" (Forward Number);
    3 Literal "literal" (Entry);
    4 Closure "closure" (Entry);
    5 Global "global" (Entry);
    6 Local "local" (Number Number);
    7 SetGlobal "set-global!" (Entry);
    8 SetLocal "set-local!" (Number Number);
    9 Push "push" ();
    10 MakeEnv "make-env" (Number);
    11 MakeRestList "make-rest-list" (Number);
    12 Unspecified "unspecified" ();
    13 Jump "jump" (Forward);
    14 JumpIfFalse "jump-if-false" (Forward);
    15 CheckArgsEqual "check-args=" (Number);
    16 CheckArgsAtLeast "check-args>=" (Number);
    17 Wide "wide" ();
    18 Empty "empty" ();
    19 PrimitiveThrow "primitive-throw" ();

    20 Slot "slot" (Number);
    21 SetSlot "set-slot!" (Number);
    22 PopInto "pop-into!" (Number);
    23 QuickPush "quick-push" ();
    24 Drop "drop" (Number);
    25 LeaveEnv "leave-env" ();
    26 JumpIfTrue "jump-if-true" (Forward);
    27 Loop "loop" (Backward);
    28 Invoke "invoke" (Number);
    29 TailInvoke "tail-invoke" (Number);
    30 Apply "apply" ();
    31 CurrentContinuation "current-continuation" ();
    32 SetErrorHandler "set-error-handler!" ();

    33 IsEq "eq?" ();
    34 Not "not" ();
    35 IsNull "null?" ();
    36 IsPair "pair?" ();
    37 IsFixnum "fixnum?" ();
    38 IsChar "char?" ();
    39 IsEofObject "eof-object?" ();
    40 HasType "has-type?" (Number);
    41 Add "add" ();
    42 Subtract "subtract" ();
    43 Multiply "multiply" ();
    44 Quotient "quotient" ();
    45 Remainder "remainder" ();
    46 Modulo "modulo" ();
    47 Equal "equal" ();
    48 Less "less" ();
    49 Greater "greater" ();
    50 AtMost "at-most" ();
    51 AtLeast "at-least" ();
    52 IsZero "zero?" ();
    53 CharEqual "char=?" ();
    54 CharLess "char<?" ();
    55 CharToInteger "char->integer" ();
    56 IntegerToChar "integer->char" ();
    57 Cons "cons" ();
    58 Car "car" ();
    59 Cdr "cdr" ();
    60 Caar "caar" ();
    61 Cadr "cadr" ();
    62 Cdar "cdar" ();
    63 Cddr "cddr" ();
    64 SetCar "set-car!" ();
    65 SetCdr "set-cdr!" ();
    66 MakeVector "make-vector" ();
    67 VectorLength "vector-length" ();
    68 VectorRef "vector-ref" ();
    69 VectorSet "vector-set!" ();
    70 MakeString "make-string" ();
    71 StringLength "string-length" ();
    72 StringRef "string-ref" ();
    73 StringSet "string-set!" ();
    74 StringToSymbol "string->symbol" ();
    75 SymbolToString "symbol->string" ();
    76 MakeObject "make-object" ();
    77 ObjectLength "object-length" ();
    78 ObjectRef "object-ref" ();
    79 ObjectSet "object-set!" ();
    80 StandardPort "standard-port" ();
    81 OpenInputFile "open-input-file" ();
    82 OpenOutputFile "open-output-file" ();
    83 ClosePort "close-port" ();
    84 ReadChar "read-char" ();
    85 PeekChar "peek-char" ();
    86 WriteChar "write-char" ();
    87 WriteString "write-string" ();
    88 ForceOutput "force-output" ();
    89 Argument "argument" ();
    90 Exit "exit" ();

    91 Local0 "local-0" (Number);
    92 Local1 "local-1" (Number);
    93 PushSlot "push-slot" (Number);
    94 PushLiteral "push-literal" (Entry);
    95 PushGlobal "push-global" (Entry);
    96 ReturnSlot "return-slot" (Number);
    97 SetSlotAndLoop "set-slot-and-loop" (Number Backward);
    98 InvokeGlobal1 "invoke-global-1" (Entry);
    99 InvokeGlobal2 "invoke-global-2" (Entry);
    100 InvokeGlobal3 "invoke-global-3" (Entry);
    101 TailInvokeGlobal1 "tail-invoke-global-1" (Entry);
    102 TailInvokeGlobal2 "tail-invoke-global-2" (Entry);
    103 TailInvokeGlobal3 "tail-invoke-global-3" (Entry);
    104 CarSlot "car-slot" (Number);
    105 CdrSlot "cdr-slot" (Number);
    106 AddSlot "add-slot" (Number);
    107 SubtractSlot "subtract-slot" (Number);
    108 AddSmall "add-small" (Number);
    109 SubtractSmall "subtract-small" (Number);
    110 VectorRefSlot "vector-ref-slot" (Number);
    111 StringRefSlot "string-ref-slot" (Number);

    112 IfNull "if-null" (Forward);
    113 IfPair "if-pair" (Forward);
    114 IfZero "if-zero" (Forward);
    115 IfEq "if-eq" (Forward);
    116 IfEqSlot "if-eq-slot" (Number Forward);
    117 IfEqLiteral "if-eq-literal" (Entry Forward);
    118 IfEqual "if-equal" (Forward);
    119 IfEqualSlot "if-equal-slot" (Number Forward);
    120 IfEqualSmall "if-equal-small" (Number Forward);
    121 IfLess "if-less" (Forward);
    122 IfLessSlot "if-less-slot" (Number Forward);
    123 IfLessSmall "if-less-small" (Number Forward);
    124 IfGreater "if-greater" (Forward);
    125 IfGreaterSlot "if-greater-slot" (Number Forward);
    126 IfGreaterSmall "if-greater-small" (Number Forward);
    127 IfAtMost "if-at-most" (Forward);
    128 IfAtMostSlot "if-at-most-slot" (Number Forward);
    129 IfAtMostSmall "if-at-most-small" (Number Forward);
    130 IfAtLeast "if-at-least" (Forward);
    131 IfAtLeastSlot "if-at-least-slot" (Number Forward);
    132 IfAtLeastSmall "if-at-least-small" (Number Forward);

    133 Freeze "freeze!" ();
    134 IfRedefined "if-redefined" (Entry Forward);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rows of the dispatcher, for narrow instructions and for wide ones.
    fn rows() -> [Vec<(Opcode, &'static str)>; 2] {
        let tables = include_str!("../machine/dispatch.pps").split_once("(define (interpret-wide)");
        let row = |line: &'static str| {
            let (number, rest) = line.trim().strip_prefix("((")?.split_once(')')?;
            Some((Opcode::from_byte(number.parse().unwrap()).unwrap(), rest))
        };
        <[_; 2]>::from(tables.unwrap()).map(|table| table.lines().filter_map(row).collect())
    }

    #[test]
    fn the_compiler_in_scheme_has_the_same_numbers() {
        let (_, list) = include_str!("../library/compiler/opcodes.scm").split_once("'(").unwrap();
        let lines = list.split_once(')').unwrap().0.lines().filter(|line| !line.contains(';'));
        let names = (0..=255).map_while(Opcode::from_byte).map(Opcode::name);
        assert_eq!(Vec::from_iter(lines.flat_map(str::split_whitespace)), Vec::from_iter(names));
    }

    #[test]
    fn the_machine_has_the_same_numbers_and_operands() {
        let [narrow, wide] = rows();
        assert_eq!(narrow.len(), (0..=255).filter_map(Opcode::from_byte).count());
        for (opcode, row) in narrow {
            assert!(row.ends_with(&format!("; {}", opcode.name())), "{row}");
            let fetches = ["(byte!)", "(small!)", "(offset!)", "jump-unless"];
            let count: usize = fetches.iter().map(|fetch| row.matches(fetch).count()).sum();
            assert_eq!(count, opcode.operands().len(), "{row}");
        }
        for (opcode, row) in wide {
            assert_eq!(row.matches("(wide!)").count(), opcode.operands().len(), "{row}");
        }
    }
}
