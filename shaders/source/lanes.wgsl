// What the kernels that run a generator share. The generator's own file defines:
//
//   fn next_round()  calls `emit(z, i)` with its next outputs z, for i from 0 to ROUND - 1
//   fn jump()        moves `state` by the leap whose words `leap(i)` gives
//
// Both leave `state` in the host's order.

// Word w of lane i is at w * stride + i, so that neighbouring lanes read neighbouring words.
@group(1) @binding(0) var<storage, read_write> states: array<u32>;
// The batch's first state as the host computed it, then the leaps.
@group(1) @binding(1) var<storage, read> table: array<u32>;

var<private> state: array<u32, STATE_WORDS>;
var<private> leap_start: u32;
var<private> quad: vec4<u32>;
var<private> next_quad: u32;
var<private> end_quad: u32;

fn load_state(lane: u32) {
    #for w in 0..$STATE_WORDS
    state[$w] = states[$w * dispatch.params.stride + lane];
    #end
}

fn leap(word: u32) -> u32 {
    return table[leap_start + word];
}

fn emit(output: u32, index: u32) {
    quad = vec4(quad.yzw, scale(output));
    if index % 4 == 3 {
        // The last lane may run past the end of the batch.
        if next_quad < end_quad {
            store_quad(next_quad, quad);
        }
        next_quad += 1;
    }
}
