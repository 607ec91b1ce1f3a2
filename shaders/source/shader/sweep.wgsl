// What the kernels of a user's shader share. The glue around that shader defines:
//
//   fn advance() -> vec4<u32>   one call, whose first CALL_WORDS words are outputs
//   var<private> strays: u32    the real outputs that were not in [0, 1]

// Mirrors `Sweep`.
struct Params {
    streams: u32,
    calls: u32,
    lead: u32,
    wanted: u32,
    // The seed of the first stream, if they take turns.
    seed: u32,
    // For a hash, the number of the first call. For steps, the calls before this dispatch and after it.
    first_low: u32,
    first_high: u32,
    from_call: u32,
    to_call: u32,
    // The number 2, which the compiler must not know.
    two: u32,
    scale: GivenScale,
}

// Word w of stream i is at i * STATE_WORDS + w.
@group(1) @binding(0) var<storage, read_write> states: array<u32>;

fn store_call(stream: u32, call: u32, words: vec4<u32>) {
    #for w in 0..$CALL_WORDS
    {
        let number = call * CALL_WORDS + $w;
        #if $TURN
        let index = select(0xFFFFFFFF, stream * TURN + number - dispatch.params.lead, number < TURN);
        #else
        let index = number * STREAMS + stream - dispatch.params.lead;
        #end
        // Indices before the batch wrap, so they are not wanted either.
        if index < dispatch.params.wanted {
            let sample = sample_of(U128(words[$w], 0, 0, 0));
            #for limb in 0..$SAMPLE_WORDS
            store_item(SAMPLE_WORDS * index + $limb, sample[$limb]);
            #end
        }
    }
    #end
}

// Some drivers end every loop after one pass once a budget is spent. If that has happened in the
// user's loops, it happens in this one too.
fn attest_lane(calls: u32) {
    var passes = 1u;
    for (var i = 0u; i < dispatch.params.two; i++) {
        passes = 3 * passes + i;
    }
    attest(ROUNDS_SLOT, select(0, calls, passes == 10));
    attest(JOINED_SLOT, u32(passes == 10));
    if strays > 0 {
        atomicMax(&ledger[STRAYS_SLOT], strays);
    }
}
