// Counts the ones in each bit. A lane sums every eighth bit in the bytes of a word.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var sums = array<u32, 8>();
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let value = digit(item);
        #for shift in 0..8
        sums[$shift] += (value >> $shift) & 0x01010101;
        #end
        done += 1;
    }
    #for bit in 0..32
    count($bit, extractBits(sums[$bit % 8], $bit / 8 * 8, 8));
    #end
    finish(lane, done);
}
