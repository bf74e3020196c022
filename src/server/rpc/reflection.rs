//! gRPC's reflection service. tonic's own knows the descriptors, and answers one request at a time
//! here: left alone, it ends the whole stream at an unknown name, and never ends an idle one.

use std::convert::Infallible;
use std::sync::{Arc, OnceLock};

use futures_util::FutureExt;
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::Semaphore;
use tonic::body::Body;
use tonic::{Request, Response, Status, Streaming};
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_reflection::pb::v1::server_reflection_server::ServerReflection;
use tonic_reflection::pb::v1::{ErrorResponse, ServerReflectionRequest, ServerReflectionResponse};
use tower::util::BoxCloneSyncService;

use super::{Failure, ServerState};

const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptor.bin"));
/// They lie outside the budget.
const MAX_STREAMS: usize = 64;

type Descriptors = ServerReflectionClient<
    BoxCloneSyncService<http::Request<Body>, http::Response<Body>, Infallible>,
>;

pub(in crate::server) struct Reflection {
    state: Arc<ServerState>,
    places: Arc<Semaphore>,
    /// Built when first asked for: an embedded server never is.
    descriptors: OnceLock<Descriptors>,
}

impl Reflection {
    pub fn new(state: Arc<ServerState>) -> Self {
        Self { state, places: Arc::new(Semaphore::new(MAX_STREAMS)), descriptors: OnceLock::new() }
    }
}

fn descriptors() -> Descriptors {
    let service = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(DESCRIPTOR)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        .register_encoded_file_descriptor_set(tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET)
        .build_v1();
    ServerReflectionClient::new(BoxCloneSyncService::new(
        service.expect("the descriptors come from the build"),
    ))
}

async fn answer(
    mut descriptors: Descriptors,
    request: ServerReflectionRequest,
) -> ServerReflectionResponse {
    let asking = async {
        descriptors
            .server_reflection_info(stream::iter([request.clone()]))
            .await?
            .into_inner()
            .message()
            .await
    };
    let status = match asking.boxed().await {
        Ok(Some(response)) => return response,
        Ok(None) => Failure::Panicked.into(),
        Err(status) => status,
    };
    let error =
        ErrorResponse { error_code: status.code().into(), error_message: status.message().into() };
    ServerReflectionResponse {
        valid_host: request.host.clone(),
        original_request: Some(request),
        message_response: Some(MessageResponse::ErrorResponse(error)),
    }
}

#[tonic::async_trait]
impl ServerReflection for Reflection {
    type ServerReflectionInfoStream = BoxStream<'static, Result<ServerReflectionResponse, Status>>;

    async fn server_reflection_info(
        &self,
        request: Request<Streaming<ServerReflectionRequest>>,
    ) -> Result<Response<Self::ServerReflectionInfoStream>, Status> {
        let place =
            self.places.clone().try_acquire_owned().map_err(|_| Failure::TooMuchReflection)?;
        let timeout = self.state.config.stall_timeout;
        let descriptors = self.descriptors.get_or_init(descriptors).clone();
        let responses =
            stream::try_unfold((request.into_inner(), place), move |(mut requests, place)| {
                let descriptors = descriptors.clone();
                async move {
                    let request = loop {
                        match tokio::time::timeout(timeout, requests.message()).await {
                            Ok(request) => break request?,
                            // An idle stream keeps its place unless places are scarce.
                            Err(_) if place.semaphore().available_permits() >= MAX_STREAMS / 2 => {}
                            Err(_) => return Err(Failure::UploadStalled(timeout).into()),
                        }
                    };
                    let Some(request) = request else { return Ok(None) };
                    Ok(Some((answer(descriptors, request).await, (requests, place))))
                }
            });
        Ok(Response::new(
            responses.take_until(self.state.closing.clone().cancelled_owned()).boxed(),
        ))
    }
}
