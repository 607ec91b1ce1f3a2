// Counts the keys of each block by one digit. A workgroup takes a block, and has a lane for each digit.

@group(1) @binding(2) var<storage, read_write> table: array<atomic<u32>>;

var<workgroup> sh_counts: array<atomic<u32>, DIGITS>;

@compute @workgroup_size(DIGITS)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let block = group_index(workgroup_id);
    let items = dispatch.params.items;
    atomicStore(&sh_counts[lane], 0u);
    workgroupBarrier();
    for (var tile = 0u; tile < dispatch.params.tiles; tile++) {
        let first = (block * dispatch.params.tiles + tile) * TILE + lane;
        // All loads are under way before the first is needed.
        #for round in 0..$ROUNDS
        let key$round = key_at(min(first + $round * DIGITS, items - 1));
        #end
        #for round in 0..$ROUNDS
        atomicAdd(&sh_counts[digit_of(key$round)], u32(first + $round * DIGITS < items));
        #end
    }
    workgroupBarrier();
    let count = atomicLoad(&sh_counts[lane]);
    atomicStore(&table[block_row(block) + lane], count);
    atomicAdd(&table[band_row(block / BAND) + dispatch.params.sums_at + lane], count);
    // The next pass may have more blocks than this one.
    if block == 0 {
        for (var band = 0u; band < dispatch.params.most_bands; band++) {
            atomicStore(&table[band_row(band) + DIGITS - dispatch.params.sums_at + lane], 0u);
        }
    }
    attest(SEEN_SLOT, count);
}
