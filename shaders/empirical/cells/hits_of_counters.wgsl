// An item is a counter. Its hits are its low word and its carries.

struct Params {
    items: u32,
    count_words: u32,
    low_mask: u32,
}

@group(1) @binding(0) var<storage, read> counters: array<u32>;

fn hits_of(item: u32) -> U64 {
    var hits = U64(counters[item * dispatch.params.count_words] & dispatch.params.low_mask, 0);
    if dispatch.params.count_words == 2 {
        hits.y = counters[2 * item + 1];
    }
    return hits;
}
