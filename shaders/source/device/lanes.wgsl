// A lane that is one invocation, with its state in registers. The generator's own file defines:
//
//   fn next_round()  calls `emit(output, i)` with its next outputs, for i from 0 to ROUND - 1
//   fn jump()        moves `state` by the leap whose words `leap(i)` gives, for the jump kernel
//
// Both leave `state` in the host's order.

var<private> state: array<u32, STATE_WORDS>;

fn load_state(lane: u32) {
    #for w in 0..$STATE_WORDS
    state[$w] = states[$w * dispatch.params.stride + lane];
    #end
}
