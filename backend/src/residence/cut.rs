//! Chooses truth values at the least total cost, as a minimum cut (Dinic's algorithm).

/// A truth value: a constant or one to be chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Choice(usize);

impl Choice {
    pub const TRUE: Choice = Choice(0);
    pub const FALSE: Choice = Choice(1);
}

impl From<bool> for Choice {
    fn from(truth: bool) -> Choice {
        if truth { Choice::TRUE } else { Choice::FALSE }
    }
}

pub(super) const FORBIDDEN: i64 = i64::MAX / 4;
const NONE: usize = usize::MAX;

struct Arc {
    to: usize,
    capacity: i64,
    /// The next arc out of the same node.
    next: usize,
}

pub(super) struct Problem {
    first_arc: Vec<usize>,
    /// An arc and its reverse differ in the lowest bit of their index.
    arcs: Vec<Arc>,
}

/// Of equally cheap answers, the one with the fewest true values.
pub(super) struct Answer(Vec<usize>);

impl Answer {
    pub fn holds(&self, choice: Choice) -> bool {
        self.0[choice.0] != NONE
    }
}

impl Problem {
    pub fn new() -> Problem {
        Problem { first_arc: vec![NONE; 2], arcs: Vec::new() }
    }

    pub fn choice(&mut self) -> Choice {
        self.first_arc.push(NONE);
        Choice(self.first_arc.len() - 1)
    }

    /// Adds a cost for making `a` true and `b` false.
    pub fn charge(&mut self, a: Choice, b: Choice, cost: i64) {
        let unavoidable = (a, b) == (Choice::TRUE, Choice::FALSE);
        if a == b || a == Choice::FALSE || b == Choice::TRUE || unavoidable {
            return;
        }
        for (from, to, capacity) in [(a.0, b.0, cost), (b.0, a.0, 0)] {
            let next = std::mem::replace(&mut self.first_arc[from], self.arcs.len());
            self.arcs.push(Arc { to, capacity, next });
        }
    }

    pub fn solve(mut self) -> Answer {
        loop {
            let levels = self.levels();
            if levels[Choice::FALSE.0] == NONE {
                return Answer(levels);
            }
            self.saturate(&levels);
        }
    }

    /// Distances from the source along arcs with room left.
    fn levels(&self) -> Vec<usize> {
        let mut levels = vec![NONE; self.first_arc.len()];
        let mut queue = std::collections::VecDeque::from([Choice::TRUE.0]);
        levels[Choice::TRUE.0] = 0;
        while let Some(node) = queue.pop_front() {
            let mut index = self.first_arc[node];
            while let Some(arc) = self.arcs.get(index) {
                if arc.capacity > 0 && levels[arc.to] == NONE {
                    levels[arc.to] = levels[node] + 1;
                    queue.extend((arc.to != Choice::FALSE.0).then_some(arc.to));
                }
                index = arc.next;
            }
        }
        levels
    }

    /// Pushes flow along paths that descend the levels, until none is left. The last arc may
    /// reach the sink from any level, which saves many rounds.
    fn saturate(&mut self, levels: &[usize]) {
        let mut cursor = self.first_arc.clone();
        let mut path: Vec<usize> = Vec::new();
        loop {
            let node = path.last().map_or(Choice::TRUE.0, |&index| self.arcs[index].to);
            if node == Choice::FALSE.0 {
                let flow = path.iter().map(|&index| self.arcs[index].capacity).min().unwrap_or(0);
                for &index in &path {
                    self.arcs[index].capacity -= flow;
                    self.arcs[index ^ 1].capacity += flow;
                }
                let full = path.iter().position(|&index| self.arcs[index].capacity == 0);
                path.truncate(full.unwrap_or(0));
                continue;
            }
            match self.arcs.get(cursor[node]) {
                Some(arc) => {
                    let descends = arc.to == Choice::FALSE.0 || levels[arc.to] == levels[node] + 1;
                    if arc.capacity > 0 && descends {
                        path.push(cursor[node]);
                    } else {
                        cursor[node] = arc.next;
                    }
                }
                None => {
                    let Some(index) = path.pop() else { return };
                    cursor[self.arcs[index ^ 1].to] = self.arcs[index].next;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answer_is_the_cheapest_of_all() {
        let mut seed = 1u64;
        let mut random = |bound: usize| {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (seed >> 33) as usize % bound
        };
        for _ in 0..300 {
            let charges: Vec<_> =
                (0..20).map(|_| (random(8), random(8), random(9) as i64)).collect();
            let mut problem = Problem::new();
            (2..8).for_each(|_| _ = problem.choice());
            charges.iter().for_each(|&(a, b, cost)| problem.charge(Choice(a), Choice(b), cost));
            let answer = problem.solve();
            let cost = |holds: &dyn Fn(usize) -> bool| -> i64 {
                charges.iter().filter(|&&(a, b, _)| holds(a) && !holds(b)).map(|c| c.2).sum()
            };
            let best = (0..64).map(|bits| cost(&|node| (bits << 2 | 1) >> node & 1 == 1)).min();
            assert_eq!(Some(cost(&|node| answer.holds(Choice(node)))), best);
        }
    }
}
