// The parameters of a kernel that jumps the start states of the first `origins` lanes, by one leap
// after another. Leap k, counted from 1, takes a state k * `offset` lanes further on.

struct Params {
    stride: u32,
    // If there are none, the kernel only gives the first lane its state.
    origins: u32,
    offset: u32,
    // No lane from this one on is written.
    lanes: u32,
    groups_per_leap: u32,
    leap_start: u32,
    leap_words: u32,
}

// The lane that is read, and the lane that is written.
var<private> origin: u32;
var<private> goal: u32;

fn place_first_lane(member: u32) {
    for (var w = member; w < STATE_WORDS; w += WORKGROUP) {
        states[w * dispatch.params.stride] = table[w];
    }
}

// For the lane at this `place` among the `lanes_in_group` of its workgroup.
fn begin_jump(group: u32, place: u32, lanes_in_group: u32) {
    let number = group / dispatch.params.groups_per_leap;
    leap_start = dispatch.params.leap_start + number * dispatch.params.leap_words;
    origin = group % dispatch.params.groups_per_leap * lanes_in_group + place;
    goal = origin + (number + 1) * dispatch.params.offset;
}

fn store_at_goal(word: u32, value: u32) {
    states[word * dispatch.params.stride + goal] = value;
}
