//! Calls to a running server that several tests make.

use std::sync::LazyLock;

use futures_util::{StreamExt, TryStreamExt, stream};
use scarecrow::client::{Client, Error, Options};
use scarecrow::proto::shortlist_service_client::ShortlistServiceClient;
use scarecrow::proto::{ShortlistResponse, SolveRequest, SolveResponse};
use tonic::{Status, Streaming};
use tonic_reflection::pb::v1;

use super::command::run;
use super::raw::Call;
use super::{SAMPLES, SOLVE_BYTES, SWEEP_BYTES};
use crate::support::generate;
use crate::support::messages::{CHUNK, Stub, channel, columns, upload};
use crate::support::server::Server;

/// It sends a source in one call, once, and so leaves all the work and every refusal to the server.
pub async fn connect(server: &Server) -> Client {
    let mut options = Options::default();
    options.segment_bytes = 0;
    options.retries = 0;
    Client::connect(&server.url(), &options).await.unwrap()
}

#[track_caller]
pub fn status_of(error: Error) -> tonic::Status {
    match error {
        Error::Call(status) => status,
        other => panic!("not a failed call: {other}"),
    }
}

pub async fn solve(stub: &Stub, messages: Vec<SolveRequest>) -> Result<SolveResponse, Status> {
    Ok(stub.clone().solve(stream::iter(messages)).await?.into_inner())
}

pub async fn shortlist_pages(
    server: &Server,
    messages: Vec<SolveRequest>,
) -> Result<Vec<ShortlistResponse>, Status> {
    let mut stub = ShortlistServiceClient::new(channel(&server.address).await);
    stub.shortlist(stream::iter(messages)).await?.into_inner().try_collect().await
}

/// A reflection stream that has asked for `symbols`, and stays open.
pub async fn reflect(
    server: &Server,
    symbols: &[&str],
) -> Result<Streaming<v1::ServerReflectionResponse>, Status> {
    let ask = |&symbol: &&str| v1::ServerReflectionRequest {
        host: String::new(),
        message_request: Some(v1::server_reflection_request::MessageRequest::FileContainingSymbol(
            symbol.into(),
        )),
    };
    let requests =
        stream::iter(symbols.iter().map(ask).collect::<Vec<_>>()).chain(stream::pending());
    let channel = channel(&server.address).await;
    let mut client = v1::server_reflection_client::ServerReflectionClient::new(channel);
    Ok(client.server_reflection_info(requests).await?.into_inner())
}

#[track_caller]
pub fn assert_answers(server: &Server) {
    assert_eq!(run(&["solve", SAMPLES[0].0, "--server", &server.url()]).answer(), "99\n");
}

pub const LONG_PLANS: usize = 4_000_000;

pub static LONG: LazyLock<Vec<SolveRequest>> = LazyLock::new(|| {
    let (plans, coverage) = generate("by-area", LONG_PLANS, 50.0);
    upload(&plans, coverage, CHUNK, columns)
});

/// A call that takes long to solve, once its upload has ended.
pub async fn long_call(server: &Server, method: &str, headers: &[(&str, &str)]) -> Call {
    let mut call = Call::open(&server.address, method, headers).await;
    call.send(&LONG[usize::from(method == "Sweep")..]);
    // The charge of the plans is reached only with the last message, and its buffer on top.
    let charge = (LONG_PLANS * if method == "Sweep" { SWEEP_BYTES } else { SOLVE_BYTES }) as f64;
    server.await_metric("memory_budget_used_bytes", |bytes| bytes > charge);
    call.close();
    server.await_metric("memory_budget_used_bytes", |bytes| bytes <= charge);
    call
}
