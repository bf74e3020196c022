//! What shortens a reply or an upload gives the same answer: masks, and ids at home.

use scarecrow::Instance;
use scarecrow::proto::{SolveHeader, SolveResponse};
use tonic::Code;

use crate::helpers::calls::{connect, status_of};
use crate::helpers::raw::Call;
use crate::helpers::{assert_status, ids_of};
use crate::support::messages::{CHUNK, columns, first_request};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

#[tokio::test(flavor = "multi_thread")]
async fn a_mask_is_given_where_it_is_shorter_and_the_plans_have_no_ids() {
    let server = Server::start(&[]);
    let plans = generate("uniform", 1_000_003, 0.0).0;
    // At 30,000 the server has dropped plans, and at 200,000 it has not.
    for (plans, coverage, is_masked) in [
        (plans.clone(), 10, false),
        (plans.clone(), 30_000, true),
        (plans.clone(), 200_000, true),
        (with_ids(plans), 200_000, false),
    ] {
        let expected = ids_of(scarecrow::solve(&Instance::new(&plans).unwrap(), coverage).unwrap());
        for method in ["Solve", "SolvePaged"] {
            let required_coverage = coverage as i64;
            let header = SolveHeader { required_coverage, want_mask: true, ..Default::default() };
            let mut call = Call::open(&server.address, method, &[]).await;
            call.send([&first_request(header)]);
            plans.chunks(CHUNK).for_each(|chunk| call.send([&columns(chunk)]));
            call.close();
            let SolveResponse { selected_plan_ids: mut ids, selected_mask: mask, .. } =
                call.finish().await.1;
            assert_eq!((ids.is_empty(), mask.is_empty()), (is_masked, !is_masked));
            let mask = mask.concat();
            let set = (0..8 * mask.len()).filter(|bit| mask[bit / 8] >> (bit % 8) & 1 == 1);
            ids.extend(set.map(|bit| bit as i64 + 1));
            assert_eq!(Some(ids), expected);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_table_keeps_its_ids_and_tells_the_selected_rows() {
    let server = Server::start(&["--memory-budget", "8MiB"]);
    let client = connect(&server).await;
    // So many ids would not fit this server.
    let mut plans = with_ids(generate("uniform", 2_000_000, 0.0).0);
    let reply = client.solve(plans.clone(), 10).await.unwrap();
    assert_eq!(reply.answer, scarecrow::solve(&Instance::new(&plans).unwrap(), 10).unwrap());
    let by_row: Vec<_> = reply.selected_rows().unwrap().filter_map(|row| plans[row].id).collect();
    assert_eq!(by_row, reply.plan_ids());

    plans[1_500_000].id = plans[6].id;
    let status = status_of(client.solve(plans, 10).await.unwrap_err());
    assert_status(&status, Code::InvalidArgument, &["plan 1500001", "repeats the id of plan 7"]);
}
