// Stores the spacing from each sorted cell to the next. The last cell's goes round the circle to the first.

@group(1) @binding(1) var<storage, read_write> spacings: array<U64>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let place = item_index(workgroup_id, lane, turn);
        if place < dispatch.params.items {
            let cell = key_at(place);
            var next = key_after(place, cell).xy;
            if place + 1 == dispatch.params.items {
                let least = keys[0];
                next = add64(least, dispatch.params.circle);
                #for w in 0..2
                atomicStore(&ledger[ENDS_SLOT + $w], least[$w]);
                atomicStore(&ledger[ENDS_SLOT + 2 + $w], cell[$w]);
                #end
            }
            let spacing = U128(subtract64(next, cell.xy), 0, 0);
            spacings[place] = select(spacing, mixed(spacing), dispatch.params.mixes != 0).xy;
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
}
