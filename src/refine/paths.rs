//! The two searches of Esterer and Depalle's "A linear programming approach to the tracking of
//! partials", exactly as posed there: a given number of disjoint paths through every frame.
//!
//! [`Refine::Lp`](crate::model::Refine::Lp) solves a streaming relative of this problem, with
//! births, deaths and skipped frames.
//!
//! ```
//! use partialis::refine::paths::Lattice;
//!
//! let frames = [[100.0, 104.0], [103.0, 109.0]];
//! let lattice = Lattice::new(&frames, 50.0, |from: &f64, to: &f64| (from - to).abs());
//! let total = |paths: &[partialis::refine::paths::Path]| paths.iter().map(|p| p.cost).sum::<f64>();
//! assert_eq!(total(&lattice.best_paths(2)?), 8.0);
//! assert_eq!(total(&lattice.greedy_paths(2)), 10.0);
//! # Ok::<(), partialis::refine::paths::TooFewPaths>(())
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::model::Peak;

/// Equation 13: how far `to` lies from where the chirp `from` arrives after one hop.
pub fn prediction_error_hz(from: &Peak, to: &Peak, hop_s: f32) -> f64 {
    f64::from(from.frequency_hz + from.chirp_hz_per_s * hop_s - to.frequency_hz).abs()
}

/// One node from each frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The node's position in each frame.
    pub nodes: Vec<usize>,
    /// The sum of the distances between them.
    pub cost: f64,
}

/// The linear program has no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{wanted} disjoint paths were asked for, but only {possible} cross the lattice")]
#[non_exhaustive]
pub struct TooFewPaths {
    /// The number asked for.
    pub wanted: usize,
    /// The most that exist.
    pub possible: usize,
}

/// Frames of nodes, and the distance from each node to each of the next frame.
#[derive(Clone, Debug)]
pub struct Lattice {
    /// Nodes are numbered through the lattice, frame after frame.
    frames: Vec<Range<usize>>,
    links: Vec<Vec<(usize, f64)>>,
    max_distance: f64,
}

impl Lattice {
    /// No path takes a step longer than `max_distance` (the paper's Δ), or one that is not finite.
    pub fn new<T>(
        frames: &[impl AsRef<[T]>],
        max_distance: f64,
        distance: impl Fn(&T, &T) -> f64,
    ) -> Self {
        let mut lattice = Self { frames: Vec::new(), links: Vec::new(), max_distance };
        for (index, frame) in frames.iter().enumerate() {
            let start = lattice.links.len();
            let end = start + frame.as_ref().len();
            let next = frames.get(index + 1).map_or(&[][..], AsRef::as_ref);
            lattice.frames.push(start..end);
            lattice.links.extend(frame.as_ref().iter().map(|from| {
                let links = (end..).zip(next.iter().map(|to| distance(from, to)));
                links.filter(|(_, distance)| distance.is_finite()).collect()
            }));
        }
        lattice
    }

    /// The `count` disjoint paths of least total cost (equation 11), cheapest first.
    ///
    /// The program is a minimum-cost flow, and is solved as one by successive shortest paths.
    pub fn best_paths(&self, count: usize) -> Result<Vec<Path>, TooFewPaths> {
        let nodes = self.links.len();
        // A node is an arc from `2 * node` to `2 * node + 1`, which only one path can take.
        let (source, sink) = (2 * nodes, 2 * nodes + 1);
        let mut network = Network::new(2 * nodes + 2);
        // All paths have as many steps, so a shift that makes every cost positive changes nothing.
        let least = self.links.iter().flatten().fold(0.0, |least, link| link.1.min(least));
        for (from, links) in self.links.iter().enumerate() {
            network.connect(2 * from, 2 * from + 1, 0.0);
            for &(to, distance) in links.iter().filter(|link| link.1 <= self.max_distance) {
                network.connect(2 * from + 1, 2 * to, distance - least);
            }
        }
        let [first, last] = self.ends();
        first.for_each(|node| network.connect(source, 2 * node, 0.0));
        last.for_each(|node| network.connect(2 * node + 1, sink, 0.0));
        if let Some(possible) = (0..count).find(|_| !network.augment(source, sink)) {
            return Err(TooFewPaths { wanted: count, possible });
        }
        let onward = |&node: &usize| network.flows(2 * node + 1).find(|&to| to != sink);
        let follow = |start| std::iter::successors(Some(start / 2), |node| Some(onward(node)? / 2));
        let mut paths: Vec<_> = network
            .flows(source)
            .map(|start| self.path(&follow(start).collect::<Vec<_>>()))
            .collect();
        paths.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Ok(paths)
    }

    /// Algorithm 1, the generalised McAulay-Quatieri search: takes the cheapest path, removes its
    /// nodes, and repeats, until it has `count` or the cheapest has too long a step.
    ///
    /// Dynamic programming finds the least entry of the paper's cost tensor without building it.
    pub fn greedy_paths(&self, count: usize) -> Vec<Path> {
        let mut used = vec![false; self.links.len()];
        let mut paths = Vec::new();
        while paths.len() < count
            && let Some(nodes) = self.cheapest(&used)
            && self.steps(&nodes).all(|distance| distance <= self.max_distance)
        {
            nodes.iter().for_each(|&node| used[node] = true);
            paths.push(self.path(&nodes));
        }
        paths
    }

    fn cheapest(&self, used: &[bool]) -> Option<Vec<usize>> {
        let [first, last] = self.ends();
        // Each node's cost to the last frame, and its next node on the way.
        let mut onward = vec![(f64::INFINITY, None); used.len()];
        for node in (0..used.len()).rev().filter(|&node| !used[node]) {
            if last.contains(&node) {
                onward[node].0 = 0.0;
            }
            for &(to, distance) in &self.links[node] {
                if distance + onward[to].0 < onward[node].0 {
                    onward[node] = (distance + onward[to].0, Some(to));
                }
            }
        }
        let starts = first.filter(|&node| onward[node].0.is_finite());
        let start = starts.min_by(|&a, &b| onward[a].0.total_cmp(&onward[b].0))?;
        Some(std::iter::successors(Some(start), |&node| onward[node].1).collect())
    }

    fn ends(&self) -> [Range<usize>; 2] {
        [self.frames.first(), self.frames.last()].map(|frame| frame.cloned().unwrap_or_default())
    }

    fn steps(&self, nodes: &[usize]) -> impl Iterator<Item = f64> {
        let link = |pair: &[usize]| self.links[pair[0]].iter().find(|link| link.0 == pair[1]);
        nodes.windows(2).filter_map(link).map(|link| link.1)
    }

    fn path(&self, nodes: &[usize]) -> Path {
        let positions = nodes.iter().zip(&self.frames).map(|(node, frame)| node - frame.start);
        Path { nodes: positions.collect(), cost: self.steps(nodes).sum() }
    }
}

struct Arc {
    to: usize,
    cost: f64,
    open: bool,
}

/// A residual network of unit capacities. Arc `n ^ 1` is the reverse of arc `n`.
struct Network {
    arcs: Vec<Arc>,
    leaving: Vec<Vec<usize>>,
    /// They keep every open arc's reduced cost from being negative, as Dijkstra's search needs.
    potentials: Vec<f64>,
}

impl Network {
    fn new(vertices: usize) -> Self {
        Self {
            arcs: Vec::new(),
            leaving: vec![Vec::new(); vertices],
            potentials: vec![0.0; vertices],
        }
    }

    fn connect(&mut self, from: usize, to: usize, cost: f64) {
        for (from, to, cost, open) in [(from, to, cost, true), (to, from, -cost, false)] {
            self.leaving[from].push(self.arcs.len());
            self.arcs.push(Arc { to, cost, open });
        }
    }

    /// The vertices that `from` sends flow to.
    fn flows(&self, from: usize) -> impl Iterator<Item = usize> {
        let full = self.leaving[from].iter().filter(|&&arc| arc % 2 == 0 && !self.arcs[arc].open);
        full.map(|&arc| self.arcs[arc].to)
    }

    /// Sends one more unit along the cheapest route, if there is one.
    fn augment(&mut self, source: usize, sink: usize) -> bool {
        let mut distances = vec![f64::INFINITY; self.leaving.len()];
        let mut arrivals = vec![None; self.leaving.len()];
        distances[source] = 0.0;
        // The bits of a float that is not negative sort as it does.
        let mut queue = BinaryHeap::from([Reverse((0, source))]);
        while let Some(Reverse((bits, from))) = queue.pop() {
            if bits != distances[from].to_bits() {
                continue;
            }
            for &index in self.leaving[from].iter().filter(|&&arc| self.arcs[arc].open) {
                let Arc { to, cost, .. } = self.arcs[index];
                let reduced = (cost + self.potentials[from] - self.potentials[to]).max(0.0);
                if distances[from] + reduced < distances[to] {
                    distances[to] = distances[from] + reduced;
                    arrivals[to] = Some(index);
                    queue.push(Reverse((distances[to].to_bits(), to)));
                }
            }
        }
        if arrivals[sink].is_none() {
            return false;
        }
        for (potential, distance) in self.potentials.iter_mut().zip(&distances) {
            *potential += distance.min(distances[sink]);
        }
        let mut vertex = sink;
        while let Some(arc) = arrivals[vertex] {
            (self.arcs[arc].open, self.arcs[arc ^ 1].open) = (false, true);
            vertex = self.arcs[arc ^ 1].to;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};

    use super::*;

    const MAX_DISTANCE: f64 = 0.45;

    fn distance(from: &[f64; 2], to: &[f64; 2]) -> f64 {
        (from[0] + 0.3 * from[1] - to[0]).abs() - 0.05
    }

    fn random_frames(seed: u64) -> Vec<Vec<[f64; 2]>> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sizes: Vec<_> = (0..rng.usize(2..=5)).map(|_| rng.usize(3..=5)).collect();
        sizes.iter().map(|&size| (0..size).map(|_| [rng.f64(), rng.f64()]).collect()).collect()
    }

    /// Equation 11, row by row.
    fn linear_program(frames: &[Vec<[f64; 2]>], count: usize) -> Option<f64> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut pairs = Vec::new();
        for (k, pair) in frames.windows(2).enumerate() {
            for (i, from) in pair[0].iter().enumerate() {
                let near = pair[1].iter().map(|to| distance(from, to)).enumerate();
                for (j, cost) in near.filter(|(_, cost)| *cost <= MAX_DISTANCE) {
                    pairs.push(((k, i), (k + 1, j), problem.add_var(cost, (0.0, f64::INFINITY))));
                }
            }
        }
        for (k, frame) in frames.iter().enumerate() {
            for node in (0..frame.len()).map(|i| (k, i)) {
                let incoming = pairs.iter().filter(|pair| pair.1 == node).map(|pair| (pair.2, 1.0));
                let outgoing = pairs.iter().filter(|pair| pair.0 == node).map(|pair| (pair.2, 1.0));
                problem.add_constraint(incoming.clone(), ComparisonOp::Le, 1.0);
                problem.add_constraint(outgoing.clone(), ComparisonOp::Le, 1.0);
                if k > 0 && k + 1 < frames.len() {
                    let balance = incoming.chain(outgoing.map(|(x, _)| (x, -1.0)));
                    problem.add_constraint(balance, ComparisonOp::Eq, 0.0);
                }
            }
        }
        let last = pairs.iter().filter(|pair| pair.1.0 + 1 == frames.len());
        problem.add_constraint(last.map(|pair| (pair.2, 1.0)), ComparisonOp::Eq, count as f64);
        Some(problem.solve().ok()?.into_solution().ok()?.objective())
    }

    #[test]
    fn best_paths_agree_with_the_papers_linear_program() {
        let (mut solved, mut refused) = (0, 0);
        for seed in 0..200 {
            let (frames, count) = (random_frames(seed), 1 + seed as usize % 4);
            let found = Lattice::new(&frames, MAX_DISTANCE, distance).best_paths(count);
            let Some(expected) = linear_program(&frames, count) else {
                assert!(found.is_err_and(|error| error.possible < count), "seed {seed}");
                refused += 1;
                continue;
            };
            let paths = found.unwrap();
            let total: f64 = paths.iter().map(|path| path.cost).sum();
            assert!((total - expected).abs() < 1e-9, "seed {seed}: {total} and {expected}");
            for k in 0..frames.len() {
                let nodes: std::collections::HashSet<_> =
                    paths.iter().map(|p| p.nodes[k]).collect();
                assert_eq!(nodes.len(), count);
            }
            solved += 1;
        }
        assert!(solved > 100 && refused > 10, "{solved} solved, {refused} refused");
    }

    #[test]
    fn greedy_paths_agree_with_a_search_of_the_whole_tensor() {
        for seed in 0..100 {
            let frames = random_frames(seed);
            let mut tensor = vec![Vec::new()];
            for frame in &frames {
                let grow =
                    |tuple: Vec<usize>| (0..frame.len()).map(move |i| [&tuple[..], &[i]].concat());
                tensor = tensor.into_iter().flat_map(grow).collect();
            }
            let steps = |tuple: &[usize]| -> Vec<f64> {
                let step = |k: usize| distance(&frames[k - 1][tuple[k - 1]], &frames[k][tuple[k]]);
                (1..frames.len()).map(step).collect()
            };
            let cost = |tuple: &[usize]| steps(tuple).iter().sum::<f64>();
            let mut expected = Vec::new();
            while let Some(best) = tensor.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).cloned()
                && steps(&best).iter().all(|&step| step <= MAX_DISTANCE)
            {
                tensor.retain(|tuple| tuple.iter().zip(&best).all(|(a, b)| a != b));
                expected.push(best);
            }
            let found = Lattice::new(&frames, MAX_DISTANCE, distance).greedy_paths(usize::MAX);
            assert!(found.iter().map(|path| &path.nodes).eq(&expected), "seed {seed}");
        }
    }

    #[test]
    fn an_empty_frame_lets_no_path_through() {
        for frames in [vec![], vec![vec![[0.0; 2]], vec![]]] {
            let lattice = Lattice::new(&frames, 1.0, distance);
            assert_eq!(lattice.best_paths(1), Err(TooFewPaths { wanted: 1, possible: 0 }));
            assert_eq!(lattice.greedy_paths(1), []);
        }
    }
}
