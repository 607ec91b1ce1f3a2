// Packs a bit for each of the workgroup's digits, by `mark_of`, reading the batch in order. Each lane
// then has the 32 items that start in one word.

const WINDOW = SPAN - 1;
const MARK_WORDS = LANES + WINDOW / 32 + 2;

var<workgroup> sh_marks: array<atomic<u32>, MARK_WORDS>;

// In place of `begin`. Returns the number of the lane's items.
fn begin_marked(workgroup_id: vec3<u32>, lane: u32) -> u32 {
    for (var word = lane; word < MARK_WORDS; word += LANES) {
        atomicStore(&sh_marks[word], 0u);
    }
    let items = begin(workgroup_id, lane);
    let digits = items.y - items.x + WINDOW;
    for (var place = 4 * lane; place < digits; place += 4 * LANES) {
        var four = 0u;
        #for i in 0..4
        four |= mark_of(digit(items.x + min(place + $i, digits - 1))) << $i;
        #end
        atomicOr(&sh_marks[place / 32], four << (place % 32));
    }
    workgroupBarrier();
    return min(items.y - min(items.x + 32 * lane, items.y), 32);
}

fn marks(word: u32) -> u32 {
    return atomicLoad(&sh_marks[word]);
}

// The marks of the last digits of the lane's items.
fn last_marks(lane: u32) -> u32 {
    return word_at(U64(marks(lane + WINDOW / 32), marks(lane + WINDOW / 32 + 1)), WINDOW % 32);
}
