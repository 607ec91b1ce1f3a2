// Writes an array that spans PAGES buffers. A quad is four consecutive words.

#for p in 0..$PAGES
@group(2) @binding($p) var<storage, read_write> page$p: array<vec4<u32>>;
#end

fn store_quad(index: u32, quad: vec4<u32>) {
    #for p in 1..$PAGES
    if index / PAGE_QUADS == $p {
        page$p[index % PAGE_QUADS] = quad;
        return;
    }
    #end
    page0[index] = quad;
}
