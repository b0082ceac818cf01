//! How each method stands against the running one.
//!
//! After each stretch of the run, every other method is credited with what it would have saved, or debited with what it
//! would have lost. It may take over once its savings reach the price of the change. A run therefore loses about one such
//! price by waiting, and about one by a change that was wrong.

use smallvec::SmallVec;

use super::candidates::{CANDIDATES, Candidate, Kind};
use super::model::{Contender, Model};
use super::stretch::Stretch;

/// Without steps to tell, the solution is taken to change this many times in the rest of its span. A run with far more changes
/// is long, so that a poor start costs it little.
pub(super) const TIME_SCALES_PER_SPAN: f64 = 8.0;

/// Another method must be this many times cheaper. The predictions are no more exact than that.
const MARGIN: f64 = 1.5;

/// While steps are held down, they do not tell the time scale of the solution. It is taken to be this share of the time in
/// which the state changes by its own size. An oscillation has all of that time.
const HOPED_SMOOTHNESS: f64 = 0.3;

/// Few solutions have a time scale below this share of that time. Steps that say so may be short for a cause that only their
/// method has, such as a loss of order, so the sturdiest method is credited with this share at least.
const LEAST_SMOOTHNESS: f64 = 0.02;

/// A change that rests on such a guess must promise to save this many times its price.
const GUESS_PAYBACK: f64 = 3.0;

/// A method that is cheaper only while the solution changes fast will be left again. It needs this wider margin, and pays
/// this many times the start of the running method, which is what noticing that and changing back costs.
const RELAPSE_MARGIN: f64 = 5.0;
const RELAPSE_FACTOR: f64 = 4.0;

/// Such a method is not started once its steps could grow by no more than this factor.
const NEARNESS_OF_LIMIT: f64 = 5.0;

/// Unless the steps are held down, one stretch earns at most this share of a price. A sudden change of the solution makes a
/// single stretch look dear.
const MAX_CREDIT_SHARE: f64 = 0.4;

/// A method that has saved this share of its price is preferred to a dearer one that has saved all of its own.
const RUNNER_UP_SHARE: f64 = 0.3;

/// One comparison corrects the length of a method's steps by no more than this factor, as the solution may have changed.
const MAX_REACH: f64 = 3.0;

/// After each start of a method that did not pay, it must have saved this factor more.
const CAUTION_FACTOR: f64 = 4.0;

/// A contender, and its account.
struct Entry {
    contender: Contender,
    /// What the run would have saved by it lately.
    savings: f64,
    /// What it promised at the last review.
    prospect: Prospect,
    /// The multiple of the price of a change that it must have saved.
    caution: f64,
    has_failed: bool,
}

/// What the steps of a method said of the solution.
#[derive(Clone, Copy)]
struct Reading {
    /// The index of the method.
    index: usize,
    /// The time scale for which accuracy would ask for those steps. If they were held down, it is only a lower bound.
    time_scale: f64,
    is_held: bool,
}

/// What a change to another method promises.
#[derive(Clone, Copy, Default)]
struct Prospect {
    /// The saving in a unit of time, less the margin.
    gain: f64,
    /// The cost of a unit of time.
    rate: f64,
    price: f64,
    is_guess: bool,
}

/// The methods that suit a run, of which one is running.
pub(super) struct Contest {
    entries: SmallVec<[Entry; CANDIDATES.len()]>,
    running: usize,
    last_reading: Option<Reading>,
}

impl Contest {
    /// The sturdiest method must be among the `candidates`.
    pub fn new(model: &Model, candidates: impl Iterator<Item = &'static Candidate>) -> Self {
        let entry = |candidate| Entry {
            contender: model.contender(candidate),
            savings: 0.0,
            prospect: Prospect::default(),
            caution: 1.0,
            has_failed: false,
        };
        Self { entries: candidates.map(entry).collect(), running: 0, last_reading: None }
    }

    pub fn candidate(&self, index: usize) -> &'static Candidate {
        self.entries[index].contender.candidate
    }

    pub fn running(&self) -> &'static Candidate {
        self.candidate(self.running)
    }

    /// Whether stability held down the steps of the last stretch.
    pub fn is_held(&self) -> bool {
        self.last_reading.is_some_and(|reading| reading.is_held)
    }

    /// The index of the cheapest method that a filter `allows`, and its cost for the time `remaining`.
    pub fn cheapest(
        &self,
        model: &Model,
        time_scale: f64,
        remaining: f64,
        allows: impl Fn(&Candidate) -> bool,
    ) -> (usize, f64) {
        // The sturdiest method serves where no cost is a number.
        let sturdiest = self.entries.iter().position(|entry| entry.contender.candidate.is_sturdiest());
        let mut best = (sturdiest.unwrap_or_default(), f64::INFINITY);
        for (index, Entry { contender, has_failed, .. }) in self.entries.iter().enumerate() {
            if *has_failed || !allows(contender.candidate) {
                continue;
            }
            let step = model.step(contender, time_scale, remaining);
            let cost =
                model.entry_cost(contender.candidate, step) + remaining * model.cost_rate(contender, step);
            if cost < best.1 {
                best = (index, cost);
            }
        }
        best
    }

    /// Makes the method of this `index` the running one.
    pub fn start(&mut self, index: usize) {
        self.running = index;
        self.clear_savings();
    }

    pub fn clear_savings(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.savings = 0.0);
    }

    /// Makes it harder for the running method to be started again.
    pub fn distrust_running(&mut self) {
        self.entries[self.running].caution *= CAUTION_FACTOR;
    }

    /// Keeps the running method from being started again.
    pub fn exclude_running(&mut self) {
        self.entries[self.running].has_failed = true;
        self.last_reading = None;
    }

    /// Corrects what is known of the running method by its last `stretch`.
    pub fn learn(&mut self, model: &Model, stretch: &Stretch) {
        let h = stretch.mean_step();
        let running = &mut self.entries[self.running].contender;
        let candidate = running.candidate;
        // An explicit step always takes the same work. Any more goes to the driver's searches, which every method needs.
        if candidate.kind != Kind::Explicit {
            let factor = stretch.cost / stretch.attempts / model.step_cost(candidate, h);
            // The geometric mean with the last factor evens out Jacobians and factors, which come in bursts.
            running.cost_factor = (running.cost_factor * factor).sqrt();
        }
        let is_at_limit = model.is_at_limit(candidate, h);
        // Eigenvalues that are not dominant can lie outside the thin region of a stabilised method, and show only so.
        let is_unstable = stretch.is_troubled() && candidate.kind == Kind::Stabilised;
        if is_at_limit || is_unstable {
            running.stability_factor = h / model.nominal_stable_step(candidate);
        }

        let is_held = is_at_limit || is_unstable || model.damps_poorly(candidate, h);
        let rough_time_scale = h / model.relative_step(running, stretch.change_time);
        let time_scale = h / model.relative_step(running, rough_time_scale);
        let reading = Reading { index: self.running, time_scale, is_held };
        if let Some(last) = self.last_reading.replace(reading)
            && last.index != reading.index
            && !is_held
        {
            // Both methods have met the same solution, so the steps of the last one tell how far it reaches.
            let ratio = last.time_scale / time_scale;
            let reach = &mut self.entries[last.index].contender.reach;
            *reach *= if last.is_held { ratio.max(1.0) } else { ratio };
            *reach = reach.clamp(1.0 / MAX_REACH, MAX_REACH);
        }
    }

    /// Credits each other method with what it would have saved in the `stretch`, and returns any that should take over.
    pub fn credit(&mut self, model: &Model, stretch: &Stretch) -> Option<usize> {
        let max_share = if self.is_held() { f64::INFINITY } else { MAX_CREDIT_SHARE };
        self.settle(model, stretch, |entry, prospect| {
            entry.savings + (prospect.gain * stretch.duration).min(max_share * prospect.price)
        })
    }

    /// Lowers the savings that a better `model` shows to be too high, and returns any method that should still take over.
    pub fn revise(&mut self, model: &Model, stretch: &Stretch) -> Option<usize> {
        self.settle(model, stretch, |entry, prospect| {
            let last_gain = entry.prospect.gain;
            if prospect.gain < last_gain { entry.savings * prospect.gain / last_gain } else { entry.savings }
        })
    }

    /// Gives each other method its new `savings`, from its entry and its new prospect. If one has saved the price of a
    /// change, it returns the cheapest of those that are about as far.
    fn settle(
        &mut self,
        model: &Model,
        stretch: &Stretch,
        savings: impl Fn(&Entry, &Prospect) -> f64,
    ) -> Option<usize> {
        let reading = self.last_reading?;
        let mut has_winner = false;
        let mut best = None;
        let mut best_rate = f64::INFINITY;
        for index in 0..self.entries.len() {
            if index == self.running || self.entries[index].has_failed {
                continue;
            }
            let prospect = self.prospect(model, stretch, reading, index);
            let entry = &mut self.entries[index];
            entry.savings = savings(entry, &prospect).max(0.0);
            entry.prospect = prospect;
            let Prospect { gain, rate, price, is_guess } = prospect;
            let payback = if is_guess { GUESS_PAYBACK } else { 1.0 };
            if gain * stretch.remaining <= payback * price {
                continue;
            }
            has_winner |= entry.savings > entry.caution * price;
            if entry.savings > RUNNER_UP_SHARE * price && rate < best_rate {
                best = Some(index);
                best_rate = rate;
            }
        }
        best.filter(|_| has_winner)
    }

    /// What a change to the method of this `index` promises, after a `stretch` with this `reading`.
    fn prospect(&self, model: &Model, stretch: &Stretch, reading: Reading, index: usize) -> Prospect {
        let running = &self.entries[self.running].contender;
        let other = &self.entries[index].contender;
        let mut running_rate = model.cost_rate(running, stretch.mean_step());
        let mut least_time_scale = 0.0;
        if reading.is_held {
            // Other rejections come from the solution, and would meet any method. Or else Newton's iteration has failed,
            // and the short steps that it forces repay their cost in accuracy.
            running_rate *= stretch.attempts / stretch.steps;
            least_time_scale = if model.stiffness.whole.is_oscillatory() {
                stretch.change_time
            } else {
                HOPED_SMOOTHNESS * stretch.entrywise_change_time
            };
        } else if other.candidate.is_sturdiest() && running.candidate.kind != Kind::Explicit {
            least_time_scale = LEAST_SMOOTHNESS * stretch.entrywise_change_time;
        }
        let time_scale = reading.time_scale.max(least_time_scale);
        let step = model.step(other, time_scale, stretch.remaining);
        let rate = model.cost_rate(other, step);
        let is_guess = time_scale > reading.time_scale;
        let gain = running_rate - MARGIN * rate;
        if gain <= 0.0 {
            return Prospect { gain, rate, price: f64::INFINITY, is_guess };
        }

        let price = model.entry_cost(other.candidate, step) + model.forecast_cost(other.candidate);
        let rate_when_calm = |contender: &Contender| {
            let calm_time_scale = time_scale.max(stretch.remaining / TIME_SCALES_PER_SPAN);
            model.cost_rate(contender, model.step(contender, calm_time_scale, stretch.remaining))
        };
        if rate_when_calm(other) <= rate_when_calm(running) {
            return Prospect { gain, rate, price, is_guess };
        }
        // Steps near their limit show that the fast change is all but over.
        if NEARNESS_OF_LIMIT * step > model.nominal_stable_step(other.candidate) {
            return Prospect { gain: -rate, rate, price, is_guess };
        }
        let return_price = RELAPSE_FACTOR * model.entry_cost(running.candidate, stretch.mean_step());
        Prospect { gain: running_rate - RELAPSE_MARGIN * rate, rate, price: price + return_price, is_guess }
    }
}
