// Lists the anchors. The first word counts them; each then has its item's index and its window's four words.

// Mirrors `Anchors::largest_hash`.
fn largest_hash(item: u32) -> u32 {
    let number = add64(U64(dispatch.params.number_low, dispatch.params.number_high), U64(item, 0));
    let multiple = shift_right64(number, KEPT_BITS);
    let halvings = select(32 - countLeadingZeros(multiple.x), 32, multiple.y != 0);
    return 0xFFFFFFFFu >> min(halvings, 31);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = items_of(workgroup_id);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var hash = MULTIPLIER;
        #for place in 0..$HASHED
        hash = (hash + digit(item + $place)) * MULTIPLIER;
        #end
        done += 1;
        if hash > largest_hash(item) {
            continue;
        }
        let index = atomicAdd(&ledger[FOUND_SLOT], 1u);
        if index >= MOST_ANCHORS {
            continue;
        }
        var window = U128();
        for (var place = 0u; place < SPAN; place += 1) {
            // The number of digits may be 2^32, so the product is taken in two parts.
            window = add128(add128(multiply128(window, LAST_DIGIT), window), U128(digit(item + place), 0, 0, 0));
        }
        write_found(1 + 5 * index, item);
        #for word in 0..4
        write_found(2 + 5 * index + $word, window[$word]);
        #end
    }
    finish(done);
}
