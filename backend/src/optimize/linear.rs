//! The values of a loop that are linear in one of its induction variables.

use cranelift_entity::SecondaryMap;

use super::counted::{Survey, Variable};
use crate::ssa::{BinaryOp, BlockId, Builder, Function, Op, Operand, Value};

const LONGEST_PATH: usize = 8;
const MOST_MEMBERS: usize = 200;

/// One operation with an invariant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Add(Operand),
    Subtract(Operand),
    Multiply(Operand),
}

pub(super) struct Member {
    pub value: Value,
    pub block: BlockId,
    /// What leads from the variable to it.
    path: Vec<Step>,
    /// Its uses as the address of an access in the loop, and by anything else but a member.
    address_uses: u32,
    pub other_uses: u32,
    /// Whether it is the address of an access in every iteration.
    pub is_walked: bool,
}

pub(super) struct Family {
    pub variable: Variable,
    pub members: Vec<Member>,
    /// The uses of the variable itself by members.
    direct_uses: u32,
}

impl Family {
    pub fn of(
        function: &Function,
        survey: &Survey,
        index: usize,
        variable: Variable,
        uses: &SecondaryMap<Value, u32>,
    ) -> Family {
        let mut family = Family { variable, members: Vec::new(), direct_uses: 0 };
        let each = &survey.loops.all[index];
        for &block in &each.blocks {
            let always_runs = each.latches.iter().all(|latch| survey.cfg.dominates(block, latch.0));
            for inst in &function.blocks[block].insts {
                match (&inst.op, inst.result) {
                    (Op::Load(access) | Op::Store(access, _), _) => {
                        if let Some(member) = family.member(access.base) {
                            (member.address_uses, member.other_uses) =
                                (member.address_uses + 1, member.other_uses - 1);
                            member.is_walked |= always_runs && !access.volatile;
                        }
                    }
                    (&Op::Binary(op, a, b), Some(value)) if family.members.len() < MOST_MEMBERS => {
                        let path = [(a, b, false), (b, a, true)].into_iter().find_map(
                            |(from, other, swapped)| {
                                let steps = steps(op, other, swapped)
                                    .filter(|_| survey.is_invariant(index, other))?;
                                family.extend_path(from, steps)
                            },
                        );
                        let other_uses = uses[value];
                        family.members.extend(path.map(|path| Member {
                            value,
                            block,
                            path,
                            address_uses: 0,
                            other_uses,
                            is_walked: false,
                        }));
                    }
                    _ => {}
                }
            }
        }
        family
    }

    fn member(&mut self, operand: Operand) -> Option<&mut Member> {
        self.members.iter_mut().find(|member| operand == member.value.into())
    }

    /// The path of a new member that is computed from `from`, if that is linear.
    fn extend_path(&mut self, from: Operand, steps: Vec<Step>) -> Option<Vec<Step>> {
        if from == self.variable.current.into() {
            self.direct_uses += 1;
            return Some(steps);
        }
        let from = self.member(from).filter(|from| from.path.len() < LONGEST_PATH)?;
        from.other_uses -= 1;
        Some([&from.path[..], &steps].concat())
    }

    /// Whether the member is only the variable's next value, or a constant away from it.
    pub fn is_counter(&self, member: &Member) -> bool {
        member.value == self.variable.next || member.variable_steps().next().is_none()
    }

    /// Whether the variable would be dead without the members and `loop_uses` uses of its next
    /// value.
    pub fn only_counts(&self, uses: &SecondaryMap<Value, u32>, loop_uses: u32) -> bool {
        let is_spare = |member: &Member| match member.value == self.variable.next {
            true => member.address_uses == 0 && member.other_uses == loop_uses,
            false => !member.is_wanted(),
        };
        let mut offsets = self.members.iter().filter(|member| self.is_counter(member));
        uses[self.variable.current] == self.direct_uses && offsets.all(is_spare)
    }
}

/// The steps that `op` takes with `other`, which is its left operand if `swapped`.
fn steps(op: BinaryOp, other: Operand, swapped: bool) -> Option<Vec<Step>> {
    Some(match (op, swapped) {
        (BinaryOp::Add, _) => vec![Step::Add(other)],
        (BinaryOp::Mul, _) => vec![Step::Multiply(other)],
        (BinaryOp::Sub, false) => vec![Step::Subtract(other)],
        (BinaryOp::Sub, true) => vec![Step::Multiply((-1).into()), Step::Add(other)],
        (BinaryOp::Shl, false) => {
            vec![Step::Multiply(BinaryOp::Shl.apply(1, other.constant()?)?.into())]
        }
        _ => return None,
    })
}

impl Member {
    pub fn is_wanted(&self) -> bool {
        self.address_uses + self.other_uses > 0
    }

    fn variable_steps(&self) -> impl Iterator<Item = &Step> {
        self.path.iter().filter(|step| !matches!(step, Step::Add(Operand::Constant(_))))
    }

    fn factors(&self) -> impl Iterator<Item = Operand> {
        self.path
            .iter()
            .filter_map(|step| if let Step::Multiply(factor) = *step { Some(factor) } else { None })
    }

    /// Whether more than a constant is added on the way to it.
    pub fn has_base(&self) -> bool {
        self.variable_steps().count() > self.factors().count()
    }

    /// A constant that is added before a multiplication by a variable does not count as one.
    pub fn differs_by_constant(&self, other: &Member) -> bool {
        self.factor().is_some() && self.variable_steps().eq(other.variable_steps())
    }

    pub fn grows_like(&self, other: &Member) -> bool {
        self.factors().eq(other.factors())
    }

    /// What the variable is multiplied by, if that is a constant.
    pub fn factor(&self) -> Option<i32> {
        self.factors()
            .try_fold(1, |product: i32, factor| Some(product.wrapping_mul(factor.constant()?)))
    }

    /// How much it grows in an iteration, if that is a constant.
    pub fn stride(&self, variable: Variable) -> Option<i32> {
        Some(self.factor()?.wrapping_mul(variable.step.constant()?))
    }

    /// Emits code to multiply `operand` as the variable is.
    pub fn scale(&self, code: &mut Builder, operand: Operand) -> Operand {
        self.factors().fold(operand, |product, factor| code.binary(BinaryOp::Mul, product, factor))
    }

    /// Emits code for what it is when the variable is `at`.
    pub fn evaluate(&self, code: &mut Builder, at: Operand) -> Operand {
        self.path.iter().fold(at, |value, &step| match step {
            Step::Add(other) => code.binary(BinaryOp::Add, value, other),
            Step::Subtract(other) => code.binary(BinaryOp::Sub, value, other),
            Step::Multiply(other) => code.binary(BinaryOp::Mul, value, other),
        })
    }
}
