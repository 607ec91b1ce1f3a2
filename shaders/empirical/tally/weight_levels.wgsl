// A workgroup takes one segment, and each lane 32 outputs of it. A block's score is twice its weight, plus the
// bit that settles a tie.

const LEVEL_COUNTERS = COUNTERS / LEVELS;
const FIRST_PATTERN = LEVEL_COUNTERS - (1u << TUPLE);

// A bit for each block, set if it is heavy. Level k has the words from LANES >> k on, and one more word lets
// every tuple be read from two.
var<workgroup> sh_heavy: array<atomic<u32>, 2 * LANES + 1>;
var<workgroup> sh_scores: array<u32, LANES>;

fn mark_heavy(level: u32, first_block: u32, heavy: u32) {
    atomicOr(&sh_heavy[(LANES >> level) + first_block / 32], heavy << (first_block % 32));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    atomicStore(&sh_heavy[lane], 0u);
    atomicStore(&sh_heavy[LANES + lane], 0u);
    let first = begin(workgroup_id, lane).x * SPAN + 32 * lane;
    workgroupBarrier();

    // Blocks of up to 32 outputs lie within a lane.
    var scores: array<u32, 32>;
    #for place in 0..32
    let digit$place = digit(first + $place);
    scores[$place] = 2 * countOneBits(digit$place) + digit$place % 2;
    #end
    var heavy: u32;
    #for level in 0..$LANE_LEVELS
    heavy = 0;
    #for block in 0..2^(5-$level)
    #if $level
    scores[$block] = scores[2 * $block] + (scores[2 * $block + 1] & ~1u);
    #end
    heavy |= u32(scores[$block] > (DIGIT_BITS << $level)) << $block;
    count_tails$level(scores[$block] / 2, $level * LEVEL_COUNTERS);
    #end
    mark_heavy($level, lane * (32u >> $level), heavy);
    #end

    // Longer blocks add up the scores of several lanes.
    sh_scores[lane] = scores[0];
    workgroupBarrier();
    #for level in $LANE_LEVELS..$LEVELS
    if lane < (SPAN >> $level) {
        let first_lane = lane << ($level - 5);
        var score = sh_scores[first_lane];
        #for other in 1..2^($level-5)
        score += sh_scores[first_lane + $other] & ~1u;
        #end
        mark_heavy($level, lane, u32(score > (DIGIT_BITS << $level)));
        count_tails$level(score / 2, $level * LEVEL_COUNTERS);
    }
    #end
    workgroupBarrier();

    var last_level = 0u;
    for (var level = 0u; level < LEVELS; level++) {
        for (var block = lane; block + TUPLE <= (SPAN >> level); block += LANES) {
            let word = (LANES >> level) + block / 32;
            let low = atomicLoad(&sh_heavy[word]) >> (block % 32);
            let high = (atomicLoad(&sh_heavy[word + 1]) << 1) << (31 - block % 32);
            count(level * LEVEL_COUNTERS + FIRST_PATTERN + extractBits(low | high, 0, TUPLE), 1);
        }
        last_level = level;
    }
    finish(lane, u32(lane == 0 && last_level == LEVELS - 1));
}
