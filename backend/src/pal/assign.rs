//! Parallel assignment (section 8.2): the moves that put a call's arguments in registers 1 and up.

use super::{Register, Source};

/// Moves that, run in order, leave each argument in its register. They change no other register
/// but the spare.
pub(super) fn parallel_assignment(arguments: &[Source]) -> Vec<(Register, Source)> {
    let mut graph = Graph::new(arguments);
    for position in 0..arguments.len() {
        graph.simple_moves(position);
    }
    // Every edge that is left lies on a cycle.
    for position in 0..arguments.len() {
        graph.break_cycle(position);
    }
    let constants =
        arguments.iter().enumerate().filter(|(_, source)| matches!(source, Source::Constant(_)));
    graph.moves.extend(constants.map(|(position, &source)| (Register::argument(position), source)));
    graph.moves
}

/// The paper's assignment graph, indexed by argument position.
struct Graph {
    /// The register that each argument has yet to be moved from.
    pending: Vec<Option<Register>>,
    /// How many pending moves read each argument's register.
    readers: Vec<usize>,
    moves: Vec<(Register, Source)>,
}

impl Graph {
    fn new(arguments: &[Source]) -> Graph {
        let count = arguments.len();
        let mut graph =
            Graph { pending: vec![None; count], readers: vec![0; count], moves: Vec::new() };
        for (position, &source) in arguments.iter().enumerate() {
            if let Source::Register(register) = source
                && register != Register::argument(position)
            {
                graph.pending[position] = Some(register);
                if let Some(read) = graph.position_of(register) {
                    graph.readers[read] += 1;
                }
            }
        }
        graph
    }

    fn position_of(&self, register: Register) -> Option<usize> {
        usize::try_from(register.0 - 1).ok().filter(|&position| position < self.pending.len())
    }

    /// Fills `position` if nothing reads it, then the register that this frees, and so on.
    fn simple_moves(&mut self, mut position: usize) {
        while self.readers[position] == 0
            && let Some(source) = self.pending[position].take()
        {
            self.moves.push((Register::argument(position), Source::Register(source)));
            let Some(freed) = self.position_of(source) else { break };
            self.readers[freed] -= 1;
            position = freed;
        }
    }

    fn break_cycle(&mut self, position: usize) {
        if let Some(source) = self.pending[position]
            && let Some(freed) = self.position_of(source)
        {
            self.moves.push((Register::SPARE, Source::Register(source)));
            self.pending[position] = Some(Register::SPARE);
            self.readers[freed] -= 1;
            self.simple_moves(freed);
        }
    }
}

#[cfg(test)]
mod tests {
    use vlispc_frontend::declarations::Constant;

    use super::*;

    #[test]
    fn every_assignment_of_five_arguments_is_right() {
        let source = |choice: i32| match choice {
            0 => Source::Constant(Constant::Int(-7)),
            _ => Source::Register(Register(choice)),
        };
        let read = |bank: &[i32], source: Source| match source {
            Source::Register(register) => bank[register.index()],
            Source::Constant(_) => -7,
        };
        for choices in 0..7_i32.pow(5) {
            let arguments: Vec<_> = (0..5).map(|at| source(choices / 7_i32.pow(at) % 7)).collect();
            let mut bank: Vec<i32> = (100..110).collect();
            let mut expected = bank.clone();
            for (position, &argument) in arguments.iter().enumerate() {
                expected[Register::argument(position).index()] = read(&bank, argument);
            }
            for (destination, source) in parallel_assignment(&arguments) {
                assert_ne!(Source::Register(destination), source);
                bank[destination.index()] = read(&bank, source);
            }
            assert_eq!(bank[Register::VALUE.index()..], expected[Register::VALUE.index()..]);
        }
    }
}
