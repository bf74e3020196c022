//! Sends each request to its service, and puts the guards around the solver's.

use std::convert::Infallible;
use std::future::{pending, poll_fn};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;
use h2::RecvStream;
use h2::server::SendResponse;
use http::request::Parts;
use http::{Method, Request, Response, StatusCode, Uri, header};
use http_body_util::Full;
use tokio::sync::Semaphore;
use tonic::body::Body;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::{Code, Status};
use tonic_health::pb::health_server::HealthServer;
use tonic_reflection::pb::v1::server_reflection_server::ServerReflectionServer;
use tower::ServiceExt;

use super::inbox::Inbox;
use super::inflate::Encoding;
use super::reply::{self, Ended};
use super::{http1, messages};
use crate::server::rpc::{
    Call, Failure, Health, METHODS, MethodName, Origin, Peer, Record, Reflection, ServerState,
    Service, ServiceName, ShortlistServiceServer, SolverServiceServer, Upload,
};

const REFLECT: &str = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo";
/// Its messages are those of v1 under other names.
const REFLECT_V1ALPHA: &str = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo";
/// Health and reflection requests are a name each, and lie outside the budget.
const SMALL_MESSAGE_BYTES: usize = 16 << 10;
const MAX_UNREAD_SMALL_BYTES: usize = 4 * SMALL_MESSAGE_BYTES;
/// Each holds the rest of a page, outside the budget.
const MAX_CUT_REPLIES: usize = 32;

pub(in crate::server) struct Router {
    pub state: Arc<ServerState>,
    solver: SolverServiceServer<Service>,
    shortlist: ShortlistServiceServer<Service>,
    health: HealthServer<Health>,
    reflection: ServerReflectionServer<Reflection>,
    cut_replies: Semaphore,
}

/// tonic's generated servers have these methods in common, but no trait.
macro_rules! accepting {
    ($server:expr) => {
        $server
            .accept_compressed(Gzip)
            .accept_compressed(Zstd)
            .max_decoding_message_size(SMALL_MESSAGE_BYTES)
    };
}

impl Router {
    pub fn new(state: Arc<ServerState>, service: Service) -> Self {
        let service = Arc::new(service);
        let solver = accepting!(SolverServiceServer::from_arc(service.clone()));
        let shortlist = accepting!(ShortlistServiceServer::from_arc(service));
        Self {
            solver: solver.send_compressed(Gzip).send_compressed(Zstd),
            shortlist: shortlist.send_compressed(Gzip).send_compressed(Zstd),
            health: accepting!(HealthServer::new(Health(state.clone()))),
            reflection: accepting!(ServerReflectionServer::new(Reflection::new(state.clone()))),
            cut_replies: Semaphore::new(MAX_CUT_REPLIES),
            state,
        }
    }

    /// Serves one stream to its end.
    pub(super) async fn route(
        &self,
        request: Request<RecvStream>,
        respond: SendResponse<Bytes>,
        peer: &Peer,
    ) {
        let (head, inbox) = request.into_parts();
        let inbox = Inbox::new(inbox);
        let refusal = refuse_as_http(&head);
        let origin = Origin::new(peer, &head.headers, &self.state.credentials);
        let named = head.uri.path().trim_start_matches('/').split_once('/').unwrap_or_default();
        let method = METHODS.iter().find(|known| (known.service.as_str(), known.name) == named);
        let method = method.filter(|_| refusal.is_none());
        let ended = match method {
            Some(method) => {
                let call =
                    Arc::new(Call::new(self.state.clone(), method.name, origin, &head.headers));
                inbox
                    .attend(
                        usize::MAX,
                        self.call_solver(method, call, (head, inbox.clone()), respond),
                    )
                    .await
            }
            None => {
                let calling =
                    self.call_standard(refusal, origin, (head, inbox.clone()), respond).boxed();
                inbox.attend(MAX_UNREAD_SMALL_BYTES, calling).await
            }
        };
        if let Some(Some(Ended { status, cut: Some(reply) })) = ended {
            drop(inbox);
            reply.finish_or_reset(&status, &self.cut_replies).await;
        }
    }

    /// Returns nothing if the caller went away before the reply began.
    async fn call_solver(
        &self,
        method: &MethodName,
        call: Arc<Call>,
        request: (Parts, Inbox),
        mut respond: SendResponse<Bytes>,
    ) -> Option<Ended> {
        let answering = AssertUnwindSafe(self.answer(method, request, &call)).catch_unwind();
        let answered = tokio::select! {
            biased;
            _ = poll_fn(|context| respond.poll_reset(context)) => return None,
            answered = answering => answered.unwrap_or(Err(Failure::Panicked)),
            failure = call.interrupted() => Err(failure),
        };
        let response = answered.unwrap_or_else(|failure| Status::from(failure).into_http());
        let timeout = self.state.config.stall_timeout;
        let sent = |bytes| call.account.moved(bytes);
        let ended = reply::send(respond, response, timeout, call.interrupted(), sent).await;
        call.record().outcome = Some(ended.status.clone());
        Some(ended)
    }

    async fn answer(
        &self,
        method: &MethodName,
        (mut head, inbox): (Parts, Inbox),
        call: &Arc<Call>,
    ) -> Result<Response<Body>, Failure> {
        if !call.record().is_admitted() {
            return Err(Failure::Unauthenticated);
        } else if self.state.calls.is_closed() {
            return Err(Failure::ShuttingDown);
        } else if call.calls_before >= self.state.config.max_calls
            && !self.state.budget.end_an_idle_call()
        {
            return Err(Failure::TooManyCalls);
        }
        let encoding = Encoding::of(&head.headers);
        if encoding.is_none() {
            // Many clients accept gzip unasked, and it would take longer than solving.
            head.headers.remove("grpc-accept-encoding");
        }
        let messages = messages::read(inbox, encoding, call.clone());
        head.extensions.insert(Upload::new(call.clone(), messages));
        // tonic sees one empty message in place of those.
        let body = Full::new(Bytes::copy_from_slice(&messages::plain_prefix(0)));
        let request = Request::from_parts(head, body);
        let Ok(response) = match method.service {
            ServiceName::ShortlistService => self.shortlist.clone().oneshot(request).await,
            ServiceName::SolverService => self.solver.clone().oneshot(request).await,
        };
        Ok(response)
    }

    async fn call_standard(
        &self,
        refusal: Option<Response<Body>>,
        origin: Origin,
        (mut head, inbox): (Parts, Inbox),
        respond: SendResponse<Bytes>,
    ) -> Option<Ended> {
        let is_reflection = [REFLECT, REFLECT_V1ALPHA].contains(&head.uri.path());
        let mut record = Record::new("ServerReflectionInfo", origin);
        let answering = async {
            if let Some(refusal) = refusal {
                Ok::<_, Infallible>(refusal)
            } else if head.uri.path().starts_with("/grpc.health.v1.Health/") {
                self.health.clone().oneshot(Request::from_parts(head, inbox)).await
            } else if !record.is_admitted() {
                Ok(Status::from(Failure::Unauthenticated).into_http())
            } else if is_reflection {
                head.uri = Uri::from_static(REFLECT);
                self.reflection.clone().oneshot(Request::from_parts(head, inbox)).await
            } else {
                Ok(Status::unimplemented("no such method").into_http())
            }
        };
        let timeout = self.state.config.stall_timeout;
        let stalled = |_| Ok(Status::from(Failure::UploadStalled(timeout)).into_http());
        let Ok(response) = tokio::time::timeout(timeout, answering).await.unwrap_or_else(stalled);
        // A refusal has its status among the headers. Tools such as grpcurl start with reflection,
        // so that is where their wrong token shows.
        record.outcome = Status::from_header_map(response.headers());
        if is_reflection && record.outcome.as_ref().is_some_and(|status| status.code() != Code::Ok)
        {
            record.log();
        }
        Some(reply::send(respond, response, timeout, pending(), |_| {}).await)
    }
}

/// The answer to a request that is not gRPC with protobuf. A gRPC status would come with HTTP's
/// 200, which such a caller would take for success.
fn refuse_as_http(head: &Parts) -> Option<Response<Body>> {
    let kind = head
        .headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| kind.to_str().ok())
        .unwrap_or_default();
    let kind = kind.split(';').next().unwrap_or_default().trim();
    let status = if !["application/grpc", "application/grpc+proto"]
        .iter()
        .any(|known| kind.eq_ignore_ascii_case(known))
    {
        StatusCode::UNSUPPORTED_MEDIA_TYPE
    } else if head.method != Method::POST {
        StatusCode::METHOD_NOT_ALLOWED
    } else {
        return None;
    };
    let text =
        "This port speaks gRPC: POST, with content-type application/grpc and protobuf messages.\n";
    let text = if head.method == Method::HEAD { Body::empty() } else { Body::new(text.to_owned()) };
    Some(http1::with_text(status, http1::PLAIN, text))
}
