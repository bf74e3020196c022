//! The server's decoder of rows and columns accepts what prost and the contract accept, and finds
//! the same plans in it.
#![no_main]

use prost::Message;
use scarecrow::proto::{PlanColumns, SolveRequest};
use scarecrow::{Direction, Instance, Plan};

fn plan([direction, x, y, cost]: [i64; 4], id: Option<i64>) -> Option<Plan> {
    let x = x.try_into().ok()?;
    let y = y.try_into().ok()?;
    let cost = cost.try_into().ok()?;
    Some(Plan { direction: Direction::from_code(direction)?, x, y, cost, id })
}

fn decode_plainly(message: &[u8]) -> Option<Instance> {
    let request = SolveRequest::decode(message).ok()?;
    let PlanColumns { directions, xs, ys, costs, ids, boundaries } =
        request.columns.unwrap_or_default();
    let (xs, ys) = match boundaries.is_empty() {
        true => (xs, ys),
        false => (xs.is_empty() && ys.is_empty()).then(|| (boundaries.clone(), boundaries))?,
    };
    let count = directions.len();
    if [xs.len(), ys.len(), costs.len()] != [4 * count; 3] || ![0, 8 * count].contains(&ids.len()) {
        return None;
    }
    let rows = request
        .plans
        .iter()
        .map(|row| plan([row.direction.into(), row.x, row.y, row.cost], row.id));
    let columns = (0..count).map(|index| {
        let [x, y, cost] =
            [&xs, &ys, &costs].map(|column| i32::from_le_bytes(column.as_chunks().0[index]).into());
        plan(
            [directions[index].into(), x, y, cost],
            ids.as_chunks().0.get(index).copied().map(i64::from_le_bytes),
        )
    });
    Instance::new(&rows.chain(columns).collect::<Option<Vec<_>>>()?).ok()
}

fn compare(message: &[u8]) {
    let [ours, plain] = [scarecrow::decode_request(message), decode_plainly(message)];
    let summary = |instance: Instance| {
        let sweep = scarecrow::sweep(&instance);
        let coverage = sweep.total_costs.len() as u64 / 2 + 1;
        let answer = scarecrow::solve_certified(&instance, coverage).unwrap();
        scarecrow::verify(&instance, coverage, &answer).unwrap();
        (instance.len(), sweep, answer)
    };
    assert_eq!(ours.map(summary), plain.map(summary));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    compare(input);
    // Chance rarely makes columns of matching lengths, so also cut the input into some.
    let count = input.len() / 21;
    let column =
        |start: usize, width: usize| input[start * count..][..width * count].to_vec().into();
    let ids = column(13, 8 * (input.len() % 2));
    let boundary_width = 4 * (input.len() / 2 % 2);
    let columns = PlanColumns {
        directions: column(0, 1),
        xs: column(1, 4 - boundary_width),
        ys: column(5, 4 - boundary_width),
        boundaries: column(1, boundary_width),
        costs: column(9, 4),
        ids,
    };
    compare(&SolveRequest { columns: Some(columns), ..Default::default() }.encode_to_vec());
    // Nor does it make rows that are followed by enough others to take the fast path.
    let row = &input[..input.len().min(60)];
    let usual = [0x12, 4, 0x08, 1, 0x10, 7].repeat(9);
    compare(&[&usual[..], &[0x12, 2 + row.len() as u8, 0x08, 2], row, &usual].concat());
});
