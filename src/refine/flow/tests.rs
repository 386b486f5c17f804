//! The flow against a general LP solver.

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::*;

const BIRTH: i32 = 900;

fn random_lattice(random: &mut fastrand::Rng, frames: usize) -> Vec<Vec<Options>> {
    let mut lattice: Vec<Vec<Options>> = Vec::new();
    for frame in 0..frames {
        let peak = |_| {
            let mut edges = vec![Edge::NONE; MAX_EDGES];
            for span in 1..=frame.min(3) {
                for index in 0..lattice[frame - span].len() as u32 {
                    if random.f32() < 0.4 {
                        edges.push(Edge::new(span as u32, index, random.i32(-20..700)));
                    }
                }
            }
            edges.sort();
            let edges = std::array::from_fn(|rank| edges[rank]);
            Options { edges, reward: random.i32(-200..800), birth_cost: BIRTH }
        };
        let peaks = (0..(frame * 7 + frames) % 6).map(peak).collect();
        lattice.push(peaks);
    }
    lattice
}

/// The LP as a flow with births and deaths, holding the `committed` choices.
fn general_solver(lattice: &[Vec<Options>], committed: &[(usize, usize, Choice)]) -> f64 {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut outflows: Vec<Vec<_>> =
        lattice.iter().map(|peaks| vec![Vec::new(); peaks.len()]).collect();
    for (frame, peaks) in lattice.iter().enumerate() {
        for (index, peak) in peaks.iter().enumerate() {
            let held = committed.iter().find(|c| (c.0, c.1) == (frame, index)).map(|c| c.2);
            let range = |choice| (if held == Some(choice) { 1.0 } else { 0.0 }, 1.0);
            let most = if held == Some(Choice::Unused) { 0.0 } else { 1.0 };
            let used = problem.add_var(-f64::from(peak.reward), (0.0, most));
            let mut inflow =
                vec![(used, -1.0), (problem.add_var(BIRTH.into(), range(Choice::Birth)), 1.0)];
            for edge in peak.edges.into_iter().filter(|&edge| edge != Edge::NONE) {
                let from = (frame - edge.span() as usize, edge.index() as usize);
                let link = problem.add_var(
                    edge.cost().into(),
                    range(Choice::Follows(Node::new(from.0 as u64, from.1))),
                );
                inflow.push((link, 1.0));
                outflows[from.0][from.1].push((link, 1.0));
            }
            problem.add_constraint(&inflow, ComparisonOp::Eq, 0.0);
            outflows[frame][index].extend([(used, -1.0), (problem.add_var(0.0, (0.0, 1.0)), 1.0)]);
        }
    }
    for outflow in outflows.iter().flatten() {
        problem.add_constraint(outflow, ComparisonOp::Eq, 0.0);
    }
    problem.solve().unwrap().into_solution().unwrap().objective()
}

fn cost(lattice: &[Vec<Options>], flow: &Flow) -> f64 {
    let mut total = 0;
    for (frame, peaks) in lattice.iter().enumerate() {
        for (index, peak) in peaks.iter().enumerate() {
            let node = Node::new(frame as u64, index);
            total += match flow.choice(node) {
                Choice::Unused => 0,
                Choice::Birth => BIRTH - peak.reward,
                Choice::Follows(exit) => {
                    assert_eq!(flow.successor(exit), Some(node));
                    let is_it = |edge: &&Edge| node.along(**edge) == exit;
                    peak.edges.iter().find(is_it).unwrap().cost() - peak.reward
                }
            };
        }
    }
    total.into()
}

#[test]
fn cost_equals_a_general_solvers_with_and_without_commitments() {
    let mut random = fastrand::Rng::with_seed(3);
    for trial in 0..120 {
        let lattice = random_lattice(&mut random, 3 + trial % 17);
        let (mut flow, mut search) = (Flow::new(WINDOW, 6), Search::new(6));
        let mut committed = Vec::new();
        for (frame, peaks) in lattice.iter().enumerate() {
            flow.push(peaks.iter().copied(), 6, &mut search);
            if let Some(old) = frame.checked_sub(2).filter(|_| trial % 2 == 1) {
                for index in (0..lattice[old].len()).filter(|_| random.bool()) {
                    committed.push((old, index, flow.choice(Node::new(old as u64, index))));
                    flow.freeze(Node::new(old as u64, index));
                }
            }
        }
        let (ours, theirs) = (cost(&lattice, &flow), general_solver(&lattice, &committed));
        assert!((ours - theirs).abs() < 1e-3, "trial {trial}: {ours} against {theirs}");
    }
}
