// What the kernels that place and run lanes share.

// The lanes' start states. Word w of lane i is at w * stride + i.
@group(1) @binding(0) var<storage, read_write> states: array<u32>;
// The start states of the first and the last lane as the host computed them, then the leaps.
@group(1) @binding(1) var<storage, read> table: array<u32>;

var<private> leap_start: u32;

fn leap(word: u32) -> u32 {
    return table[leap_start + word];
}
