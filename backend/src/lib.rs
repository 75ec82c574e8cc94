//! The machine-independent back end of vlispc: SAL, PAL, SSA and the optimizer.
