// Gives every stored key ticket 1, so that the other tickets can be given out again.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let slot = item_index(workgroup_id, lane, turn);
        if slot < dispatch.params.items {
            write3(slot * RECORD_WORDS, min(ticket_in(slot), 1));
        }
    }
}
