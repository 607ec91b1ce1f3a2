// Finds the cells of the points of a batch.

// Mirrors `Batch`, which says what each field means.
struct Batch {
    divisions: U128,
    points: u32,
    first_digit: u32,
    digits: u32,
    dimension: u32,
    stride: u32,
    digit_words: u32,
}

// The first digits of the replication, which follow its last.
@group(1) @binding(0) var<storage, read> wrapped: array<U64>;

fn digit_at(place: u32) -> U64 {
    let batch = dispatch.params.batch;
    var digit = U64();
    if place >= batch.digits {
        digit = wrapped[place - batch.digits];
    } else if batch.digit_words == 1 {
        digit.x = load_word(place);
    } else {
        digit = U64(load_word(2 * place), load_word(2 * place + 1));
    }
    return digit;
}

fn cell_of(point: u32) -> U128 {
    let batch = dispatch.params.batch;
    let first = batch.first_digit + point * batch.stride;
    var cell = Key();
    for (var place = first; place < first + batch.dimension; place++) {
        let before = widened(cell);
        var sum = add128(U128(digit_at(place), 0, 0), multiply128(before, batch.divisions.x));
        sum = add128(sum, multiply128(U128(0, before.xyz), batch.divisions.y));
        cell = narrowed(add128(sum, multiply128(U128(0, 0, before.xy), batch.divisions.z)));
    }
    return widened(cell);
}
