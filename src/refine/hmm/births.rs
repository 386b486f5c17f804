//! Section 4.2: births and deaths. A decoded trajectory becomes a track once its evidence pays for
//! a birth, and ends when that credit is spent.

use super::Trajectories;
use crate::model::{Mirror, TrackId, TrackPoint, Transfer};

/// What is known of the trajectory on one peak.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Account {
    id: Option<TrackId>,
    /// Recent evidence, from 0 to the cost of a birth.
    credit: f32,
}

#[derive(Debug)]
pub(super) struct Births {
    /// For each peak of the latest frame.
    accounts: Vec<Account>,
    next_id: TrackId,
}

impl Births {
    pub(super) fn new(max_peaks: usize) -> Self {
        Self { accounts: Vec::with_capacity(max_peaks), next_id: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.accounts.clear();
        self.next_id = 0;
    }

    /// Moves into the first frame of `ahead`, and pushes that frame's points.
    pub(super) fn advance(
        &mut self,
        ahead: &Trajectories,
        birth_cost: f32,
        scratch: &mut Vec<Account>,
        points: &mut Vec<TrackPoint>,
    ) {
        let nodes = ahead.frame(0);
        scratch.clear();
        scratch.resize(nodes.len(), Account::default());
        for (account, &arrival) in self.accounts.iter().zip(ahead.arrivals()) {
            if let Some(next) = scratch.get_mut(usize::from(arrival)) {
                *next = *account;
            }
        }
        for (index, (node, account)) in nodes.iter().zip(scratch.iter_mut()).enumerate() {
            let is_heard = birth_cost <= 0.0
                || match account.id {
                    Some(_) => ahead.gathers(index, 0.0),
                    None => node.worth > 0.0 && ahead.gathers(index, birth_cost - account.credit),
                };
            if is_heard && account.id.is_none() {
                *account = Account { id: Some(self.next_id), credit: birth_cost };
                self.next_id += 1;
            }
            account.credit = (account.credit + node.worth).max(0.0).min(birth_cost);
            match account.id {
                Some(id) if is_heard => points.push(TrackPoint::measured(id, node.peak, index)),
                _ if account.credit == 0.0 => account.id = None,
                _ => {}
            }
        }
        self.accounts.clone_from(scratch);
    }
}

impl Mirror for Births {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { accounts, next_id } = source;
        self.accounts.mirror(accounts, transfer);
        self.next_id = *next_id;
    }
}
