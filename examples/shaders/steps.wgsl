// A generator with a state: Doty-Humphrey's sfc32, seeded as an invocation would seed it.
//
//     gputest --shader examples/shaders/steps.wgsl --interleave 64 --test serial --samples 2^24

struct State {
    a: u32,
    b: u32,
    c: u32,
    count: u32,
}

fn step(state: ptr<function, State>) -> u32 {
    let old = *state;
    let output = old.a + old.b + old.count;
    *state = State(old.b ^ (old.b >> 9), old.c * 9, ((old.c << 21) | (old.c >> 11)) + output, old.count + 1);
    return output;
}

fn init(seed: u32) -> State {
    var state = State(0, seed, 0, 1);
    for (var i = 0; i < 12; i++) {
        step(&state);
    }
    return state;
}
