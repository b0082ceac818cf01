//! The manual's table of methods, against the catalogue.

use integrators::Method;

#[test]
fn the_table_lists_every_method_with_its_orders() {
    let row = |method: &Method| {
        let estimate = match method.embedded_order() {
            _ if method.has_variable_order() => "step and order".into(),
            Some(order) => format!("order {order}"),
            None => "doubling".into(),
        };
        let constraints = if method.takes_singular_mass() { "yes" } else { "no" };
        format!(
            "| `{}` | {} | {} | {} | {estimate} | {constraints} |",
            method.name(),
            method.family(),
            method.order(),
            method.stiff_order()
        )
    };
    let mut expected: Vec<String> = Method::all().iter().map(row).collect();
    let (_, table) = include_str!("../../docs/methods.md").split_once("## The table").unwrap();
    let mut found: Vec<&str> = table.lines().filter(|line| line.starts_with("| `")).collect();
    expected.sort();
    found.sort();
    assert!(found == expected, "the rows should be\n{}", expected.join("\n"));
}
