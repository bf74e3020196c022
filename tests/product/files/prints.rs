//! Tables as programs print them for people to read.

use super::solve;
use crate::helpers::assert_holds;

const SQLITE_BOX: &str = "\
┌────┬───────────┬───┬───┬──────┬──────┐
│ id │ direction │ x │ y │ cost │ note │
├────┼───────────┼───┼───┼──────┼──────┤
│ 11 │ west      │ 5 │ 0 │ 3    │ a, b │
│ 12 │ east      │ 5 │ 0 │ 4    │      │
└────┴───────────┴───┴───┴──────┴──────┘
";
const DUCKDB_BOX: &str = "\
┌───────┬───────────┬───────┬───────┬──────────────┐
│  id   │ direction │   x   │   y   │     cost     │
│ int64 │  varchar  │ int32 │ int64 │ decimal(9,2) │
├───────┼───────────┼───────┼───────┼──────────────┤
│    11 │ west      │     5 │     0 │         3.00 │
│    12 │ east      │     5 │     0 │         4.00 │
└───────┴───────────┴───────┴───────┴──────────────┘
  2 rows     5 columns
";

#[test]
fn tables_are_read_as_database_shells_print_them() {
    let psql = " id | direction | x | y | cost \n----+-----------+---+---+------\n";
    let border = "+----+-----------+---+---+------+\n";
    let header = "| id | direction | x | y | cost |\n";
    let rows = "| 11 | west      | 5 | 0 |    3 |\n| 12 | east      | 5 | 0 |    4 |\n";
    for table in [
        format!("{psql} 11 | west | 5 | 0 | 3\n 12 | east | 5 | 0 | 4\n(2 rows)\n\n"),
        format!("{psql} 11 | west | 5 | 0 | 3\n(1 row)\n\n{psql} 12 | east | 5 | 0 | 4\n(1 row)\n"),
        format!(
            "mysql> select * from plans;\n{border}{header}{border}{rows}{border}2 rows in set (0.00 sec)\n"
        ),
        format!("{header}|-|-|:-|-:|:-:|\n{rows}"),
        "id,direction,x,y,cost\n--,--,--,--,--\n11,w,5,0,3\n12,e,5,0,4\n\n(2 rows affected)\n"
            .into(),
        "id,direction,x,y,cost\n--,---------,-,-,----\n11,w,5,0,3\n12,e,5,0,4".into(),
        "id direction x y cost\n-- --------- - - ----\n11 west 5 0 3\n12 east 5 0 4".into(),
        SQLITE_BOX.into(),
        DUCKDB_BOX.into(),
        DUCKDB_BOX.replace("  2 rows     5 columns", "│ 2 rows     5 columns │"),
    ] {
        let outcome = solve(&table, &[]);
        assert_holds(&outcome.stderr, &["skipped"]);
        assert_eq!(outcome.answer(), "7\n11 12\n");
    }
    solve(format!("{header}(0 rows)\n{rows}"), &[]).fails(2, &["line 2", "must come last"]);
}

#[test]
fn under_a_rule_each_cell_stands_in_its_own_column() {
    let table = |rows: &str| {
        let header = "Bid No  name  direction  x  y  cost  n  note     ";
        format!("{header}\n------  ----  ---------  -  -  ----  -  ---------\n{rows}")
    };
    let east = "12            east       5  0  4        \n";
    // Some programs pad by the number of characters, and others by their width.
    for name in ["a b ", "案表", "案表  ", "ne\u{301}e "] {
        let west = format!("11      {name}  west       5  0  3     7  two words\n");
        assert_eq!(solve(table(&(west + east)), &[]).answer(), "7\n11 12\n");
    }
    let parts = "direction  x  y  cost\n---------  -  -  ----\nwest       5  0  3\n\
                 direction  x      y  cost\n---------  -----  -  ----\neast       -5000  0  4\n";
    assert_eq!(solve(parts, &[]).answer(), "7\n1 2\n");
    let null = "11      a     west       5  0        7  two words\n";
    solve(table(&format!("{null}{east}")), &[]).fails(2, &["line 3", "(cost)", "empty"]);
    let askew = "11      a     west       5  0  3   70   b\n";
    solve(table(&format!("{askew}{east}")), &[]).fails(2, &["line 3", "rule of dashes"]);
}

#[test]
fn a_print_that_leaves_rows_out_is_refused() {
    let tibble = "# A tibble: 22 × 4\n  direction     x     y  cost\n  <chr>     <dbl> <dbl> <dbl>\n\
                  1 west          5     0     3\n2 east          5     0     4\n";
    assert_eq!(solve(format!("{tibble}# add more rows here\n"), &[]).answer(), "7\n1 2\n");
    for table in [
        format!("{tibble}# ℹ 20 more rows\n"),
        format!("{tibble}# … with 1,020 more rows, and 1 more variable: id <int>\n"),
        format!("{tibble}# i more rows\n"),
        format!("{tibble}# ℹ 1 more variable: id <int>\n"),
        format!("{tibble}..  ...  ...  ...  ...\n"),
        DUCKDB_BOX.replace("2 rows", "100 rows (2 shown)"),
        DUCKDB_BOX.replace("5 columns", "23 columns (5 shown)"),
    ] {
        solve(table, &[]).fails(2, &["leaves part of the table out"]);
    }
    solve(SQLITE_BOX.replace("11", "a…"), &[]).fails(2, &["line 4", "cut short"]);
    for footer in ["(3 rows)", "(1 row)", "3 rows in set (0.00 sec)", "[3 rows x 4 columns]"] {
        let table = format!("direction|x|y|cost\nw|5|0|3\ne|5|0|4\n{footer}\n");
        solve(table, &[]).fails(2, &["line 4", "but 2 stand above it"]);
    }
    let rows = "w|5|0|3\ne|5|0|4\n".repeat(40_000);
    let long = format!("direction|x|y|cost\n{rows}(80000 rows)\n");
    assert_holds(&solve(&long, &[]).answer(), &["7\n"]);
    solve(long.replace("80000", "80001"), &[]).fails(2, &["line 80002", "but 80000"]);
}
