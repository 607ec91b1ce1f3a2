// Builds one level of the tree from the level below. A lane takes one parent.

struct Params {
    // Of the children.
    level: u32,
    children_start: u32,
    parents_start: u32,
    children: u32,
    // The children that hold anything yet.
    filled: u32,
}

@group(1) @binding(0) var<storage, read_write> moments: array<Moments>;
@group(1) @binding(1) var<storage, read_write> bounds: array<Bounds>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let parent = lane_index(global_id);
    if parent * FAN >= params.children {
        return;
    }
    var before = Moments();
    var outline = NO_EXTREMES;
    var visited = 0u;
    for (var k = 0u; k < min(FAN, params.children - parent * FAN); k++) {
        let node = params.children_start + parent * FAN + k;
        let filled = parent * FAN + k < params.filled;
        let own = select(Moments(), moments[node], filled);
        let height = word_at(sum_in(before), (params.level + 1) * FAN_BITS) - k * CENTRE;
        let placed = unpack_bounds(select(0, bounds[node], filled), OWN_SHIFT) + bitcast<i32>(height);
        moments[node] = before;
        bounds[node] = pack_bounds(placed, PLACED_SHIFT);
        before = add128(before, own);
        outline = merged_extremes(outline, placed);
        visited += 1;
    }
    moments[params.parents_start + parent] = before;
    bounds[params.parents_start + parent] = pack_bounds(outline, PLACED_SHIFT);
    attest(NODES_SLOT, visited);
}
