//! `phistep solve`: one run of a problem of the gallery.

use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use clap::{Args, value_parser};
use gallery::{AnyCase, Case, Entry, Layout};
use integrators::{Backend, Error, Failure, Phase, Scalar, Solution, Solver, Step};
use linops::distributed::Ranks;
use serde_json::json;

use crate::error::{Usage, classify};
use crate::exit::usage;
use crate::files::{self, Target};
use crate::method::MethodChoice;
use crate::processes::{Processes, Traffic};
use crate::progress::Progress;
use crate::report::Report;
use crate::resume::Checkpoint;
use crate::signals::Interrupt;
use crate::timing::{Cores, Timed, Timing};
use crate::{memory, plot};

/// The intervals of time in a picture against time. That is about one for each pixel of its height.
const FRAMES: u32 = 400;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// A problem from `phistep list`
    problem: String,
    /// A method from `phistep list`, or a tableau in a .json file [default: auto, chosen by the solver]
    #[arg(long, value_name = "NAME|FILE")]
    method: Option<String>,
    /// Relative tolerance [default: 1e-6]
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    rtol: Option<f64>,
    /// Absolute tolerance [default: rtol / 1000]
    #[arg(long, value_name = "A", allow_hyphen_values = true)]
    atol: Option<f64>,
    /// Take N equal steps, not adaptive ones
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Give up after N steps [default: 1000000 if they are adaptive]
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// End time [default: the problem's]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    end: Option<f64>,
    /// The initial state, in a .npy file [default: the problem's]
    #[arg(long, value_name = "FILE", allow_hyphen_values = true)]
    start: Option<PathBuf>,
    /// The time of the initial state
    #[arg(long, value_name = "T", default_value_t = 0.0, allow_hyphen_values = true)]
    from: f64,
    /// Points along each axis [default: the problem's]
    #[arg(long, value_name = "N")]
    grid: Option<usize>,
    /// The back end for phi functions
    #[arg(long, value_name = "B", default_value_t)]
    backend: Backend,
    /// The linear solver of implicit methods
    #[arg(long, value_name = "S", default_value_t)]
    linear_solver: linops::solvers::LinearMethod,
    /// Write the end state to a .npy or .csv file
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the solution in a .png or .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    timing: Timing,
}

/// Runs the command, on all `processes` together.
pub fn run(arguments: &Arguments, processes: &Processes) -> anyhow::Result<Report> {
    let entry = gallery::find(&arguments.problem).map_err(usage)?;
    let job = Job { arguments, processes, entry };
    match job.build()? {
        AnyCase::Real(case) => {
            job.solve(case, |case| if let AnyCase::Real(case) = case { Some(case) } else { None })
        }
        AnyCase::Complex(case) => {
            job.solve(case, |case| if let AnyCase::Complex(case) = case { Some(case) } else { None })
        }
    }
}

/// What the steps of the command share, whatever the type of the states.
struct Job<'j> {
    arguments: &'j Arguments,
    processes: &'j Processes,
    entry: &'j Entry,
}

/// The files that a solve writes.
struct Targets {
    /// The file for the end state. Only the root process has it.
    state: Option<Target>,
    picture: Option<Target>,
}

/// What all repeats of a solve share.
struct Run<'r, T> {
    method: &'r MethodChoice,
    start: &'r [T],
    span: Range<f64>,
    /// Whether states are kept for a picture of the whole run.
    draws_history: bool,
    layout: &'r Layout,
}

/// A solve that reached its end.
struct Finished<T> {
    solution: Solution<T>,
    /// The least time of the repeats.
    seconds: f64,
    /// The communication of the last repeat, if there are several processes.
    traffic: Option<Traffic>,
}

/// A solve that ended early.
struct Unfinished<T> {
    cause: anyhow::Error,
    /// The solution as far as it came, if the run can go on from there.
    partial: Option<Box<Solution<T>>>,
}

impl Job<'_> {
    fn build(&self) -> anyhow::Result<AnyCase> {
        let case = match self.processes.ranks() {
            Some(ranks) => self.entry.build_distributed(self.arguments.grid, ranks),
            None => self.entry.build(self.arguments.grid),
        };
        case.map_err(Usage::wrap)
    }

    /// Solves the `case`. `select` takes a case with the same scalar out of one that is built again.
    fn solve<T: Scalar>(
        &self,
        mut case: Case<T>,
        select: fn(AnyCase) -> Option<Case<T>>,
    ) -> anyhow::Result<Report> {
        let targets = self.check_targets()?;
        let given_start = self.read_start(&case.layout)?;
        let span = self.arguments.from..self.arguments.end.unwrap_or(self.entry.end());
        let method = match &self.arguments.method {
            Some(argument) => MethodChoice::parse(argument)?,
            None => MethodChoice::Auto,
        };

        let draws_history = targets.picture.is_some() && case.layout.axes.len() <= 1;
        // A frame is held as a state, and again as the numbers that are drawn.
        let kept_states = if draws_history { 2 * FRAMES as usize } else { 0 };
        self.processes.agree(memory::check_solve(&case, &method, kept_states))?;
        let layout = case.layout.clone();
        let start = given_start.unwrap_or_else(|| std::mem::take(&mut case.start));

        // A problem keeps what a solve has found out about its operators, so each repeat gets a new one.
        let mut first = Some(case);
        let next_case = || match first.take() {
            Some(case) => Ok(case),
            None => select(self.build()?).context("the problem has changed its kind of state"),
        };
        let run = Run { method: &method, start: &start, span, draws_history, layout: &layout };
        let finished = self.integrate(next_case, &run)?;
        let solution = &finished.solution;
        if self.arguments.output.is_some() {
            files::write_state(self.processes, targets.state.as_ref(), &layout, solution.state())
                .map_err(|cause| self.save_checkpoint(cause, &layout, solution))?;
        }
        if let Some(picture) = &targets.picture {
            plot::solution(picture, self.entry.name(), &layout, solution)?;
        }
        Ok(self.report(&layout, &finished, &targets))
    }

    /// Checks the output files, before any time is spent on the solve.
    fn check_targets(&self) -> anyhow::Result<Targets> {
        let is_distributed = self.processes.ranks().is_some();
        if is_distributed && self.arguments.plot.is_some() {
            return Err(usage(
                "--plot needs the whole state in one process; write a .npy file, and draw it with --start",
            ));
        }
        let formats: &[_] = if is_distributed { &["npy"] } else { &["npy", "csv"] };
        Ok(Targets {
            state: Target::on_root(self.processes, self.arguments.output.as_deref(), formats)?,
            picture: Target::optional(self.arguments.plot.as_deref(), plot::FORMATS)?,
        })
    }

    /// This process's part of the initial state, if a file gives one.
    fn read_start<T: Scalar>(&self, layout: &Layout) -> anyhow::Result<Option<Vec<T>>> {
        let start = self.arguments.start.as_deref().map(|path| files::read_state(path, layout));
        self.processes.agree(start.transpose())
    }

    /// The `solver` with the settings that were given.
    fn configure<'a, T: Scalar>(&self, mut solver: Solver<'a, T>) -> Solver<'a, T> {
        let arguments = self.arguments;
        solver = solver.backend(arguments.backend).linear_solver(arguments.linear_solver);
        if let Some(rtol) = arguments.rtol {
            solver = solver.rtol(rtol);
        }
        if let Some(atol) = arguments.atol {
            solver = solver.atol(atol);
        }
        if let Some(steps) = arguments.steps {
            solver = solver.steps(steps);
        }
        if let Some(limit) = arguments.max_steps {
            solver = solver.max_steps(limit);
        }
        solver
    }

    /// Solves one case after another as often as was asked, with a progress bar. A run that ends early has its state saved.
    fn integrate<T: Scalar>(
        &self,
        mut next_case: impl FnMut() -> anyhow::Result<Case<T>>,
        run: &Run<'_, T>,
    ) -> anyhow::Result<Finished<T>> {
        let Run { start, ref span, layout, .. } = *run;
        let progress = Progress::new(span.clone());
        let interrupt = Interrupt::listen()?;
        let observer = |step: &mut Step<'_, '_, T>| {
            progress.show(step.time());
            interrupt.note_step();
            if interrupt.is_requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };

        let timing = &self.arguments.timing;
        timing.start_threads(if self.processes.ranks().is_some() {
            Cores::Shared
        } else {
            Cores::Exclusive
        })?;
        let mut traffic = None;
        let Timed { outcome, seconds } = timing.measure(
            || (next_case(), self.processes.traffic()),
            |(case, traffic_before)| {
                let case = case
                    .as_ref()
                    .map_err(|error| Unfinished { cause: anyhow!("{error:#}"), partial: None })?;
                let mut solver = self.configure(run.method.solver(case));
                if run.draws_history {
                    solver = solver.output_times(frame_times(span));
                }
                let outcome = solver.solve_with(start, span.clone(), observer);
                traffic =
                    self.processes.traffic().zip(*traffic_before).map(|(now, before)| now.since(before));
                check_finished(outcome)
            },
        );
        // The bar must be gone before anything is printed, and saving a large state must not count as a stuck step.
        drop(progress);
        drop(interrupt);

        match outcome {
            Ok(solution) => Ok(Finished { solution, seconds, traffic }),
            Err(Unfinished { cause, partial: Some(partial) }) => {
                Err(self.save_checkpoint(cause, layout, &partial))
            }
            Err(Unfinished { cause, partial: None }) => Err(cause),
        }
    }

    /// Saves the last state of the `solution`, and returns the `cause` of the early end with advice on how to go on.
    fn save_checkpoint<T: Scalar>(
        &self,
        cause: anyhow::Error,
        layout: &Layout,
        solution: &Solution<T>,
    ) -> anyhow::Error {
        let checkpoint = Checkpoint {
            processes: self.processes,
            layout,
            state: solution.state(),
            time: solution.time(),
            steps_left: self.arguments.steps.map(|steps| steps.saturating_sub(solution.statistics().steps)),
        };
        let output = self.arguments.output.as_deref().unwrap_or(Path::new(self.entry.name()));
        checkpoint.save_after(cause, output)
    }

    fn report<T: Scalar>(&self, layout: &Layout, finished: &Finished<T>, targets: &Targets) -> Report {
        let Finished { solution, seconds, traffic } = finished;
        let statistics = solution.statistics();
        let mut report = Report::from_object(json!({
            "problem": self.entry.name(),
            "shape": layout.shape(),
            "method": solution.method().name(),
            "backend": solution.backend().map(|backend| backend.to_string()),
            "linear_solver": solution.linear_solver().map(|solver| solver.to_string()),
            "end": solution.time(),
            "steps": statistics.steps,
            "rejected": statistics.rejected,
            "evaluations": statistics.evaluations,
            "jacobians": statistics.jacobians,
            "setups": statistics.setups,
            "products": statistics.products,
            "stiff": solution.is_stiff().then_some(true),
            "processes": self.processes.ranks().map(Ranks::size),
            "reductions": traffic.map(|traffic| traffic.reductions),
            "bytes_sent": traffic.map(|traffic| traffic.bytes_sent),
            "seconds": seconds,
            "output": targets.state.as_ref().map(Target::to_string),
            "plot": targets.picture.as_ref().map(Target::to_string),
        }));
        let phases = solution.phases();
        report.json["phases"] = phases.iter().map(phase_as_json).collect();
        if phases.len() > 1 {
            report.text += "phases\n";
            report.text.extend(phases.iter().map(|phase| format!("  {phase}\n")));
        }
        report
    }
}

fn phase_as_json(phase: &Phase) -> serde_json::Value {
    json!({
        "method": phase.method().name(),
        "from": phase.times().start,
        "to": phase.times().end,
        "steps": phase.steps(),
        "reason": phase.reason().to_string(),
    })
}

/// The solution in `outcome` if it reached its end, and else why it did not.
fn check_finished<T>(outcome: Result<Solution<T>, Failure<T>>) -> Result<Solution<T>, Unfinished<T>> {
    let (error, partial) = match outcome {
        Ok(solution) if solution.is_finished() => return Ok(solution),
        Ok(solution) => {
            return Err(Unfinished { cause: anyhow!("interrupted"), partial: Some(Box::new(solution)) });
        }
        Err(failure) => failure.into_parts(),
    };
    // A wrong setting would stop the same command again, so no way to go on is offered.
    let partial = if matches!(error, Error::Setting(_)) { None } else { partial.map(Box::new) };
    Err(Unfinished { cause: classify(error), partial })
}

/// Evenly spaced times, from the very start of the `span` to its very end.
fn frame_times(span: &Range<f64>) -> impl Iterator<Item = f64> {
    let time = |frame: u32| span.start + (span.end - span.start) * (f64::from(frame) / f64::from(FRAMES));
    (0..FRAMES).map(time).chain([span.end])
}
