//! The `phistep` program: a thin shell over the libraries.

mod exit;
mod files;
mod list;
mod plot;
mod progress;
mod report;
mod solve;
mod timing;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Integrates stiff ODEs and time-dependent PDEs.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// List the problems, methods and back ends
    List,
    /// Solve a named problem
    Solve(solve::Arguments),
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let report = match &arguments.command {
        Command::List => Ok(list::run()),
        Command::Solve(solve) => solve::run(solve),
    };
    exit::status(report.and_then(|report| report.print(arguments.json)))
}
