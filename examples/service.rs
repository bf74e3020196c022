//! Calls the replicas that `SOLVERS` lists, with the token in `TOKEN_FILE`.

use std::sync::Arc;

use scarecrow::client::{Client, Options};
use scarecrow::{Direction::*, Plan};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let token_file = std::env::var("TOKEN_FILE")?;
    let mut options = Options::default();
    options.token_source = Some(Arc::new(move || Ok(std::fs::read_to_string(&token_file)?)));
    options.metadata.push(("x-tenant".into(), "north".into()));
    let replicas: Vec<_> = std::env::var("SOLVERS")?.split(',').map(String::from).collect();
    let client = Client::connect_to_replicas(&replicas, &options).await?;

    let plans = vec![Plan::new(West, 36, 73, 78), Plan::new(East, 15, 49, 21)];
    let reply = client.with_metadata("x-request-id", "7").solve(plans, 1).await?;
    println!("{}", reply.total_cost().ok_or("the coverage is out of reach")?);
    Ok(())
}
