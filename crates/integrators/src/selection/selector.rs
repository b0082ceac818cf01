//! The choice of the first method, and the reviews that change it.

use linops::Scalar;

use super::candidates::{CANDIDATES, Candidate, Kind};
use super::contest::{Contest, TIME_SCALES_PER_SPAN};
use super::model::Model;
use super::spectrum::Point;
use super::stretch::{Mark, Progress, Stretch};
use super::survey::Survey;
use crate::settings::Settings;
use crate::solution::Reason;
use crate::system::{Interval, System};

/// Oscillations do not die out, so their time scale is at most this many times that in which the initial state changes.
const MAX_OSCILLATING_SMOOTHNESS: f64 = 2.0;

/// The first method waits for a forecast of the linear algebra only if the run is to cost this many times as much.
const WORK_PER_FORECAST: f64 = 5.0;

/// A run that costs less than this starts with the method that takes its declared L exactly, since no other could save much.
const NEGLIGIBLE_COST: f64 = 1e5;

/// The least number of steps between two reviews. Fewer would show the swings of the controller.
const MIN_STEPS_PER_REVIEW: f64 = 4.0;

/// A review costs about this much, and this many passes over a vector.
const REVIEW_OVERHEAD: f64 = 150.0;
const REVIEW_PASSES: f64 = 6.0;

/// Between two reviews, or two surveys of the spectrum, the run does at least this many times their work.
const WORK_PER_REVIEW: f64 = 30.0;
const WORK_PER_SURVEY: f64 = 60.0;

/// The spectrum is surveyed early if the steps have shrunk by this factor, after this many times the survey's work.
const SURPRISING_STEP_RATIO: f64 = 2.0;
const WORK_PER_EARLY_SURVEY: f64 = 10.0;

/// Steps that have grown by this factor since the last review are leaving a transient, and say nothing of what follows.
const TRANSIENT_GROWTH: f64 = 1.5;

/// A method that is left before it has done this many times the work of its start was a mistake.
const MIN_PAYBACK: f64 = 4.0;

/// Probes of suspicious steps may cost this much, and beyond that this share of the run.
const FREE_PROBING_COST: f64 = 2e4;
const PROBING_SHARE: f64 = 0.02;

/// An unknown of up to this many absolute tolerances can change its sign within the error that a step is allowed.
const UNRESOLVED_TOLERANCES: f64 = 100.0;

/// A method to start, and why.
pub(crate) struct Change {
    pub name: &'static str,
    pub reason: Reason,
    pub spectral_radius: Option<f64>,
}

/// Chooses the methods of one adaptive run.
pub(crate) struct Selector<'a, T> {
    model: Model,
    survey: Survey<'a, T>,
    contest: Contest,
    /// The cost of the running method since its first review, which ends its start. It is None until then.
    phase_cost: Option<f64>,
    last_review: Mark,
    /// The mean size of the steps before the last review.
    last_mean_step: f64,
    /// The number of steps after which the next review is due.
    next_review: u64,
    /// The cost and the greatest mean step since the last survey of the spectrum.
    cost_since_survey: f64,
    step_since_survey: f64,
    /// What probes of suspicious steps may still cost.
    probing_budget: f64,
}

impl<'a, T: Scalar> Selector<'a, T> {
    /// Chooses the method for the start of a run of this signed `length`. The system's working vectors must be values.
    pub(super) fn start(
        system: &mut System<'a, T>,
        settings: &Settings,
        at: Point<'_, T>,
        length: f64,
    ) -> (Self, Change) {
        let model = Model::new(system, settings);
        // An IMEX method would drop a forcing that the parts of a split problem leave out.
        let are_parts_complete = system.check_split(at.t, length, at.u).is_ok();
        let candidates = CANDIDATES.iter().filter(|candidate| {
            candidate.suits(system) && (are_parts_complete || candidate.kind != Kind::Imex)
        });
        let mut selector = Self {
            survey: Survey::new(system, candidates.clone()),
            contest: Contest::new(&model, candidates),
            model,
            phase_cost: None,
            last_review: Mark::default(),
            last_mean_step: 0.0,
            next_review: 0,
            cost_since_survey: 0.0,
            step_since_survey: 0.0,
            probing_budget: FREE_PROBING_COST,
        };
        let index = selector.first_choice(system, at, length);
        selector.model.end_first_choice();
        let change = selector.begin_phase(index, Mark::default(), Reason::Estimate);
        (selector, change)
    }

    /// The index of the method that should be cheapest for the whole run.
    fn first_choice(&mut self, system: &mut System<'a, T>, at: Point<'_, T>, length: f64) -> usize {
        let Self { model, survey, contest, .. } = self;
        let duration = length.abs();
        let mut time_scale = duration / TIME_SCALES_PER_SPAN;
        let findings = survey.at_start(system, at, model.typical_step(time_scale).copysign(length));
        if let Some((stiffness, change_time)) = findings {
            model.start_with(stiffness, change_time);
            if stiffness.whole.is_oscillatory() {
                time_scale = time_scale.min(MAX_OSCILLATING_SMOOTHNESS * change_time);
            }
        }

        let is_safe = |candidate: &Candidate| findings.is_some() || candidate.kind == Kind::Implicit;
        let is_exponential =
            |candidate: &Candidate| is_safe(candidate) && candidate.kind == Kind::Exponential;
        let (index, cost) = contest.cheapest(model, time_scale, duration, is_exponential);
        if cost < NEGLIGIBLE_COST {
            return index;
        }

        let (index, _) = contest.cheapest(model, time_scale, duration, is_safe);
        let forecast_cost = model.forecast_cost(contest.candidate(index));
        if forecast_cost == 0.0 {
            return index;
        }
        let needs_none = |candidate: &Candidate| is_safe(candidate) && model.forecast_cost(candidate) == 0.0;
        let (index, cost) = contest.cheapest(model, time_scale, duration, needs_none);
        if cost < WORK_PER_FORECAST * forecast_cost {
            return index;
        }
        model.take_forecast(system, at);
        contest.cheapest(model, time_scale, duration, is_safe).0
    }

    /// Whether a review is due after this number of `steps`.
    #[inline]
    pub fn is_review_due(&self, steps: u64) -> bool {
        steps >= self.next_review
    }

    /// Whether another method may succeed where the running one fails.
    pub fn has_sturdier_method(&self) -> bool {
        !self.contest.running().is_sturdiest()
    }

    /// Whether the running method takes some of f explicitly.
    fn has_explicit_part(&self) -> bool {
        self.contest.running().kind != Kind::Implicit
    }

    /// Whether a `step` that the error estimate has passed ends on a runaway, at `result`.
    ///
    /// An explicit step can be unstable unnoticed in an unknown that lies below its absolute tolerance. That does no harm,
    /// unless it turns a concentration negative and its decay into growth. An implicit step would have kept it in place.
    pub fn is_runaway(&mut self, system: &mut System<'a, T>, step: Interval<'_, T>, result: &[T]) -> bool {
        if T::COMPLEX || system.transform.is_some() || !self.has_explicit_part() {
            return false;
        }
        let cost = self.survey.cost(&self.model.prices);
        let unresolved = UNRESOLVED_TOLERANCES * system.max_atol;
        let has_turned_negative =
            |(before, after): (&T, &T)| after.re() < 0.0 && (0.0..=unresolved).contains(&before.re());
        if cost > self.probing_budget || !system.space.any(step.u.iter().zip(result).any(has_turned_negative))
        {
            return false;
        }
        // A state with an entry that is clearly negative does not consist of concentrations.
        if system.space.any(step.u.iter().any(|entry| entry.re() < -unresolved)) {
            return false;
        }
        self.probing_budget -= cost;
        let end = Point { t: system.stage_time(step.t, 1.0, step.h), u: result };
        let mut growth_at = |at| step.h * self.survey.real_rate(system, at);
        growth_at(end) > 0.0 && growth_at(Point { t: step.t, u: step.u }) <= 0.0
    }

    /// Gives the running method up for good, and chooses a sturdier one for the unsigned time `remaining`.
    pub fn after_failure(&mut self, mark: Mark, remaining: f64) -> Change {
        let has_implicit_failed = !self.has_explicit_part();
        self.contest.exclude_running();
        let is_sturdier = |candidate: &Candidate| {
            if has_implicit_failed { candidate.is_sturdiest() } else { candidate.kind == Kind::Implicit }
        };
        let (index, _) =
            self.contest.cheapest(&self.model, remaining / TIME_SCALES_PER_SPAN, remaining, is_sturdier);
        self.begin_phase(index, mark, Reason::Failure)
    }

    /// Compares the running method with the others, and returns one that should take over.
    pub fn review(&mut self, system: &mut System<'a, T>, mut progress: Progress<'_, T>) -> Option<Change> {
        let running = self.contest.running();
        let stretch = Stretch::new(system, &self.model, running, &self.last_review, &mut progress);
        let is_growing = stretch.mean_step() > TRANSIENT_GROWTH * self.last_mean_step;
        self.schedule_review(progress.mark, &stretch);
        let Some(phase_cost) = self.phase_cost.map(|cost| cost + stretch.cost) else {
            // The first steps of a method say little of its later ones.
            self.phase_cost = Some(0.0);
            return None;
        };
        self.phase_cost = Some(phase_cost);

        if self.is_survey_due(&stretch) {
            self.take_survey(system, &mut progress, &stretch);
        }
        self.contest.learn(&self.model, &stretch);
        if is_growing && !self.contest.is_held() {
            self.contest.clear_savings();
            return None;
        }
        let challenger = self.contest.credit(&self.model, &stretch)?;
        let index = self.confirm(system, &mut progress, &stretch, challenger)?;

        if phase_cost < MIN_PAYBACK * self.model.entry_cost(running, stretch.mean_step()) {
            self.contest.distrust_running();
        }
        let reason =
            if self.contest.is_held() && self.has_explicit_part() { Reason::Stability } else { Reason::Cost };
        Some(self.begin_phase(index, self.last_review, reason))
    }

    /// Checks a `challenger` against the present spectrum and the true costs of the linear algebra. Returns the index of the
    /// method that should take over then.
    fn confirm(
        &mut self,
        system: &mut System<'a, T>,
        progress: &mut Progress<'_, T>,
        stretch: &Stretch,
        mut challenger: usize,
    ) -> Option<usize> {
        if self.survey.is_needed() && self.cost_since_survey > 0.0 {
            self.take_survey(system, progress, stretch);
            self.contest.learn(&self.model, stretch);
            challenger = self.contest.revise(&self.model, stretch)?;
        }
        if self.model.forecast_cost(self.contest.candidate(challenger)) > 0.0 {
            self.on_values(system, progress, |selector, system, at| selector.model.take_forecast(system, at));
            challenger = self.contest.revise(&self.model, stretch)?;
        }
        Some(challenger)
    }

    fn begin_phase(&mut self, index: usize, mark: Mark, reason: Reason) -> Change {
        self.contest.start(index);
        let candidate = self.contest.running();
        self.survey.includes_split = candidate.kind == Kind::Imex;
        self.phase_cost = None;
        self.last_review = mark;
        self.next_review = mark.work.statistics.steps + candidate.starting_steps as u64;
        let spectral_radius = Some(self.model.stiffness.whole.radius).filter(|_| self.survey.has_succeeded());
        Change { name: candidate.name, reason, spectral_radius }
    }

    /// Notes a review at this `mark`, after this `stretch`, and sets the next.
    fn schedule_review(&mut self, mark: Mark, stretch: &Stretch) {
        let review_cost = REVIEW_OVERHEAD + REVIEW_PASSES * self.model.prices.pass;
        let steps = WORK_PER_REVIEW * review_cost * stretch.steps / stretch.cost;
        self.next_review = mark.work.statistics.steps + steps.max(MIN_STEPS_PER_REVIEW) as u64;
        self.last_review = mark;
        self.last_mean_step = stretch.mean_step();
        self.cost_since_survey += stretch.cost;
        self.probing_budget += PROBING_SHARE * stretch.cost;
        self.step_since_survey = self.step_since_survey.max(stretch.mean_step());
    }

    fn is_survey_due(&self, stretch: &Stretch) -> bool {
        let has_shrunk = SURPRISING_STEP_RATIO * stretch.mean_step() < self.step_since_survey;
        let is_surprising = self.has_explicit_part() && (has_shrunk || stretch.is_troubled());
        let patience = if is_surprising { WORK_PER_EARLY_SURVEY } else { WORK_PER_SURVEY };
        self.survey.is_needed() && self.cost_since_survey >= patience * self.survey.cost(&self.model.prices)
    }

    fn take_survey(&mut self, system: &mut System<'a, T>, progress: &mut Progress<'_, T>, stretch: &Stretch) {
        let h = stretch.mean_step().copysign(progress.remaining);
        self.on_values(system, progress, |selector, system, at| {
            // If f fails near the state, the last findings stay.
            if let Some(stiffness) = selector.survey.measure(system, at, h) {
                selector.model.stiffness = stiffness;
            }
        });
        self.cost_since_survey = 0.0;
        self.step_since_survey = stretch.mean_step();
    }

    /// Calls `inspect` with the values of the state, and a system that works on values. Its evaluations are not charged to
    /// the running method.
    fn on_values(
        &mut self,
        system: &mut System<'a, T>,
        progress: &mut Progress<'_, T>,
        inspect: impl FnOnce(&mut Self, &mut System<'a, T>, Point<'_, T>),
    ) {
        let mut u = progress.state;
        if system.transform.is_some() {
            system.to_values(progress.state, progress.values);
            u = progress.values;
        }
        let evaluations_before = system.evaluations;
        system.on_values(|system| inspect(self, system, Point { t: progress.t, u }));
        self.last_review.work.statistics.evaluations += system.evaluations - evaluations_before;
    }
}
