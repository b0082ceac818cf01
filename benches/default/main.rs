//! Times the default method at equal error: against SUNDIALS on the test set, and else against the best named method.
//!
//! Usage: `cargo bench --bench default -- [WORD…]`. A word is a group or a problem. Without any, all groups run.

mod cliffs;
mod held_out;
mod precision;
mod published;
mod stencils;
mod task;
mod tuning;

use precision::{TARGETS, Times};
use task::Task;

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let groups = [
        ("test-set", published::test_set()),
        ("gallery", published::gallery()),
        ("cliffs", cliffs::tasks()),
        ("tuning", tuning::tasks()),
        ("held-out", held_out::tasks()),
    ];
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    one_thread.install(|| {
        for (group, mut tasks) in groups {
            tasks.retain(|task| words.is_empty() || is_named(group) || is_named(task.name));
            if !tasks.is_empty() {
                print_table(group, &tasks);
            }
        }
        if words.is_empty() || is_named("refinement") {
            cliffs::print_refinement();
        }
    });
}

fn print_table(group: &str, tasks: &[Task]) {
    println!(
        "\n| {group} | Error | The default ran | ms | Rival | ms | Times as fast |\n|---|---|---|---|---|---|---|"
    );
    let mut leads = [const { Vec::new() }; TARGETS.len()];
    for task in tasks {
        let Times { default, rival } = precision::compare(task);
        for (k, target) in TARGETS.iter().enumerate() {
            let lead = rival[k].seconds / default[k].seconds;
            // A rival that fails has no time to take into the mean.
            if rival[k].seconds.is_finite() {
                leads[k].push(lead);
            }
            println!("| `{}` | {target:.0e} | {} | {} | {lead:.2} |", task.name, default[k], rival[k]);
        }
    }
    for (target, leads) in TARGETS.iter().zip(leads) {
        let mean = (leads.iter().map(|lead| lead.ln()).sum::<f64>() / leads.len() as f64).exp();
        let least = leads.iter().copied().fold(f64::INFINITY, f64::min);
        println!("| all | {target:.0e} | | | | | mean {mean:.2}, least {least:.2} |");
    }
}
