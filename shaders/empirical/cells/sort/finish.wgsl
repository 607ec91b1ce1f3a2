// Finishes the sorting of keys whose leading bits are in order. Few keys share those bits, so each finds its place
// by looking at its neighbours. A group of more than LONGEST_GROUP stays as it is.

@group(1) @binding(1) var<storage, read_write> moved: array<Key>;

fn are_grouped(a: U128, b: U128) -> bool {
    return all(((a ^ b) & dispatch.params.sorted_bits) == U128());
}

fn final_place(place: u32, key: U128) -> u32 {
    var result = place;
    var first = place;
    for (; first > 0 && place - first < LONGEST_GROUP; first--) {
        let other = key_at(first - 1);
        if !are_grouped(key, other) {
            break;
        }
        result -= u32(less128(key, other));
    }
    var end = place + 1;
    for (; end < dispatch.params.items && end - first <= LONGEST_GROUP; end++) {
        let other = key_at(end);
        if !are_grouped(key, other) {
            break;
        }
        result += u32(less128(other, key));
    }
    return select(result, place, end - first > LONGEST_GROUP);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let place = item_index(workgroup_id, lane, turn);
        if place < dispatch.params.items {
            let key = key_at(place);
            moved[final_place(place, key)] = narrowed(key);
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
}
