//! Improves a colouring of the webs, one copy at a time and the hottest first.
//!
//! To remove a copy, one side takes the other's register, and the webs in its way move elsewhere.
//! The change stays only if the copies that remain run less often than those before.

use super::webs::{FIXED, Step, Web, Webs};
use crate::machine::{Convention, RegSet};

const ROUNDS: usize = 3;
/// How far a chain of webs may go, each pushing out the next.
const DEEPEST: usize = 3;
/// How often each conflict may be looked at, on average. It keeps the time linear.
const EFFORT: usize = 200;
/// What a copy costs for its size alone.
const SIZE_COST: f32 = 0.01;

struct Search<'a> {
    colours: Vec<u8>,
    neighbours: &'a [Vec<Web>],
    /// For each web, the registers that it may have.
    allowed: Vec<RegSet>,
    /// For each web, those that it is copied to or from, and how often.
    partners: Vec<Vec<(Web, f32)>>,
    /// Registers that the function overwrites already, so that its callers lose nothing by them.
    written: RegSet,
    /// The webs that the attempt in hand has recoloured, with their old colours.
    trail: Vec<(Web, u8)>,
    is_on_trail: Vec<bool>,
    effort_left: usize,
}

/// The new register of each web.
pub(super) fn improve<I>(
    webs: &Webs<I>,
    convention: &Convention,
    palette: RegSet,
    written: RegSet,
) -> Vec<u8> {
    let count = webs.colours.len();
    let allowed = |web: Web| match web {
        ..FIXED => RegSet::EMPTY,
        _ if convention.addresses.contains(webs.colours[web]) => palette & convention.addresses,
        _ => palette - convention.addresses,
    } - webs.forbidden[web];
    let mut search = Search {
        colours: webs.colours.clone(),
        neighbours: &webs.neighbours,
        allowed: (0..count).map(allowed).collect(),
        partners: vec![Vec::new(); count],
        written,
        trail: Vec::new(),
        is_on_trail: vec![false; count],
        effort_left: EFFORT * (count + webs.neighbours.iter().map(Vec::len).sum::<usize>()),
    };
    let mut copies = Vec::new();
    for block in &webs.blocks {
        for step in &block.steps {
            let Step::Copies { pairs, .. } = step else { continue };
            let unequal = pairs.iter().filter(|(to, from)| to != from);
            copies.extend(unequal.map(|&(to, from)| (to, from, block.frequency + SIZE_COST)));
        }
    }
    copies.sort_by(|a, b| b.2.total_cmp(&a.2));
    for &(to, from, weight) in &copies {
        search.partners[to].push((from, weight));
        search.partners[from].push((to, weight));
    }
    for _ in 0..ROUNDS {
        if copies.iter().filter(|&&(to, from, _)| search.coalesce(to, from)).count() == 0 {
            break;
        }
    }
    search.colours
}

impl Search<'_> {
    /// Returns whether anything changed.
    fn coalesce(&mut self, a: Web, b: Web) -> bool {
        if self.colours[a] == self.colours[b]
            || self.effort_left == 0
            || self.neighbours[a].binary_search(&b).is_ok()
        {
            return false;
        }
        let mut attempts = Vec::new();
        for (web, other) in [(a, b), (b, a)] {
            let colour = self.colours[other];
            attempts.push((self.chunk(web, Some(colour)), colour, other));
            if attempts.last().is_some_and(|attempt| attempt.0.len() > 1) {
                attempts.push((vec![web], colour, other));
            }
        }
        // Each side may have a register that the other cannot take.
        let both = [self.chunk(a, None), self.chunk(b, None)].concat();
        attempts.extend(self.best_free_colour(&both).map(|colour| (both, colour, a)));

        let (mut best_gain, mut best) = (SIZE_COST / 2.0, Vec::new());
        for (group, colour, kept) in attempts {
            if !group.contains(&kept) {
                self.set(kept, colour);
            }
            let gain = if self.force(&group, colour, DEEPEST) { self.gain() } else { 0.0 };
            if gain > best_gain {
                best_gain = gain;
                best = self.trail.iter().map(|&(web, _)| (web, self.colours[web])).collect();
            }
            for (web, old) in self.trail.drain(..) {
                (self.colours[web], self.is_on_trail[web]) = (old, false);
            }
        }
        best.iter().for_each(|&(web, colour)| self.colours[web] = colour);
        !best.is_empty()
    }

    /// The web, and those that copies which cost nothing now join it to, if they may have `colour`.
    fn chunk(&mut self, web: Web, colour: Option<u8>) -> Vec<Web> {
        let mut chunk = vec![web];
        let mut next = 0;
        self.is_on_trail[web] = true;
        while let Some(&member) = chunk.get(next).filter(|_| web >= FIXED) {
            self.spend(self.partners[member].len());
            for &(partner, _) in &self.partners[member] {
                if partner >= FIXED
                    && self.colours[partner] == self.colours[web]
                    && colour.is_none_or(|colour| self.allowed[partner].contains(colour))
                    && !std::mem::replace(&mut self.is_on_trail[partner], true)
                {
                    chunk.push(partner);
                }
            }
            next += 1;
        }
        chunk.iter().for_each(|&member| self.is_on_trail[member] = false);
        chunk
    }

    fn spend(&mut self, effort: usize) {
        self.effort_left = self.effort_left.saturating_sub(effort);
    }

    fn set(&mut self, web: Web, colour: u8) {
        self.trail.push((web, self.colours[web]));
        (self.colours[web], self.is_on_trail[web]) = (colour, true);
    }

    /// Gives the webs this colour, and their neighbours another. Returns whether it could.
    fn force(&mut self, group: &[Web], colour: u8, depth: usize) -> bool {
        if !group.iter().all(|&web| self.allowed[web].contains(colour)) {
            return false;
        }
        let vacated = self.colours[group[0]];
        group.iter().for_each(|&web| self.set(web, colour));
        let neighbours = self.neighbours;
        group.iter().all(|&web| {
            self.spend(neighbours[web].len());
            neighbours[web]
                .iter()
                .all(|&other| self.colours[other] != colour || self.evict(other, vacated, depth))
        })
    }

    /// Moves a web to a free register, or else to `vacated`.
    fn evict(&mut self, web: Web, vacated: u8, depth: usize) -> bool {
        if self.is_on_trail[web] || depth == 0 {
            return false;
        }
        let chunk = self.chunk(web, None);
        for group in [&chunk[..], &[web]] {
            if let Some(colour) = self.best_free_colour(group) {
                group.iter().for_each(|&member| self.set(member, colour));
                return true;
            }
        }
        let group = self.chunk(web, Some(vacated));
        self.force(&group, vacated, depth - 1)
    }

    /// A register that all the webs may have and none of their neighbours has.
    fn best_free_colour(&mut self, group: &[Web]) -> Option<u8> {
        let mut free = self.allowed[group[0]];
        let mut attraction = [0.0; FIXED];
        for &web in group {
            self.spend(self.neighbours[web].len());
            let taken = self.neighbours[web].iter().map(|&other| self.colours[other]);
            free = (free & self.allowed[web]) - taken.collect();
            if free == RegSet::EMPTY {
                return None;
            }
            for &(partner, weight) in &self.partners[web] {
                attraction[usize::from(self.colours[partner])] += weight;
            }
        }
        let merit = |colour: u8| {
            attraction[usize::from(colour)] + f32::from(self.written.contains(colour)) * SIZE_COST
        };
        free.iter().min_by(|&a, &b| merit(b).total_cmp(&merit(a)))
    }

    /// How much less often the copies run than before the changes on the trail.
    fn gain(&mut self) -> f32 {
        let mut gain = 0.0;
        for sign in [-1.0, 1.0] {
            for &(web, _) in &self.trail {
                for &(partner, weight) in &self.partners[web] {
                    let counts = !self.is_on_trail[partner] || web < partner;
                    if counts && self.colours[web] != self.colours[partner] {
                        gain += f64::from(sign * weight);
                    }
                }
            }
            for (web, other) in &mut self.trail {
                std::mem::swap(&mut self.colours[*web], other);
            }
        }
        gain as f32
    }
}
