// What the kernels of the streaming tests share. A workgroup takes GROUP_ITEMS consecutive items; it
// calls `begin`, adds to the counters, and calls `finish`.

struct Params {
    // Where the first item starts in the batch.
    first: u32,
    items: u32,
    // Where the counters start in the ledger.
    slot: u32,
    // Only for a kernel that takes several dispatches for an item.
    stage: u32,
}

#if $SHARED
var<workgroup> sh_counters: array<atomic<u32>, (1 + WIDE) * COUNTERS>;
#end

fn digit(index: u32) -> u32 {
    return load_word(dispatch.params.first + index);
}

// The workgroup's first item, and the one after its last.
fn begin(workgroup_id: vec3<u32>, lane: u32) -> vec2<u32> {
    #if $SHARED
    for (var word = lane; word < (1 + WIDE) * COUNTERS; word += LANES) {
        atomicStore(&sh_counters[word], 0u);
    }
    workgroupBarrier();
    #end
    let first = group_index(workgroup_id) * GROUP_ITEMS;
    return vec2(first, min(first + GROUP_ITEMS, dispatch.params.items));
}

// Returns the word as it was.
fn add_to_word(word: u32, amount: u32) -> u32 {
    #if $SHARED
    return atomicAdd(&sh_counters[word], amount);
    #else
    return atomicAdd(&ledger[dispatch.params.slot + word], amount);
    #end
}

#if $WIDE
fn count(counter: u32, amount: U64) {
    let before = add_to_word(2 * counter, amount.x);
    add_to_word(2 * counter + 1, add64(U64(before, 0), amount).y);
}
#else
fn count(counter: u32, amount: u32) {
    add_to_word(counter, amount);
}
#end

// `done` is the number of items that the lane has counted.
fn finish(lane: u32, done: u32) {
    #if $SHARED
    workgroupBarrier();
    for (var word = (1 + WIDE) * lane; word < (1 + WIDE) * COUNTERS; word += (1 + WIDE) * LANES) {
        let low = atomicLoad(&sh_counters[word]);
        #if $WIDE
        let before = atomicAdd(&ledger[dispatch.params.slot + word], low);
        let high = add64(U64(before, 0), U64(low, atomicLoad(&sh_counters[word + 1]))).y;
        atomicAdd(&ledger[dispatch.params.slot + word + 1], high);
        #else
        if low > 0 {
            atomicAdd(&ledger[dispatch.params.slot + word], low);
        }
        #end
    }
    #end
    if done > 0 {
        attest(DONE_SLOT, done);
    }
}
