//! The few facts about a CPU that machine-independent passes weigh their choices by.

/// What a load or store can add to its base register, besides an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indexing {
    None,
    /// A second register, in place of the offset.
    Plain,
    /// A second register shifted left by at most this much, and an offset of 8 bits.
    Scaled(u8),
}

#[derive(Clone, Copy, Debug)]
pub struct Processor {
    /// How many registers can hold values.
    pub registers: usize,
    /// How many arguments of a procedure travel in registers.
    pub argument_registers: usize,
    /// The most shifts and additions that are quicker than one multiplication.
    pub multiply_cost: usize,
    /// Whether it multiplies and divides words by itself, rather than by calls to the runtime.
    pub multiplies_and_divides: bool,
    /// Whether it can give the upper word of a product.
    pub multiplies_high: bool,
    /// Whether two multiplications take about as long as a division.
    pub multiplies_slowly: bool,
    /// Whether one division gives both a quotient and a remainder that follows it.
    pub shares_divisions: bool,
    pub indexing: Indexing,
    /// Whether a load or store can step its base register at no cost.
    pub steps_pointers: bool,
    /// Whether arithmetic can take an operand from memory.
    pub computes_from_memory: bool,
    /// Whether loading a byte leaves the rest of the register as it was.
    pub loads_keep_upper_bits: bool,
}
