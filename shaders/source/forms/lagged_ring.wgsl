// The recent words of a lagged generator whose state is too large for registers. A workgroup keeps
// them in a ring, in its own memory if they fit. Word 0 is the oldest of the state that it started in.
//
// A round makes ROUND new words, which the shortest lag keeps from depending on each other, and each
// invocation makes SHARES of those.

#if $RING_IS_LOCAL
// The first REPEATED words stand again after the end, so that a run of that many never wraps.
var<workgroup> sh_ring: array<u32, RING_WORDS + REPEATED>;

fn recent(number: u32) -> u32 {
    return sh_ring[number % RING_WORDS];
}

fn set_recent(number: u32, word: u32) {
    sh_ring[number % RING_WORDS] = word;
    #if $REPEATED
    if number % RING_WORDS < REPEATED {
        sh_ring[number % RING_WORDS + RING_WORDS] = word;
    }
    #end
}

fn ring_barrier() {
    workgroupBarrier();
}
#else
@group(1) @binding(2) var<storage, read_write> rings: array<u32>;

var<private> ring_start: u32;

fn recent(number: u32) -> u32 {
    return rings[ring_start + number % RING_WORDS];
}

fn set_recent(number: u32, word: u32) {
    rings[ring_start + number % RING_WORDS] = word;
}

fn ring_barrier() {
    storageBarrier();
}
#end

// Makes the step with this number, and returns its output.
fn renew(number: u32) -> u32 {
    var taps: Taps;
    #for tap in 0..$TAP_COUNT
    taps[$tap] = recent(number + TAPS[$tap]);
    #end
    let newest = successor(taps);
    set_recent(number + WORDS, newest);
    return output_of(taps[0], newest);
}
