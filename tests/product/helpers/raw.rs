//! gRPC by hand over HTTP/2, for what a well-behaved client library will not do.

use bytes::Bytes;
use h2::SendStream;
use h2::client::{ResponseFuture, SendRequest};
use prost::Message;
use tokio::net::TcpStream;
use tonic::Status;

use crate::support::server::PATIENCE;

/// HTTP/2's preface, and empty settings.
pub const GREETING: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

/// With HTTP/2's default windows of 64 KiB, so that a reply soon waits for its reader.
pub async fn connect(address: &str) -> SendRequest<Bytes> {
    let (requests, connection) =
        h2::client::handshake(TcpStream::connect(address).await.unwrap()).await.unwrap();
    tokio::spawn(connection);
    requests
}

pub struct Call {
    pub upload: SendStream<Bytes>,
    response: ResponseFuture,
}

impl Call {
    pub async fn open(address: &str, method: &str, headers: &[(&str, &str)]) -> Self {
        Self::over(&connect(address).await, method, headers).await
    }

    pub async fn over(
        connection: &SendRequest<Bytes>,
        method: &str,
        headers: &[(&str, &str)],
    ) -> Self {
        let service = if method == "Shortlist" { "Shortlist" } else { "Solver" };
        let mut request =
            http::Request::post(format!("http://test/scarecrow.v1.{service}Service/{method}"))
                .header("content-type", "application/grpc")
                .header("te", "trailers");
        for &(name, value) in headers {
            request = request.header(name, value.as_bytes());
        }
        let mut ready = connection.clone().ready().await.unwrap();
        let (response, upload) = ready.send_request(request.body(()).unwrap(), false).unwrap();
        Self { upload, response }
    }

    /// Queues one DATA frame. If the server has ended the call, its status says why.
    pub fn send_bytes(&mut self, bytes: Vec<u8>) {
        let _ = self.upload.send_data(bytes.into(), false);
    }

    pub fn send<'a, M: Message + 'a>(&mut self, messages: impl IntoIterator<Item = &'a M>) {
        for message in messages {
            self.send_bytes(framed(0, &message.encode_to_vec()));
        }
    }

    pub fn close(&mut self) {
        let _ = self.upload.send_data(Bytes::new(), true);
    }

    /// Reads to the end: the status, and the messages before it, merged.
    pub async fn finish<M: Message + Default>(self) -> (Status, M) {
        let reading = async {
            let (head, mut body) = self.response.await.unwrap().into_parts();
            if let Some(status) = Status::from_header_map(&head.headers) {
                return (status, M::default());
            }
            let mut bytes = Vec::new();
            let mut merged = M::default();
            while let Some(data) = body.data().await {
                let data = data.unwrap();
                body.flow_control().release_capacity(data.len()).unwrap();
                bytes.extend(data);
            }
            let mut rest = &bytes[..];
            while let Some(([0, len @ ..], after)) = rest.split_first_chunk::<5>() {
                let message;
                (message, rest) = after.split_at(u32::from_be_bytes(*len) as usize);
                merged.merge(message).unwrap();
            }
            (Status::from_header_map(&body.trailers().await.unwrap().unwrap()).unwrap(), merged)
        };
        tokio::time::timeout(PATIENCE, reading).await.expect("the call ends")
    }

    /// Reads a reply that has begun, until its stream is reset or ends.
    pub async fn reset_reason(self) -> Option<h2::Reason> {
        let mut body = self.response.await.unwrap().into_body();
        loop {
            match body.data().await? {
                Ok(data) => drop(body.flow_control().release_capacity(data.len())),
                Err(error) => return error.reason(),
            }
        }
    }

    pub async fn status(self) -> Status {
        self.finish::<()>().await.0
    }
}

pub fn framed(flag: u8, message: &[u8]) -> Vec<u8> {
    [&[flag][..], &(message.len() as u32).to_be_bytes(), message].concat()
}
