// Weighs each block XORed with the blocks 1, 2, 4, ... places before it.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let newest = item * LENGTH + SPAN - LENGTH;
        #for place in 0..$LENGTH
        let own$place = digit(newest + $place);
        #end
        for (var power = 0u; power < LAGS; power++) {
            var weight = 0u;
            #for place in 0..$LENGTH
            weight += countOneBits(own$place ^ digit(newest - (LENGTH << power) + $place));
            #end
            count_tails0(weight, power * (COUNTERS / LAGS));
            done += 1;
        }
    }
    finish(lane, done / LAGS);
}
