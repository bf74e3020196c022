//! Solves and checks an instance with the library alone, which needs no feature and runs on wasm32 too.

use scarecrow::{Family, Instance};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let family = Family::named("uniform").ok_or("no such family")?;
    let (plans, coverage) = family.generate(600_000, 50.0, 1);
    let instance = Instance::new(&plans.collect::<Vec<_>>())?;
    let answer = scarecrow::solve_certified(&instance, coverage)?;
    let verdict = scarecrow::verify(&instance, coverage, &answer)?;
    println!("coverage {coverage} costs {:?}: {verdict:?}", answer.total_cost());
    Ok(())
}
