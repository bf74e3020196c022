//! Sends each request to its service, and puts the guards around the solver's.

use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use http::{HeaderMap, Request, Response};
use hyper::body::Incoming;
use tonic::Status;
use tonic::body::Body;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};
use tower::ServiceExt;

use super::inflate::Encoding;
use super::request_body;
use super::response_body::ResponseBody;
use super::turns::Spawner;
use crate::server::rpc::{
    Call, Failure, SERVICE_NAME, SHORTLIST_SERVICE_NAME, ServerState, Service,
    ShortlistServiceServer, SolverServiceServer,
};

const SHORTLIST: &str = "Shortlist";
const METHODS: [(&str, &str); 5] = [
    (SERVICE_NAME, "Solve"),
    (SERVICE_NAME, "SolvePaged"),
    (SERVICE_NAME, "Sweep"),
    (SERVICE_NAME, "GetLimits"),
    (SHORTLIST_SERVICE_NAME, SHORTLIST),
];
const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptor.bin"));
/// Health and reflection requests are a name each, and lie outside the budget.
const SMALL_MESSAGE_BYTES: usize = 16 << 10;

type Standard =
    tower::util::BoxCloneSyncService<Request<Incoming>, Response<Body>, std::convert::Infallible>;

pub(in crate::server) struct Router {
    pub state: Arc<ServerState>,
    solver: SolverServiceServer<Service>,
    shortlist: ShortlistServiceServer<Service>,
    health: Standard,
    /// v1 and v1alpha, built when first asked for: an embedded server never is.
    reflection: std::sync::OnceLock<[Standard; 2]>,
}

/// tonic's generated servers have these methods in common, but no trait.
macro_rules! standard {
    ($server:expr) => {
        Standard::new(
            $server
                .accept_compressed(Gzip)
                .accept_compressed(Zstd)
                .max_decoding_message_size(SMALL_MESSAGE_BYTES),
        )
    };
}

fn reflection() -> [Standard; 2] {
    const VALID: &str = "the descriptors come from the build";
    let builder = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTOR)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    [
        standard!(builder().build_v1().expect(VALID)),
        standard!(builder().build_v1alpha().expect(VALID)),
    ]
}

impl Router {
    pub fn new(state: Arc<ServerState>, service: Service, health: HealthReporter) -> Self {
        let service = Arc::new(service);
        macro_rules! ours {
            ($server:ident) => {
                $server::from_arc(service.clone())
                    .accept_compressed(Gzip)
                    .accept_compressed(Zstd)
                    .send_compressed(Gzip)
                    .send_compressed(Zstd)
                    .max_decoding_message_size(state.config.max_message_size)
            };
        }
        let (solver, shortlist) = (ours!(SolverServiceServer), ours!(ShortlistServiceServer));
        let health = standard!(HealthServer::new(HealthService::from_health_reporter(health)));
        Self { state, solver, shortlist, health, reflection: Default::default() }
    }

    pub async fn route(
        self: Arc<Self>,
        request: Request<Incoming>,
        peer: Option<SocketAddr>,
        spawner: Spawner,
    ) -> Response<Body> {
        let path = request.uri().path();
        let (service, method) = path.trim_start_matches('/').split_once('/').unwrap_or_default();
        let standard =
            match (service, METHODS.into_iter().find(|&known| known == (service, method))) {
                (_, Some((_, method))) => {
                    return self.call_solver(method, request, peer, &spawner).await;
                }
                ("grpc.health.v1.Health", _) => &self.health,
                _ if !self.is_authorized(request.headers()) => {
                    return Status::from(Failure::Unauthenticated).into_http();
                }
                ("grpc.reflection.v1.ServerReflection", _) => {
                    &self.reflection.get_or_init(reflection)[0]
                }
                ("grpc.reflection.v1alpha.ServerReflection", _) => {
                    &self.reflection.get_or_init(reflection)[1]
                }
                _ => return Status::unimplemented("no such method").into_http(),
            };
        let timeout = self.state.config.stall_timeout;
        match tokio::time::timeout(timeout, standard.clone().oneshot(request)).await {
            Ok(Ok(response)) => response,
            Err(_) => Status::from(Failure::UploadStalled(timeout)).into_http(),
        }
    }

    async fn call_solver(
        &self,
        method: &'static str,
        request: Request<Incoming>,
        peer: Option<SocketAddr>,
        spawner: &Spawner,
    ) -> Response<Body> {
        let call = Arc::new(Call::new(self.state.clone(), method, peer, request.headers()));
        let answered = tokio::select! {
            biased;
            answered = AssertUnwindSafe(self.answer(method, request, &call)).catch_unwind() => answered.unwrap_or(Err(Failure::Panicked)),
            failure = call.interrupted() => Err(failure),
        };
        let response = answered.unwrap_or_else(|failure| Status::from(failure).into_http());
        // A status among the headers means that no body follows.
        match Status::from_header_map(response.headers()) {
            Some(status) => {
                call.conclude(status);
                response
            }
            None => response.map(|body| Body::new(ResponseBody::new(body, call, spawner))),
        }
    }

    async fn answer(
        &self,
        method: &str,
        request: Request<Incoming>,
        call: &Arc<Call>,
    ) -> Result<Response<Body>, Failure> {
        if !self.is_authorized(request.headers()) {
            return Err(Failure::Unauthenticated);
        } else if self.state.calls.is_closed() {
            return Err(Failure::ShuttingDown);
        } else if call.calls_before >= self.state.config.max_calls {
            return Err(Failure::TooManyCalls);
        }
        let (mut head, body) = request.into_parts();
        let encoding = Encoding::of(&head.headers);
        let body = request_body::guard(body, encoding, call.clone());
        if encoding.is_none() {
            // Many clients accept gzip unasked, and it would take longer than solving.
            head.headers.remove("grpc-accept-encoding");
        }
        head.extensions.insert(call.clone());
        let request = Request::from_parts(head, body);
        let Ok(response) = match method {
            SHORTLIST => self.shortlist.clone().oneshot(request).await,
            _ => self.solver.clone().oneshot(request).await,
        };
        Ok(response)
    }

    fn is_authorized(&self, headers: &HeaderMap) -> bool {
        self.state.tokens.as_ref().is_none_or(|tokens| tokens.admit(headers))
    }
}
