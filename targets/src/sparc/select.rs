//! Which SPARC instructions do each operation.

use vlispc_backend::lower::{Immediates, Registered};
use vlispc_backend::ssa::{BinaryOp, Condition, Op, Operand, Test};

use super::Sparc;
use super::inst::{Alu, Inst, Source, When};
use crate::machine::risc::{self, Immediate, Memory, Risc, ZERO, computed, registered};
use crate::machine::{Address, Emitter, Label, Reg, Selector};

type Out<'a> = Selector<'a, Sparc>;

/// The bits that `sethi` leaves clear.
const LOW_BITS: i32 = 0x3ff;
const ALL_ONES: Operand = Operand::Constant(-1);

impl Risc for Inst {
    const OFFSET_BITS: u32 = 13;

    fn number(out: &mut dyn Emitter<Inst>, to: Reg, number: i32) {
        let upper = |to: Reg| Inst::Sethi(to, Immediate::Number(number & !LOW_BITS));
        let inst = match number & LOW_BITS {
            _ if Inst::fits(number) => Inst::Alu(Alu::Or, to, ZERO, number.into()),
            0 => upper(to),
            low => Inst::Alu(Alu::Or, to, computed(out, upper), low.into()),
        };
        out.emit(inst);
    }

    fn high(to: Reg, address: Address) -> Inst {
        Inst::Sethi(to, Immediate::High(address))
    }

    fn add(to: Reg, a: Reg, b: Reg) -> Inst {
        Inst::Alu(Alu::Add, to, a, b.into())
    }

    fn add_immediate(to: Reg, a: Reg, b: Immediate) -> Inst {
        Inst::Alu(Alu::Add, to, a, Source::Immediate(b))
    }

    fn load(to: Reg, from: Memory) -> Inst {
        Inst::Load(to, from)
    }

    fn store(to: Memory, from: Reg) -> Inst {
        Inst::Store(to, from)
    }
}

impl Immediates for Sparc {
    fn of_op<'a>(&self, op: &'a mut Op) -> Registered<'a> {
        match op {
            Op::Binary(op, a, b) => {
                if (*op, *b) == (BinaryOp::Add, 4096.into()) {
                    (*op, *b) = (BinaryOp::Sub, (-4096).into());
                }
                registered(a, b, |k| op.shifts() || Inst::fits(k))
            }
            Op::Compare(test) => {
                *test = for_carry(*test);
                registered(&mut test.left, &mut test.right, Inst::fits)
            }
            _ => risc::registered_for_memory(op),
        }
    }

    fn of_branch<'a>(&self, test: &'a mut Test) -> Registered<'a> {
        *test = for_branch(*test);
        registered(&mut test.left, &mut test.right, Inst::fits)
    }
}

/// Restates an ordering so that its constant is the cheaper of the two that it could have.
fn for_branch(test: Test) -> Test {
    let cost = |k: i32| match k {
        0 => 0,
        _ if Inst::fits(k) => 1,
        _ if k & LOW_BITS == 0 => 2,
        _ => 3,
    };
    let Some(k) = test.right.constant() else { return test };
    let other = test.condition.with_other_strictness(k).filter(|other| cost(other.1) < cost(k));
    other.map_or(test, |(condition, k)| Test::new(condition, test.left, k))
}

/// Restates an unsigned ordering as `<` or its negation, which is what the carry tells.
fn for_carry(test: Test) -> Test {
    match test.condition {
        Condition::BelowOrEqual | Condition::Above => risc::as_less_or_not(test),
        Condition::Below | Condition::AboveOrEqual => test,
        _ => for_branch(test),
    }
}

pub(super) fn operation(s: &mut Out, op: &Op) {
    let inst = match *op {
        Op::Binary(op, a, b) => {
            let to = s.result();
            combined(s, to, op, a, b)
                .or_else(|| op.commutes().then(|| combined(s, to, op, b, a))?)
                .unwrap_or_else(|| binary(s, to, op, a, b))
        }
        Op::Compare(test) => compare(s, test),
        _ => risc::memory_operation(s, op),
    };
    s.emit(inst);
}

fn source(s: &mut Out, operand: Operand) -> Source {
    match operand.constant().filter(|&k| Inst::fits(k)) {
        Some(k) => k.into(),
        None => s.reg(operand).into(),
    }
}

/// One instruction for the operation and the one that computes `b`.
fn combined(s: &mut Out, to: Reg, op: BinaryOp, a: Operand, b: Operand) -> Option<Inst> {
    use BinaryOp::*;
    let (alu, x, y) = match (op, s.sole_source(b)?) {
        (And, &Op::Binary(Xor, y, ALL_ONES)) if a.value().is_some() => (Alu::Andn, a, y),
        (Or, &Op::Binary(Xor, y, ALL_ONES)) if a.value().is_some() => (Alu::Orn, a, y),
        (Xor, &Op::Binary(Xor, y, ALL_ONES)) => (Alu::Xnor, y, a),
        (Xor, &Op::Binary(Xor, x, y)) if a == ALL_ONES => (Alu::Xnor, x, y),
        (Add | Sub, &Op::Compare(test)) if carry_tells(test) => {
            s.absorb(b);
            let a = s.reg(a);
            return Some(count(s, to, a, op == Add, test));
        }
        _ => return None,
    };
    s.absorb(b);
    Some(Inst::Alu(alu, to, s.reg(x), source(s, y)))
}

fn binary(s: &mut Out, to: Reg, op: BinaryOp, a: Operand, b: Operand) -> Inst {
    use BinaryOp::*;
    let b = b.constant().filter(|_| op.shifts()).map_or(b, |count| (count & 31).into());
    let (a, b) = (s.reg(a), source(s, b));
    if op.divides() {
        let upper = match op {
            Div | Rem => computed(s, |to| Inst::Alu(Alu::Sra, to, a, 31.into())),
            _ => ZERO,
        };
        s.emit(Inst::WriteY(upper));
    }
    let alu = match op {
        Add => Alu::Add,
        Sub => Alu::Sub,
        And => Alu::And,
        Or => Alu::Or,
        Xor => Alu::Xor,
        Shl => Alu::Sll,
        Shr => Alu::Sra,
        ShrUnsigned => Alu::Srl,
        Mul | MulHigh => Alu::Smul,
        MulHighUnsigned => Alu::Umul,
        Div | Rem => Alu::Sdiv,
        DivUnsigned | RemUnsigned => Alu::Udiv,
        LowByte => unreachable!("loads clear the upper bits"),
    };
    match op {
        MulHigh | MulHighUnsigned => {
            s.emit(Inst::Alu(alu, ZERO, a, b));
            Inst::ReadY(to)
        }
        Rem | RemUnsigned => {
            let quotient = computed(s, |to| Inst::Alu(alu, to, a, b.clone()));
            let multiple = computed(s, |to| Inst::Alu(Alu::Smul, to, quotient, b));
            Inst::Alu(Alu::Sub, to, a, multiple.into())
        }
        _ => Inst::Alu(alu, to, a, b),
    }
}

fn cmp(s: &mut Out, test: Test) -> Inst {
    Inst::AluCc(Alu::Sub, ZERO, s.reg(test.left), source(s, test.right))
}

fn carry_tells(test: Test) -> bool {
    test.condition.is_equality()
        || matches!(test.condition, Condition::Below | Condition::AboveOrEqual)
}

/// Adds 1 to `from`, or takes 1 from it, if a test holds that the carry can tell.
fn count(s: &mut Out, to: Reg, from: Reg, adds: bool, test: Test) -> Inst {
    let set_carry = if test.condition.is_equality() {
        let (left, right) = (s.reg(test.left), source(s, test.right));
        let difference = match test.right {
            Operand::ZERO => left,
            _ => computed(s, |to| Inst::Alu(Alu::Xor, to, left, right)),
        };
        Inst::AluCc(Alu::Sub, ZERO, ZERO, difference.into())
    } else {
        cmp(s, test)
    };
    s.emit(set_carry);
    let carries = matches!(test.condition, Condition::NotEqual | Condition::Below);
    let op = if adds == carries { Alu::Addx } else { Alu::Subx };
    Inst::Alu(op, to, from, if carries { 0 } else { -1 }.into())
}

fn compare(s: &mut Out, test: Test) -> Inst {
    let to = s.result();
    match when(test) {
        _ if carry_tells(test) => count(s, to, ZERO, true, test),
        When::Neg => Inst::Alu(Alu::Srl, to, s.reg(test.left), 31.into()),
        When::Pos => {
            let left = s.reg(test.left);
            let inverse = computed(s, |to| Inst::Alu(Alu::Xnor, to, left, ZERO.into()));
            Inst::Alu(Alu::Srl, to, inverse, 31.into())
        }
        when => {
            let set_codes = cmp(s, test);
            s.emit(set_codes);
            let otherwise = computed(s, |to| Inst::Alu(Alu::Or, to, ZERO, 0.into()));
            Inst::MoveIf { when, to, from: 1.into(), otherwise }
        }
    }
}

fn when(test: Test) -> When {
    match test.condition {
        // These ignore overflow, so the codes of an addition will do for them.
        Condition::Less if test.right == Operand::ZERO => When::Neg,
        Condition::GreaterOrEqual if test.right == Operand::ZERO => When::Pos,
        Condition::Equal => When::E,
        Condition::NotEqual => When::Ne,
        Condition::Less => When::L,
        Condition::LessOrEqual => When::Le,
        Condition::Greater => When::G,
        Condition::GreaterOrEqual => When::Ge,
        Condition::Below => When::Lu,
        Condition::BelowOrEqual => When::Leu,
        Condition::Above => When::Gu,
        Condition::AboveOrEqual => When::Geu,
    }
}

pub(super) fn branch(s: &mut Out, test: Test, to: Label) -> Vec<Inst> {
    let set_codes = match s.sole_source(test.left) {
        Some(&Op::Binary(BinaryOp::And, a, b)) if test.right == Operand::ZERO => {
            s.absorb(test.left);
            Inst::AluCc(Alu::And, ZERO, s.reg(a), source(s, b))
        }
        _ => cmp(s, test),
    };
    vec![set_codes, Inst::Branch { when: when(test), annuls: false, to }]
}
