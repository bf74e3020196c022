//! What `--plot` draws.

use crate::helpers::command::{Folder, run};
use crate::helpers::oracle::brute_force;
use crate::helpers::{SAMPLES, assert_holds, read_sample};
use crate::support::{contest_text, generate};

const SAMPLE: &str = SAMPLES[0].0;

fn plot(command: &str, file: &str) -> String {
    let folder = Folder::new();
    let svg = folder.path("plot.svg");
    run(&[command, file, "--plot", &svg]).answer();
    std::fs::read_to_string(&svg).unwrap()
}

/// The value of the attribute `name` in each element that starts with `tag` and holds `mark`.
fn attributes<'a>(svg: &'a str, tag: &str, mark: &str, name: &str) -> Vec<&'a str> {
    let key = format!(" {name}=\"");
    let elements = svg.lines().filter(|line| line.starts_with(tag) && line.contains(mark));
    elements.map(|line| line.split(&key).nth(1).unwrap().split('"').next().unwrap()).collect()
}

fn points(list: &str) -> Vec<[f64; 2]> {
    let point = |text: &str| {
        let (x, y) = text.split_once(',').unwrap();
        [x, y].map(|value| value.parse().unwrap())
    };
    list.split_whitespace().map(point).collect()
}

/// Sample 1 selects plan 3, facing West from (36, 73), and plan 5, facing East from (15, 49).
#[test]
fn the_field_shows_the_selected_plans_and_the_strip_that_both_protect() {
    let svg = plot("solve", SAMPLE);
    let arrows = attributes(&svg, "<polygon", "", "points");
    let [west, east] = &arrows.into_iter().map(points).collect::<Vec<_>>()[..] else {
        panic!("two arrows")
    };
    let [west_x, west_y] = west[0];
    let [east_x, east_y] = east[0];
    assert!(east_x < west_x && west_y < east_y, "plan 3 lies right of plan 5, and above it");
    assert!(west[3][0] < west_x && east_x < east[3][0], "each tip points at the other plan");
    assert_holds(&svg, &["\n3\n</text>", "\n5\n</text>"]);

    // The page comes first, then the three strips, then the legend from coverage 2 down to 1.
    let [_, left, middle, right, twice, once] = attributes(&svg, "<rect", "", "fill")[..] else {
        panic!("six rectangles")
    };
    assert!(once != twice && [left, middle, right] == [once, twice, once]);
    let edges = attributes(&svg, "<rect", "", "x");
    assert_eq!([edges[2], edges[3]].map(|x| x.parse::<f64>().unwrap()), [east_x, west_x]);
}

#[test]
fn the_curve_of_a_sweep_is_to_scale() {
    let path = SAMPLES[3].0;
    let costs = brute_force(&read_sample(path).0);
    let svg = plot("sweep", path);
    let curve = points(attributes(&svg, "<polyline", r#"stroke-width="2""#, "points")[0]);
    assert!(costs.len() >= 3 && curve.len() == costs.len());
    let rise = |index: usize| curve[0][1] - curve[index][1];
    let last = costs.len() - 1;
    let scale = rise(last) / (costs[last] - costs[0]) as f64;
    assert!(rise(last) > 50.0);
    for (index, cost) in costs.iter().enumerate() {
        assert!((rise(index) - scale * (cost - costs[0]) as f64).abs() <= 1.5, "K = {}", index + 1);
    }
}

#[test]
fn plots_stay_small_from_no_plans_to_a_million() {
    let folder = Folder::new();
    let (plans, coverage) = generate("by-area", 1_000_000, 50.0);
    let million = folder.file("million.txt", contest_text(&plans, coverage));
    let none = folder.file("none.txt", "0 1\n");
    for (command, file, caption) in [
        ("solve", SAMPLE, "Coverage 1 costs 99"),
        ("solve", SAMPLES[1].0, "out of reach"),
        ("solve", &none, "out of reach"),
        ("solve", &million, "a sample of"),
        ("sweep", &none, "cannot cover"),
        ("sweep", &million, "marginal cost"),
    ] {
        let picture = plot(command, file);
        assert_holds(&picture, &["<svg", caption, "</svg>"]);
        assert!(picture.len() < 200_000, "{} bytes", picture.len());
    }
}

#[test]
fn a_sweep_with_a_limit_does_not_claim_that_it_is_the_highest_coverage() {
    let folder = Folder::new();
    let svg = folder.path("plot.svg");
    for (limit, caption) in [("2", "stops at coverage 2"), ("9", "highest coverage is 5")] {
        run(&["sweep", "examples/plans.csv", "-k", limit, "--plot", &svg]).answer();
        assert_holds(&std::fs::read_to_string(&svg).unwrap(), &[caption]);
    }
}

#[test]
fn the_labels_of_plans_at_one_point_keep_apart() {
    let folder = Folder::new();
    let svg = folder.path("plot.svg");
    let rows = (10..30).map(|id| format!("P{id},{},0,0,1\n", 1 + id % 2));
    let plans =
        folder.file("plans.csv", "id,direction,x,y,cost\n".to_owned() + &rows.collect::<String>());
    run(&["solve", &plans, "-k10", "--plot", &svg]).answer();
    let svg = std::fs::read_to_string(&svg).unwrap().replace(">\nP", " label>");
    let [xs, ys] = ["x", "y"].map(|name| attributes(&svg, "<text", " label>", name));
    let corners: Vec<[i32; 2]> =
        xs.iter().zip(ys).map(|(x, y)| [x.parse().unwrap(), y.parse().unwrap()]).collect();
    assert_eq!(corners.len(), 20);
    for (index, a) in corners.iter().enumerate() {
        assert!(
            corners[..index].iter().all(|b| (a[0] - b[0]).abs() >= 24 || (a[1] - b[1]).abs() >= 12)
        );
    }
}

#[test]
fn a_plot_replaces_no_file_but_an_svg() {
    let folder = Folder::new();
    let table = "direction,x,y,cost\nw,5,0,3\ne,5,0,4\n";
    let plans = folder.file("plans.csv", table);
    for command in ["solve", "sweep"] {
        let draw = |path: &str| run(&[command, &plans, "-k3", "--plot", path]);
        for (name, text) in [("plans.csv", table), ("a.svg", table), ("b", "<html><svg></svg>")] {
            let path = folder.file(name, text);
            draw(&path).fails(2, &[name, "no SVG"]);
            assert_eq!(std::fs::read_to_string(path).unwrap(), text);
        }
        for text in ["", "<svg/>", "<?xml version=\"1.0\"?>\n<!-- old -->\n<svg/>"] {
            let path = folder.file("plot.svg", text);
            // The second time, it replaces its own picture.
            for _ in 0..2 {
                draw(&path).answer();
                assert_holds(&std::fs::read_to_string(&path).unwrap(), &["</svg>"]);
            }
        }
    }
}

#[test]
fn labels_that_repeat_do_not_change_the_answer_for_trusted_ids() {
    let folder = Folder::new();
    for id in ["7", "A"] {
        let rows = format!("{id},w,5,0,3\n{id},w,5,0,4\n");
        let plans = folder.file("plans.csv", format!("id,direction,x,y,cost\n{rows}"));
        let svg = folder.path("plot.svg");
        assert_eq!(run(&["solve", &plans, "-k1", "--trust-ids", "--plot", &svg]).answer(), "-1\n");
        assert_eq!(std::fs::read_to_string(svg).unwrap().matches(&format!("\n{id}\n")).count(), 2);
    }
}
