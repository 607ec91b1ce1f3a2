// Counts the records with each number of hits. Numbers too large for a bin are listed.

@group(1) @binding(0) var<storage, read_write> crowded: array<U64>;

var<workgroup> sh_bins: array<atomic<u32>, BINS>;

// The low word and the carries.
fn hits_in(slot: u32) -> U64 {
    var hits = U64(read3(slot * RECORD_WORDS + COUNT_AT) & LOW_COUNT_MASK, 0);
    #if $COUNT_WORDS-1
    hits.y = read3(slot * RECORD_WORDS + COUNT_AT + 1);
    #end
    #if $KEY_WORDS
    hits = add64(hits, U64(min(ticket_in(slot), 1), 0));
    #end
    return hits;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var bin = lane; bin < BINS; bin += WORKGROUP) {
        atomicStore(&sh_bins[bin], 0u);
    }
    workgroupBarrier();
    var seen = 0u;
    // Sparse tables hold little else, and one shared word for them all would be fought over.
    var singles = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let slot = item_index(workgroup_id, lane, turn);
        if slot < dispatch.params.items {
            let hits = hits_in(slot);
            if hits.y > 0 || hits.x >= BINS {
                crowded[atomicAdd(&ledger[CROWDED_SLOT], 1u)] = hits;
            } else if hits.x > 1 {
                atomicAdd(&sh_bins[hits.x], 1u);
            } else {
                singles += hits.x;
            }
            seen += 1;
        }
    }
    atomicAdd(&sh_bins[1], singles);
    workgroupBarrier();
    for (var bin = lane; bin < BINS; bin += WORKGROUP) {
        let records = atomicLoad(&sh_bins[bin]);
        if records > 0 {
            atomicAdd(&ledger[BINS_SLOT + bin], records);
        }
    }
    attest(SEEN_SLOT, seen);
}
