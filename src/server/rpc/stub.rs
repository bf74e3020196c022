//! The generated service stub, and the codec that passes its messages through as bytes.

use bytes::{Buf, BufMut, Bytes};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

pub(in crate::server) use generated::shortlist_service_server::{
    ShortlistService, ShortlistServiceServer,
};
pub(in crate::server) use generated::solver_service_server::{SolverService, SolverServiceServer};

/// The services of the proto. One that is missing here fails to build, in `METHODS`.
#[derive(Clone, Copy)]
pub(in crate::server) enum ServiceName {
    SolverService,
    ShortlistService,
}

impl ServiceName {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SolverService => generated::solver_service_server::SERVICE_NAME,
            Self::ShortlistService => generated::shortlist_service_server::SERVICE_NAME,
        }
    }
}

pub(in crate::server) struct MethodName {
    pub service: ServiceName,
    pub name: &'static str,
}

/// Every method of the proto. `build.rs` lists them, so none can lack a route.
pub(in crate::server) const METHODS: &[MethodName] =
    &include!(concat!(env!("OUT_DIR"), "/methods.rs"));

#[allow(clippy::doc_overindented_list_items)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/raw/scarecrow.v1.rs"));
}

#[derive(Default)]
pub(in crate::server) struct RawCodec {}

impl Codec for RawCodec {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self {}
    }

    fn decoder(&mut self) -> Self {
        Self {}
    }
}

impl Encoder for RawCodec {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.put_slice(&message);
        Ok(())
    }
}

impl Decoder for RawCodec {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, message: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(message.copy_to_bytes(message.remaining())))
    }
}
