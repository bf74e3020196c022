//! Requests built by hand, as a client in another language would.

use bytes::Bytes;
use prost::encoding::uint64;
use scarecrow::Plan;
use scarecrow::proto::solver_service_client::SolverServiceClient;
use scarecrow::proto::{self, PlanColumns, SolveHeader, SolveRequest};
use tonic::transport::{Channel, Endpoint};

pub type Stub = SolverServiceClient<Channel>;

/// The chunk size that the server suggests.
pub const CHUNK: usize = 1 << 15;

pub async fn channel(address: &str) -> Channel {
    Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap()
}

/// With the default 4 MiB limit on replies.
pub async fn stub(address: &str) -> Stub {
    Stub::new(channel(address).await)
}

pub fn header(coverage: u64, count: Option<usize>) -> SolveRequest {
    let header = SolveHeader {
        required_coverage: coverage as i64,
        plan_count: count.map(|count| count as i64),
        want_certificate: false,
    };
    SolveRequest { header: Some(header), ..Default::default() }
}

pub fn rows(plans: &[Plan]) -> SolveRequest {
    let row = |plan: &Plan| proto::Plan {
        direction: plan.direction as i32,
        x: plan.x.into(),
        y: plan.y.into(),
        cost: plan.cost.into(),
        id: plan.id,
    };
    SolveRequest { plans: plans.iter().map(row).collect(), ..Default::default() }
}

pub fn columns(plans: &[Plan]) -> SolveRequest {
    let columns = PlanColumns {
        directions: plans.iter().map(|plan| plan.direction as u8).collect(),
        xs: plans.iter().flat_map(|plan| plan.x.to_le_bytes()).collect(),
        ys: plans.iter().flat_map(|plan| plan.y.to_le_bytes()).collect(),
        costs: plans.iter().flat_map(|plan| plan.cost.to_le_bytes()).collect(),
        ids: plans.iter().filter_map(|plan| plan.id).flat_map(i64::to_le_bytes).collect(),
    };
    SolveRequest { columns: Some(columns), ..Default::default() }
}

/// A header that declares the count, then the plans in chunks of `chunk`.
pub fn upload(
    plans: &[Plan],
    coverage: u64,
    chunk: usize,
    encode: fn(&[Plan]) -> SolveRequest,
) -> Vec<SolveRequest> {
    [header(coverage, Some(plans.len()))]
        .into_iter()
        .chain(plans.chunks(chunk).map(encode))
        .collect()
}

/// The header fields that `scarecrow::proto` lacks, written by their numbers as another language would.
#[derive(Clone, Copy, Default)]
pub struct NewFields {
    pub widest: bool,
    pub trust_ids: bool,
    pub want_mask: bool,
    /// Makes it the header of a sweep.
    pub is_limit: bool,
}

impl NewFields {
    /// A first request, encoded.
    pub fn header(self, coverage: u64, count: Option<usize>) -> Bytes {
        let [at_coverage, at_count, at_ties, at_trust] =
            if self.is_limit { [2, 1, 3, 4] } else { [1, 2, 4, 5] };
        let mut header = Vec::new();
        uint64::encode(at_coverage, &coverage, &mut header);
        count.inspect(|&count| uint64::encode(at_count, &(count as u64), &mut header));
        uint64::encode(at_ties, &self.widest.into(), &mut header);
        uint64::encode(at_trust, &self.trust_ids.into(), &mut header);
        if self.want_mask {
            uint64::encode(7, &1, &mut header);
        }
        let mut request = Vec::new();
        prost::encoding::bytes::encode(1, &header, &mut request);
        request.into()
    }
}
