// Finds the extremes of blocks longer than 256. A lane takes one block, or one part of a long one.
//
// A block's detrended path differs from the tree's centred one by a straight line, so a node's
// bounds place the path's extremes in it to within the line's rise over the node. The lane keeps
// the bundles (nodes of level 1), then their runs, that can beat their siblings, and walks only those.

const BUNDLE = FAN * FAN;
// In units of a node's length: under 32 for the fraction of the slope, and a few for rounded bounds.
const SLACK = 40;

struct Block {
    start: u32,
    sum_before: U64,
    sum: U64,
    slope: Slope,
}

// The quotient and remainder of a * b + c by `divisor`, for a quotient below 2^16. The estimate is
// then within 1, so the remainder is small enough to be found from the low words.
fn divide_small(a: u32, b: u32, c: U64, divisor: u32) -> vec2<u32> {
    let guess = u32((f32(a) * f32(b) + f32(c.x) + f32(c.y) * 4294967296.0) / f32(divisor));
    let rest = bitcast<i32>(a * b + c.x - guess * divisor);
    let correction = i32(rest >= i32(divisor)) - i32(rest < 0);
    return vec2(guess + bitcast<u32>(correction), u32(rest - correction * i32(divisor)));
}

fn slope_of(sum: U64, window: u32) -> Slope {
    let high = divide_small(0, 0, shift_right64(sum, 12), window);
    let low = divide_small(high.y, 1 << 12, U64(sum.x & 0xFFF, 0), window);
    return Slope((high.x << 12) + low.x, low.y, window);
}

// A mask of the children of `parent` that can hold an extreme of the samples from `start` to `end`.
// The children are `length` samples long, and their level starts at node `level_start`.
fn candidates(level_start: u32, length: u32, parent: u32, start: u32, end: u32, slope: Slope) -> u32 {
    let tilt = i32(slope.whole) - i32(CENTRE);
    let base = parent * FAN;
    // What the path surely reaches, going by the children wholly inside.
    var high = -0x40000000;
    var low = 0x40000000;
    for (var child = max(base, (start + length - 1) / length); child < min(base + FAN, end / length); child++) {
        let tilted = bounds[level_start + child] - i32(child - base) * tilt;
        high = max(high, tilted.x);
        low = min(low, tilted.y);
    }
    high -= abs(tilt) + SLACK;
    low += abs(tilt) + SLACK;

    let first = max(base, start / length);
    let stop = min(base + FAN, (end + length - 1) / length);
    var mask = 0u;
    owed += stop - first;
    for (var child = first; child < stop; child++) {
        let tilted = bounds[level_start + child] - i32(child - base) * tilt;
        mask |= u32(tilted.x >= high || tilted.y <= low) << (child - base);
        owed -= 1;
    }
    owed += countOneBits(mask);
    return mask;
}

// The extremes of the block's path within one run.
fn walk_run(block: Block, run: u32, sum_before_run: U64) -> Extremes {
    let slope = block.slope;
    // The run may start before the block, so time is counted from one window earlier.
    let time = run * FAN + slope.window - block.start;
    let high = divide_small(time >> 13, slope.rest, U64(), slope.window);
    let low = divide_small(time & 0x1FFF, slope.rest, shift_left64(U64(high.y, 0), 13), slope.window);
    let trend = add64(multiply(time, slope.whole), U64((high.x << 13) + low.x, 0));
    let total = add64(subtract64(sum_before_run, block.sum_before), block.sum);
    let ground = add64(LEVEL_GROUND, subtract64(total, trend));

    var walk = Walk(0, low.y);
    var peak = -0x7FFFFFFF;
    var trough = 0x7FFFFFFF;
    #for q in 0..8
    let quad$q = load_quad(run * (FAN / 4) + $q);
    #for i in 0..4
    walk = stepped(walk, quad$q[$i], slope);
    if run * FAN + 4 * $q + $i - block.start < slope.window {
        peak = max(peak, walk.height);
        trough = min(trough, walk.height);
    }
    #end
    #end
    return Extremes(add64(ground, sign_extend(peak)), add64(ground, sign_extend(trough)));
}

fn search(block: Block, start: u32, end: u32) -> Extremes {
    var extremes = Extremes(LEVEL_GROUND, LEVEL_GROUND);
    let first_parent = start / (FAN * BUNDLE);
    let last_parent = (end - 1) / (FAN * BUNDLE);
    owed += last_parent - first_parent + 1;
    for (var parent = first_parent; parent <= last_parent; parent++) {
        var bundles = candidates(dispatch.params.level1, BUNDLE, parent, start, end, block.slope);
        for (; bundles != 0; bundles &= bundles - 1) {
            let bundle = parent * FAN + firstTrailingBit(bundles);
            let sum_before_bundle = sum_in(moments_before_bundle(bundle));
            var runs = candidates(0, FAN, bundle, start, end, block.slope);
            for (; runs != 0; runs &= runs - 1) {
                let run = bundle * FAN + firstTrailingBit(runs);
                extremes = merged(extremes, walk_run(block, run, add64(sum_before_bundle, sum_in(moments[run]))));
                owed -= 1;
            }
            owed -= 1;
        }
        owed -= 1;
    }
    return extremes;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let job = job_of(group_index(workgroup_id));
    let index = (group_index(workgroup_id) - job.first_group) * WORKGROUP + lane;
    var tally = Tally();
    if index < job.blocks * job.parts {
        let start = job.start + index / job.parts * job.window;
        let end = start + job.window;
        let before = moments_before(start);
        let inside = subtract128(moments_before(end), before);
        let block = Block(start, sum_in(before), sum_in(inside), slope_of(sum_in(inside), job.window));

        let part_start = start + index % job.parts * PART;
        let extremes = search(block, part_start, min(end, part_start + PART));
        if job.parts == 1 {
            tally = with_score(tally, score_long(job, extremes, inside), true);
        } else {
            parts[job.first_part + index] = extremes;
        }
        attest(PARTS_SLOT, u32(owed == 0));
    }
    publish_tally(lane, tally, job.tally_slot);
}
