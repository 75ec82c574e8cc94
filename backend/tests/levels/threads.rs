//! Schedules, and the normality of the oracles that they give (section 2.2 of the MTPS paper).

use std::collections::{BTreeMap, BTreeSet};

use vlispc_backend::Level;
use vlispc_frontend::eval::{Action, OracleEntry, Settings};

use crate::{assert_ends, with_source};

/// Three threads increment a counter without a lock. One makes another, and one exits early.
const RACE: &str = "
    (define counter (make-shared-vector 2 5))
    (define (bump times)
      (do ((i 0 (+ i 1))) ((= i times) times)
        (shared-vector-modify! counter (addr+ (shared-vector->addr counter) 1) (+ (shared-vector-ref counter 1) 1))))
    (define (leave n) (shared-vector-set! counter 0 n) (exit-thread (bump n)))
    (define (parent n) (let ((child (create-thread leave n))) (+ (bump 3) (join-thread child))))
    (let ((other (create-thread parent 4)))
      (bump 5)
      (write-int (+ (join-thread other) (join-thread other)))
      (shared-vector-ref counter 1))";

fn seeded(seed: u32) -> Settings {
    Settings { seed: Some(seed), ..Settings::default() }
}

/// The number of the first condition that the oracle breaks. The fifth is taken to mean that a join
/// gives the answer that the other thread has given, since that may have ended long before.
fn broken_condition(oracle: &[OracleEntry]) -> Option<u32> {
    let mut answers = BTreeMap::from([(0, None)]);
    let mut vectors = BTreeMap::new();
    oracle.iter().find_map(|&OracleEntry { thread, action }| {
        if answers.get(&thread) != Some(&None) {
            return Some(2);
        }
        match action {
            Action::Create { child, .. } => answers.insert(child, None).map(|_| 1),
            Action::Answer(answer) => answers.insert(thread, Some(answer)).and(None),
            Action::Join { other, answer } => {
                (answers.get(&other) != Some(&Some(answer))).then_some(5)
            }
            Action::MakeVector { vector, length, fill } => {
                vectors.insert(vector, vec![fill; length as usize]).and(None)
            }
            Action::Read { vector, .. } | Action::Write { vector, .. }
                if !vectors.contains_key(&vector) =>
            {
                Some(3)
            }
            Action::Read { vector, index, value, .. } => {
                (vectors[&vector][index as usize] != value).then_some(4)
            }
            Action::Write { vector, index, value, .. } => {
                vectors.get_mut(&vector)?[index as usize] = value;
                None
            }
            Action::ExitThread(_) | Action::Exit(_) | Action::InputOutput { .. } => None,
        }
    })
}

#[test]
fn every_oracle_is_normal_and_a_seed_gives_every_level_the_same_one() {
    with_source(RACE, |source| {
        let mut endings = BTreeSet::new();
        for seed in 0..100 {
            let reference = source.run(Level::MacroFree, &seeded(seed)).unwrap();
            assert_eq!(
                (broken_condition(&reference.oracle), &*reference.output),
                (None, "14"),
                "seed {seed}"
            );
            for (level, run) in source.runs(&seeded(seed)) {
                assert_eq!(run.status, reference.status, "seed {seed} at {level}");
                // SSA does not know which vectors are shared until they are used.
                assert!(run == reference || level == Level::Ssa, "seed {seed} at {level}");
            }
            endings.insert(reference.status);
        }
        assert!(endings.len() > 4 && endings.last() == Some(&17), "{endings:?}");
    });
}

#[test]
fn a_thread_that_is_never_joined_runs_under_some_schedules() {
    with_source("(define (f n) (write-int n)) (create-thread f 7) 0", |source| {
        let outputs = |seed| source.runs(&seeded(seed)).map(|(_, run)| run.output).collect();
        let seen: BTreeSet<BTreeSet<String>> = (0..30).map(outputs).collect();
        assert_eq!(seen, ["", "7"].map(|output| BTreeSet::from([output.to_owned()])).into());
    });
}

#[test]
fn each_normality_condition_can_be_broken() {
    let oracle =
        with_source(RACE, |source| source.run(Level::Simple, &Settings::default())).unwrap().oracle;
    let repeated_or_dropped = |copies: usize, which: fn(&Action) -> bool| {
        let at = oracle.iter().position(|entry| which(&entry.action)).unwrap();
        broken_condition(&[&oracle[..at], &vec![oracle[at]; copies], &oracle[at + 1..]].concat())
    };
    assert_eq!(repeated_or_dropped(2, |it| matches!(it, Action::Create { .. })), Some(1));
    assert_eq!(repeated_or_dropped(0, |it| matches!(it, Action::Create { .. })), Some(2));
    assert_eq!(repeated_or_dropped(0, |it| matches!(it, Action::MakeVector { .. })), Some(3));
    assert_eq!(repeated_or_dropped(0, |it| matches!(it, Action::Write { .. })), Some(4));
    assert_eq!(repeated_or_dropped(0, |it| matches!(it, Action::Answer(_))), Some(5));
}

#[test]
fn entries_print_with_the_papers_tags() {
    let text =
        "(define (f n) (exit-thread (+ n 1))) (exit (write-int (join-thread (create-thread f 7))))";
    let oracle =
        with_source(text, |source| source.run(Level::Pal, &Settings::default())).unwrap().oracle;
    let printed: Vec<_> = oracle.iter().map(OracleEntry::to_string).collect();
    assert_eq!(
        printed,
        ["(ct 0 1 7)", "(et 1 8)", "(an 1 8)", "(jt 0 1 8)", "(write-int 0 0)", "(ex 0 0)"]
    );
}

#[test]
fn a_thousand_threads_can_be_alive_at_once() {
    let text = "(define gate (make-shared-vector 1 #f))
                (define (wait n) (if (shared-vector-ref gate 0) n (wait n)))
                (define (start n)
                  (if (= n 0)
                      (shared-vector-set! gate 0 #t)
                      (let* ((thread (create-thread wait n)) (rest (start (- n 1)))) (+ rest (join-thread thread)))))
                (write-int (start 1000))";
    assert_ends(text, &seeded(1), 0, "500500");
}

#[test]
fn a_hundred_thousand_threads_can_run_in_turn() {
    let text = "(do ((i 0 (+ i 1)) (sum 0 (+ sum (join-thread (create-thread abs -2))))) ((= i 100000) (write-int sum)))";
    assert_ends(text, &Settings::default(), 0, "200000");
}
