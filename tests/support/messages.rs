//! Requests built by hand, as a client in another language would.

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
    first_request(SolveHeader {
        required_coverage: coverage as i64,
        plan_count: count.map(|count| count as i64),
        ..Default::default()
    })
}

pub fn first_request(header: SolveHeader) -> SolveRequest {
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
        ..Default::default()
    };
    SolveRequest { columns: Some(columns), ..Default::default() }
}

/// Like `columns`, in 9 bytes a plan.
pub fn boundaries(plans: &[Plan]) -> SolveRequest {
    let boundary = |plan: &Plan| if plan.direction as u8 <= 2 { plan.x } else { plan.y };
    let mut request = columns(plans);
    let columns = request.columns.as_mut().unwrap();
    columns.boundaries = plans.iter().flat_map(|plan| boundary(plan).to_le_bytes()).collect();
    (columns.xs, columns.ys) = Default::default();
    request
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
