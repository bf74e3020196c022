//! gRPC's health service. tonic's own ends a watch of an unknown name, which must stay open.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse, health_server};

use super::{METHODS, ServerState};

pub(in crate::server) struct Health(pub Arc<ServerState>);

impl Health {
    fn status(&self, request: &Request<HealthCheckRequest>) -> ServingStatus {
        let name = request.get_ref().service.as_str();
        // The empty name stands for the whole server.
        match name.is_empty() || METHODS.iter().any(|method| method.service.as_str() == name) {
            false => ServingStatus::ServiceUnknown,
            true if self.0.draining.is_cancelled() => ServingStatus::NotServing,
            true => ServingStatus::Serving,
        }
    }
}

#[tonic::async_trait]
impl health_server::Health for Health {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        match self.status(&request) {
            ServingStatus::ServiceUnknown => Err(Status::not_found("service not registered")),
            status => Ok(Response::new(HealthCheckResponse { status: status.into() })),
        }
    }

    /// A status changes at most once. A watch ends with the server, or it would hold up shutdown.
    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let first = self.status(&request);
        let state = &self.0;
        let change =
            (first == ServingStatus::Serving).then(|| state.draining.clone().cancelled_owned());
        let change =
            stream::iter(change).then(|draining| draining).map(|()| ServingStatus::NotServing);
        let end = stream::pending().take_until(state.closing.clone().cancelled_owned());
        let statuses = stream::iter([first]).chain(change).chain(end);
        Ok(Response::new(
            statuses.map(|status| Ok(HealthCheckResponse { status: status.into() })).boxed(),
        ))
    }
}
