//! A plain tonic service that only counts plans: the cost of the upload itself.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use scarecrow::proto::solver_service_server::{SolverService, SolverServiceServer};
use scarecrow::proto::{
    GetLimitsRequest, GetLimitsResponse, SolveRequest, SolveResponse, SweepRequest, SweepResponse,
};
use tonic::codegen::BoxStream;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

/// Makes the benchmark's executable be this service.
pub const ARGUMENT: &str = "counting-service";

/// The service in a process of its own, like the real one.
pub struct Process {
    pub address: String,
    child: Child,
}

impl Process {
    pub fn start() -> Self {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .arg(ARGUMENT)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let address = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { address, child }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Prints its address, and serves with large windows and frames.
#[tokio::main]
pub async fn serve() {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap().with_nodelay(Some(true));
    println!("{}", incoming.local_addr().unwrap());
    tonic::transport::Server::builder()
        .initial_stream_window_size(16 << 20)
        .initial_connection_window_size(16 << 20)
        .max_frame_size(1 << 20)
        .serve_with_incoming(SolverServiceServer::new(Counting), incoming)
        .await
        .unwrap();
}

struct Counting;

#[tonic::async_trait]
impl SolverService for Counting {
    type SolvePagedStream = BoxStream<SolveResponse>;
    type SweepStream = BoxStream<SweepResponse>;

    async fn solve(
        &self,
        request: Request<Streaming<SolveRequest>>,
    ) -> Result<Response<SolveResponse>, Status> {
        let mut messages = request.into_inner();
        let mut count = 0;
        while let Some(message) = messages.message().await? {
            count +=
                message.plans.len() + message.columns.map_or(0, |columns| columns.directions.len());
        }
        Ok(Response::new(SolveResponse { plan_count: count as i64, ..Default::default() }))
    }

    async fn solve_paged(
        &self,
        _: Request<Streaming<SolveRequest>>,
    ) -> Result<Response<Self::SolvePagedStream>, Status> {
        Err(Status::unimplemented("only counts"))
    }

    async fn sweep(
        &self,
        _: Request<Streaming<SweepRequest>>,
    ) -> Result<Response<Self::SweepStream>, Status> {
        Err(Status::unimplemented("only counts"))
    }

    async fn get_limits(
        &self,
        _: Request<GetLimitsRequest>,
    ) -> Result<Response<GetLimitsResponse>, Status> {
        Err(Status::unimplemented("only counts"))
    }
}
