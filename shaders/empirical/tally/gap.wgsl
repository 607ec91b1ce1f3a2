// Counts the visits by the misses before them. A mark is a visit.

fn mark_of(value: u32) -> u32 {
    return u32(value == 0);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin_marked(workgroup_id, lane);
    var visits = extractBits(last_marks(lane), 0, items);
    let first = 32 * lane + WINDOW;
    // The place after the last visit before the lane's own, or one that is too far back to matter.
    var word = first / 32;
    var before = extractBits(marks(word), 0, first % 32);
    while visits != 0 && before == 0 && word > lane {
        word -= 1;
        before = marks(word);
    }
    var after = 32 * word + 32 - countLeadingZeros(before);
    while visits != 0 {
        let place = first + firstTrailingBit(visits);
        count(min(place - after, WINDOW), 1);
        after = place + 1;
        visits &= visits - 1;
    }
    finish(lane, items);
}
