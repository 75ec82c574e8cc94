//! The one table of primitive operators: name, type, effect class and meaning on constants.
//!
//! Each has one arity. The expander rewrites other arities (`(+ a b c)`, `(read-char)`) and the
//! derived operators (`zero?`, `newline`) in terms of these.

use std::fmt;

/// The paper's classification of operators (table 3.1), weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// The result depends on the operands alone.
    Invariable,
    /// Reads the store.
    SideEffectFree,
    ChangesStore,
    /// Does input or output, or interacts with other threads.
    AccessesOracle,
}

/// The type of an operand or a result. `T` is one type variable, fresh at each use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Chr,
    Bool,
    Str,
    Port,
    Tid,
    T,
    VectorOfT,
    SharedVectorOfT,
    /// Any record or vector type.
    Pointer,
    /// A procedure from Int to Int.
    ThreadBody,
    /// A result of any type: the operator yields unspecified or does not return.
    Any,
}

/// Why an operation on words has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    DivisionByZero,
    DivisionOverflow,
    ShiftCount(i32),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::DivisionByZero => write!(f, "division by zero"),
            Fault::DivisionOverflow => write!(f, "division of min-int by -1"),
            Fault::ShiftCount(count) => write!(f, "shift count {count} is out of range"),
        }
    }
}

type Meaning = fn(i32, i32) -> Result<i32, Fault>;

struct Row {
    name: &'static str,
    operands: &'static [Sort],
    result: Sort,
    effect: Effect,
    meaning: Option<Meaning>,
}

macro_rules! primitives {
    ($($variant:ident $name:literal ($($operand:ident)*) $result:ident $effect:ident
       $(= $meaning:expr)?;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive { $($variant),* }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$variant),*];
        }

        static TABLE: &[Row] = &[$(Row {
            name: $name,
            operands: &[$(Sort::$operand),*],
            result: Sort::$result,
            effect: Effect::$effect,
            meaning: primitives!(@meaning $($meaning)?),
        }),*];
    };
    (@meaning) => { None };
    (@meaning $meaning:expr) => { Some($meaning) };
}

primitives! {
    Add "+" (Int Int) Int Invariable = |a, b| Ok(a.wrapping_add(b));
    Subtract "-" (Int Int) Int Invariable = |a, b| Ok(a.wrapping_sub(b));
    Multiply "*" (Int Int) Int Invariable = |a, b| Ok(a.wrapping_mul(b));
    Abs "abs" (Int) Int Invariable = |a, _| Ok(a.wrapping_abs());
    Min "min" (Int Int) Int Invariable = |a, b| Ok(a.min(b));
    Max "max" (Int Int) Int Invariable = |a, b| Ok(a.max(b));
    Quotient "quotient" (Int Int) Int Invariable = |a, b| Ok(a / signed_divisor(a, b)?);
    Remainder "remainder" (Int Int) Int Invariable = |a, b| Ok(a % signed_divisor(a, b)?);
    Modulo "modulo" (Int Int) Int Invariable = modulo;
    UnsignedQuotient "unquotient" (Int Int) Int Invariable = |a, b| Ok((a as u32 / divisor(b)?) as i32);
    UnsignedRemainder "unremainder" (Int Int) Int Invariable = |a, b| Ok((a as u32 % divisor(b)?) as i32);

    Less "<" (Int Int) Bool Invariable = |a, b| truth(a < b);
    LessOrEqual "<=" (Int Int) Bool Invariable = |a, b| truth(a <= b);
    Equal "=" (Int Int) Bool Invariable = |a, b| truth(a == b);
    GreaterOrEqual ">=" (Int Int) Bool Invariable = |a, b| truth(a >= b);
    Greater ">" (Int Int) Bool Invariable = |a, b| truth(a > b);
    UnsignedLess "un<" (Int Int) Bool Invariable = |a, b| truth((a as u32) < b as u32);
    UnsignedLessOrEqual "un<=" (Int Int) Bool Invariable = |a, b| truth(a as u32 <= b as u32);
    UnsignedGreaterOrEqual "un>=" (Int Int) Bool Invariable = |a, b| truth(a as u32 >= b as u32);
    UnsignedGreater "un>" (Int Int) Bool Invariable = |a, b| truth(a as u32 > b as u32);
    Eq "eq?" (T T) Bool Invariable = |a, b| truth(a == b);
    Not "not" (Bool) Bool Invariable = |a, _| truth(a == 0);

    BitwiseAnd "bitwise-and" (Int Int) Int Invariable = |a, b| Ok(a & b);
    BitwiseIor "bitwise-ior" (Int Int) Int Invariable = |a, b| Ok(a | b);
    BitwiseXor "bitwise-xor" (Int Int) Int Invariable = |a, b| Ok(a ^ b);
    BitwiseNot "bitwise-not" (Int) Int Invariable = |a, _| Ok(!a);
    Ashl "ashl" (Int Int) Int Invariable = |a, n| Ok(shift(a, count(n, -31)?));
    Ashr "ashr" (Int Int) Int Invariable = |a, n| Ok(shift(a, -count(n, -31)?));
    ShiftLeft "shift-left" (Int Int) Int Invariable = |a, n| Ok(a << count(n, 0)?);
    ArithmeticShiftRight "arithmetic-shift-right" (Int Int) Int Invariable = |a, n| Ok(a >> count(n, 0)?);
    LogicalShiftRight "logical-shift-right" (Int Int) Int Invariable = |a, n| Ok((a as u32 >> count(n, 0)?) as i32);
    LowBits "low-bits" (Int Int) Int Invariable = |a, n| Ok(a & !(-1 << count(n, 0)?));

    IntegerToChar "integer->char" (Int) Chr Invariable = same;
    CharToInteger "char->integer" (Chr) Int Invariable = same;
    CharEqual "char=?" (Chr Chr) Bool Invariable = |a, b| truth(a == b);
    CharLess "char<?" (Chr Chr) Bool Invariable = |a, b| truth(a < b);
    IsEofObject "eof-object?" (Chr) Bool Invariable = |a, _| truth(a == -1);

    AddrLess "addr<" (VectorOfT VectorOfT) Bool Invariable = |a, b| truth((a as u32) < b as u32);
    AddrEqual "addr=" (VectorOfT VectorOfT) Bool Invariable = |a, b| truth(a == b);
    AddrAdd "addr+" (VectorOfT Int) VectorOfT Invariable = |a, n| Ok(a.wrapping_add(n << 2));
    AddrSubtract "addr-" (VectorOfT VectorOfT) Int Invariable = |a, b| Ok(a.wrapping_sub(b) >> 2);
    VectorToAddr "vector->addr" (VectorOfT) VectorOfT Invariable = same;
    SharedVectorToAddr "shared-vector->addr" (SharedVectorOfT) VectorOfT Invariable = same;
    AddrToInteger "addr->integer" (VectorOfT) Int Invariable = same;
    IntegerToAddr "integer->addr" (Int) VectorOfT Invariable = same;
    AddrToString "addr->string" (VectorOfT) Str Invariable = same;
    StringToAddr "string->addr" (Str) VectorOfT Invariable = same;
    PortToInteger "port->integer" (Port) Int Invariable = same;
    IntegerToPort "integer->port" (Int) Port Invariable = same;
    IsNullPort "null-port?" (Port) Bool Invariable = |a, _| truth(a == 0);
    NullPointer "null-pointer" () Pointer Invariable = |_, _| Ok(0);
    IsNullPointer "null-pointer?" (Pointer) Bool Invariable = |a, _| truth(a == 0);

    MakeVector "make-vector" (Int T) VectorOfT ChangesStore;
    Deallocate "deallocate" (Pointer) Any ChangesStore;
    VectorRef "vector-ref" (VectorOfT Int) T SideEffectFree;
    VectorSet "vector-set!" (VectorOfT Int T) Any ChangesStore;
    VectorAccess "vector-access" (VectorOfT VectorOfT) T SideEffectFree;
    VectorModify "vector-modify!" (VectorOfT VectorOfT T) Any ChangesStore;
    VectorByteRef "vector-byte-ref" (VectorOfT Int) Int SideEffectFree;
    VectorByteSet "vector-byte-set!" (VectorOfT Int Int) Any ChangesStore;
    StringLength "string-length" (Str) Int SideEffectFree;
    StringRef "string-ref" (Str Int) Chr SideEffectFree;

    CurrentInputPort "current-input-port" () Port Invariable;
    CurrentOutputPort "current-output-port" () Port Invariable;
    CurrentErrorPort "current-error-port" () Port Invariable;
    OpenInputFile "open-input-file" (Str) Port AccessesOracle;
    OpenOutputFile "open-output-file" (Str) Port AccessesOracle;
    CloseInputPort "close-input-port" (Port) Int AccessesOracle;
    CloseOutputPort "close-output-port" (Port) Int AccessesOracle;
    ReadChar "read-char" (Port) Chr AccessesOracle;
    PeekChar "peek-char" (Port) Chr AccessesOracle;
    WriteChar "write-char" (Chr Port) Int AccessesOracle;
    WriteInt "write-int" (Int Port) Int AccessesOracle;
    Write "write" (Str Port) Int AccessesOracle;
    ForceOutput "force-output" (Port) Int AccessesOracle;
    ReadImage "read-image" (VectorOfT Int Port) Int AccessesOracle;
    WriteImage "write-image" (VectorOfT Int Port) Int AccessesOracle;
    CommandLineCount "command-line-count" () Int Invariable;
    CommandLineRef "command-line-ref" (Int) Str SideEffectFree;
    Exit "exit" (Int) Any AccessesOracle;
    Err "err" (Int Str) Any AccessesOracle;

    RootTid "root-tid" () Tid Invariable = |_, _| Ok(0);
    CreateThread "create-thread" (ThreadBody Int) Tid AccessesOracle;
    JoinThread "join-thread" (Tid) Int AccessesOracle;
    ExitThread "exit-thread" (Int) Any AccessesOracle;
    MakeSharedVector "make-shared-vector" (Int T) SharedVectorOfT AccessesOracle;
    SharedVectorRef "shared-vector-ref" (SharedVectorOfT Int) T AccessesOracle;
    SharedVectorSet "shared-vector-set!" (SharedVectorOfT Int T) Any AccessesOracle;
    SharedVectorAccess "shared-vector-access" (SharedVectorOfT VectorOfT) T AccessesOracle;
    SharedVectorModify "shared-vector-modify!" (SharedVectorOfT VectorOfT T) Any AccessesOracle;

    VolatileRef8 "volatile-ref8" (Int) Int AccessesOracle;
    VolatileRef16 "volatile-ref16" (Int) Int AccessesOracle;
    VolatileRef32 "volatile-ref32" (Int) Int AccessesOracle;
    VolatileSet8 "volatile-set8!" (Int Int) Any AccessesOracle;
    VolatileSet16 "volatile-set16!" (Int Int) Any AccessesOracle;
    VolatileSet32 "volatile-set32!" (Int Int) Any AccessesOracle;
}

impl Primitive {
    fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn operands(self) -> &'static [Sort] {
        self.row().operands
    }

    pub fn result(self) -> Sort {
        self.row().result
    }

    pub fn effect(self) -> Effect {
        self.row().effect
    }

    /// The result on these words, or `None` if it depends on more than them.
    pub fn apply(self, operands: &[i32]) -> Option<Result<i32, Fault>> {
        let operand = |index: usize| operands.get(index).copied().unwrap_or(0);
        self.row().meaning.map(|meaning| meaning(operand(0), operand(1)))
    }
}

fn same(word: i32, _: i32) -> Result<i32, Fault> {
    Ok(word)
}

fn truth(holds: bool) -> Result<i32, Fault> {
    Ok(i32::from(holds))
}

fn divisor(word: i32) -> Result<u32, Fault> {
    if word == 0 { Err(Fault::DivisionByZero) } else { Ok(word as u32) }
}

fn signed_divisor(dividend: i32, word: i32) -> Result<i32, Fault> {
    if (dividend, word) == (i32::MIN, -1) {
        return Err(Fault::DivisionOverflow);
    }
    Ok(divisor(word)? as i32)
}

fn modulo(a: i32, b: i32) -> Result<i32, Fault> {
    let remainder = a % signed_divisor(a, b)?;
    Ok(if remainder != 0 && (remainder ^ b) < 0 { remainder + b } else { remainder })
}

fn count(count: i32, lowest: i32) -> Result<i32, Fault> {
    if (lowest..=31).contains(&count) { Ok(count) } else { Err(Fault::ShiftCount(count)) }
}

fn shift(word: i32, left: i32) -> i32 {
    if left >= 0 { word << left } else { word >> -left }
}
