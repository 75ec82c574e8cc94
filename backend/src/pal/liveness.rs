//! Liveness, the paper's function R. Branches only go forward, so one backward pass finds it.

use cranelift_entity::SecondaryMap;

use super::{Instruction, Kind, Label, Register, RegisterSet};

/// The registers that are live at a point that moves backward through a procedure.
#[derive(Default)]
pub(super) struct Liveness {
    live: RegisterSet,
    at_label: SecondaryMap<Label, RegisterSet>,
}

impl Liveness {
    pub(super) fn live(&self) -> &RegisterSet {
        &self.live
    }

    /// What a call that ends at this point has to save.
    pub(super) fn across_call(&self) -> RegisterSet {
        let mut saved = self.live.clone();
        saved.remove(Register::VALUE);
        saved
    }

    /// Moves the point from just after `kind` to just before it.
    pub(super) fn step_back(&mut self, kind: &Kind) {
        if let Kind::Label(label) = *kind {
            self.at_label[label] = self.live.clone();
        }
        if !kind.falls_through() {
            self.live = RegisterSet::default();
        }
        kind.for_each_target(|label| self.live = self.live.union(&self.at_label[label]));
        if let Some(register) = kind.written() {
            self.live.remove(register);
        }
        kind.for_each_read(|register| self.live.insert(register));
    }
}

/// Makes every call save the registers that are read after it.
pub(super) fn save_live_registers(code: &mut [Instruction]) {
    let mut liveness = Liveness::default();
    for instruction in code.iter_mut().rev() {
        if let Kind::Call { saved, .. } = &mut instruction.kind {
            *saved = liveness.across_call();
        }
        liveness.step_back(&instruction.kind);
    }
}
